"""A Mesa model that can go on after an exception or Ctrl-C inside a step.

Mesa wraps `step` on each instance. From 3.5 on, an exception that passes through the wrapper
silently disables all later steps. So it is caught inside the wrapper, and raised outside.
"""

import math
from typing import Any

import mesa

from ecoabm.models.interrupts import HeldInterrupt


class ResumableModel(mesa.Model):
    """Steps as any Mesa model does, and calls `_after_step` after each whole step."""

    step: Any
    steps: int
    running: bool
    rng: Any

    def __init__(self, seed: int) -> None:
        self._failure: BaseException | None = None
        self._interrupt, self._winding = HeldInterrupt(), False
        self.step = self._inside_mesa
        super().__init__(rng=seed)
        self._mesa_step = self.step
        self.step = self._outside_mesa

    def run_for(self, duration: float) -> None:
        """Advance Mesa's clock by ``duration`` steps, with its scheduled events (Mesa 3.5)."""
        self.run_until(self.time + duration)

    def run_until(self, end_time: float) -> None:
        """Advance Mesa's clock to ``end_time``, or until no longer ``running`` (Mesa 3.5)."""
        advance = super().run_until
        with self._interrupt:
            while self.running:
                advance(min(math.floor(self.time) + 1, end_time))
                self._settle_step()
                if self.time >= end_time:
                    break
            self._after_run()

    def _export_mesa(self) -> dict[str, Any]:
        """What Mesa keeps of a run. Raises TypeError if some of it is code."""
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
        if hasattr(super(), "run_for") and stored["time"]:
            # Mesa's clock must not be set, so it is wound forward through empty steps.
            self._winding = True
            super().run_until(stored["time"])
            self._winding = False
        self.steps, self.running, self.rng = stored["steps"], stored["running"], stored["rng"]
        self.random.setstate(stored["random"])

    def _inside_mesa(self, *arguments: object, **keywords: object) -> None:
        if self._winding:
            return
        try:
            type(self).step(self, *arguments, **keywords)
        except BaseException as error:
            self._failure = error

    def _outside_mesa(self, *arguments: object, **keywords: object) -> None:
        with self._interrupt:
            self._mesa_step(*arguments, **keywords)
            self._settle_step()

    def _settle_step(self) -> None:
        failure, self._failure = self._failure, None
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


def holding_interrupts(model: ResumableModel) -> HeldInterrupt:
    """Return a context in which Ctrl-C waits for a point where ``model`` can stop cleanly."""
    return model._interrupt
