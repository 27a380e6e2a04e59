"""The built-in observers. All take ``every``, ``start``, ``at`` and ``name``, as `Observer` does.

The figure of a pattern shows the last time recorded, or the mean and range over replicates.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm import analysis, plots
from ecoabm.analysis.pairs.counting import Bins, as_bins
from ecoabm.analysis.spatial.species_area import Areas, as_areas
from ecoabm.community import Community
from ecoabm.community.base import community_from_arrays, layout_of
from ecoabm.community.layouts import LAYOUTS
from ecoabm.observers.base import Observer
from ecoabm.plots import style, units


class Richness(Observer):
    """The number of species. Column: ``richness``."""

    def observe(self, community: Community) -> int:
        return analysis.richness(community)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        super()._draw(table, ax, label)
        ax.set_ylabel("richness (species)")
        if table[self.name].max() > 30 * table[self.name].min() > 0:
            ax.set_yscale("log")


class Abundances(Observer):
    """Individuals per species, largest first. Columns: ``rank``, ``species``, ``abundance``."""

    def observe(self, community: Community) -> pd.DataFrame:
        table = analysis.abundances(community).reset_index()
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        return table

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.rank_abundance(latest(table), ax=ax, label=label)


class SpeciesArea(Observer):
    """The table of `analysis.species_area` for the given ``areas``."""

    def __init__(self, areas: Areas | None = None, **timing: Any) -> None:
        super().__init__(**timing)
        self.areas = None if areas is None else as_areas(areas)

    def observe(self, community: Community) -> pd.DataFrame:
        return analysis.species_area(community, self.areas)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.species_area(latest(table), ax=ax, label=label, unit=units.area(self._lattice))


class ConspecificProbability(Observer):
    """F(r), the table of `analysis.conspecific_probability` for the given ``bins``."""

    def __init__(self, bins: Bins | None = None, **timing: Any) -> None:
        super().__init__(**timing)
        self.bins = None if bins is None else as_bins(bins)

    def observe(self, community: Community) -> pd.DataFrame:
        return analysis.conspecific_probability(community, self.bins)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        unit = units.distance(self._lattice)
        plots.conspecific_probability(latest(table), ax=ax, label=label, unit=unit)


class Snapshots(Observer):
    """Whole communities. Columns: ``site`` (the flat index) and ``species``, per individual.

    With head counts the columns are ``site`` and ``count``.
    """

    _overlays = False

    @property
    def communities(self) -> list[Community]:
        """The recorded communities, oldest first."""
        return [community for _, community in self._records]

    def observe(self, community: Community) -> pd.DataFrame:
        layout = layout_of(community)
        return pd.DataFrame(layout.site_table(community.state, community.lattice.n_sites))

    def _measure(self, community: Community) -> Community:
        return community

    def _tabulate(self, kept: Community) -> Any:
        return super()._measure(kept)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        # The table of an experiment comes without the communities that it was made from.
        community = self._records[-1][1] if self._records else self._last_map(table)
        plots.species_map(community, ax=ax)
        if label is not None:
            ax.set_title(", ".join(filter(None, [style.literal(label), ax.get_title()])))

    def _last_map(self, table: pd.DataFrame) -> Community:
        """The last snapshot of the first replicate, with one individual of each deme."""
        lattice = self._lattice
        if lattice is None:
            raise ValueError(
                "a map needs the lattice; run the experiment into its folder again to get it"
            )
        rows = latest(table[table["replicate"] == table["replicate"].min()])
        rows = rows.drop_duplicates("site")
        time = rows["time"].max() if "time" in rows else None
        layout = next(layout for layout in LAYOUTS if layout.array_name in rows)
        state = np.zeros(lattice.n_sites, np.int64)
        state[rows["site"]] = rows[layout.array_name]
        arrays = {layout.array_name: state}
        return community_from_arrays(lattice, layout, arrays, lattice.shape, time)


def latest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the last time, or all rows if they are of coalescent samples."""
    return table[table["time"] == table["time"].max()] if "time" in table else table
