"""The doorbell: a message that says only that some shard is waiting in the database."""

import logging
from typing import Any

from celery import Celery

from tacline.service.queue.broker_tls import distrust, tls_options
from tacline.service.settings import Settings
from tacline.service.store.jobs import Lane

LANES: tuple[Lane, ...] = ("quick", "bulk")
TASK_NAME = "tacline.run_shard"
# Each finished shard rings for the next, so this bounds only how fast idle workers join in.
_MOST_RINGS = 32
_REDIS = {
    "socket_timeout": 5,
    "socket_connect_timeout": 2,
    "socket_keepalive": True,
    # An ack that goes to Redis, and fails while it is down, holds its prefetch slot for ever.
    # The sweeper, not Redis, makes up for a ring that a dead worker held.
    "ack_emulation": False,
}

log = logging.getLogger(__name__)


def queue_name(lane: Lane) -> str:
    return f"tacline.{lane}"


def _is_embedded(settings: Settings) -> bool:
    return settings.broker_url.startswith("sqla+")


def celery_app(settings: Settings) -> Celery:
    app = Celery("tacline", broker=settings.broker_url, set_as_current=False, fixups=[])
    embedded = _is_embedded(settings)
    app.conf.update(
        task_ignore_result=True,
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        # On a polled transport Celery sends acks only every two seconds, which would stall a
        # prefetch of 1. Rings held by the only worker cost nothing, as they name no shard.
        worker_prefetch_multiplier=0 if embedded else 1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_use_ssl=tls_options(app.conf.broker_url),
        broker_transport_options={"connect_args": {"timeout": 10}} if embedded else dict(_REDIS),
    )
    return app


class Doorbell:
    def __init__(self, settings: Settings) -> None:
        self._app, self._embedded = celery_app(settings), _is_embedded(settings)
        self._app.conf.broker_transport_options["max_retries"] = 0

    def ring(self, lane: Lane, times: int = 1) -> None:
        """Never fails: the work is already stored, and the sweeper rings again."""
        try:
            for _ in range(min(times, _MOST_RINGS)):
                once = {"max_retries": 1, "interval_start": 0}
                self._app.send_task(
                    TASK_NAME, (lane,), queue=queue_name(lane), retry=True, retry_policy=once
                )
        except Exception as error:
            log.warning("The broker cannot be reached: %s", distrust(error) or error)

    def top_up(self, lane: Lane, times: int) -> None:
        """Ring until `times` rings are waiting, so that they do not pile up behind long work."""
        try:
            if times:
                with self._app.connection_for_write() as connection:
                    channel: Any = connection.default_channel
                    waiting = channel.queue_declare(queue_name(lane))
                self.ring(lane, min(times, _MOST_RINGS) - waiting.message_count)
        except Exception as error:
            log.warning("The broker cannot be reached: %s", distrust(error) or error)

    def forget_answered(self) -> None:
        """The embedded broker only hides what it has delivered, and slows as that grows."""
        if not self._embedded:
            return
        with self._app.connection_for_write() as connection:
            channel: Any = connection.default_channel
            with channel.session as session:
                session.query(channel.message_cls).filter_by(visible=False).delete()
                session.commit()

    def failure(self) -> Exception | None:
        """What keeps the broker from answering."""
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except Exception as error:
            return error
        return None

    def reachable(self) -> bool:
        return self.failure() is None
