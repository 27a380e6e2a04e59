"""What the forms of links share: void slots, and where an offset lands in a box of sites."""

from collections.abc import Callable, Sequence

import numpy as np

#: In a slot that falls off the lattice or on non-habitat.
VOID = -1

Random = Callable[[], float]


def any_of(sources: Sequence[int] | np.ndarray, random: Random) -> int:
    """One of ``sources`` at random, or VOID, without a draw, if there are none."""
    return int(sources[int(random() * len(sources))]) if len(sources) else VOID


def flat_habitat(habitat: np.ndarray | None) -> np.ndarray:
    """A mask in the form that compiled code takes: flat, and empty if all is habitat."""
    return np.empty(0, bool) if habitat is None else habitat.flatten()


def landing(
    sites: np.ndarray,
    offsets: np.ndarray,
    sides: tuple[int, int, int],
    periodic: bool,
    habitat: np.ndarray,
) -> np.ndarray:
    """The sites that are ``offsets`` away from ``sites``, or VOID."""
    there = np.stack(np.unravel_index(sites, sides), axis=-1) + offsets
    valid = periodic | ((there >= 0) & (there < sides)).all(axis=-1)
    found = np.ravel_multi_index(tuple(np.moveaxis(there, -1, 0)), sides, mode="wrap")
    if habitat.size:
        valid = valid & habitat[found] & habitat[sites]
    return np.where(valid, found, VOID)
