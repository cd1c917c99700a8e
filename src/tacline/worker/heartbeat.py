"""Tell the database that this process is alive."""

import logging
import os
import socket
import time

from tacline.service.settings import Settings
from tacline.service.store import heartbeats
from tacline.service.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)


def beat(database: Database, settings: Settings, role: str) -> None:
    seconds = settings.lease_seconds + settings.sweep_seconds
    with database.touch() as session:
        heartbeats.beat(session, socket.gethostname(), os.getpid(), role, seconds)


def beat_forever(database: Database, settings: Settings) -> None:
    while True:
        try:
            beat(database, settings, "worker")
        except UNAVAILABLE as error:
            log.warning("The database cannot be reached: %s", error)
        time.sleep(settings.lease_seconds / 3)
