"""The number of individuals of each species in each of several plots."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support.account import account_view, plain_account
from ecoabm._support.alignment import has_labels, label_order
from ecoabm.community.labels import as_labels

__all__ = ["PlotTable"]

#: The names of a DataFrame's columns that say which axis they hold, with any unit after them.
_AXES = (
    re.compile(r"(?:[gp]|utm.?|decimal.?)?(?:x|east(?:ing)?|lon(?:g|gitude)?|lng|ew)(?:[\W_].*)?"),
    re.compile(r"(?:[gp]|utm.?|decimal.?)?(?:y|north(?:ing)?|lat(?:itude)?|ns)(?:[\W_].*)?"),
)


class PlotTable:
    """Counts of individuals, with a row for each plot and a column for each species.

    Args:
        counts: Whole numbers of individuals, plots by species. A DataFrame keeps the names of its
            rows and columns; otherwise plots and species are numbered from 0.
        positions: The x and y of each plot, in the order of the rows. In a DataFrame, columns
            with such names as x and y are found by name, and rows are matched to those of
            ``counts`` by their labels, if both have any.
        unit: The unit of the positions.
        dropped: For field data, how many records were left out, by reason.
        account: For field data, how the file was read.

    Raises:
        ValueError: If ``counts`` is not a table of whole numbers from 0, or ``positions`` does not
            give a finite x and y for every plot.

    >>> PlotTable([[3, 0, 1], [2, 2, 0]], positions=[(0, 0), (500, 0)])
    PlotTable(8 individuals of 3 species in 2 plots)
    """

    #: The default serves objects that were pickled without an account.
    _account: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        counts: ArrayLike,
        *,
        positions: ArrayLike | None = None,
        unit: str = "map units",
        dropped: Mapping[str, int] | None = None,
        account: Mapping[str, Any] | None = None,
    ) -> None:
        if np.ndim(counts) != 2 or not np.size(counts):
            raise ValueError("counts must have a row for each plot and a column for each species")
        given = pd.DataFrame(counts)
        self._counts = pd.DataFrame(
            as_labels("counts", given.to_numpy(), "numbers of individuals"),
            index=given.index.set_names("plot"),
            columns=given.columns.set_names("species"),
        )
        self._positions = None
        if positions is not None:
            n_plots = len(given)
            if isinstance(positions, pd.DataFrame):
                positions = _in_order(positions, given.index, isinstance(counts, pd.DataFrame))
            points = np.array(positions, dtype=float)
            if points.shape != (n_plots, 2) or not np.isfinite(points).all():
                raise ValueError(f"positions must hold a finite x and y for all {n_plots} plots")
            self._positions = pd.DataFrame(points, index=self._counts.index, columns=["x", "y"])
        self._unit = unit
        self._dropped = dict(dropped or {})
        self._account = plain_account(account)

    @property
    def counts(self) -> pd.DataFrame:
        """A copy of the counts, plots by species."""
        return self._counts.copy()

    @property
    def positions(self) -> pd.DataFrame | None:
        """A copy of the columns ``x`` and ``y`` by plot, or None if the plots have no positions."""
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
    def account(self) -> Mapping[str, Any]:
        """How the file was read, in plain JSON values; empty if there was no file."""
        return account_view(self._account)

    @property
    def individuals(self) -> int:
        """The number of individuals in all plots."""
        return int(self._counts.to_numpy().sum())

    def __repr__(self) -> str:
        n_species = self._counts.any().sum()
        n_plots = len(self._counts)
        return (
            f"PlotTable({self.individuals} individuals of {n_species} species in {n_plots} plots)"
        )


def _in_order(positions: pd.DataFrame, plots: pd.Index, match_rows: bool) -> pd.DataFrame:
    """Return the columns x and y, in that order, and if ``match_rows``, the rows of ``plots``."""
    for name in (plots.name, "plot"):
        if name is not None and name in positions and has_labels(plots):
            positions = positions.set_index(name)
            break
    if match_rows:
        positions = positions.iloc[label_order("positions", positions.index, plots)]
    x_names, y_names = (
        [name for name in positions if axis.fullmatch(str(name).casefold())] for axis in _AXES
    )
    if len(x_names) == len(y_names) == 1:
        return positions[x_names + y_names]
    return positions
