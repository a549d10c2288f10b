"""What happens to every request before it is routed."""

import hmac
import re
from collections.abc import Collection
from urllib.parse import unquote

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from speclib.support import feedback
from speclib_api.host import RequestListener
from speclib_api.limits import Limits

PREFIX = "/api/v1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; "
    "frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Doorkeeper:
    """Checks the host, the token and the body's size. `hosts` is None where any is welcome."""

    def __init__(
        self, app: ASGIApp, hosts: Collection[str] | None, token: str | None, limits: Limits
    ) -> None:
        self._app, self._hosts, self._token, self._limits = app, hosts, token, limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        scope["path"] = _path_with_whole_names(scope)
        body, refusal = b"", self._refusal(scope)
        if refusal is None:
            body, refusal = await self._body(scope, receive)
        if refusal is not None:
            await refusal(scope, receive, send_with_headers)
            return
        waiting = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return waiting.pop() if waiting else await receive()

        scope.setdefault("state", {})["listener"] = listener = RequestListener(self._limits)
        with feedback.listening(listener):
            await self._app(scope, receive_again, send_with_headers)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers, path = Headers(scope=scope), scope["path"]
        host = re.sub(r":[0-9]*$", "", headers.get("host", "")).lower()
        # Otherwise any web page could point a name of its own at this machine, and read the store.
        if self._hosts is not None and host not in self._hosts:
            return _error(400, "This host name is not served. Start with --allow-host NAME.")
        if self._token and path.startswith(PREFIX) and path != f"{PREFIX}/health":
            scheme, _, given = headers.get("authorization", "").partition(" ")
            is_right = hmac.compare_digest(given.strip().encode("latin-1"), self._token.encode())
            if scheme.lower() != "bearer" or not is_right:
                detail = "This server needs its token, sent as 'Authorization: Bearer TOKEN'."
                return _error(401, detail, {"WWW-Authenticate": "Bearer"})
        return None

    async def _body(self, scope: Scope, receive: Receive) -> tuple[bytes, JSONResponse | None]:
        megabytes, size = self._limits.max_body_mb, 0
        pieces: list[Message] = []
        declared = Headers(scope=scope).get("content-length", "")
        while max(size, int(declared) if declared.isdecimal() else 0) <= megabytes << 20:
            if pieces and not pieces[-1].get("more_body"):
                return b"".join(piece.get("body", b"") for piece in pieces), None
            pieces.append(await receive())
            size += len(pieces[-1].get("body", b""))
        detail = f"The request is larger than {megabytes} MB (--max-body-mb). Send less at a time."
        return b"", _error(413, detail)


def _path_with_whole_names(scope: Scope) -> str:
    """Leave %2F and %25 encoded, so that a name with a slash stays one part of the path."""
    raw = scope["raw_path"].decode("latin-1").split("/")
    return "/".join(unquote(part).replace("%", "%25").replace("/", "%2F") for part in raw)


def _error(status: int, detail: str, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": detail}, status, headers)
