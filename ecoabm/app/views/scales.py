"""Axes whose limits seldom change, since each change makes a `Canvas` paint its background."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator

from ecoabm.plots import style

_FIRST_TIME_LIMIT = 20
#: A new limit is this many times the largest value.
_HEADROOM = 1.3
#: A limit is lowered once it is this many times the largest value.
_MOST_HEADROOM = 3


def limit_with_headroom(previous: float | None, largest: float) -> float:
    """Return the top of a scale from 0: the ``previous`` one, as long as it suits ``largest``."""
    if previous is not None and previous / _MOST_HEADROOM < largest <= previous:
        return previous
    if largest == 0:
        return 1
    return _HEADROOM * largest


def time_limit(time: float) -> float:
    """Return the end of the time axis, which doubles whenever the run passes it."""
    doublings = math.ceil(math.log2(max(time, _FIRST_TIME_LIMIT) / _FIRST_TIME_LIMIT))
    return _FIRST_TIME_LIMIT * 2.0**doublings


def set_time_axis(ax: Axes, time: float) -> None:
    """Label the horizontal axis as time, and make it reach ``time``."""
    end = time_limit(time)
    ax.set(xlabel=style.quantity("time"), xlim=(-0.01 * end, end))


def set_linear_y(ax: Axes) -> None:
    """Make the vertical axis run from 0 to above the data."""
    largest = max(ax.dataLim.ymax, 0)
    ax.set_ylim(0, limit_with_headroom(_previous_y_limit(ax), largest))


def set_log_y(ax: Axes) -> None:
    """Make the vertical axis logarithmic, for a count from 1, with plain numbers at its ticks."""
    largest = max(ax.dataLim.ymax, 2)
    ax.set_ylim(0.8, limit_with_headroom(_previous_y_limit(ax), largest))
    if ax.get_yscale() == "log":
        return
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.minorticks_off()


def _previous_y_limit(ax: Axes) -> float | None:
    """Return the top of the last frame's vertical axis, or None in the first frame."""
    if ax.get_autoscaley_on():
        return None
    return ax.get_ylim()[1]
