"""Observers of a few fixed species among bare soil."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ecoabm import analysis, plots
from ecoabm.analysis.pairs.counting import Bins, as_bins
from ecoabm.analysis.spatial.vegetation import Labels, as_species
from ecoabm.community import Community
from ecoabm.community.base import legend_of
from ecoabm.observers.base import Observer
from ecoabm.observers.patterns import rows_at_last_time
from ecoabm.plots import units

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Cover(Observer):
    """The fraction of the habitat under each species. Columns: ``species`` and ``cover``.

    Species 0 is bare soil. With a list of ``species``, Mesa's collector also gets a column for
    each, such as ``cover_1``.

    Args:
        species: The labels to report, present or not. By default 0 and all that are present.
        **timing: ``every``, ``start``, ``at`` and ``name``, as for `Observer`.

    Raises:
        TypeError: A label is not a number.
        ValueError: ``species`` is not a list of one or more whole numbers, none negative.
    """

    key_columns = ("species",)
    _label_columns = ("species",)
    _zero_if_absent = ("cover",)
    _shares_axes = False

    def __init__(self, species: Labels | None = None, **timing: Any) -> None:
        super().__init__(**timing)
        self.species = None if species is None else as_species(species)

    def observe(self, community: Community) -> pd.Series:
        """Measure the cover, as `analysis.cover` does.

        Args:
            community: The state to observe.

        Returns:
            The fraction of the habitat under each label, indexed by ``species``.

        Raises:
            ValueError: The community holds head counts, not species labels.
        """
        self._legend.update(legend_of(community) or {})
        return analysis.cover(community, self.species)

    def plot(
        self,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        names: Mapping[int, str] | None = None,
    ) -> Axes:
        """Draw the cover of each species against time.

        Args:
            ax: Where to draw. By default, in a new figure.
            label: Text that tells this run from others.
            names: The name to show for each species label, or an IntEnum. By default the IntEnum
                of the rule's labels, if it has one.

        Returns:
            The axes.

        Raises:
            ValueError: There are no records yet.
        """
        names = self._legend if names is None else names
        return plots.cover(self._table_to_plot(), ax=ax, label=label, names=names)

    @cached_property
    def _legend(self) -> dict[int, str]:
        """The names that the rule has for its labels."""
        return {}

    def _scalars(self, stored: Any) -> dict[str, Any]:
        # The collector needs the same columns at every time, which only a fixed list gives.
        if self.species is None:
            return {}
        rows = zip(stored["species"], stored["cover"], strict=True)
        return {f"{self.name}_{species}": cover for species, cover in rows}

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.cover(table, ax=ax, label=label)


class PairCorrelations(Observer):
    """F_ij(r), the chance of finding label i at one place and label j a distance r away.

    Args:
        bins: Increasing edges of the distance bins, as for `analysis.pair_correlations`.
        species: The labels to report. By default 0 and all that are present, up to 32.
        **timing: ``every``, ``start``, ``at`` and ``name``, as for `Observer`.

    Raises:
        TypeError: An edge or a label is not a number.
        ValueError: ``bins`` is not two or more increasing edges, or ``species`` is not one or more
            whole numbers; neither may be negative.
    """

    key_columns = ("r", "i", "j")
    _shares_axes = False

    def __init__(
        self, bins: Bins | None = None, species: Labels | None = None, **timing: Any
    ) -> None:
        super().__init__(**timing)
        self.bins = None if bins is None else as_bins(bins)
        self.species = None if species is None else as_species(species)

    def observe(self, community: Community) -> pd.DataFrame:
        """Measure F_ij in each distance bin.

        Args:
            community: The state to observe.

        Returns:
            A table with the bin's midpoint ``r``, the labels ``i`` and ``j``, ``F``, and the number
            of unordered ``pairs`` of habitat places in the bin.

        Raises:
            ValueError: The community holds head counts, or it has over 32 labels and ``species``
                was not given.
        """
        return analysis.pair_correlations(community, self.bins, self.species)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        unit = units.distance(self._lattice)
        plots.pair_correlations(rows_at_last_time(table), ax=ax, label=label, unit=unit)
