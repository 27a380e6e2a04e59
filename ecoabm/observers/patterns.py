"""Observers of diversity and its patterns in space.

The figure of a pattern shows the last time recorded, or the mean and range over replicates.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ecoabm import analysis, plots
from ecoabm.analysis.pairs.counting import Bins, as_bins
from ecoabm.analysis.spatial.species_area import Areas, as_areas
from ecoabm.community import Community
from ecoabm.community.base import community_from_arrays, layout_of
from ecoabm.community.layouts import LAYOUTS
from ecoabm.observers.base import Observer
from ecoabm.plots import units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Richness gets a logarithmic axis if its largest value is over this many times its smallest.
_LOG_AXIS_RATIO = 30


class Richness(Observer):
    """The number of species. Column: ``richness``.

    Args:
        every: The interval between observations, in units of time. By default, every step.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: The name of its table. By default the class's name in snake case.

    Raises:
        TypeError: A time is not a number.
        ValueError: The timing or the name is not one that `Observer` takes.
    """

    key_columns = ()

    def observe(self, community: Community) -> int:
        """Count the species.

        Args:
            community: The state to observe.

        Returns:
            The number of species present. With head counts, each occupied site is a species.
        """
        return analysis.richness(community)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        super()._draw(table, ax, label)
        ax.set_ylabel("richness (species)")
        richness = table[self.name]
        if richness.min() > 0 and richness.max() > _LOG_AXIS_RATIO * richness.min():
            ax.set_yscale("log")


class Abundances(Observer):
    """Individuals per species, largest first. Columns: ``rank``, ``species``, ``abundance``.

    Args:
        every: The interval between observations, in units of time. By default, every step.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: The name of its table. By default the class's name in snake case.

    Raises:
        TypeError: A time is not a number.
        ValueError: The timing or the name is not one that `Observer` takes.
    """

    key_columns = ("rank",)
    _label_columns = ("species",)

    def observe(self, community: Community) -> pd.DataFrame:
        """Rank the species by abundance.

        Args:
            community: The state to observe.

        Returns:
            A row per species, with its ``rank`` from 1, its label or name in ``species``, and its
            ``abundance`` in individuals.
        """
        table = analysis.abundances(community).reset_index()
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        return table

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.rank_abundance(rows_at_last_time(table), ax=ax, label=label)


class SpeciesArea(Observer):
    """The species-area curve: the table of `analysis.species_area`.

    Args:
        areas: Increasing areas, in the square of the unit of positions; without positions, in
            sites. By default the side doubles from about one site up to the whole lattice.
        **timing: ``every``, ``start``, ``at`` and ``name``, as for `Observer`.

    Raises:
        TypeError: ``areas`` is not a list of numbers.
        ValueError: The areas are not positive and increasing.
    """

    key_columns = ("area",)

    def __init__(self, areas: Areas | None = None, **timing: Any) -> None:
        super().__init__(**timing)
        self.areas = None if areas is None else as_areas(areas)

    def observe(self, community: Community) -> pd.DataFrame:
        """Count the species in samples of each area.

        Args:
            community: The state to observe.

        Returns:
            A row per ``area``, with the means ``richness`` and ``individuals``, and the number of
            ``samples``.

        Raises:
            ValueError: The community holds head counts, not species labels.
        """
        return analysis.species_area(community, self.areas)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        unit = units.area(self._lattice)
        plots.species_area(rows_at_last_time(table), ax=ax, label=label, unit=unit)


class ConspecificProbability(Observer):
    """F(r), the chance that two individuals a distance r apart are of one species.

    Args:
        bins: Increasing edges of the distance bins, as for `analysis.conspecific_probability`.
        **timing: ``every``, ``start``, ``at`` and ``name``, as for `Observer`.

    Raises:
        TypeError: ``bins`` is not a list of numbers.
        ValueError: There are fewer than two edges, or they are negative or do not increase.
    """

    key_columns = ("r",)

    def __init__(self, bins: Bins | None = None, **timing: Any) -> None:
        super().__init__(**timing)
        self.bins = None if bins is None else as_bins(bins)

    def observe(self, community: Community) -> pd.DataFrame:
        """Find the fraction of conspecific pairs in each distance bin.

        Args:
            community: The state to observe.

        Returns:
            A row per bin, with its midpoint ``r``, ``F``, and the number of unordered ``pairs``.

        Raises:
            ValueError: The community holds head counts, not species labels.
        """
        return analysis.conspecific_probability(community, self.bins)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        unit = units.distance(self._lattice)
        plots.conspecific_probability(rows_at_last_time(table), ax=ax, label=label, unit=unit)


class Snapshots(Observer):
    """Whole communities. Columns: ``site`` (the flat index) and ``species``, per individual.

    With head counts the columns are ``site`` and ``count``.

    Args:
        every: The interval between observations, in units of time. By default, every step.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: The name of its table. By default the class's name in snake case.

    Raises:
        TypeError: A time is not a number.
        ValueError: The timing or the name is not one that `Observer` takes.
    """

    # The individuals of a deme share their site, but their rows hold nothing to average.
    key_columns = ("site",)
    _label_columns = ("species",)
    _shares_axes = False

    @property
    def communities(self) -> list[Community]:
        """The recorded communities, oldest first."""
        return [community for _, community in self._records]

    def observe(self, community: Community) -> pd.DataFrame:
        """List the whole state.

        Args:
            community: The state to observe.

        Returns:
            A row per individual with ``site`` and ``species``; with head counts, a row per site
            with ``site`` and ``count``.
        """
        layout = layout_of(community)
        return pd.DataFrame(layout.site_table(community.state, community.lattice.n_sites))

    def _measure(self, community: Community) -> Community:
        # The community itself is stored, and becomes a table only when one is asked for.
        return community

    def _tabulate(self, stored: Community) -> Any:
        return super()._measure(stored)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        from ecoabm.plots import style  # Matplotlib takes long to import.

        # The table of an experiment comes without the communities that it was made from.
        community = self.communities[-1] if self._records else self._community_from(table)
        plots.species_map(community, ax=ax)
        if label is not None:
            title_parts = [style.escape_text(label), ax.get_title()]
            ax.set_title(", ".join(part for part in title_parts if part))

    def _community_from(self, table: pd.DataFrame) -> Community:
        """Return the last snapshot of the first replicate, with one individual of each deme."""
        lattice = self._lattice
        if lattice is None:
            raise ValueError(
                "a map needs the lattice; run the experiment into its folder again to get it"
            )
        first_replicate = table[table["replicate"] == table["replicate"].min()]
        rows = rows_at_last_time(first_replicate).drop_duplicates("site")
        time = rows["time"].max() if "time" in rows else None
        layout = next(layout for layout in LAYOUTS if layout.array_name in rows)
        state = np.zeros(lattice.n_sites, np.int64)
        state[rows["site"]] = rows[layout.array_name]
        arrays = {layout.array_name: state}
        return community_from_arrays(lattice, layout, arrays, lattice.shape, time)


def rows_at_last_time(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the last time, or all rows if they are of coalescent samples."""
    if "time" not in table:
        return table
    return table[table["time"] == table["time"].max()]
