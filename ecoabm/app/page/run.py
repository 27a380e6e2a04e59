"""The Mesa model that SolaraViz steps, and its pictures."""

import threading
import traceback
from collections.abc import Callable

import mesa

from ecoabm.app.views.scenes import Stage

#: Matplotlib's text layout is shared by all figures, and each page has threads of its own.
_DRAWING = threading.Lock()


class Run(mesa.Model):
    """A scene of the ``latest`` stage. Reset makes a new one from the same arguments.

    Attributes:
        problem: Why it stopped, if the rule raised an error.
    """

    running: bool

    def __init__(
        self, latest: Callable[[], Stage], pace: Callable[[], None] = lambda: None
    ) -> None:
        self.stage, self._pace = latest(), pace
        super().__init__(rng=self.stage.settings.seed)
        # A quick pause can leave two loops of play, and Mesa's wrapper of `step` is not for two
        # threads: the second would pass over it. The scene has a clock of its own.
        self.__dict__.pop("step", None)
        self.scene, self.problem = self.stage.start(), ""
        self.running = self.scene.model.running
        self._busy = threading.Lock()
        self._pictures: tuple[bytes, bytes] | None = None

    def step(self) -> None:
        """Advance the scene, unless it has ended, once ``pace`` allows."""
        self._pace()
        with self._busy:
            if not self.running:
                return
            self._pictures = None
            try:
                self.scene.step()
            except Exception as error:  # The rule is the user's, and can fail in any way.
                self.problem = explain(error)
            self.running = self.scene.model.running and not self.problem

    def describe(self) -> str:
        """Where the scene is now, in a line."""
        with self._busy:
            return self.scene.describe()

    def pictures(self) -> tuple[bytes, bytes]:
        """The map and the curves, as PNG. A page asks for them far more often than they change."""
        with self._busy:
            if self._pictures is None:
                with _DRAWING:
                    self._pictures = self.scene.map_picture(), self.scene.curves_picture()
            return self._pictures


def explain(error: Exception) -> str:
    """An error in a line. One that is not about bad input also goes to the terminal in full."""
    if isinstance(error, ValueError | MemoryError):
        return str(error)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"
