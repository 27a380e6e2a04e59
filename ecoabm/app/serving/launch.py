"""Starting and stopping the process that serves a page.

The two processes share a temporary folder. This one writes the menu to the request file, and the
server answers in the outcome file with its port, or with the error that kept it from starting.
"""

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
#: The environment variable that names the shared folder.
FOLDER_VARIABLE = "ECOABM_APP_FOLDER"
REQUEST_FILE = "request"
OUTCOME_FILE = "outcome.json"

_REQUIRED_PACKAGES = ("altair", "solara", "solara-assets", "tomli-w")
_HIGHEST_PORT = 65535
_POLL_SECONDS = 0.05
#: Errors of the server that are about the user's input, and are raised again here as they were.
_INPUT_ERRORS = {kind.__name__: kind for kind in (ValueError, TypeError, MemoryError)}
_servers_by_title: dict[str, "Server"] = {}


class Server:
    """A page that is being served. As a context manager it stops at the end.

    Call `serve` to make one.

    Args:
        menu: The rules and lattices that the page offers, which `serve` builds from its arguments.
        port: The port on 127.0.0.1, or 0 for a free one.

    Attributes:
        url: Where a browser on this computer finds the page.

    Raises:
        ValueError: If the port is taken, or the first model refuses a value.
        TypeError: If the parts of the first model do not go together.
        MemoryError: If the first model is too large.
        RuntimeError: If the server fails to start for any other reason.
    """

    def __init__(self, menu: Any, port: int) -> None:
        folder = tempfile.TemporaryDirectory(prefix="ecoabm-app-")
        _write_request(Path(folder.name, REQUEST_FILE), menu)
        self._process = subprocess.Popen(
            # With -P, a script of the user's cannot hide a library of the same name.
            [sys.executable, "-P", "-m", "ecoabm.app.serving.server", str(port)],
            stdin=subprocess.PIPE,
            # The matrices are small, and threads that wait for them only take time from drawing.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, FOLDER_VARIABLE: folder.name},
            start_new_session=True,
        )
        self._finalizer = weakref.finalize(self, _shut_down, self._process, folder)
        try:
            port = self._wait_for_port(Path(folder.name, OUTCOME_FILE))
        except BaseException:
            self.stop()
            raise
        self.url = f"http://{HOST}:{port}/"

    def wait(self) -> None:
        """Serve until Ctrl-C, and then stop.

        Raises:
            RuntimeError: If the server's process fails.
        """
        try:
            status = self._process.wait()
        except KeyboardInterrupt:
            status = 0
        stopped_on_purpose = not self._finalizer.alive
        self.stop()
        if status != 0 and not stopped_on_purpose:
            raise RuntimeError(f"the app's server ended with the status {status}")

    def stop(self) -> None:
        """Stop serving. A second call does nothing."""
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        if not self._finalizer.alive:
            return "Server(stopped)"
        return f"Server({self.url})"

    def _repr_html_(self) -> str:
        if not self._finalizer.alive:
            return "stopped"
        url = html.escape(self.url)
        return f'<a href="{url}" target="_blank">{url}</a>'

    def _wait_for_port(self, outcome_file: Path) -> int:
        """Return the port that the server listens on, or raise the error that it met."""
        while self._process.poll() is None and not outcome_file.exists():
            time.sleep(_POLL_SECONDS)
        if not outcome_file.exists():
            raise RuntimeError(f"the app's server ended with the status {self._process.poll()}")
        outcome = json.loads(outcome_file.read_text(encoding="utf-8"))
        if "port" in outcome:
            return int(outcome["port"])
        error_type = _INPUT_ERRORS.get(outcome["kind"])
        if error_type is None:
            raise RuntimeError(f"the app could not start:\n{outcome['where']}")
        raise error_type(outcome["error"])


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
        initial: The initial state, as for `EcoModel`.
        names: What the labels stand for, such as ``{1: "prey", 2: "predator"}``.
        rng: The seed that the page starts with.
        port: The port on 127.0.0.1; by default a free one.
        browser: Whether to open the page in the default browser.
        wait: Whether to return only after Ctrl-C. By default a script waits and a notebook does
            not. A later call for a rule of the same name then takes the place of this one.

    Returns:
        The server, with the page's ``url``. It has stopped if the call waited.

    Raises:
        ModuleNotFoundError: If the extra ``app`` is not installed.
        TypeError: If an argument, or a range in ``sliders``, has the wrong type.
        ValueError: If the port is taken or out of range, an entry of ``sliders`` is invalid, or
            ``sliders``, ``initial`` or ``names`` comes without the rule or lattice that it is for.
        MemoryError: If the model is too large.
        RuntimeError: If it is called while its module is being imported, or the server fails.
    """
    caller = sys._getframe(1)
    at_top_level = caller.f_code.co_name == "<module>"
    if at_top_level and caller.f_globals.get("__name__") != "__main__":
        raise RuntimeError(
            "serve was called while its module was being imported, as by an experiment file; "
            'put the call under `if __name__ == "__main__":`'
        )
    _require_extra()
    if checks.whole("port", port) > _HIGHEST_PORT:
        raise ValueError(f"port must be at most {_HIGHEST_PORT}, got {port}")
    menu = menu_of(dynamics, lattice, sliders=sliders, initial=initial, names=names, rng=rng)
    if wait is None:
        in_notebook = "ipykernel" in sys.modules
        wait = not in_notebook

    earlier = _servers_by_title.pop(menu.title, None)
    if earlier is not None:
        earlier.stop()
    if wait:
        print("Starting the app. Compiling a rule for the first time takes a moment.", flush=True)
    server = Server(menu, int(port))
    _servers_by_title[menu.title] = server
    if wait:
        print(f"The app is at {server.url} (Ctrl-C stops it)", flush=True)
    if browser:
        webbrowser.open(server.url)
    if wait:
        server.wait()
    return server


def _require_extra() -> None:
    for name in _REQUIRED_PACKAGES:
        try:
            importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            quoted = " ".join(f'"{requirement}"' for requirement in _app_requirements())
            raise ModuleNotFoundError(
                f"the app needs {name}, from ecoabm's extra 'app'; install that with: "
                f"python -m pip install {quoted}",
                name=name,
            ) from None


def _app_requirements() -> list[str]:
    """Return the requirements of the extra, from lines such as ``altair>=5; extra == 'app'``."""
    requirements = []
    for line in importlib.metadata.requires("ecoabm") or []:
        requirement, _, marker = line.partition(";")
        if marker.endswith("'app'"):
            requirements.append(requirement.strip())
    return requirements


def _write_request(path: Path, menu: Any) -> None:
    """Write two pickles: the import path, which is needed to read the second, and the menu."""
    import_path = [str(Path(folder).resolve()) for folder in sys.path]
    script = getattr(sys.modules["__main__"], "__file__", "my_model.py")
    main_module = Path(script).stem
    with path.open("wb") as file:
        cloudpickle.dump(import_path, file)
        cloudpickle.dump((menu, main_module), file)


def _shut_down(process: subprocess.Popen[bytes], folder: tempfile.TemporaryDirectory[str]) -> None:
    process.kill()
    process.communicate()
    folder.cleanup()
