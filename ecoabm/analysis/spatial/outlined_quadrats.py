"""Square samples of a stem map whose window is a polygon, or several."""

from collections.abc import Sequence

import numpy as np

from ecoabm.analysis.spatial.area_samples import TOLERANCE, AreaSummary, doublings
from ecoabm.analysis.spatial.quadrats import QuadratSampler, shortest_default_side
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.outline import Outline


def summarize_outlined_quadrats(
    lattice: Lattice,
    outline: Outline,
    sites: np.ndarray,
    species: np.ndarray,
    areas: np.ndarray | None,
    design: str,
) -> list[AreaSummary]:
    """Lay out quadrats in each polygon on its own, and pool those that lie wholly inside.

    Args:
        lattice: A stem map.
        outline: The ground that it covers.
        sites: The site of each individual.
        species: The species of each individual, numbered from 0.
        areas: The areas of the quadrats. By default the side doubles, and an area without samples
            is left out. The whole outline is one sample of its own area.
        design: How quadrats are laid out in the box around each polygon.
    """
    points = np.asarray(structure.points(lattice))
    keep_empty = areas is not None
    if areas is None:
        areas = _default_areas(outline, points)

    by_polygon = []
    for polygon, members in zip(outline.polygons, outline.members(points[sites]), strict=True):
        sampler = QuadratSampler(lattice, sites[members], species[members], 0, polygon=polygon)
        by_polygon.append(sampler.summarize(areas, design))

    summaries = []
    for area, parts in zip(areas, zip(*by_polygon, strict=True), strict=True):
        if abs(area / outline.area - 1) < TOLERANCE and design != "independent":
            summary = AreaSummary(area, float(np.unique(species).size), float(species.size), 1)
        else:
            summary = _pool(area, parts)
        if keep_empty or summary.samples > 0:
            summaries.append(summary)
    return summaries


def _default_areas(outline: Outline, points: np.ndarray) -> np.ndarray:
    """Return areas whose side doubles through that of the smallest polygon, and then the whole."""
    widths = [np.ptp(polygon.box, axis=1).min() for polygon in outline.polygons]
    shortest_side = shortest_default_side(min(widths), outline.area, points)
    areas = doublings(shortest_side, max(widths)) ** 2
    return np.append(areas[areas < outline.area * (1 - TOLERANCE)], outline.area)


def _pool(area: float, parts: Sequence[AreaSummary]) -> AreaSummary:
    """Return the summary of all the samples behind several summaries."""
    sampled = [part for part in parts if part.samples > 0]
    if not sampled:
        return AreaSummary(area)
    _, richness, individuals, samples, sd = np.array(sampled).T
    n_samples = int(samples.sum())
    mean = np.average(individuals, weights=samples)
    pooled_sd = np.nan
    if n_samples > 1:
        # A part with one sample has no sd, and no spread of its own.
        within_parts = np.nansum((samples - 1) * sd**2)
        between_parts = samples @ (individuals - mean) ** 2
        pooled_sd = np.sqrt((within_parts + between_parts) / (n_samples - 1))
    return AreaSummary(area, np.average(richness, weights=samples), mean, n_samples, pooled_sd)
