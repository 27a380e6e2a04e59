"""The Mesa model that SolaraViz steps, and its pictures."""

import threading
import traceback
from collections.abc import Callable
from typing import NamedTuple

import mesa

from ecoabm.app.views.prepared import PreparedModel

#: Matplotlib's text layout is shared by all figures, and each page has threads of its own.
_DRAWING_LOCK = threading.Lock()


class Pictures(NamedTuple):
    """The two PNGs of a page."""

    map: bytes
    curves: bytes


class Run(mesa.Model):
    """One run on a page. Mesa's Reset button makes a new one from the same arguments.

    Args:
        latest: Returns the model to run. It is a function so that Reset gets the latest settings.
        pace: Called before each step, which it may hold back.

    Attributes:
        prepared: What ``latest`` returned.
        view: The running model and its pictures.
        problem: Why the run stopped, if the rule raised an error; otherwise empty.
    """

    running: bool

    def __init__(
        self, latest: Callable[[], PreparedModel], pace: Callable[[], None] = lambda: None
    ) -> None:
        self.prepared = latest()
        self._pace = pace
        super().__init__(rng=self.prepared.settings.seed)
        # A quick pause can leave two loops of play, and Mesa's wrapper of `step` is not for two
        # threads: the second would pass over it. The view's model has a clock of its own.
        self.__dict__.pop("step", None)
        self.view = self.prepared.start()
        self.problem = ""
        self.running = self.view.model.running
        self._lock = threading.Lock()
        self._pictures: Pictures | None = None

    def step(self) -> None:
        """Wait for ``pace``, and then advance the model unless it has ended."""
        self._pace()
        with self._lock:
            if not self.running:
                return
            self._pictures = None
            try:
                self.view.step()
            except Exception as error:  # The rule is the user's, and can fail in any way.
                self.problem = report_error(error)
            self.running = self.view.model.running and not self.problem

    def describe(self) -> str:
        """Return the time and the state of the model, in a line."""
        with self._lock:
            return self.view.describe()

    def pictures(self) -> Pictures:
        """Return the map and the curves. They are cached, since a page asks at every render."""
        with self._lock:
            if self._pictures is None:
                with _DRAWING_LOCK:
                    self._pictures = Pictures(self.view.map_picture(), self.view.curves_picture())
            return self._pictures


def report_error(error: Exception) -> str:
    """Return an error as a line for the page. Unless it is about bad input, print its traceback."""
    if isinstance(error, ValueError | MemoryError):
        return str(error)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"
