"""Keeping the page to this computer: nobody else reaches it, and it reaches nobody."""

from pathlib import Path
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse

_ASSETS = "/_solara/cdn/"
#: Vue compiles its templates in the browser, which needs the two "unsafe" sources.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


class Guard:
    """An ASGI application that stands before Solara's.

    Any site that is open in the same browser can send requests to a loopback port, under its own
    name or as its own origin; those are refused. So is a request for a script that is not among
    the installed ``assets``, which Solara would fetch from the internet.
    """

    def __init__(self, application: Any, assets: Path) -> None:
        self._application, self._assets = application, assets

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        async def send_with_policy(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        status = None if scope["type"] == "lifespan" else self._refusal(scope)
        if status is None:
            await self._application(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse("Not served here.", status)(scope, receive, send)

    def _refusal(self, scope: dict[str, Any]) -> int | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        # Any port is allowed, so that the page can be reached through an SSH tunnel.
        local = host.partition(":")[0] in ("127.0.0.1", "localhost")
        if not local or headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403
        _, asked, asset = scope["path"].partition(_ASSETS)
        return 404 if asked and not (self._assets / asset).is_file() else None
