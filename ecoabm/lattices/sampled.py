"""The few sites of a landscape that a sample covers."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks, memory
from ecoabm.lattices.base import Lattice, as_mask

#: Rectangular plots, each given as (start, stop) for every axis.
Plots = Sequence[Sequence[Sequence[int]]]

#: The peak memory, per site, of listing the sites of plots.
_BYTES_PER_SITE = 32


class SampledSites(Lattice):
    """Some sites of a larger lattice, in one row, with their positions and no neighbours.

    Args:
        landscape: The lattice that the sites are part of.
        sites: Their flat indices in the landscape, in any order. Repeats are dropped.

    Attributes:
        landscape: The lattice that the sites are part of.
        sites: The flat index of each in the landscape, in increasing order.

    Raises:
        ValueError: None of the sites is habitat.
    """

    def __init__(self, landscape: Lattice, sites: ArrayLike) -> None:
        self.landscape = landscape
        self.sites = np.unique(sites)
        self.sites.flags.writeable = False
        self.unit = landscape.unit
        habitat = _values_at(landscape.habitat, self.sites)
        if not self.sites.size or (habitat is not None and not habitat.any()):
            raise ValueError("the sampled sites include no habitat")
        super().__init__(self.sites.size, habitat=habitat)
        self.density = _values_at(landscape.density, self.sites)

        grid = landscape._grid()
        if grid is not None:
            cells_per_site = 2 if grid.staggered else 1
            self._site_area = math.prod(grid.spacing) * cells_per_site
            if grid.periodic:
                self._period = np.multiply(grid.sides, grid.spacing)

    def neighbors(self, index: int) -> Sequence[int]:
        """Return no sites, since a sample keeps no links.

        Args:
            index: The flat index of a site.

        Returns:
            An empty tuple.
        """
        return ()

    def positions(self) -> np.ndarray | None:
        """Return the coordinates that the sites have in the landscape.

        Returns:
            One row per sampled site, or None if the landscape has no positions.
        """
        grid = self.landscape._grid()
        if grid is not None:
            # The landscape may be too large to list all of its positions.
            return grid.cells(self.sites) * grid.spacing
        points = self.landscape._points()
        if points is None:
            return None
        return points[self.sites]

    @property
    def window(self) -> np.ndarray | None:
        """The box around the sites and their cells, a row of (low, high) per axis, or None."""
        box = super().window
        grid = self.landscape._grid()
        if box is None or grid is None:
            return box
        half_cell_margins = np.outer(grid.spacing, [-0.5, 0.5])
        return box + half_cell_margins


def sampled_part(lattice: Lattice, mask: ArrayLike | None, plots: Plots | None) -> Lattice:
    """Return the part of ``lattice`` in a mask or in plots; with neither, the lattice itself.

    Raises:
        ValueError: Both are given, one does not fit the lattice, or it covers no habitat.
    """
    if mask is not None and plots is not None:
        raise ValueError("give either sample_mask or plots, but not both")
    if mask is not None:
        sampled = as_mask("sample_mask", mask, lattice.shape)
        return SampledSites(lattice, np.flatnonzero(sampled))
    if plots is not None:
        return SampledSites(lattice, _sites_in_plots(plots, lattice.shape))
    return lattice


def _values_at(values: np.ndarray | None, sites: np.ndarray) -> np.ndarray | None:
    if values is None:
        return None
    return np.ravel(values)[sites]


def _sites_in_plots(plots: Plots, shape: tuple[int, ...]) -> np.ndarray:
    boxes = [_plot_ranges(plot, shape) for plot in plots]
    if not boxes:
        raise ValueError("plots must list at least one plot")
    count = sum(math.prod(map(len, box)) for box in boxes)
    memory.require(_BYTES_PER_SITE * count, f"plots of {count:,} sites", "use smaller plots")
    return np.concatenate([np.ravel_multi_index(np.ix_(*box), shape).ravel() for box in boxes])


def _plot_ranges(plot: Sequence[Sequence[int]], shape: tuple[int, ...]) -> list[range]:
    """Check a plot, and return the indices that it covers along each axis."""
    message = f"a plot must give (start, stop) within each side of {shape}, got {plot!r}"
    if np.array(plot, dtype=object).shape != (len(shape), 2):
        raise ValueError(message)
    name = "each end of a plot"
    ranges = [range(checks.whole(name, start), checks.whole(name, stop)) for start, stop in plot]
    for indices, side in zip(ranges, shape, strict=True):
        if not indices.start < indices.stop <= side:
            raise ValueError(message)
    return ranges
