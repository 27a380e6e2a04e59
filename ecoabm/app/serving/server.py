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

from ecoabm.app.serving.launch import FOLDER_VARIABLE, HOST, OUTCOME_FILE
from ecoabm.io.storage import atomic


def main(port: int) -> None:
    """Tell the parent process the port and then serve, or tell it why the app cannot start."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    folder = Path(os.environ[FOLDER_VARIABLE])
    _configure_solara(folder)  # It reads its settings on import, so the imports come below.
    try:
        listener = _listen(port)
        import uvicorn
        from solara.server import settings, starlette

        from ecoabm.app.serving import entry
        from ecoabm.app.serving.guard import Guard

        entry.page_arguments()
    except Exception as error:
        _write_outcome(
            folder, error=str(error), kind=type(error).__name__, where=traceback.format_exc()
        )
        return
    _write_outcome(folder, port=listener.getsockname()[1])
    application = Guard(starlette.app, settings.assets.proxy_cache_dir)
    config = uvicorn.Config(application, loop="asyncio", log_level="warning", proxy_headers=False)
    uvicorn.Server(config).run([listener])


def _configure_solara(folder: Path) -> None:
    """Point Solara at our page, and keep it offline and out of the user's home folder."""
    # Solara skips a check that calls its own site if it finds this file.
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


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise ValueError(
            f"cannot listen on port {port} ({os.strerror(error.errno or 0)}); choose another, or "
            "leave it out for a free one"
        ) from None


def _write_outcome(folder: Path, **outcome: object) -> None:
    with atomic.replacing(folder / OUTCOME_FILE) as file:
        file.write(json.dumps(outcome).encode())


def _end_with_parent() -> None:
    """Wait until the parent's end of the pipe closes, as it does even if the parent is killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
