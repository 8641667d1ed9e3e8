"""Who may talk to the server: this machine's own pages and programs, or whoever holds the token."""

import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY_BYTES = 4_000_000
_COOKIE = "physiostate_token"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Guard:
    """Without a token, only loopback names pass as ``Host``, which defeats DNS rebinding."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        if refusal := self._refusal(request):
            await JSONResponse({"detail": refusal[1]}, refusal[0], _HEADERS)(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if self._token and "token" in request.query_params:
                    secure = "; Secure" if scope["scheme"] == "https" else ""
                    headers.append(
                        "Set-Cookie", f"{_COOKIE}={self._token}; Path=/; HttpOnly; SameSite=Strict{secure}"
                    )
            await send(message)

        await self._app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        headers = request.headers
        host = headers.get("host", "")
        if not self._token and not is_loopback(_host_name(host)):
            return (
                403,
                "This server answers only to localhost. Start it with --host to reach it by another name.",
            )
        embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            headers.get("sec-fetch-dest") != "document"
        )
        own_origin = f"{request.scope['scheme']}://{host}"
        if embedded or headers.get("origin", own_origin).lower() != own_origin.lower():
            return 403, "Pages of other sites may not use this server."
        if self._token and not any(
            secrets.compare_digest(t.encode(), self._token.encode()) for t in _tokens(request)
        ):
            return 401, "Open the address that was printed at the start, with its token."
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not length.isdecimal() or int(length) > LARGEST_BODY_BYTES:
            return 413, f"Send a body of at most {LARGEST_BODY_BYTES} bytes, with its Content-Length."
        return None


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _tokens(request: HTTPConnection) -> tuple[str, ...]:
    bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
    return bearer, request.query_params.get("token", ""), request.cookies.get(_COOKIE, "")
