"""Ctrl-C, held back briefly so that it arrives where the model can stop cleanly.

A step that ends soon is finished. A long one stops between two updates, so that going on gives
the very run that was interrupted. Python code that takes longer still, or a second Ctrl-C, is
interrupted wherever it is.
"""

# The functions of `signal` wrap those of `_signal` in conversions to enums, which take longer than
# a whole step on a small lattice.
import _signal  # type: ignore[import-not-found]
import _thread
import signal
import threading
import time
from types import FrameType
from typing import Any

#: How long a held Ctrl-C waits for the step to end, before it stops the step between two updates.
_FINISH_STEP_SECONDS = 0.25
#: How long it waits at most, before it interrupts whatever code is running.
_BREAK_IN_SECONDS = 0.6


class HeldInterrupt:
    """A context that holds Ctrl-C until `release`, `release_if_overdue` or its end.

    It can be nested; only the outermost use replaces the signal handler.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._original_handler: Any = None
        #: Runs while a Ctrl-C is being held, and is None otherwise.
        self._timer: threading.Timer | None = None
        self._held_since = 0.0

    def __enter__(self) -> None:
        self._depth += 1
        # Python lets only the main thread set signal handlers.
        if self._depth == 1 and threading.current_thread() is threading.main_thread():
            handler = _signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._original_handler = handler
                _signal.signal(signal.SIGINT, self._hold)

    def __exit__(self, *exception: object) -> None:
        self._depth -= 1
        if self._depth == 0 and self._original_handler is not None:
            try:
                _signal.signal(signal.SIGINT, self._original_handler)
                self.release()
            finally:
                self._original_handler = None

    def release(self) -> None:
        """Let a held Ctrl-C through."""
        timer = self._timer
        if timer is None:
            return
        timer.cancel()
        timer.join()
        self._timer = None
        self._original_handler(signal.SIGINT, None)

    def release_if_overdue(self) -> None:
        """Let a held Ctrl-C through if it has waited long enough for the step to end."""
        if self._timer is not None and time.monotonic() - self._held_since > _FINISH_STEP_SECONDS:
            self.release()

    def _hold(self, signal_number: int, frame: FrameType | None) -> None:
        """Handle SIGINT: hold the first, and let a second through, which the timer may send."""
        if self._timer is not None:
            self.release()
            return
        self._held_since = time.monotonic()
        timer = threading.Timer(_BREAK_IN_SECONDS, _thread.interrupt_main)
        timer.daemon = True
        timer.start()
        self._timer = timer

    def __reduce__(self) -> tuple[type, tuple[()]]:
        # A timer cannot be pickled, and a copy of a model has no Ctrl-C to hold.
        return HeldInterrupt, ()
