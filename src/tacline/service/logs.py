"""Logs as one JSON object a line."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

from tacline.service.store.access import KEY_PREFIX

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_FIELDS = ("job_id", "shard", "attempt", "caller", "status", "seconds")
# An API key, wherever it was put by mistake, and the password in a URL.
_SECRETS = re.compile(rf"(?<={KEY_PREFIX})[0-9a-f]{{16,}}|(?<=://)[^/\s\"@]*:[^/\s\"]*(?=@)")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **{name: getattr(record, name, None) for name in _FIELDS},
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return _SECRETS.sub("***", json.dumps({n: v for n, v in entry.items() if v is not None}))


def configure_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for chatty in ("alembic", "celery", "kombu", "matplotlib", "uvicorn"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
