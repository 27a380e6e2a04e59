"""The positions of plots, from their own table, another sheet or another file."""

import re
import warnings

import numpy as np
import pandas as pd

from ecoabm.io.plot_tables.layout import PLOT, is_text
from ecoabm.io.tables import coordinates
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.selection import comparable, listing
from ecoabm.io.tables.table import TOTAL, Source, Table, header_key, read_sheet, read_table


class Locator:
    """Finds coordinates under the usual names, or under ``x`` and ``y`` if they are given."""

    def __init__(self, x: str | None, y: str | None, decimal: str | None) -> None:
        usual = coordinates.USUAL_NAMES
        self._names = [(x,) if x else usual["x"], (y,) if y else usual["y"]]
        self._keys = [set(map(header_key, names)) for names in self._names]
        self._decimal = decimal

    def score(self, row: list[str]) -> int:
        """How many of the two coordinates a line names."""
        keys = set(map(header_key, row))
        return sum(bool(keys & wanted) for wanted in self._keys)

    def columns(self, table: Table) -> list[int]:
        """The columns of x and y, or nothing unless both are there."""
        found = [k for names in self._names if (k := table.find(names)) is not None]
        return found if len(found) == 2 else []

    def table(
        self, source: Source, path: str, sheets: dict[str, str], encoding: str | None
    ) -> Table:
        """The table that ``source`` is or names, which must hold coordinates."""
        if isinstance(source, str) and source in sheets:
            table = read_sheet(path, sheets, source, self.score)
        else:
            if isinstance(source, list | tuple | np.ndarray) and np.shape(source)[1:] == (2,):
                source = pd.DataFrame(source, columns=[names[0] for names in self._names])
                source = source.rename(columns={"gx": "x", "gy": "y"})
            try:
                table = read_table(source, self.score, encoding)
            except FileNotFoundError:
                if not sheets:
                    raise
                raise ValueError(
                    f"positions={source!r} is neither a file nor one of the sheets {list(sheets)}"
                ) from None
        if not self.columns(table):
            raise ValueError(
                f"{table.path} has no columns of coordinates under usual names. Name them with x "
                f"and y; the columns are {', '.join(map(repr, table.names))}"
            )
        return table

    def points(self, table: Table, rows: pd.DataFrame) -> tuple[np.ndarray, str]:
        """The x and y of each of ``rows``, NaN where missing, and their unit."""
        axes = self.columns(table)
        points = read_numbers(table, rows[axes], self._decimal).to_numpy()
        known = points[~np.isnan(points).any(axis=1)]
        if not known.size:
            raise ValueError(f"{table.path} gives coordinates for no plot")
        return points, coordinates.unit_of(table, axes[0], known)

    def matched(self, table: Table, plots: pd.Index, named: bool) -> tuple[np.ndarray, str]:
        """The x and y of each of ``plots``, by name where that works, and else by order."""
        rows = table.cells[~table.cells[0].map(header_key).isin(TOTAL)]
        points, unit = self.points(table, rows)
        ids = table.find((*PLOT, "id"))
        if ids is None and is_text(rows[0]):
            ids = 0
        if ids is not None and named:
            ours, theirs = comparable(plots.to_series()), pd.Index(comparable(rows[ids]))
            if theirs.has_duplicates:
                twice = listing(rows[ids][theirs.duplicated()])
                raise ValueError(f"{table.path} gives several positions for {twice}")
            found = theirs.get_indexer(ours)
            in_step = len(rows) == len(plots) and (found == np.arange(found.size))[found >= 0].all()
            if not in_step and (found >= 0).any():
                return np.where(found[:, None] >= 0, points[found], np.nan), unit
            if in_step and not all(map(_alike, ours, theirs)):
                warnings.warn(
                    f"{table.path} has other names for the plots {listing(plots[found < 0])}, so "
                    "positions were matched by their order",
                    stacklevel=3,
                )
        if len(rows) != len(plots):
            raise ValueError(
                f"{table.path} has {len(rows)} positions for {len(plots)} plots, and no names in "
                "common with them"
            )
        return points, unit


def _alike(first: str, second: str) -> bool:
    """Whether two names agree in their initial and their number, as BCI7 and B07 do."""
    numbers = [[int(digits) for digits in re.findall("[0-9]+", name)] for name in (first, second)]
    return first == second or (first[:1] == second[:1] and numbers[0] == numbers[1] != [])
