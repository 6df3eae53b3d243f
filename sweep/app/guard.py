"""Who may ask the app anything: a page of its own, on this machine, with the token."""

from __future__ import annotations

import re
from dataclasses import dataclass
from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_BYTES, MAX_TEXT_BYTES = 200_000_000, 1_000_000
# Any port, since a tunnel from another machine may have its own.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_HEADERS = {
    # Plotly writes styles of its own. No script runs but the app's files.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "cache-control": "no-store",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """The token goes in every address, since a browser sends a cookie to a host's other ports."""

    app: ASGIApp
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(Request(scope))
        app = PlainTextResponse(*refusal, {"connection": "close"}) if refusal else self.app
        await app(scope, receive, with_headers)

    def _refusal(self, request: Request) -> tuple[str, int] | None:
        """The reason and the status. It is decided on the headers, before any content is read."""
        headers, host = request.headers, request.headers.get("host", "")
        if not _LOOPBACK.fullmatch(host):
            return "The app answers only as 127.0.0.1 or localhost.", 403
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The app answers only its own pages.", 403
        if not compare_digest(request.query_params.get("token", "").encode(), self.token.encode()):
            return "Open the address that `sweep serve` printed, with its token.", 403
        if "transfer-encoding" in headers:
            return "State the content's length.", 411
        limit = MAX_UPLOAD_BYTES if request.method == "PUT" else MAX_TEXT_BYTES
        if int(headers.get("content-length", 0)) > limit:
            return f"That is too large: the limit is {limit // 10**6} MB.", 413
        return None
