"""Square samples of a map, laid out so that they tile it, nest, or share no ground."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecoabm.analysis.spatial.area_samples import TOLERANCE, AreaSummary, doublings
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.polygon import Polygon

DESIGNS = ("tiled", "nested", "independent")

#: A quadrat and a species are coded together as one int64, which must stay below this.
_MAX_CODE = 2**62
#: In place of the number of a quadrat, for a point that is in none.
_OUTSIDE = -1
#: Points are placed in quadrats this many at a time, so that a large raster needs little memory.
_POINTS_PER_CHUNK = 2**16


class _Tiling(NamedTuple):
    """A rectangular block of equal quadrats. Each field has one number per axis.

    Attributes:
        corner: The block's lower corner, from that of the window.
        sides: The sides of one quadrat.
        counts: The number of quadrats along the axis, which is 0 if none fits.
    """

    corner: np.ndarray
    sides: np.ndarray
    counts: np.ndarray


class QuadratSampler:
    """Counts species and individuals in the quadrats of a whole map.

    Args:
        lattice: A lattice with positions.
        sites: The site of each individual.
        species: The species of each individual, numbered from 0.
        min_habitat: The least fraction of habitat among the sites of a quadrat that is used.
        polygon: Sample only this part of the map, in which all of ``sites`` lie. The box around
            it stands for the window, and only the quadrats that lie wholly in it are used.
    """

    def __init__(
        self,
        lattice: Lattice,
        sites: np.ndarray,
        species: np.ndarray,
        min_habitat: float,
        *,
        polygon: Polygon | None = None,
    ) -> None:
        self._lattice = lattice
        self._polygon = polygon
        self._on_grid = structure.grid(lattice) is not None
        self._species = species
        self._n_species = species.max(initial=0) + 1

        # An axis along which the window has no length is ignored, so that a transect is a line.
        window = np.asarray(lattice.window) if polygon is None else polygon.box
        extent = window[:, 1] - window[:, 0]
        self._lower_corner = window[:, 0]
        self._has_length = extent > 0
        self._extent = extent[self._has_length]
        self._individual_offsets = self._offsets_of(sites)

        # A quadrat has enough habitat if the surplus of its sites adds up to 0 or more.
        self._habitat_surplus = None
        if min_habitat > 0 and lattice.habitat is not None:
            self._habitat_surplus = np.ravel(lattice.habitat) - min_habitat + TOLERANCE

    def summarize(self, areas: np.ndarray | None, design: str) -> list[AreaSummary]:
        """Return a summary for each area, or for those of the default areas that have samples."""
        if areas is None:
            summaries = self.summarize(self._default_areas(), design)
            return [summary for summary in summaries if summary.samples > 0]
        tilings = self._tilings(areas, design)
        return [self._count(area, tiling) for area, tiling in zip(areas, tilings, strict=True)]

    def _offsets_of(self, sites: np.ndarray) -> np.ndarray:
        """Return the positions of sites from the lower corner, along the axes that have length."""
        offsets = np.asarray(structure.points_at(self._lattice, sites))
        offsets -= self._lower_corner
        if self._has_length.all():
            return offsets
        return offsets[:, self._has_length]

    @cached_property
    def _site_offsets(self) -> np.ndarray:
        return self._offsets_of(np.arange(self._lattice.n_sites))

    def _default_areas(self) -> np.ndarray:
        """Return areas whose side doubles from about one site, and then the whole window."""
        ndim = self._extent.size
        window_area = self._extent.prod()
        if ndim == 0:
            return np.array([window_area])
        longest_side = self._extent.min()
        shortest_side = 1.0
        if not self._on_grid:
            shortest_side = shortest_default_side(longest_side, window_area, self._site_offsets)
        areas = doublings(shortest_side, longest_side) ** ndim
        return np.append(areas[areas < window_area * (1 - TOLERANCE)], window_area)

    def _tilings(self, areas: np.ndarray, design: str) -> Iterator[_Tiling | None]:
        """Lay out the quadrats of each area in turn. None stands for a layout without any."""
        extent = self._extent
        ndim = extent.size
        strip_start = 0.0
        for area in areas:
            is_whole_window = abs(area / extent.prod() - 1) < TOLERANCE
            if is_whole_window and design != "independent":
                # The window is one sample, even if it is not square.
                yield _Tiling(corner=np.zeros(ndim), sides=extent, counts=np.ones(ndim))
                continue
            if ndim == 0:
                yield None
                continue

            side = area ** (1 / ndim)
            corner = np.zeros(ndim)
            counts = np.floor(extent / side * (1 + TOLERANCE))
            if design == "nested":
                counts = np.minimum(counts, 1)
                corner = (extent - side) / 2
                if self._on_grid:
                    corner = np.floor(corner + TOLERANCE)
            elif design == "independent":
                # Each area takes the next strip along the longest axis, one quadrat wide.
                axis = extent.argmax()
                strip_end = strip_start + side
                strip_fits = strip_end <= extent[axis] * (1 + TOLERANCE)
                corner[axis] = strip_start
                counts[axis] = 1 if strip_fits else 0
                strip_start = strip_end

            if counts.all():
                yield _Tiling(corner=corner, sides=np.full(ndim, side), counts=counts)
            else:
                yield None

    def _count(self, area: float, tiling: _Tiling | None) -> AreaSummary:
        """Summarize the quadrats of one tiling that have enough habitat."""
        if tiling is None:
            return AreaSummary(area)
        if tiling.counts.prod() * self._n_species >= _MAX_CODE:
            raise ValueError(
                f"an area of {area:g} makes too many quadrats to count; use larger areas"
            )
        usable = self._usable_quadrats(tiling)
        n_samples = int(tiling.counts.prod()) if usable is None else usable.size
        if n_samples == 0:
            return AreaSummary(area)

        n_presences, individuals_per_quadrat = self._tally(tiling, usable)
        mean = individuals_per_quadrat.sum() / n_samples
        sd = np.nan
        if n_samples > 1:
            n_empty = n_samples - individuals_per_quadrat.size
            sum_of_squares = ((individuals_per_quadrat - mean) ** 2).sum() + n_empty * mean**2
            sd = np.sqrt(sum_of_squares / (n_samples - 1))
        return AreaSummary(
            area, richness=n_presences / n_samples, individuals=mean, samples=n_samples, sd=sd
        )

    def _tally(self, tiling: _Tiling, usable: np.ndarray | None) -> tuple[int, np.ndarray]:
        """Return the species summed over quadrats, and the individuals in each that has any.

        Quadrats can far outnumber individuals, so only the occupied ones are ever listed. One
        array serves every step, since on a raster it is as large as the map.
        """
        codes = self._locate(self._individual_offsets, tiling)
        if usable is not None:
            codes[~np.isin(codes, usable)] = _OUTSIDE
        codes *= self._n_species
        codes += self._species
        codes.sort()
        codes = codes[codes.searchsorted(0) :]  # Those outside have negative codes.
        n_presences = _run_lengths(codes).size
        codes //= self._n_species
        return n_presences, _run_lengths(codes)

    def _usable_quadrats(self, tiling: _Tiling) -> np.ndarray | None:
        """Return the flat indices of the quadrats that count as samples, or None if all do."""
        if self._polygon is not None:
            corner = self._polygon.box[:, 0] + tiling.corner
            return np.flatnonzero(self._polygon.cells_inside(corner, tiling.sides, tiling.counts))
        if self._habitat_surplus is not None:
            return self._quadrats_with_enough_habitat(tiling)
        return None

    def _quadrats_with_enough_habitat(self, tiling: _Tiling) -> np.ndarray:
        quadrat_of_site = self._locate(self._site_offsets, tiling)
        quadrats, index_of_site = np.unique(quadrat_of_site, return_inverse=True)
        surplus = np.bincount(index_of_site, weights=self._habitat_surplus)
        return quadrats[(surplus >= 0) & (quadrats != _OUTSIDE)]

    def _locate(self, offsets: np.ndarray, tiling: _Tiling) -> np.ndarray:
        """Return the flat index of the quadrat that holds each point, or ``_OUTSIDE``."""
        quadrats = np.empty(len(offsets), np.int64)
        for start in range(0, len(offsets), _POINTS_PER_CHUNK):
            chunk = slice(start, start + _POINTS_PER_CHUNK)
            quadrats[chunk] = self._locate_chunk(offsets[chunk], tiling)
        return quadrats

    def _locate_chunk(self, offsets: np.ndarray, tiling: _Tiling) -> np.ndarray:
        far_corner = tiling.corner + tiling.counts * tiling.sides
        reaches_edge = far_corner >= self._extent * (1 - TOLERANCE)
        flat_index = np.zeros(len(offsets), np.int64)
        inside = np.ones(len(offsets), bool)
        for axis, count in enumerate(tiling.counts.astype(np.int64)):
            from_corner = offsets[:, axis] - tiling.corner[axis]
            index = np.floor(from_corner / tiling.sides[axis] * (1 + TOLERANCE))
            if reaches_edge[axis]:
                # A stem on the far edge of the window belongs to the last quadrat.
                index = np.minimum(index, count - 1)
            inside &= (index >= 0) & (index < count)
            flat_index = flat_index * count + index.astype(np.int64)
        return np.where(inside, flat_index, _OUTSIDE)


def shortest_default_side(longest_side: float, area: float, points: np.ndarray) -> float:
    """Halve the longest side as often as it stays above the mean spacing of points in an area.

    Points that coincide count once, since a census by cells says nothing of smaller areas.
    """
    n_places = len(pd.DataFrame(points).drop_duplicates())
    spacing = (area / n_places) ** (1 / points.shape[1])
    n_halvings = max(0, np.floor(np.log2(longest_side / spacing)))
    return longest_side / 2**n_halvings


def summarize_sampled_quadrats(
    lattice: Lattice,
    site_area: float,
    sites: np.ndarray,
    species: np.ndarray,
    areas: np.ndarray | None,
) -> list[AreaSummary]:
    """Tile the window of `SampledSites`, and summarize the quadrats that were sampled in full.

    Args:
        lattice: Sites picked out of a regular lattice.
        site_area: The area of one site.
        sites: The site of each individual.
        species: The species of each individual, numbered from 0.
        areas: The areas of the quadrats. By default the side doubles from 1, and an area without
            samples is left out. The area of all the sites together is always one sample.
    """
    offsets = _offsets_in_window(lattice)
    n_sites, ndim = offsets.shape
    total_area = site_area * n_sites
    keep_empty = areas is not None
    if areas is None:
        sides = doublings(1, total_area ** (1 / ndim))
        areas = np.union1d(sides**ndim, total_area)

    summaries = []
    for area in areas:
        if abs(area / total_area - 1) <= TOLERANCE:
            quadrat_of_site = np.zeros(n_sites, np.int64)
        else:
            coordinates = pd.DataFrame(np.floor(offsets / area ** (1 / ndim)))
            quadrat_of_site = coordinates.groupby(list(range(ndim))).ngroup().to_numpy()
        is_full = np.bincount(quadrat_of_site) * site_area >= area * (1 - TOLERANCE)
        n_samples = int(is_full.sum())
        if n_samples > 0:
            quadrats = quadrat_of_site[sites]
            sampled = is_full[quadrats]
            n_presences = np.unique(species[sampled] * is_full.size + quadrats[sampled]).size
            richness = n_presences / n_samples
            individuals = sampled.sum() / n_samples
            summaries.append(AreaSummary(area, richness, individuals, n_samples))
        elif keep_empty:
            summaries.append(AreaSummary(area))
    return summaries


def _offsets_in_window(lattice: Lattice) -> np.ndarray:
    """Return the position of each site, from the lower corner of the window."""
    lower_corner = np.asarray(lattice.window)[:, 0]
    return np.asarray(structure.points(lattice)) - lower_corner


def _run_lengths(sorted_values: np.ndarray) -> np.ndarray:
    """Return how often each distinct value occurs in a sorted array."""
    is_boundary = np.ones(sorted_values.size + 1, bool)
    is_boundary[1:-1] = sorted_values[1:] != sorted_values[:-1]
    return np.diff(np.flatnonzero(is_boundary))
