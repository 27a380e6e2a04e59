"""How many of each species were counted in each of some plots."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm.community.labels import as_labels

__all__ = ["PlotTable"]


class PlotTable:
    """Counts of individuals, with a row for each plot and a column for each species.

    Args:
        counts: Whole numbers. A DataFrame keeps its names; otherwise they are numbers from 0.
        positions: The x and y of each plot, in the order of the rows.
        unit: The unit of the positions.
        dropped: For field data, how many records were left out, by reason.

    >>> PlotTable([[3, 0, 1], [2, 2, 0]], positions=[(0, 0), (500, 0)])
    PlotTable(8 individuals of 3 species in 2 plots)
    """

    def __init__(
        self,
        counts: ArrayLike,
        *,
        positions: ArrayLike | None = None,
        unit: str = "map units",
        dropped: Mapping[str, int] | None = None,
    ) -> None:
        if np.ndim(counts) != 2 or not np.size(counts):
            raise ValueError("counts must have a row for each plot and a column for each species")
        given = pd.DataFrame(counts)
        self._counts = pd.DataFrame(
            as_labels("counts", given.to_numpy(), "numbers of individuals"),
            given.index.set_names("plot"),
            given.columns.set_names("species"),
        )
        self._positions = None
        if positions is not None:
            points = np.array(positions, dtype=float)
            if points.shape != (len(given), 2) or not np.isfinite(points).all():
                raise ValueError(f"positions must hold a finite x and y for all {len(given)} plots")
            self._positions = pd.DataFrame(points, self._counts.index, ["x", "y"])
        self._unit, self._dropped = unit, dict(dropped or {})

    @property
    def counts(self) -> pd.DataFrame:
        """A copy of the counts, plots by species."""
        return self._counts.copy()

    @property
    def positions(self) -> pd.DataFrame | None:
        """A copy of the columns ``x`` and ``y`` by plot, or None."""
        return None if self._positions is None else self._positions.copy()

    @property
    def unit(self) -> str:
        """The unit of the positions."""
        return self._unit

    @property
    def dropped(self) -> Mapping[str, int]:
        """The number of field records left out, by reason."""
        return MappingProxyType(self._dropped)

    @property
    def individuals(self) -> int:
        """The number of individuals in all plots."""
        return int(self._counts.to_numpy().sum())

    def __repr__(self) -> str:
        species, plots = self._counts.any().sum(), len(self._counts)
        return f"PlotTable({self.individuals} individuals of {species} species in {plots} plots)"
