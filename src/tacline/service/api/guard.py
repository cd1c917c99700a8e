"""What every request passes before its body is read: the key, the origin and the size."""

import asyncio
import re
from base64 import b64decode
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tacline.service.api.problems import answer, problem
from tacline.service.errors import ForbiddenError, ServiceError, TooLargeError
from tacline.service.limits import LARGE_BODY_BYTES, MAX_JSON_BYTES
from tacline.service.settings import Settings
from tacline.service.store.access import LOCAL, identify
from tacline.service.store.database import UNAVAILABLE

PUBLIC = ("/healthz", "/readyz")
_READING = ("GET", "HEAD")
_LOOPBACK = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    settings: Settings
    may_be_open: bool
    _large_bodies: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in PUBLIC:
            return await self.app(scope, receive, send)
        request, started = Request(scope), False

        async def sending(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        async with AsyncExitStack() as turn:
            try:
                await self._admit(request)
                receive = self._bounded(request.headers, receive, turn)
            except (ServiceError, *UNAVAILABLE) as error:
                return await answer(request, error)(scope, receive, send)
            try:
                return await self.app(scope, receive, sending)
            except asyncio.CancelledError:
                if not started:  # or the server would answer 500, which no client tries again
                    stopping = problem(
                        503, "The service is stopping.", headers={"Retry-After": "1"}
                    )
                    await stopping(scope, receive, send)
                raise

    async def _admit(self, request: Request) -> None:
        database, reading = request.app.state.resources.database, request.method in _READING
        key = _key(request.headers, reading)
        caller = await run_in_threadpool(identify, database, key, may_be_open=self.may_be_open)
        request.state.caller = caller
        if caller.database.owner == LOCAL:
            _require_local(request.headers)
        caller.require("read" if reading else "write")

    def _bounded(self, headers: Headers, receive: Receive, turn: AsyncExitStack) -> Receive:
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
            last = message["type"] == "http.request" and not message.get("more_body")
            if last and received > LARGE_BODY_BYTES:  # only now, so a slow sender holds up nobody
                await turn.enter_async_context(self._large_bodies)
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
