"""Middleware that refuses requests from other sites, and keeps the page off the internet."""

from http import HTTPStatus
from pathlib import Path
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse

_ASSET_ROUTE = "/_solara/cdn/"
_LOCAL_HOSTS = ("127.0.0.1", "localhost")
#: The code for closing a WebSocket that breaks a policy.
_POLICY_VIOLATION = 1008
#: Vue compiles its templates in the browser, which needs the two "unsafe" sources.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


class Guard:
    """ASGI middleware around Solara's application.

    Any site that is open in the same browser can send requests to a loopback port, under its own
    name or as its own origin; those are refused. So is a request for a script that is not among
    the installed ``assets``, which Solara would fetch from the internet.
    """

    def __init__(self, application: Any, assets: Path) -> None:
        self._application = application
        self._assets = assets

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        async def send_with_policy(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        status = self._refusal_status(scope)
        if status is None:
            await self._application(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        else:
            await PlainTextResponse("Not served here.", status)(scope, receive, send)

    def _refusal_status(self, scope: dict[str, Any]) -> int | None:
        """Return the HTTP status with which to refuse a request, or None to serve it."""
        if scope["type"] == "lifespan":  # The server's own start and end.
            return None
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        # Any port is allowed, so that the page can be reached through an SSH tunnel.
        hostname, _, _ = host.partition(":")
        own_origin = f"http://{host}"
        if hostname not in _LOCAL_HOSTS or headers.get("origin", own_origin) != own_origin:
            return HTTPStatus.FORBIDDEN.value
        _, route, asset = scope["path"].partition(_ASSET_ROUTE)
        if route and not (self._assets / asset).is_file():
            return HTTPStatus.NOT_FOUND.value
        return None
