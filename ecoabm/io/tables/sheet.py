"""One sheet of a workbook, and how it becomes comma-separated text to be parsed like a file.

A sheet holds more than its user sees, and a formula's value is there only if a spreadsheet has
calculated it. Both are settled here, so that no reader of tables has to know of them.
"""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import NamedTuple

from ecoabm._support import memory
from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.tables.column_names import TOTAL, header_key
from ecoabm.io.tables.table import MISSING
from ecoabm.surveys import list_values

#: A row and a column, each counted from 1.
Cell = tuple[int, int]
#: The text of the cells that hold something, by row and then by column, with the rows in order.
Rows = dict[int, dict[int, str]]

#: A few cells beyond this many empty rows or columns are not part of the table.
_STRAY_GAP = 100
_MAX_STRAY_CELLS = 10
#: Memory for each cell of the table's rectangle, filled or not, once it is parsed.
_BYTES_PER_CELL = 50
_RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"


class Merge(NamedTuple):
    """A block of cells that is shown as one. Its last row and column belong to it."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Sheet:
    """What a sheet holds, and how it is shown.

    Attributes:
        is_hidden: Whether the whole sheet is hidden.
        rows: Its cells. A formula with no saved value has its own text, from the "=".
        hidden_rows: The rows that are hidden, by hand or by a filter.
        hidden_columns: The columns that are hidden.
        hidden_cells: The filled cells that are struck out, or formatted to show nothing.
        uncalculated: The formulas with no saved value.
        maybe_uncalculated: The cells of an xls file that hold empty text, which is also how that
            format stores a formula with no value.
        merges: The blocks of merged cells.
    """

    is_hidden: bool
    rows: Rows = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    hidden_cells: set[Cell] = field(default_factory=set)
    uncalculated: set[Cell] = field(default_factory=set)
    maybe_uncalculated: set[Cell] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)

    def first_lines(self, n_rows: int) -> str:
        """Return the first rows that hold something, as they are stored."""
        return _as_csv(dict(islice(self.rows.items(), n_rows)))

    def table_text(self, path: str, header_row: int, hidden: str | None) -> str:
        """Return the table from its header down, with each row on the line of its number.

        Args:
            path: What messages call the sheet.
            header_row: The number of the header's row.
            hidden: Whether to "read" or "skip" what is hidden. None reads it, with a warning.

        Raises:
            ValueError: If a formula among the data has no saved value.
        """
        rows = {row: dict(cells) for row, cells in self.rows.items() if row >= header_row}
        _remove_cells(rows, self._covered_cells(rows))
        _remove_strays(path, rows)
        self._repeat_merged_values(path, rows, header_row)
        self._settle_hidden(path, rows, header_row, hidden)
        self._check_formulas(path, rows, header_row)
        self._check_empty_formulas(path, rows, header_row)
        return _as_csv(rows)

    def _covered_cells(self, rows: Rows) -> list[Cell]:
        """Return the cells whose values lie unseen beneath a merged block."""
        return [
            (row, column)
            for merge in self.merges
            for row in range(merge.top, merge.bottom + 1)
            for column in rows.get(row, ())
            if merge.left <= column <= merge.right and (row, column) != (merge.top, merge.left)
        ]

    def _repeat_merged_values(self, path: str, rows: Rows, header_row: int) -> None:
        """Give each row the value of a cell that is merged down over it, such as its plot."""
        first_column = min(_columns_in_use(rows), default=0)
        for merge in self.merges:
            value = self.rows.get(merge.top, {}).get(merge.left)
            if value is None or merge.bottom < header_row:
                continue
            if merge.top <= header_row:
                rows.setdefault(header_row, {})[merge.left] = value
                continue
            covered = [row for row in range(merge.top + 1, merge.bottom + 1) if row in rows]
            if not covered:
                continue
            for row in covered:
                rows[row][merge.left] = value
            name = _heading(rows, header_row, merge.left)
            finding = f"{path}: a merged cell in the column {name} was read into each of its rows"
            if value.isdecimal() and merge.left != first_column:
                doubt(f"{finding}; if it is a count to be taken once, unmerge it")
            else:
                note(f"{finding}.")

    def _settle_hidden(self, path: str, rows: Rows, header_row: int, hidden: str | None) -> None:
        """Leave out what is hidden, or keep it and say so."""
        hidden_rows = [row for row in rows if row > header_row and self._hides_row(row, rows[row])]
        hidden_columns = sorted(self.hidden_columns & _columns_in_use(rows))
        unseen_rows = {header_row, *hidden_rows}
        hidden_cells = [
            (row, column)
            for row, column in sorted(self.hidden_cells)
            if row not in unseen_rows and column in rows.get(row, ())
        ]
        parts = []
        if hidden_rows:
            parts.append(f"{len(hidden_rows):,} of its rows ({list_values(hidden_rows)})")
        if hidden_columns:
            names = (_heading(rows, header_row, column) for column in hidden_columns)
            parts.append(f"the columns {list_values(names)}")
        if hidden_cells:
            parts.append(f"the cells {_addresses(hidden_cells)}")
        if not parts:
            return

        finding = f"{path} has hidden, filtered or struck out {' and '.join(parts)}"
        if hidden is None:
            doubt(
                f"{finding}. They were read; pass {option('hidden', 'skip')} to leave them out, or "
                f"{option('hidden', 'read')} if they belong"
            )
        elif hidden == "read":
            note(f"{finding}. They were read.")
        else:
            note(f"{finding}. They were left out.")
            _remove_cells(rows, hidden_cells)
            _remove_cells(rows, [(row, column) for row in hidden_rows for column in rows[row]])
            _remove_cells(rows, [(row, column) for row in rows for column in hidden_columns])

    def _hides_row(self, row: int, columns: Iterable[int]) -> bool:
        return row in self.hidden_rows or all((row, each) in self.hidden_cells for each in columns)

    def _check_formulas(self, path: str, rows: Rows, header_row: int) -> None:
        """Refuse a formula with no saved value, unless it is a total or fills a whole column."""
        header = rows.get(header_row, {})
        formulas = [
            (row, column)
            for row, column in sorted(self.uncalculated)
            if column in rows.get(row, ())
            and not _says_total([header.get(column, "")])
            and not _says_total(islice(rows[row].values(), 2))
        ]
        if not formulas:
            return
        columns_with_values = {
            column
            for row, cells in rows.items()
            for column, text in cells.items()
            if row > header_row and text not in MISSING and (row, column) not in self.uncalculated
        }
        among_values = [cell for cell in formulas if cell[1] in columns_with_values]
        if among_values:
            places = _addresses(among_values)
            raise ValueError(f"{path}: the formula in {places} has no saved value; {_RECALCULATE}")
        names = list_values(_heading(rows, header_row, column) for _, column in formulas)
        doubt(f"{path}: the formulas in {names} have no saved values; {_RECALCULATE}")

    def _check_empty_formulas(self, path: str, rows: Rows, header_row: int) -> None:
        """Warn of cells among whole numbers that may be formulas with no saved value."""
        if not self.maybe_uncalculated:
            return
        columns_with_counts = {
            column
            for row, cells in rows.items()
            for column, text in cells.items()
            if row > header_row and text.isdecimal()
        }
        unsure = [
            (row, column)
            for row, column in sorted(self.maybe_uncalculated)
            if row in rows and column in columns_with_counts
        ]
        if unsure:
            doubt(
                f"{path}: the cells {_addresses(unsure)} were read as empty, but may be formulas "
                "with no saved value; open the workbook in a spreadsheet and save it as xlsx"
            )


def _remove_strays(path: str, rows: Rows) -> None:
    """Remove a few cells that lie far below or far to the right of all others."""
    last_row = _last_before_gap(rows)
    last_column = _last_before_gap(_columns_in_use(rows))
    strays = [
        (row, column)
        for row, cells in rows.items()
        for column in cells
        if row > last_row or column > last_column
    ]
    n_others = sum(map(len, rows.values())) - len(strays)
    if 0 < len(strays) <= min(_MAX_STRAY_CELLS, n_others):
        _remove_cells(rows, strays)
        doubt(
            f"{path}: the stray cells {_addresses(strays)} lie far from the table, and were left "
            "out; delete them, or move them up to it"
        )


def _last_before_gap(numbers: Iterable[int]) -> float:
    """Return the row or the column that the first long gap follows, or infinity."""
    for number, following in pairwise(sorted(numbers)):
        if following - number > _STRAY_GAP:
            return number
    return float("inf")


def _remove_cells(rows: Rows, cells: list[Cell]) -> None:
    """Empty the cells, and remove any row that this leaves empty."""
    for row, column in cells:
        if row in rows:
            rows[row].pop(column, None)
            if not rows[row]:
                del rows[row]


def _columns_in_use(rows: Rows) -> set[int]:
    return set().union(*rows.values())


def _says_total(texts: Iterable[str]) -> bool:
    return any(not text.startswith("=") and header_key(text) in TOTAL for text in texts)


def _heading(rows: Rows, header_row: int, column: int) -> str:
    """Return a column's header in quotation marks, or its letters if it has none."""
    name = rows.get(header_row, {}).get(column)
    return repr(name) if name else _letters(column)


def _addresses(cells: Iterable[Cell]) -> str:
    return list_values(f"{_letters(column)}{row}" for row, column in cells)


def _letters(column: int) -> str:
    """Return A for 1, and AB for 28."""
    letters = ""
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def _as_csv(rows: Rows) -> str:
    """Write each row on the line of its number, without the columns that hold nothing."""
    columns = sorted(_columns_in_use(rows))
    what = f"a sheet with cells in {len(rows):,} rows and {len(columns):,} columns"
    memory.require(_BYTES_PER_CELL * len(rows) * len(columns), what, "delete any stray cells")
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    lines_written = 0
    for row, cells in rows.items():
        buffer.write("\n" * (row - lines_written - 1))
        writer.writerow([cells.get(column, "") for column in columns])
        lines_written = row
    return buffer.getvalue()
