"""The form of links for a dispersal kernel. The module `links` describes the other forms."""

import math
from typing import NamedTuple

import numpy as np

from ecoabm.lattices.grid import steps_along
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.slots import VOID, Random, flat_habitat, pad_to_three_axes, sites_at_offsets

#: The number of equal intervals of probability in the guide table.
_GUIDE_INTERVALS = 2048


class Spread(NamedTuple):
    """Every offset in a box, each with its probability under a kernel.

    A draw that lands on a void slot is repeated. That ends, since a site's own cell is never void.

    Attributes:
        sides: The shape of the lattice, padded in front with ones.
        low: The first offset along each axis.
        widths: The number of offsets along each axis.
        periodic: Whether offsets wrap around the lattice.
        cumulative: The cumulative probability over the flattened box of offsets, ending in 1.
        guide: A guide table, which shortens the search in ``cumulative``: the slot at each of
            some equally spaced probabilities.
        habitat: The flat mask; empty if every site is habitat.
    """

    sides: tuple[int, int, int]
    low: tuple[int, int, int]
    widths: tuple[int, int, int]
    periodic: bool
    cumulative: np.ndarray
    guide: np.ndarray
    habitat: np.ndarray

    @classmethod
    def of(
        cls, kernel: Kernel, shape: tuple[int, ...], periodic: bool, habitat: np.ndarray | None
    ) -> "Spread":
        """Tabulate a kernel over every step that is possible on a lattice of this shape."""
        steps = [steps_along(side, kernel._reach, periodic) for side in shape]
        periods = [side if periodic else None for side in shape]
        cumulative = kernel._probabilities(steps, periods).cumsum()
        cumulative /= cumulative[-1]
        guide_probabilities = np.arange(_GUIDE_INTERVALS + 1) / _GUIDE_INTERVALS
        return cls(
            sides=pad_to_three_axes(shape, fill=1),
            low=pad_to_three_axes([int(axis_steps[0]) for axis_steps in steps], fill=0),
            widths=pad_to_three_axes([axis_steps.size for axis_steps in steps], fill=1),
            periodic=periodic,
            cumulative=cumulative,
            guide=cumulative.searchsorted(guide_probabilities, side="right"),
            habitat=flat_habitat(habitat),
        )

    def width(self, site: int) -> int:
        """Return the number of slots around a site."""
        return self.cumulative.size

    def row(self, site: int) -> np.ndarray:
        """Return the source in each slot of a site, or VOID."""
        return self._sources(site, np.arange(self.cumulative.size))

    def has_equal_weights(self) -> bool:
        """Return whether all the neighbours of a site are equally likely to be drawn."""
        return False

    def weights(self, site: int) -> np.ndarray:
        """Return the relative probability of each slot that is not void."""
        probabilities = np.diff(self.cumulative, prepend=0.0)
        return probabilities[self.row(site) != VOID]

    def draw(self, site: int, random: Random) -> int:
        """Return a random neighbour, using one random number for each attempt."""
        source = VOID
        while source == VOID:
            slot = self.cumulative.searchsorted(random(), side="right")
            source = int(self._sources(site, slot))
        return source

    def n_slots(self) -> int:
        """Return the number of slots of all sites together."""
        return math.prod(self.sides) * self.cumulative.size

    def _sources(self, site: int, slots: np.ndarray | np.integer) -> np.ndarray:
        offsets = np.stack(np.unravel_index(slots, self.widths), axis=-1) + self.low
        return sites_at_offsets(np.array(site), offsets, self.sides, self.periodic, self.habitat)
