"""The process that serves a page. `serve` starts it, and it ends when its input is closed.

Solara's server patches IPython and ipywidgets, so it cannot share a process with a notebook.
"""

import json
import os
import socket
import sys
import threading
import traceback
import warnings
from pathlib import Path

from ecoabm.app.serving.launch import FOLDER, HOST, OUTCOME
from ecoabm.io.storage import atomic


def main(port: int) -> None:
    """Serve, after telling the parent the port or the error."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    folder = Path(os.environ[FOLDER])
    # Solara reads its settings on import, and leaves out a call home if it finds this mark.
    (folder / ".jupyter_checked").touch()
    os.environ.update(
        IPYTHONDIR=str(folder),
        MPLBACKEND="Agg",
        SOLARA_APP="ecoabm.app.serving.entry",
        SOLARA_HOME=str(folder),
        SOLARA_MODE="production",
        SOLARA_ASSETS_PROXY="true",
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
        SOLARA_THEME_SHOW_BANNER="false",
        SOLARA_THEME_LOADER="plain",
        SOLARA_THEME_TITLE="ecoabm",
        SOLARA_KERNEL_CULL_TIMEOUT="10m",
        SOLARA_CHECK_HOOKS="off",  # Its complaints are about Mesa's code.
    )
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # Advice on embedding.
    try:
        listener = _listen(port)
        import uvicorn
        from solara.server import settings, starlette

        from ecoabm.app.serving import entry
        from ecoabm.app.serving.guard import Guard

        entry.prepared()
    except Exception as error:
        _report(folder, error=str(error), kind=type(error).__name__, where=traceback.format_exc())
        return
    _report(folder, port=listener.getsockname()[1])
    application = Guard(starlette.app, settings.assets.proxy_cache_dir)
    config = uvicorn.Config(application, loop="asyncio", log_level="warning", proxy_headers=False)
    uvicorn.Server(config).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise ValueError(
            f"cannot listen on port {port} ({os.strerror(error.errno or 0)}); choose another, or "
            "leave it out for a free one"
        ) from None


def _report(folder: Path, **outcome: object) -> None:
    with atomic.replacing(folder / OUTCOME) as file:
        file.write(json.dumps(outcome).encode())


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
