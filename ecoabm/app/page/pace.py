"""Holding a run back for its page, since Mesa's loop of play heeds nothing but its own button."""

import time

from reacton.core import get_render_context
from solara.server import kernel_context
from solara.util import CancelledError


class Pace:
    """Made while a page renders, and called before each step of its run."""

    def __init__(self) -> None:
        self._rendering = get_render_context().thread_lock
        self._kernel = kernel_context.get_current_context()

    def __call__(self) -> None:
        """Wait while the page renders or is out of reach, and end the play if it was closed.

        A render starts over whenever the model has moved on, so one that a click began during play
        would never end.
        """
        while not self._kernel.closed_event.is_set():
            if kernel_context.PageStatus.CONNECTED not in tuple(self._kernel.page_status.values()):
                time.sleep(0.5)
            elif self._rendering.locked():
                time.sleep(0.005)
            else:
                return
        raise CancelledError
