"""Square samples of a map, laid out so that they tile it, nest, or share no ground."""

from typing import NamedTuple

import numpy as np

from ecoabm.lattices import Lattice, structure

DESIGNS = ("tiled", "nested", "independent")
#: Relative slack, so that rounding does not decide whether a quadrat fits.
SLACK = 1e-9


class Row(NamedTuple):
    """Means over the samples of one area, and the standard deviation of their individuals."""

    area: float
    richness: float = np.nan
    individuals: float = np.nan
    samples: int = 0
    sd: float = np.nan


def doublings(smallest: float, largest: float) -> np.ndarray:
    """``smallest``, twice that, and so on as far as ``largest``."""
    return smallest * 2.0 ** np.arange(np.floor(np.log2(largest / smallest) + SLACK) + 1)


class Quadrats:
    """Counts the individuals on ``sites``, whose ``species`` are numbered from 0."""

    def __init__(
        self, lattice: Lattice, sites: np.ndarray, species: np.ndarray, min_habitat: float
    ) -> None:
        window = np.asarray(lattice.window)
        extent = window[:, 1] - window[:, 0]
        offsets = (np.asarray(structure.points(lattice)) - window[:, 0])[:, extent > 0]
        self._lattice, self._extent = lattice, extent[extent > 0]
        self._offsets, self._species = offsets[sites], species
        # What each site adds to a quadrat's surplus of habitat over the least that it needs.
        self._ground = None
        if min_habitat and lattice.habitat is not None:
            self._ground = offsets, np.ravel(lattice.habitat) - min_habitat + SLACK

    def rows(self, areas: np.ndarray | None, design: str) -> list[Row]:
        """A row for each area. Of the default areas, only those that have samples."""
        rows, extent, used = [], self._extent, 0.0
        on_grid = structure.grid(self._lattice) is not None
        for area in self._default_areas() if areas is None else areas:
            side = area ** (1 / max(extent.size, 1))
            corner, sides = np.zeros(extent.size), np.full(extent.size, side)
            if design != "independent" and abs(area / extent.prod() - 1) < SLACK:
                row = self._count(area, corner, extent, np.ones(extent.size))
            elif not extent.size:
                row = Row(area)
            else:
                across = np.floor(extent / side * (1 + SLACK))
                if design == "nested":
                    corner, across = (extent - side) / 2, np.minimum(across, 1)
                    corner = np.floor(corner + SLACK) if on_grid else corner
                elif design == "independent":
                    axis = extent.argmax()
                    corner[axis], used = used, used + side
                    across[axis] = used <= extent[axis] * (1 + SLACK)
                row = self._count(area, corner, sides, across)
            if row.samples or areas is not None:
                rows.append(row)
        return rows

    def _default_areas(self) -> np.ndarray:
        extent, whole = self._extent, self._extent.prod()
        if not extent.size:
            return np.array([whole])
        shortest, smallest = extent.min(), 1.0
        if structure.grid(self._lattice) is None:
            spacing = (whole / self._lattice.n_sites) ** (1 / extent.size)
            smallest = shortest / 2 ** max(0, np.floor(np.log2(shortest / spacing)))
        areas = doublings(smallest, shortest) ** extent.size
        return np.append(areas[areas < whole * (1 - SLACK)], whole)

    def _count(self, area: float, corner: np.ndarray, sides: np.ndarray, across: np.ndarray) -> Row:
        """The row of a block of quadrats, ``across`` along each axis from ``corner``."""
        if not across.all():
            return Row(area)
        if across.prod() * (self._species.max(initial=0) + 1) >= 2**62:
            raise ValueError(
                f"an area of {area:g} makes too many quadrats to count; use larger areas"
            )
        # A stem on the far edge of the window belongs to the last quadrat.
        flush = corner + across * sides >= self._extent * (1 - SLACK)

        def locate(offsets: np.ndarray) -> np.ndarray:
            """The number of each point's quadrat, or −1."""
            number, inside = np.zeros(len(offsets), np.int64), np.ones(len(offsets), bool)
            for axis, count in enumerate(across.astype(np.int64)):
                along = np.floor((offsets[:, axis] - corner[axis]) / sides[axis] * (1 + SLACK))
                along = np.minimum(along, count - 1) if flush[axis] else along
                inside &= (along >= 0) & (along < count)
                number = number * count + along.astype(np.int64)
            return np.where(inside, number, -1)

        quadrat, samples = locate(self._offsets), int(across.prod())
        kept = quadrat >= 0
        if self._ground is not None:
            numbers, which = np.unique(locate(self._ground[0]), return_inverse=True)
            enough = numbers[(np.bincount(which, self._ground[1]) >= 0) & (numbers >= 0)]
            kept, samples = np.isin(quadrat, enough), enough.size
        if not samples:
            return Row(area)
        richness = self._species.max(initial=0) + 1
        presences = np.sort(quadrat[kept] * richness + self._species[kept])
        distinct = np.count_nonzero(np.diff(presences, prepend=-1))
        sizes = np.diff(np.flatnonzero(np.diff(presences // richness, prepend=-1, append=-1)))
        mean = presences.size / samples
        squares = ((sizes - mean) ** 2).sum() + (samples - sizes.size) * mean**2
        sd = np.sqrt(squares / (samples - 1)) if samples > 1 else np.nan
        return Row(area, distinct / samples, mean, samples, sd)
