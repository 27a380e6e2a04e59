"""The few sites of a landscape that a sample covers."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks, memory
from ecoabm.lattices.base import Lattice, as_mask

Plots = Sequence[Sequence[Sequence[int]]]


class SampledSites(Lattice):
    """Some sites of a larger lattice, in one row, with their positions and no neighbours.

    Attributes:
        landscape: The lattice that they are part of.
        sites: The flat index of each in the landscape, in increasing order.
    """

    def __init__(self, landscape: Lattice, sites: ArrayLike) -> None:
        self.landscape, self.sites, self.unit = landscape, np.unique(sites), landscape.unit
        self.sites.flags.writeable = False
        habitat, density = (
            None if values is None else np.ravel(values)[self.sites]
            for values in (landscape.habitat, landscape.density)
        )
        if not self.sites.size or (habitat is not None and not habitat.any()):
            raise ValueError("the sampled sites include no habitat")
        super().__init__(self.sites.size, habitat=habitat)
        self.density = density
        if (grid := landscape._grid()) is not None:
            self._site_area = math.prod(grid.spacing) * (1 + grid.staggered)
            if grid.periodic:
                self._period = np.multiply(grid.sides, grid.spacing)

    def neighbors(self, index: int) -> Sequence[int]:
        return ()

    def positions(self) -> np.ndarray | None:
        if (grid := self.landscape._grid()) is not None:
            return grid.cells(self.sites) * grid.spacing
        points = self.landscape._points()
        return None if points is None else points[self.sites]

    @property
    def window(self) -> np.ndarray | None:
        box, grid = super().window, self.landscape._grid()
        return box if box is None or grid is None else box + np.outer(grid.spacing, [-0.5, 0.5])


def sampled_part(lattice: Lattice, mask: ArrayLike | None, plots: Plots | None) -> Lattice:
    """The part of ``lattice`` in a mask or in plots; all of it with neither."""
    if mask is not None and plots is not None:
        raise ValueError("give either sample_mask or plots, but not both")
    if mask is not None:
        return SampledSites(lattice, np.flatnonzero(as_mask("sample_mask", mask, lattice.shape)))
    if plots is None:
        return lattice
    boxes = [_box(plot, lattice.shape) for plot in plots]
    if not boxes:
        raise ValueError("plots must list at least one plot")
    count = sum(math.prod(map(len, box)) for box in boxes)
    memory.require(32 * count, f"plots of {count:,} sites", "use smaller plots")
    sites = [np.ravel_multi_index(np.ix_(*box), lattice.shape).ravel() for box in boxes]
    return SampledSites(lattice, np.concatenate(sites))


def _box(plot: Sequence[Sequence[int]], shape: tuple[int, ...]) -> list[range]:
    wanted = f"a plot must give (start, stop) within each side of {shape}, got {plot!r}"
    if np.array(plot, dtype=object).shape != (len(shape), 2):
        raise ValueError(wanted)
    box = [range(*(checks.whole("each end of a plot", end) for end in ends)) for ends in plot]
    if not all(along and along.stop <= side for along, side in zip(box, shape, strict=True)):
        raise ValueError(wanted)
    return box
