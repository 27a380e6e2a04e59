"""A place on a square lattice for each individual of a map, so that models can relabel the map.

Simulated species are put back on the real positions. Gaps, edges and uneven density then shape the
simulated patterns just as they shape the observed ones, and only the species differ.
"""

import math
from typing import Any

import numpy as np

from ecoabm._support import checks, memory
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.core.dynamics import Dynamics
from ecoabm.experiments.nulls.outlined_sites import place_in_outline, rank_within_group
from ecoabm.lattices import GaussianKernel, SquareLattice, StemMap, structure
from ecoabm.lattices.outline import Outline
from ecoabm.models import Coalescent

#: If stems are typically more than this many spacings from their sites, they fit no lattice.
_MAX_SHIFT = 4.0
_MIN_INDIVIDUALS = 4
#: The memory that the null models need for each site, whether or not it holds an individual.
_BYTES_PER_SITE = 32


class LatticeEmbedding:
    """Assigns each individual of a stem map or a raster to a site of a square lattice.

    Args:
        data: The map.
        deme_size: The most individuals that share a site.
        dispersal: The standard deviation of a Gaussian step per axis, in the unit of the map, or
            None for the four nearest sites.

    Attributes:
        labels: The observed species of each individual.
        sites: The flat number of each individual's site.
        shape: The shape of the lattice.
        spacing: The distance between sites, in the unit of the map.
        shift: The root mean square distance from a stem to its site, in the same unit.
    """

    def __init__(self, data: Community, deme_size: int = 1, dispersal: float | None = None) -> None:
        lattice = data.lattice
        window = lattice.window
        is_map = isinstance(lattice, SquareLattice | StemMap)
        has_demes = data.state.size > lattice.n_sites
        if not is_map or window is None or len(window) != 2 or has_demes:
            raise ValueError(
                "a null model needs a stem map or a raster in two dimensions, with one individual "
                f"to a place; got {data!r}"
            )
        self._places, self.labels = occupants(data)
        extent = np.ptp(window, axis=1)
        if not extent.all() or self.labels.size < _MIN_INDIVIDUALS:
            raise ValueError(
                f"a null model needs at least {_MIN_INDIVIDUALS} individuals, spread over an area"
            )

        self._data = data
        self._deme_size = deme_size
        self._is_raster = isinstance(lattice, SquareLattice)
        self._is_torus = getattr(lattice, "boundary", None) == "periodic"
        #: The sites that stand for surveyed ground, where those are not all.
        self._ground: np.ndarray | None = None
        outline = structure.outline(lattice)
        if self._is_raster:
            compartments = self._embed_cells()
        elif outline is None:
            compartments = self._embed_stems(self._points() - window[:, 0], extent)
        else:
            compartments = self._embed_in_outline(self._points(), outline)

        self._dispersal = dispersal
        self._kernel = None
        if dispersal is not None:
            sigma = checks.number("dispersal", dispersal, above=True) / self.spacing
            self._kernel = GaussianKernel(sigma)

        # A sample from the coalescent has a deme for each occupied site, in the order of the sites.
        self._occupied_sites, deme_in_sample = np.unique(self.sites, return_inverse=True)
        self._index_in_sample = deme_in_sample * deme_size + compartments

    def _points(self) -> np.ndarray:
        return np.asarray(structure.points(self._data.lattice))[self._places]

    def _embed_cells(self) -> np.ndarray:
        """Make each square block of cells a site. Return each individual's place in its deme."""
        side = math.isqrt(self._deme_size)
        raster_shape = self._data.lattice.shape
        blocks_fit = all(length % side == 0 for length in raster_shape)
        if side**2 != self._deme_size or (self._is_torus and not blocks_fit):
            raise ValueError(
                "on a raster a deme is a square of cells, so deme_size must be 4, 9, 16 and so on, "
                f"with a side that divides a torus; got {self._deme_size}"
            )
        blocks, within_block = np.divmod(np.unravel_index(self._places, raster_shape), side)
        self.shape = tuple(math.ceil(length / side) for length in raster_shape)
        self.sites = np.ravel_multi_index(tuple(blocks), self.shape)
        self.spacing = float(side)
        self.shift = 0.0
        return within_block[0] * side + within_block[1]

    def _embed_stems(self, points: np.ndarray, extent: np.ndarray) -> np.ndarray:
        """Spread the stems evenly over the sites. Return each one's place in its deme."""
        n_sites = math.ceil(len(points) / self._deme_size)
        self.spacing = math.sqrt(extent.prod() * self._deme_size / len(points))
        short_side = max(1, round(extent.min() / self.spacing))
        long_side = math.ceil(n_sites / short_side)
        if extent[0] >= extent[1]:
            self.shape = (long_side, short_side)
        else:
            self.shape = (short_side, long_side)

        cells = _recursive_bisection(points, self.shape)
        self.sites = np.ravel_multi_index(tuple(cells.T), self.shape)
        centres = (cells + 0.5) * extent / self.shape
        squared_distances = ((centres - points) ** 2).sum(axis=1)
        self.shift = float(np.sqrt(squared_distances.mean()))
        return rank_within_group(self.sites, np.argsort(self.sites, kind="stable"))

    def _embed_in_outline(self, points: np.ndarray, outline: Outline) -> np.ndarray:
        """Spread the stems over their polygons' sites. Return each one's place in its deme."""
        self.spacing = math.sqrt(outline.area * self._deme_size / len(points))
        cells, cell_of_stem = place_in_outline(outline, points, self.spacing, self._deme_size)
        centres = outline.box[:, 0] + (cells[cell_of_stem] + 0.5) * self.spacing
        self.shift = float(np.sqrt(((centres - points) ** 2).sum(axis=1).mean()))

        cells = cells - cells.min(axis=0)
        self.shape = tuple((cells.max(axis=0) + 1).tolist())
        memory.require(
            _BYTES_PER_SITE * math.prod(self.shape),
            "a null model on a lattice that spans all the plots",
            "analyse distant plots one at a time",
        )
        self._ground = np.zeros(self.shape, bool)
        self._ground[tuple(cells.T)] = True
        self.sites = np.ravel_multi_index(tuple(cells[cell_of_stem].T), self.shape)
        return rank_within_group(self.sites, np.argsort(self.sites, kind="stable"))

    def backward_lattice(self) -> SquareLattice:
        """Return the endless lattice on which the map is a window, unless the map is a torus."""
        boundary = "periodic" if self._is_torus else "infinite"
        return SquareLattice(self.shape, kernel=self._kernel, boundary=boundary)

    def forward_lattice(self) -> SquareLattice:
        """Return the map alone, whose habitat is a raster's individuals or a census's ground."""
        occupied = self._occupied_mask()
        habitat = occupied if self._is_raster and not occupied.all() else self._ground
        boundary = "periodic" if self._is_torus else "closed"
        return SquareLattice(self.shape, kernel=self._kernel, boundary=boundary, habitat=habitat)

    def coalescent(self, dynamics: Dynamics, rng: np.random.Generator) -> Coalescent:
        """Return a coalescent that samples the sites that have an individual."""
        mask = self._occupied_mask()
        return Coalescent(self.backward_lattice(), dynamics, sample_mask=mask, rng=rng)

    def labels_in(self, sample: Community) -> np.ndarray:
        """Return the species of the individuals in a sample from `coalescent`."""
        return sample.state.ravel()[self._index_in_sample]

    def relabelled(self, labels: np.ndarray) -> Community:
        """Return the map with these species in place of the observed ones."""
        state = np.zeros(self._data.state.shape, np.int64)
        state.flat[self._places] = labels
        return Community(self._data.lattice, state)

    def facts(self) -> dict[str, Any]:
        """Return the geometry as plain values, for the JSON summary."""
        return {
            "shape": self.shape,
            "spacing": self.spacing,
            "shift": self.shift,
            "dispersal": self._dispersal,
        }

    def notes(self) -> list[str]:
        """Return the geometry in sentences."""
        unit = self._data.lattice.unit
        if self._dispersal is None:
            arrival = "from one of the four nearest sites"
        else:
            arrival = f"by a Gaussian step of {self._dispersal:g} {unit} per axis"
        notes = [
            f"The model runs on {self.shape[0]} × {self.shape[1]} sites, {self.spacing:.3g} {unit} "
            f"apart, and offspring arrive {arrival}."
        ]
        if not self._is_raster:
            notes.append(
                f"Each stem takes the species of a site, typically {self.shift:.2g} {unit} away."
            )
        if self.shift > _MAX_SHIFT * self.spacing:
            notes.append(
                "The stems fill their window so unevenly that the lattice distorts their "
                "distances, and the spatial patterns may be rejected for that alone."
            )
        return notes

    def _occupied_mask(self) -> np.ndarray:
        mask = np.zeros(self.shape, bool)
        mask.flat[self._occupied_sites] = True
        return mask


def _recursive_bisection(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return a cell for each point, with the cells evenly filled and near points in near cells.

    The box of cells is halved across its longer side, its points are divided in proportion by
    their order along that side, and so on until the boxes are single cells.
    """
    # All boxes are halved at once. Each point has the lowest corner and the size of its own box.
    corner = np.zeros(points.shape, np.int64)
    size = corner + shape
    rows = np.arange(len(points))
    while size.max() > 1:
        axis = size.argmax(axis=1)
        box = np.ravel_multi_index(tuple(corner.T), shape)
        rank = rank_within_group(box, np.lexsort((points[rows, axis], box)))
        side = size[rows, axis]
        lower_side = (side + 1) // 2
        points_in_box = np.bincount(box)[box]
        in_upper_half = rank >= np.rint(points_in_box * lower_side / side)
        corner[rows, axis] += np.where(in_upper_half, lower_side, 0)
        size[rows, axis] = np.where(in_upper_half, side - lower_side, lower_side)
    return corner
