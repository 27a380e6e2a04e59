"""Observers of a few fixed species among bare soil. Their timing is that of `Observer`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ecoabm import analysis, plots
from ecoabm.analysis.pairs.counting import Bins, as_bins
from ecoabm.analysis.spatial.vegetation import Labels, as_species
from ecoabm.community import Community
from ecoabm.observers.base import Observer
from ecoabm.observers.patterns import latest
from ecoabm.plots import units


class Cover(Observer):
    """The table of `analysis.cover`. Columns: ``species`` (0 is bare soil) and ``cover``.

    With a list of ``species``, Mesa's collector also gets a column for each, such as ``cover_1``.
    """

    _overlays = False

    def __init__(self, species: Labels | None = None, **timing: Any) -> None:
        super().__init__(**timing)
        self.species = None if species is None else as_species(species)

    def observe(self, community: Community) -> pd.Series:
        return analysis.cover(community, self.species)

    def plot(
        self,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        names: Mapping[int, str] | None = None,
    ) -> Axes:
        """Draw a curve for each label, and return the axes. ``names`` says what they stand for."""
        return plots.cover(self._table_to_plot(), ax=ax, label=label, names=names)

    def _scalars(self, kept: Any) -> dict[str, Any]:
        if self.species is None:
            return {}
        return {f"{self.name}_{k}": v for k, v in zip(kept["species"], kept["cover"], strict=True)}

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.cover(table, ax=ax, label=label)


class PairCorrelations(Observer):
    """F_ij(r), the table of `analysis.pair_correlations` for the given ``bins`` and ``species``."""

    _overlays = False

    def __init__(
        self, bins: Bins | None = None, species: Labels | None = None, **timing: Any
    ) -> None:
        super().__init__(**timing)
        self.bins = None if bins is None else as_bins(bins)
        self.species = None if species is None else as_species(species)

    def observe(self, community: Community) -> pd.DataFrame:
        return analysis.pair_correlations(community, self.bins, self.species)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        unit = units.distance(self._lattice)
        plots.pair_correlations(latest(table), ax=ax, label=label, unit=unit)
