"""How species and individuals grow in number with area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import require_community
from ecoabm.analysis.spatial.area_samples import AreaSummary
from ecoabm.analysis.spatial.nearest_sites import summarize_nearest_sites
from ecoabm.analysis.spatial.outlined_quadrats import summarize_outlined_quadrats
from ecoabm.analysis.spatial.quadrats import DESIGNS, QuadratSampler, summarize_sampled_quadrats
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.lattices import structure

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
    Where the window of a `StemMap` is made of polygons, each is tiled from its own lower corner,
    and only the quadrats that lie wholly inside it count.
    Without positions an area is a number of sites, and the samples are the sites nearest in links
    to each of up to 32 evenly spread centres.

    Args:
        community: The individuals, with their species labels.
        areas: Increasing areas, in the square of the unit of positions. By default the side
            doubles from about one site upward, and the last row is the whole window.
        design: ``"tiled"`` is as above. ``"nested"`` takes one quadrat of each area, at the centre
            of the window. ``"independent"`` gives each area its own strip of quadrats across the
            window, so that no two samples share any ground.
        min_habitat: On a masked lattice, skip quadrats with a smaller fraction of habitat.

    Returns:
        A table with a row per ``area``: the means ``richness`` and ``individuals``, and the number
        of ``samples``. The means are NaN for an area of which no sample fits.

    Raises:
        TypeError: ``community`` is not a `Community`, or an area or ``min_habitat`` is not a
            number.
        ValueError: The community holds head counts; the areas are not positive and increasing,
            are not whole where they count sites, or make too many quadrats to count; ``design`` is
            unknown or ``min_habitat`` outside [0, 1]; or either is set for a community that is not
            a whole map with positions.

    >>> from ecoabm import SquareLattice
    >>> stripes = Community(SquareLattice(4), [[1] * 4, [2] * 4, [3] * 4, [4] * 4])
    >>> species_area(stripes).richness.tolist()
    [1.0, 2.0, 4.0]
    """
    table = _summarize_areas(community, areas, design, min_habitat)
    return table[["area", "richness", "individuals", "samples"]]


def density_law(
    community: Community, areas: Areas | None = None, *, min_habitat: float = 0.0
) -> pd.DataFrame:
    """The number of individuals J in samples of each area A, for comparison with J = ρA.

    The samples are those of `species_area` with its tiled design.

    Args:
        community: The individuals, with their species labels.
        areas: Increasing areas, in the square of the unit of positions, or else in sites. By
            default the side doubles from about one site upward, and the last row is the whole
            window.
        min_habitat: On a masked lattice, skip quadrats with a smaller fraction of habitat.

    Returns:
        A table with a row per ``area``: the mean ``individuals``, their ``sd`` among quadrats, the
        ``density`` J/A, and the number of ``samples``. If individuals stand independently of one
        another, sd is √J. It is NaN for a single quadrat, on `SampledSites`, and without positions.

    Raises:
        TypeError: ``community`` is not a `Community`, or an area or ``min_habitat`` is not a
            number.
        ValueError: The community holds head counts; the areas are not positive and increasing,
            are not whole where they count sites, or make too many quadrats to count; or
            ``min_habitat`` is outside [0, 1], or is set for a community that is not a whole map
            with positions.

    >>> from ecoabm import SquareLattice
    >>> density_law(Community(SquareLattice(4), [[1, 0, 1, 0]] * 4)).density.tolist()
    [0.5, 0.5, 0.5]
    """
    table = _summarize_areas(community, areas, "tiled", min_habitat)
    table["density"] = table["individuals"] / table["area"]
    return table[["area", "individuals", "sd", "density", "samples"]]


def local_exponent(table: pd.DataFrame) -> pd.DataFrame:
    """The slope z = d ln S/d ln A of a species-area curve, between each area and the next.

    Args:
        table: From `species_area`, or any table with ``area`` and ``richness``. Rows of one area
            are averaged, and areas without species are skipped.

    Returns:
        A table with ``z``, and as ``area`` the geometric mean of the two areas.

    Raises:
        TypeError: ``table`` is not a DataFrame.
        ValueError: It lacks the column ``area`` or ``richness``.

    >>> local_exponent(pd.DataFrame({"area": [1, 16], "richness": [3, 6]})).round(3)
       area     z
    0   4.0  0.25
    """
    checks.instance("table", table, pd.DataFrame, "species_area(community)")
    for column in ("area", "richness"):
        checks.choice("column", column, map(str, table.columns))
    means = table.groupby("area")["richness"].mean()
    means = means[(means > 0) & (means.index > 0)]
    area = means.index.to_numpy(float)
    richness = means.to_numpy(float)
    z = np.diff(np.log(richness)) / np.diff(np.log(area))
    return pd.DataFrame({"area": np.sqrt(area[:-1] * area[1:]), "z": z})


def as_areas(areas: Areas) -> np.ndarray:
    """Check that areas are positive and increasing, and return them as an array of floats."""
    checked = checks.increasing("areas", areas, at_least=1)
    if checked[0] == 0:
        raise ValueError("areas must all be above 0")
    return checked


def _summarize_areas(
    community: Community, areas: Areas | None, design: str, min_habitat: float
) -> pd.DataFrame:
    """Sample the community in the way that its lattice allows; a row per `AreaSummary`."""
    require_community(community)
    checks.choice("design", design, DESIGNS)
    checks.probability("min_habitat", min_habitat)
    if areas is not None:
        areas = as_areas(areas)
    sites, species = occupants(community)
    species, _ = pd.factorize(species, sort=True)

    lattice = community.lattice
    has_positions = lattice.window is not None
    # Only sites that were picked out of a regular lattice have a site area.
    site_area = structure.site_area(lattice)
    is_whole_map = has_positions and site_area is None
    if not is_whole_map and (design != "tiled" or min_habitat > 0):
        raise ValueError("design and min_habitat need a whole map of sites with positions")

    outline = structure.outline(lattice)
    if not has_positions:
        summaries = summarize_nearest_sites(lattice, sites, species, areas)
    elif outline is not None:
        summaries = summarize_outlined_quadrats(lattice, outline, sites, species, areas, design)
    elif site_area is None:
        summaries = QuadratSampler(lattice, sites, species, min_habitat).summarize(areas, design)
    else:
        summaries = summarize_sampled_quadrats(lattice, site_area, sites, species, areas)
    return pd.DataFrame(summaries, columns=AreaSummary._fields)
