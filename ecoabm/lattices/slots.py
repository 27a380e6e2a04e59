"""What the forms of links share: void slots, and where an offset leads in a box of sites."""

from collections.abc import Callable, Sequence

import numpy as np

#: The content of a slot that falls off the lattice or on non-habitat.
VOID = -1

#: A function that returns a uniform random number in [0, 1).
Random = Callable[[], float]


def random_choice(sources: Sequence[int] | np.ndarray, random: Random) -> int:
    """Return one of ``sources`` at random. If there are none, draw nothing and return VOID."""
    if len(sources) == 0:
        return VOID
    return int(sources[int(random() * len(sources))])


def flat_habitat(habitat: np.ndarray | None) -> np.ndarray:
    """Return a mask in the form that compiled code takes: flat, and empty if all is habitat."""
    if habitat is None:
        return np.empty(0, bool)
    return habitat.flatten()


def pad_to_three_axes(values: Sequence[int], fill: int) -> tuple[int, int, int]:
    """Put ``fill`` in front of one value per axis, since compiled code always has three axes."""
    first, second, third = [fill] * (3 - len(values)) + list(values)
    return first, second, third


def sites_at_offsets(
    sites: np.ndarray,
    offsets: np.ndarray,
    sides: tuple[int, int, int],
    periodic: bool,
    habitat: np.ndarray,
) -> np.ndarray:
    """Return the flat indices of the sites that are ``offsets`` away from ``sites``.

    Args:
        sites: Flat indices of the sites to start from.
        offsets: Steps of array indices, with a last axis of length 3. They broadcast with sites.
        sides: The shape of the lattice, padded to three axes.
        periodic: Whether a step past an edge wraps around.
        habitat: The mask, as `flat_habitat` gives it.

    Returns:
        The sites reached, with VOID where a step leaves the lattice or an end is not habitat.
    """
    coordinates = np.stack(np.unravel_index(sites, sides), axis=-1) + offsets
    in_box = ((coordinates >= 0) & (coordinates < sides)).all(axis=-1)
    valid = in_box | periodic
    reached = np.ravel_multi_index(tuple(np.moveaxis(coordinates, -1, 0)), sides, mode="wrap")
    if habitat.size:
        valid = valid & habitat[reached] & habitat[sites]
    return np.where(valid, reached, VOID)
