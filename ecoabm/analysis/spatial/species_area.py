"""How species and individuals grow in number with area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import require_community
from ecoabm.analysis.spatial.quadrats import DESIGNS, SLACK, Quadrats, Row, doublings
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.lattices import Lattice, links, structure

_COLUMNS = ["area", "richness", "individuals", "samples"]
_PATCHES = 32

Areas = Sequence[float] | np.ndarray


def species_area(
    community: Community,
    areas: Areas | None = None,
    *,
    design: str = "tiled",
    min_habitat: float = 0.0,
) -> pd.DataFrame:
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
        design: ``"tiled"`` is as above. ``"nested"`` takes one quadrat of each area, at the centre
            of the window. ``"independent"`` gives each area its own strip of quadrats across the
            window, so that no two samples share any ground.
        min_habitat: On a masked lattice, skip quadrats with a smaller fraction of habitat.

    Returns:
        A table with ``area``, the means ``richness`` and ``individuals``, and the number of
        ``samples``. The means are NaN for an area of which no sample fits.

    >>> from ecoabm import SquareLattice
    >>> stripes = Community(SquareLattice(4), [[1] * 4, [2] * 4, [3] * 4, [4] * 4])
    >>> species_area(stripes).richness.tolist()
    [1.0, 2.0, 4.0]
    """
    return _table(community, areas, design, min_habitat)[_COLUMNS]


def density_law(
    community: Community, areas: Areas | None = None, *, min_habitat: float = 0.0
) -> pd.DataFrame:
    """The individuals J in samples of each area A, to hold against J = ρA.

    The arguments and the samples are those of `species_area`.

    Returns:
        A table with ``area``, the mean ``individuals``, their ``sd`` among quadrats, the
        ``density`` J/A, and the number of ``samples``. If individuals stand independently of one
        another, sd is √J.

    >>> from ecoabm import SquareLattice
    >>> density_law(Community(SquareLattice(4), [[1, 0, 1, 0]] * 4)).density.tolist()
    [0.5, 0.5, 0.5]
    """
    table = _table(community, areas, "tiled", min_habitat)
    table["density"] = table["individuals"] / table["area"]
    return table[["area", "individuals", "sd", "density", "samples"]]


def local_exponent(table: pd.DataFrame) -> pd.DataFrame:
    """The slope z = d ln S/d ln A of a species-area curve, between each area and the next.

    Args:
        table: From `species_area`, or any table with ``area`` and ``richness``. Rows of one area
            are averaged, and areas without species are skipped.

    Returns:
        A table with ``z``, and as ``area`` the geometric mean of the two areas.

    >>> local_exponent(pd.DataFrame({"area": [1, 16], "richness": [3, 6]})).round(3)
       area     z
    0   4.0  0.25
    """
    checks.instance("table", table, pd.DataFrame, "species_area(community)")
    for column in ("area", "richness"):
        checks.choice("column", column, map(str, table.columns))
    means = table.groupby("area")["richness"].mean()
    means = means[(means > 0) & (means.index > 0)]
    area, richness = means.index.to_numpy(float), means.to_numpy(float)
    z = np.diff(np.log(richness)) / np.diff(np.log(area))
    return pd.DataFrame({"area": np.sqrt(area[:-1] * area[1:]), "z": z})


def _table(
    community: Community, areas: Areas | None, design: str, min_habitat: float
) -> pd.DataFrame:
    require_community(community)
    checks.choice("design", design, DESIGNS)
    checks.probability("min_habitat", min_habitat)
    wanted = None if areas is None else as_areas(areas)
    sites, labels = occupants(community)
    species = np.unique(labels, return_inverse=True)[1]
    lattice, window = community.lattice, community.lattice.window
    site_area = structure.site_area(lattice)
    if window is not None and site_area is None:
        rows = Quadrats(lattice, sites, species, min_habitat).rows(wanted, design)
    elif design != "tiled" or min_habitat:
        raise ValueError("design and min_habitat need a whole map of sites with positions")
    elif window is None or site_area is None:
        rows = _by_patches(lattice, sites, species, wanted)
    else:
        offsets = np.asarray(structure.points(lattice)) - window[:, 0]
        rows = _within_plots(offsets, site_area, sites, species, wanted)
    return pd.DataFrame(rows, columns=Row._fields)


def as_areas(areas: Areas) -> np.ndarray:
    """Check a list of areas."""
    checked = checks.increasing("areas", areas, at_least=1)
    if checked[0] == 0:
        raise ValueError("areas must all be above 0")
    return checked


def _within_plots(
    offsets: np.ndarray,
    site_area: float,
    sites: np.ndarray,
    species: np.ndarray,
    areas: np.ndarray | None,
) -> list[Row]:
    ndim, whole = offsets.shape[1], site_area * len(offsets)
    wanted = (
        np.union1d(doublings(1, whole ** (1 / ndim)) ** ndim, whole) if areas is None else areas
    )
    rows: list[Row] = []
    for area in wanted:
        cells = np.floor(offsets / area ** (1 / ndim)) * (abs(area / whole - 1) > SLACK)
        quadrat = pd.DataFrame(cells).groupby(list(range(ndim))).ngroup().to_numpy()
        full = np.bincount(quadrat) * site_area >= area * (1 - SLACK)
        kept, samples = full[quadrat[sites]], int(full.sum())
        distinct = np.unique(species[kept] * full.size + quadrat[sites][kept]).size
        if samples:
            rows.append(Row(area, distinct / samples, kept.sum() / samples, samples))
        elif areas is not None:
            rows.append(Row(area))
    return rows


def _by_patches(
    lattice: Lattice, sites: np.ndarray, species: np.ndarray, areas: np.ndarray | None
) -> list[Row]:
    habitat = structure.habitat_sites(lattice)
    if areas is None:
        areas = np.union1d(doublings(1, habitat.size), [habitat.size])
    sizes = np.array([checks.whole("an area counted in sites", area) for area in areas])
    complete = isinstance(structure.links(lattice), links.Complete)
    adjacency = None if complete else links.adjacency(structure.links(lattice), lattice.n_sites)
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
    return list(map(Row, areas, *means, samples))
