"""Holding a run back for its page, since Mesa's loop of play heeds nothing but its own button."""

import time

from reacton.core import get_render_context
from solara.server import kernel_context
from solara.util import CancelledError

# How long to sleep before looking again, in seconds.
_WAIT_FOR_BROWSER = 0.5
_WAIT_FOR_RENDER = 0.005


class Pace:
    """A throttle to call before each step of a run. It must be made while the page renders."""

    def __init__(self) -> None:
        self._render_lock = get_render_context().thread_lock
        self._kernel = kernel_context.get_current_context()

    def __call__(self) -> None:
        """Wait while the page renders or is disconnected, and end the play if it was closed.

        A render starts over whenever the model has moved on, so one that a click began during play
        would never end.
        """
        while not self._kernel.closed_event.is_set():
            statuses = tuple(self._kernel.page_status.values())  # Another thread may change them.
            if kernel_context.PageStatus.CONNECTED not in statuses:
                time.sleep(_WAIT_FOR_BROWSER)
            elif self._render_lock.locked():
                time.sleep(_WAIT_FOR_RENDER)
            else:
                return
        raise CancelledError
