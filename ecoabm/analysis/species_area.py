"""The species-area curve."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ecoabm import _checks
from ecoabm.analysis.diversity import require_community
from ecoabm.community import Community
from ecoabm.lattices import Lattice, links

_COLUMNS = ["area", "richness", "individuals", "samples"]
_PATCHES = 32
#: Relative slack, so that rounding does not decide whether a quadrat fits.
_SLACK = 1e-9

Areas = Sequence[float] | np.ndarray
Row = tuple[float, float, float, int]


def species_area(community: Community, areas: Areas | None = None) -> pd.DataFrame:
    """The mean number of species in samples of each area.

    Where sites have positions, the samples are square quadrats (segments in one dimension, cubes
    in three) that tile the lattice's window from its lower corner. A strip left over is not
    sampled, and empty quadrats count; on `SampledSites`, only those that were sampled in full.
    Without positions an area is a number of sites, and the samples are the sites nearest in links
    to each of up to 32 evenly spread centres.

    Args:
        community: The individuals.
        areas: Increasing areas, in the square of the unit of positions. By default the side
            doubles from about one site upward, and the last row is the whole window.

    Returns:
        A table with ``area``, the means ``richness`` and ``individuals``, and the number of
        ``samples``. The means are NaN for an area of which no sample fits.

    >>> from ecoabm import SquareLattice
    >>> stripes = Community(SquareLattice(4), [[1] * 4, [2] * 4, [3] * 4, [4] * 4])
    >>> species_area(stripes).richness.tolist()
    [1.0, 2.0, 4.0]
    """
    require_community(community)
    wanted = None if areas is None else as_areas(areas)
    sites, labels = community._occupants()
    species = np.unique(labels, return_inverse=True)[1]
    points, window = community.lattice._points(), community.lattice.window
    if points is None or window is None:
        rows = _by_patches(community.lattice, sites, species, wanted)
    elif (site_area := community.lattice._site_area) is not None:
        rows = _within_plots(points - window[:, 0], site_area, sites, species, wanted)
    else:
        extent = window[:, 1] - window[:, 0]
        offsets = (points[sites] - window[:, 0])[:, extent > 0]
        extent = extent[extent > 0]
        if wanted is None:
            wanted = _default_areas(community.lattice, extent)
        rows = [_by_quadrats(offsets, extent, species, area) for area in wanted]
    return pd.DataFrame(rows, columns=_COLUMNS)


def as_areas(areas: Areas) -> np.ndarray:
    """Check a list of areas."""
    checked = _checks.increasing("areas", areas, at_least=1)
    if checked[0] == 0:
        raise ValueError("areas must all be above 0")
    return checked


def _doublings(smallest: float, largest: float) -> np.ndarray:
    return smallest * 2.0 ** np.arange(np.floor(np.log2(largest / smallest) + _SLACK) + 1)


def _default_areas(lattice: Lattice, extent: np.ndarray) -> np.ndarray:
    whole = extent.prod()
    if not extent.size:
        return np.array([whole])
    shortest, smallest = extent.min(), 1.0
    if lattice._grid() is None:
        spacing = (whole / lattice.n_sites) ** (1 / extent.size)
        smallest = shortest / 2 ** max(0, np.floor(np.log2(shortest / spacing)))
    areas = _doublings(smallest, shortest) ** extent.size
    return np.append(areas[areas < whole * (1 - _SLACK)], whole)


def _by_quadrats(offsets: np.ndarray, extent: np.ndarray, species: np.ndarray, area: float) -> Row:
    if abs(area / extent.prod() - 1) < _SLACK:
        return area, np.unique(species).size, species.size, 1
    side = area ** (1 / max(extent.size, 1))
    across = np.floor(extent / side * (1 + _SLACK))
    if not across.size or not across.all():
        return area, np.nan, np.nan, 0
    if across.prod() * (species.max(initial=0) + 1) >= 2**62:
        raise ValueError(f"an area of {area:g} makes too many quadrats to count; use larger areas")
    cells = np.floor(offsets / side * (1 + _SLACK))
    # A stem on the far edge of the window belongs to the last quadrat.
    flush = across * side >= extent * (1 - _SLACK)
    cells = np.where(flush, np.minimum(cells, across - 1), cells)
    kept = (cells < across).all(axis=1)
    quadrat = np.ravel_multi_index(tuple(cells[kept].astype(np.int64).T), across.astype(np.int64))
    samples = int(across.prod())
    presences = np.sort(species[kept] * samples + quadrat)
    distinct = np.count_nonzero(np.diff(presences, prepend=-1))
    return area, distinct / samples, presences.size / samples, samples


def _within_plots(
    offsets: np.ndarray,
    site_area: float,
    sites: np.ndarray,
    species: np.ndarray,
    areas: np.ndarray | None,
) -> list[Row]:
    ndim, whole = offsets.shape[1], site_area * len(offsets)
    wanted = (
        np.union1d(_doublings(1, whole ** (1 / ndim)) ** ndim, whole) if areas is None else areas
    )
    rows: list[Row] = []
    for area in wanted:
        cells = np.floor(offsets / area ** (1 / ndim)) * (abs(area / whole - 1) > _SLACK)
        quadrat = pd.DataFrame(cells).groupby(list(range(ndim))).ngroup().to_numpy()
        full = np.bincount(quadrat) * site_area >= area * (1 - _SLACK)
        kept, samples = full[quadrat[sites]], int(full.sum())
        distinct = np.unique(species[kept] * full.size + quadrat[sites][kept]).size
        if samples:
            rows.append((area, distinct / samples, kept.sum() / samples, samples))
        elif areas is not None:
            rows.append((area, np.nan, np.nan, 0))
    return rows


def _by_patches(
    lattice: Lattice, sites: np.ndarray, species: np.ndarray, areas: np.ndarray | None
) -> list[Row]:
    habitat = lattice._habitat_sites()
    if areas is None:
        areas = np.union1d(_doublings(1, habitat.size), [habitat.size])
    sizes = np.array([_checks.whole("an area counted in sites", area) for area in areas])
    complete = isinstance(lattice._links, links.Complete)
    adjacency = None if complete else links.adjacency(lattice._links, lattice.n_sites)
    totals, samples = np.zeros((2, sizes.size)), np.zeros(sizes.size, np.int64)
    for centre in np.unique(habitat[np.arange(_PATCHES) * habitat.size // _PATCHES]):
        if adjacency is None:
            patch = np.roll(habitat, -centre)
        else:
            patch = csgraph.breadth_first_order(adjacency, centre, False, False)
        rank = np.full(lattice.n_sites, lattice.n_sites)
        rank[patch] = np.arange(patch.size)
        first_seen = np.full(species.max(initial=-1) + 1, lattice.n_sites)
        np.minimum.at(first_seen, species, rank[sites])
        fits = sizes <= patch.size
        totals += fits * np.array(
            [np.sort(r).searchsorted(sizes) for r in (first_seen, rank[sites])]
        )
        samples += fits
    # All the sites make one sample, whether or not they are connected.
    whole = sizes == habitat.size
    totals[:, whole], samples[whole] = [[np.unique(species).size], [species.size]], 1
    means = totals / np.where(samples > 0, samples, np.nan)
    return list(zip(areas, *means, samples, strict=True))
