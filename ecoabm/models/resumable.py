"""A Mesa model that can go on after an exception or Ctrl-C inside a step.

Mesa wraps `step` on each instance. From 3.5 on, an exception that passes through the wrapper
silently disables all later steps. So it is caught inside the wrapper, and raised outside.
"""

import math
from typing import Any

import mesa

from ecoabm.models.interrupts import HeldInterrupt

#: Such as (3, 5). Mesa has the clock ``time`` from 3.4, events from 3.5, and ``steps`` until 4.0.
_MESA_SERIES = tuple(int(number) for number in mesa.__version__.split(".")[:2])


class ResumableModel(mesa.Model):
    """Steps as any Mesa model does, and calls `_after_step` after each whole step."""

    step: Any
    steps: int
    time: float
    running: bool
    rng: Any

    def __init__(self, seed: int) -> None:
        self._failure: BaseException | None = None
        self._interrupt = HeldInterrupt()
        self._fast_forwarding = False
        self.steps = 0
        # Mesa's constructor wraps `self.step`. A call then passes through `_outside_mesa`, Mesa's
        # wrapper and `_inside_mesa`, in that order, to the `step` of the class.
        self.step = self._inside_mesa
        super().__init__(rng=seed)
        self._mesa_step = self.step
        self.step = self._outside_mesa

    def run_for(self, duration: float) -> None:
        """Advance Mesa's clock, running the steps and the scheduled events. Needs Mesa 3.5.

        Args:
            duration: How far to advance, in steps. The run ends early if no longer ``running``.

        Raises:
            AttributeError: Mesa is older than 3.5.
        """
        _require_events("run_for")
        self.run_until(self.time + duration)

    def run_until(self, end_time: float) -> None:
        """Advance Mesa's clock to a time, running the steps and scheduled events. Needs Mesa 3.5.

        Args:
            end_time: The time to reach on Mesa's clock, which counts steps. The run ends early if
                no longer ``running``.

        Raises:
            AttributeError: Mesa is older than 3.5.
        """
        _require_events("run_until")
        advance = super().run_until
        with self._interrupt:
            while self.running:
                # One step at a time, so that a failure or a stop condition takes effect at once.
                next_step_time = math.floor(self.time) + 1
                advance(min(next_step_time, end_time))
                self._finish_step()
                if self.time >= end_time:
                    break
            self._after_run()

    def _export_mesa(self) -> dict[str, Any]:
        """Return Mesa's clock and generators. Raise TypeError if events are scheduled."""
        # One event is always there: Mesa's own, for the next step.
        if len(getattr(self, "_event_list", ())) > 1:
            raise TypeError("a checkpoint cannot hold events that are scheduled with Mesa")
        return {
            "steps": self.steps,
            "time": getattr(self, "time", self.steps),
            "running": bool(self.running),
            "rng": self.rng,
            "random": self.random.getstate(),
        }

    def _restore_mesa(self, stored: dict[str, Any]) -> None:
        """Go on from what `_export_mesa` returned."""
        if _MESA_SERIES == (3, 4):
            self.time = float(stored["time"])
        elif _MESA_SERIES >= (3, 5) and stored["time"]:
            # Setting the clock would leave Mesa's events behind, so it runs through empty steps.
            self._fast_forwarding = True
            super().run_until(stored["time"])
            self._fast_forwarding = False
        self.steps = stored["steps"]
        self.running = stored["running"]
        self.rng = stored["rng"]
        self.random.setstate(stored["random"])

    def _inside_mesa(self, *arguments: object, **keywords: object) -> None:
        """Run the `step` of the class, and keep any exception from reaching Mesa."""
        if self._fast_forwarding:
            return
        if _MESA_SERIES >= (4, 0):
            self.steps += 1
        try:
            type(self).step(self, *arguments, **keywords)
        except BaseException as error:
            self._failure = error

    def _outside_mesa(self, *arguments: object, **keywords: object) -> None:
        """Take one step through Mesa's wrapper, with Ctrl-C held back."""
        with self._interrupt:
            self._mesa_step(*arguments, **keywords)
            self._finish_step()

    def _finish_step(self) -> None:
        """Raise the exception that `_inside_mesa` kept, or else complete the step."""
        failure = self._failure
        self._failure = None
        if failure is not None:
            self._after_failure()
            raise failure
        self._after_step()
        self._interrupt.release()

    def _after_step(self) -> None:
        """Called once a step, with whatever a subclass added to it, has ended."""

    def _after_run(self) -> None:
        """Called when a run of several steps has ended."""

    def _after_failure(self) -> None:
        """Called when a step has raised."""


def _require_events(method: str) -> None:
    """Raise AttributeError, as a plain Mesa model would, if Mesa is too old to have ``method``."""
    if _MESA_SERIES < (3, 5):
        raise AttributeError(
            f"{method} needs Mesa 3.5 or later (and so Python 3.12), but Mesa {mesa.__version__} "
            "is installed; model.run(steps) works with every version"
        )


def holding_interrupts(model: ResumableModel) -> HeldInterrupt:
    """Return a context in which Ctrl-C waits for a point where ``model`` can stop cleanly."""
    return model._interrupt
