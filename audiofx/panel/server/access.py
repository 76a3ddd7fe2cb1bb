"""Access control: a request needs the secret token, a local Host and the page's own Origin."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self' {sockets}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = "Refused. Open the whole address that `audiofx panel` printed when it started.\n"


class AccessKeys:
    """The secret addresses of one run.

    The token is the first part of every path. A cookie would not do: browsers send it to every
    other port of this computer too. Other users can read a browser's command line, so the
    browser is started with a ticket instead, which leads to the token only once.
    """

    def __init__(self, port: int) -> None:
        self.token, self.ticket = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self.hosts = [f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")]
        self.address = f"http://{self.hosts[0]}/{self.token}/"
        self.ticket_address = f"http://{self.hosts[0]}/{self.ticket}/"


class AccessControl:
    """Middleware that checks every request and socket, and adds the security headers."""

    def __init__(self, app: ASGIApp, keys: AccessKeys) -> None:
        self._app, self._keys, self._ticket_used = app, keys, False
        sockets = " ".join(f"ws://{host}" for host in keys.hosts)
        self._headers = _HEADERS | {"Content-Security-Policy": _POLICY.format(sockets=sockets)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        secret = scope["path"].removeprefix("/").partition("/")[0].encode(errors="replace")
        local = self._is_local(Headers(scope=scope))
        if local and secrets.compare_digest(secret, self._keys.token.encode()):
            await self._app(scope, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        elif local and self._redeem(secret):
            await RedirectResponse(self._keys.address)(scope, receive, with_headers)
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, with_headers)

    def _is_local(self, headers: Headers) -> bool:
        """A foreign Host means DNS rebinding, and a foreign Origin a request from another site."""
        host = headers.get("host", "")
        origins = headers.getlist("origin")
        return host in self._keys.hosts and all(each == f"http://{host}" for each in origins)

    def _redeem(self, secret: bytes) -> bool:
        if self._ticket_used or not secrets.compare_digest(secret, self._keys.ticket.encode()):
            return False
        self._ticket_used = True
        return True
