"""A place on a square lattice for each individual of a map, so that models can relabel the map.

Simulated species are put back on the real positions. Gaps, edges and uneven density then shape the
simulated patterns just as they shape the observed ones, and only the species differ.
"""

import math
from typing import Any

import numpy as np

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.core.dynamics import Dynamics
from ecoabm.lattices import GaussianKernel, SquareLattice, StemMap, structure
from ecoabm.models import Coalescent

#: A typical shift, in spacings of individuals, from which stems do not fit a lattice.
_MOST_SHIFT = 4.0


class Layout:
    """The site of each individual of ``data``, and its slot among ``deme_size`` there.

    Attributes:
        labels: The observed species of the individuals.
        spacing: The distance between sites, in the unit of the map.
        shift: How far a stem typically is from its site (root mean square), likewise.
    """

    def __init__(self, data: Community, deme_size: int = 1, dispersal: float | None = None) -> None:
        self._data, self._deme_size, lattice = data, deme_size, data.lattice
        self._cells, self.labels = occupants(data)
        self._is_raster = isinstance(lattice, SquareLattice)
        window = lattice.window
        mapped = self._is_raster or isinstance(lattice, StemMap)
        if not mapped or window is None or len(window) != 2 or data.state.size > lattice.n_sites:
            raise ValueError(
                "a null model needs a stem map or a raster in two dimensions, with one individual "
                f"to a place; got {data!r}"
            )
        extent = np.ptp(window, axis=1)
        if not extent.all() or self.labels.size < 4:
            raise ValueError("a null model needs at least 4 individuals, spread over an area")
        self._torus = getattr(lattice, "boundary", None) == "periodic"
        if self._is_raster:
            self._lay_cells()
        else:
            self._lay_stems(
                np.asarray(structure.points(lattice))[self._cells] - window[:, 0], extent
            )
        self._dispersal, self._kernel = dispersal, None
        if dispersal is not None:
            self._kernel = GaussianKernel(
                checks.number("dispersal", dispersal, above=True) / self.spacing
            )
        self._used, rank = np.unique(self.sites, return_inverse=True)
        self._sampled = rank * deme_size + self._slots

    def _lay_cells(self) -> None:
        side, shape = math.isqrt(self._deme_size), np.array(self._data.lattice.shape)
        if side**2 != self._deme_size or (self._torus and (shape % side).any()):
            raise ValueError(
                "on a raster a deme is a square of cells, so deme_size must be 4, 9, 16 and so on, "
                f"with a side that divides a torus; got {self._deme_size}"
            )
        blocks, within = np.divmod(np.unravel_index(self._cells, tuple(shape)), side)
        self.shape = tuple((-(-shape // side)).tolist())
        self.sites = np.ravel_multi_index(tuple(blocks), self.shape)
        self._slots, self.spacing, self.shift = within[0] * side + within[1], float(side), 0.0

    def _lay_stems(self, points: np.ndarray, extent: np.ndarray) -> None:
        needed = -(-len(points) // self._deme_size)
        self.spacing = math.sqrt(extent.prod() * self._deme_size / len(points))
        rows = max(1, round(extent.min() / self.spacing))
        sides = -(-needed // rows), rows
        self.shape = sides if extent[0] >= extent[1] else sides[::-1]
        cells = _share_out(points, self.shape)
        self.sites = np.ravel_multi_index(tuple(cells.T), self.shape)
        order = np.argsort(self.sites, kind="stable")
        self._slots = np.empty_like(self.sites)
        self._slots[order] = np.arange(order.size) - self.sites[order].searchsorted(
            self.sites[order]
        )
        gaps = (cells + 0.5) * extent / self.shape - points
        self.shift = float(np.sqrt((gaps**2).sum(axis=1).mean()))

    def plane(self) -> SquareLattice:
        """The endless lattice on which the map is a window, unless the map is a torus."""
        boundary = "periodic" if self._torus else "infinite"
        return SquareLattice(self.shape, kernel=self._kernel, boundary=boundary)

    def island(self) -> SquareLattice:
        """The map alone, for a forward run. Of a raster, only the cells with an individual."""
        habitat = self._mask() if self._is_raster and not self._mask().all() else None
        boundary = "periodic" if self._torus else "closed"
        return SquareLattice(self.shape, kernel=self._kernel, boundary=boundary, habitat=habitat)

    def coalescent(self, dynamics: Dynamics, rng: np.random.Generator) -> Coalescent:
        """Samples the sites of the plane that have an individual."""
        return Coalescent(self.plane(), dynamics, sample_mask=self._mask(), rng=rng)

    def labels_in(self, sample: Community) -> np.ndarray:
        """The species of the individuals in a sample from `coalescent`."""
        return sample.state.ravel()[self._sampled]

    def relabelled(self, labels: np.ndarray) -> Community:
        """The map with these species in place of the observed ones."""
        state = np.zeros(self._data.state.shape, np.int64)
        state.flat[self._cells] = labels
        return Community(self._data.lattice, state)

    def facts(self) -> dict[str, Any]:
        """The geometry, for a summary."""
        names = "shape", "spacing", "shift", "dispersal"
        return dict(
            zip(names, (self.shape, self.spacing, self.shift, self._dispersal), strict=True)
        )

    def notes(self) -> list[str]:
        """The geometry, in words."""
        unit = self._data.lattice.unit
        reach = "from one of the four nearest sites"
        if self._dispersal is not None:
            reach = f"by a Gaussian step of {self._dispersal:g} {unit} per axis"
        notes = [
            f"The model runs on {self.shape[0]} × {self.shape[1]} sites, {self.spacing:.3g} {unit} "
            f"apart, and offspring arrive {reach}."
        ]
        if not self._is_raster:
            notes.append(
                f"Each stem takes the species of a site, typically {self.shift:.2g} {unit} away."
            )
        if self.shift > _MOST_SHIFT * self.spacing:
            notes.append(
                "The stems fill their window so unevenly that the lattice distorts their "
                "distances, and the spatial patterns may be rejected for that alone."
            )
        return notes

    def _mask(self) -> np.ndarray:
        mask = np.zeros(self.shape, bool)
        mask.flat[self._used] = True
        return mask


def _share_out(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A cell for each point, with as many in each as can be, and near points in near cells.

    The box of cells is halved across its longer side, its points are divided in proportion by
    their order along that side, and so on until the boxes are single cells.
    """
    low = np.zeros(points.shape, np.int64)
    size, rows = low + shape, np.arange(len(points))
    while size.max() > 1:
        axis = size.argmax(axis=1)
        box = np.ravel_multi_index(tuple(low.T), shape)
        order = np.lexsort((points[rows, axis], box))
        rank = np.empty_like(rows)
        rank[order] = rows - box[order].searchsorted(box[order])
        side = size[rows, axis]
        half = (side + 1) // 2
        upper = rank >= np.rint(np.bincount(box)[box] * half / side)
        low[rows, axis] += upper * half
        size[rows, axis] = np.where(upper, side - half, half)
    return low
