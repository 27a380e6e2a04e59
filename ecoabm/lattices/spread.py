"""The form of links for a dispersal kernel. Its methods are those of `Stencil`."""

from typing import NamedTuple

import numpy as np

from ecoabm.lattices.grid import steps_along
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.slots import VOID, Random, flat_habitat, landing

_GUIDE = 2048


class Spread(NamedTuple):
    """Every offset in a box, each with its chance. A draw that lands on a void slot is repeated;
    the site's own cell never is void."""

    sides: tuple[int, int, int]  # padded in front with ones
    low: tuple[int, int, int]  # the first offset along each axis
    widths: tuple[int, int, int]
    periodic: bool
    cumulative: np.ndarray  # over the flattened box, ending in 1
    guide: np.ndarray  # the slot at each of some equal steps of chance, to shorten the search
    habitat: np.ndarray

    @classmethod
    def of(
        cls, kernel: Kernel, shape: tuple[int, ...], periodic: bool, habitat: np.ndarray | None
    ) -> "Spread":
        steps = [steps_along(side, kernel._reach, periodic) for side in shape]
        cumulative = kernel._chances(steps, shape if periodic else [None] * len(shape)).cumsum()
        cumulative /= cumulative[-1]
        guide = cumulative.searchsorted(np.arange(_GUIDE + 1) / _GUIDE, side="right")
        steps = [np.zeros(1, int)] * (3 - len(shape)) + steps
        n0, n1, n2 = (1,) * (3 - len(shape)) + shape
        (l0, w0), (l1, w1), (l2, w2) = ((int(along[0]), along.size) for along in steps)
        box = (n0, n1, n2), (l0, l1, l2), (w0, w1, w2)
        return cls(*box, periodic, cumulative, guide, flat_habitat(habitat))

    def _slots(self, site: int, slot: np.ndarray | np.integer) -> np.ndarray:
        offsets = np.stack(np.unravel_index(slot, self.widths), axis=-1) + self.low
        return landing(np.array(site), offsets, self.sides, self.periodic, self.habitat)

    def width(self, site: int) -> int:
        return self.cumulative.size

    def row(self, site: int) -> np.ndarray:
        return self._slots(site, np.arange(self.cumulative.size))

    def is_even(self) -> bool:
        return False

    def weights(self, site: int) -> np.ndarray:
        return np.diff(self.cumulative, prepend=0.0)[self.row(site) != VOID]

    def draw(self, site: int, random: Random) -> int:
        found = VOID
        while found == VOID:
            found = int(self._slots(site, self.cumulative.searchsorted(random(), side="right")))
        return found

    def n_slots(self) -> int:
        return int(np.prod(self.sides, dtype=object)) * self.cumulative.size
