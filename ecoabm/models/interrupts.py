"""Ctrl-C, held back briefly so that it arrives where the model can stop cleanly.

A step that ends soon is finished. A long one stops between two updates, so that going on gives
the very run that was interrupted. Python code that takes longer still, or a second Ctrl-C, is
interrupted wherever it is.
"""

import _thread
import signal
import threading
import time
from types import FrameType
from typing import Any

_FINISH_STEP_SECONDS = 0.25
_BREAK_IN_SECONDS = 0.6


class HeldInterrupt:
    """A context that holds Ctrl-C until `release`, `release_if_overdue` or its end."""

    def __init__(self) -> None:
        self._depth = 0
        self._handler: Any = None
        self._timer: threading.Timer | None = None
        self._since = 0.0

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth == 1 and threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._handler = handler
                signal.signal(signal.SIGINT, self._hold)

    def __exit__(self, *exception: object) -> None:
        self._depth -= 1
        if self._depth == 0 and self._handler is not None:
            try:
                signal.signal(signal.SIGINT, self._handler)
                self.release()
            finally:
                self._handler = None

    def release(self) -> None:
        """Let a held Ctrl-C through."""
        if (timer := self._timer) is not None:
            timer.cancel()
            timer.join()
            self._timer = None
            self._handler(signal.SIGINT, None)

    def release_if_overdue(self) -> None:
        """Let a held Ctrl-C through if it has waited long enough for the step to end."""
        if self._timer is not None and time.monotonic() - self._since > _FINISH_STEP_SECONDS:
            self.release()

    def _hold(self, number: int, frame: FrameType | None) -> None:
        if self._timer is not None:
            self.release()
            return
        self._since = time.monotonic()
        timer = threading.Timer(_BREAK_IN_SECONDS, _thread.interrupt_main)
        timer.daemon = True
        timer.start()
        self._timer = timer

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return HeldInterrupt, ()
