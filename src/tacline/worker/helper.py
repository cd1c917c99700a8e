"""A further process for `tacline.run`. It ends when its parent does, which closes its input."""

import os
import sys
import threading
import time

from threadpoolctl import threadpool_limits

from tacline.service.queue.runner import Runner
from tacline.service.settings import Settings
from tacline.service.store.database import Database


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _help(settings: Settings) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    runner = Runner(Database.of(settings), settings)
    with threadpool_limits(1):
        while True:
            if runner.run_next() is None:
                time.sleep(0.02)


if __name__ == "__main__":
    _help(Settings(database_url=sys.argv[1]))
