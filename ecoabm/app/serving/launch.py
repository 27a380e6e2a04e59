"""Starting and stopping the process that serves a page."""

import html
import importlib.metadata
import json
import os
import subprocess
import sys
import tempfile
import time
import weakref
import webbrowser
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import cloudpickle

from ecoabm._support import checks
from ecoabm._support.streams import Seed
from ecoabm.app.menu.menus import menu_of

HOST = "127.0.0.1"
#: The environment variable that names the folder which the two processes share, and its files.
FOLDER, REQUEST, OUTCOME = "ECOABM_APP_FOLDER", "request", "outcome.json"
_NEEDED = ("altair", "solara", "solara-assets", "tomli-w")
_running: dict[str, "Server"] = {}


class Server:
    """A page that is being served, made by `serve`. As a context manager it stops at the end.

    Attributes:
        url: Where a browser on this computer finds it.
    """

    def __init__(self, menu: Any, port: int) -> None:
        folder = tempfile.TemporaryDirectory(prefix="ecoabm-app-")
        script = getattr(sys.modules["__main__"], "__file__", "my_model.py")
        with Path(folder.name, REQUEST).open("wb") as file:
            cloudpickle.dump([str(Path(place).resolve()) for place in sys.path], file)
            cloudpickle.dump((menu, Path(script).stem), file)
        self._process = subprocess.Popen(
            # With -P, a script of the user's cannot hide a library of the same name.
            [sys.executable, "-P", "-m", "ecoabm.app.serving.server", str(port)],
            stdin=subprocess.PIPE,
            # The matrices are small, and threads that wait for them only take time from drawing.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, FOLDER: folder.name},
            start_new_session=True,
        )
        self._end = weakref.finalize(self, _end, self._process, folder)
        try:
            self.url = f"http://{HOST}:{self._port(Path(folder.name, OUTCOME))}/"
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        """Serve until Ctrl-C, and then stop."""
        try:
            status = self._process.wait()
        except KeyboardInterrupt:
            status = 0
        stopped = not self._end.alive
        self.stop()
        if status and not stopped:
            raise RuntimeError(f"the app's server ended with the status {status}")

    def stop(self) -> None:
        """Stop serving."""
        self._end()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"Server({self.url if self._end.alive else 'stopped'})"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return f'<a href="{url}" target="_blank">{url}</a>' if self._end.alive else "stopped"

    def _port(self, file: Path) -> int:
        while self._process.poll() is None and not file.exists():
            time.sleep(0.05)
        if not file.exists():
            raise RuntimeError(f"the app's server ended with the status {self._process.poll()}")
        outcome = json.loads(file.read_text(encoding="utf-8"))
        if "port" in outcome:
            return int(outcome["port"])
        known = {kind.__name__: kind for kind in (ValueError, TypeError, MemoryError)}
        if (kind := known.get(outcome["kind"])) is None:
            raise RuntimeError(f"the app could not start:\n{outcome['where']}")
        raise kind(outcome["error"])


def serve(
    dynamics: Any = None,
    lattice: Any = None,
    *,
    sliders: Mapping[str, Any] | None = None,
    initial: Any = None,
    names: Mapping[int, str] | None = None,
    rng: Seed = 1,
    port: int = 0,
    browser: bool = True,
    wait: bool | None = None,
) -> Server:
    """Open the app in a browser, for the built-in rules or for a rule of your own.

    Args:
        dynamics: A rule, whose fields become sliders. By default there is a menu of built-in ones.
        lattice: A lattice; or its class in ``functools.partial``, whose keywords become sliders.
            By default there is a menu.
        sliders: In place of a guessed range, a field's ``(low, high)``, a list of its values, or
            None for no slider. An argument of the lattice is "lattice.<name>".
        initial: As for `EcoModel`.
        names: What the labels stand for, such as ``{1: "prey", 2: "predator"}``.
        rng: The seed that the page starts with.
        port: The port on 127.0.0.1; by default a free one.
        browser: Whether to open the page in the default browser.
        wait: Whether to return only after Ctrl-C. By default a script waits and a notebook does
            not. A later call for a rule of the same name then takes the place of this one.
    """
    caller = sys._getframe(1)
    if caller.f_code.co_name == "<module>" and caller.f_globals.get("__name__") != "__main__":
        raise RuntimeError(
            "serve was called while its module was being imported, as by an experiment file; "
            'put the call under `if __name__ == "__main__":`'
        )
    _require_extra()
    if checks.whole("port", port) > 65535:
        raise ValueError(f"port must be at most 65535, got {port}")
    menu = menu_of(dynamics, lattice, sliders=sliders, initial=initial, names=names, rng=rng)
    if (earlier := _running.pop(menu.title, None)) is not None:
        earlier.stop()
    wait = "ipykernel" not in sys.modules if wait is None else wait
    if wait:
        print("Starting the app. Compiling a rule for the first time takes a moment.", flush=True)
    server = _running[menu.title] = Server(menu, int(port))
    if wait:
        print(f"The app is at {server.url} (Ctrl-C stops it)", flush=True)
    if browser:
        webbrowser.open(server.url)
    if wait:
        server.wait()
    return server


def _require_extra() -> None:
    for name in _NEEDED:
        try:
            importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            wanted = importlib.metadata.requires("ecoabm") or []
            pins = (line.partition(";")[0].strip() for line in wanted if line.endswith("'app'"))
            quoted = " ".join(f'"{pin}"' for pin in pins)
            raise ModuleNotFoundError(
                f"the app needs {name}, from ecoabm's extra 'app'; install that with: "
                f"python -m pip install {quoted}",
                name=name,
            ) from None


def _end(process: subprocess.Popen[bytes], folder: tempfile.TemporaryDirectory[str]) -> None:
    process.kill()
    process.communicate()
    folder.cleanup()
