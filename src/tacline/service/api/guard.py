"""What every request passes before its body is read: the key, the origin and the size."""

import re
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tacline.service.access import LOCAL, identify
from tacline.service.api.problems import answer
from tacline.service.errors import ForbiddenError, ServiceError, TooLargeError
from tacline.service.limits import MAX_JSON_BYTES
from tacline.service.settings import Settings
from tacline.service.store.database import UNAVAILABLE

PUBLIC = ("/healthz", "/readyz")
_READING = ("GET", "HEAD")
_LOOPBACK = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    settings: Settings
    may_be_open: bool

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in PUBLIC:
            return await self.app(scope, receive, send)
        request = Request(scope)
        try:
            await self._admit(request)
            receive = self._bounded(request.headers, receive)
        except (ServiceError, *UNAVAILABLE) as error:
            return await answer(request, error)(scope, receive, send)
        return await self.app(scope, receive, send)

    async def _admit(self, request: Request) -> None:
        database, reading = request.app.state.resources.database, request.method in _READING
        key = _key(request.headers, reading)
        caller = await run_in_threadpool(identify, database, key, may_be_open=self.may_be_open)
        request.state.caller = caller
        if caller.database.owner == LOCAL:
            _require_local(request.headers)
        caller.require("read" if reading else "write")

    def _bounded(self, headers: Headers, receive: Receive) -> Receive:
        most = int(self.settings.max_upload_mb * 10**6)
        if not headers.get("content-type", "").lower().startswith("multipart/"):
            most = min(most, MAX_JSON_BYTES)
        too_large = TooLargeError(f"A request of this type may have {most / 10**6:g} MB.")
        if int(headers.get("content-length", 0)) > most:
            raise too_large
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > most:
                raise too_large
            return message

        return counted


def _key(headers: Headers, reading: bool) -> str | None:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.strip()
    # A browser repeats its Basic password unasked, even for another site's form, so it only reads.
    if scheme.lower() == "basic" and reading:
        with suppress(ValueError):
            name, _, password = b64decode(value).decode().partition(":")
            return password or name
    return None


def _require_local(headers: Headers) -> None:
    """Without keys, keep out web pages that make a browser call us, and proxies that expose us."""
    host, origin = headers.get("host", ""), headers.get("origin")
    proxied = "forwarded" in headers or "x-forwarded-for" in headers
    if proxied or not _LOOPBACK.fullmatch(host) or origin not in (None, f"http://{host}"):
        raise ForbiddenError(
            "Until a key exists, the service answers only requests that are addressed to localhost "
            "and come from no other site. `tacline keys create` makes one."
        )
