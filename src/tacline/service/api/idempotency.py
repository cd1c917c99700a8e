"""A POST that is repeated under one Idempotency-Key takes effect once."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request
from pydantic import BaseModel

from tacline.service.api.common import Service
from tacline.service.errors import invalid
from tacline.service.store.database import Session
from tacline.service.store.idempotency import ReplyRow, earlier_reply

T = TypeVar("T", bound=BaseModel)


@dataclass(frozen=True)
class _Once:
    request: Request
    service: Service
    idempotency_key: Annotated[
        str | None,
        Header(
            max_length=255, description="Repeat a request under one key to get its first reply."
        ),
    ] = None

    def __call__(self, content: object, view: type[T], change: Callable[[Session], object]) -> T:
        """Run `change` and keep its reply in one transaction. `content` stands for the request."""
        key = _hash([self.service.database.owner, self.request.url.path, self.idempotency_key])
        fingerprint = _hash(content) if self.idempotency_key else None
        with self.service.database.write() as session:
            if not fingerprint:
                return view.model_validate(change(session))
            if earlier := earlier_reply(session, key):
                if earlier.fingerprint != fingerprint:
                    message = "This key was already used for a different request."
                    raise invalid(message, field="Idempotency-Key")
                return view.model_validate_json(json.dumps(earlier.reply))
            reply = view.model_validate(change(session))
            document = reply.model_dump(mode="json")
            kept = ReplyRow(
                key=key, fingerprint=fingerprint, reply=document, resource_id=document["id"]
            )
            session.add(kept)
            return reply


def _hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


Once = Annotated[_Once, Depends()]
