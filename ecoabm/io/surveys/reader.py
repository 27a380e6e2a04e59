"""A field table of repeated surveys, wide or long, as Surveys."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.io.stems.reader import USUAL_NAMES as STEM_NAMES
from ecoabm.io.surveys import headers
from ecoabm.io.surveys.cells import NO_VALUE, attributes, meaning, read_presence, share_of_binary
from ecoabm.io.surveys.long_format import USUAL_NAMES, read_long
from ecoabm.io.tables.table import TOTAL, Source, Table, header_key, read_table
from ecoabm.surveys import Surveys, matching

_WORDS = re.compile(r"(?:[^\W\d]|[ .?()-])+")
_ROWS_TO_RECOGNISE = 200


def read_surveys(
    path: Source,
    *,
    missing: float | str | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Sequence[str] | None = None,
    times: ArrayLike | None = None,
    suffix: str | None = None,
    time: str | None = None,
    presence: str | None = None,
    visit: str | None = None,
    rows: Sequence[str] | None = None,
    unlisted: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Surveys:
    """Read presences and absences from a table of repeated surveys.

    A wide table has a column for each visit, headed by its time, as in ``44``, ``Kd.2000`` or
    ``X2001.2`` (the third visit of 2001). A long table has columns of time and of presence. Other
    columns become the attributes of the rows, as text. A cell that is not 0, 1, empty, ``NA``,
    ``NULL`` or the ``missing`` mark is refused with its line and column.

    Args:
        path: A delimited text file, gzipped or not; a workbook; a DataFrame; or an array.
        missing: What the file has where no visit was made, such as 0.1 or ``"-"``.
        where: Keep the lines with this value, or one of a list of values, in each named column.
        columns: Wide: the headers of the visits to read. By default all that give a time.
        times: Wide: the time of each of those columns, in place of what the headers say.
        suffix: Wide: whether the 2 of ``2001.2`` is a ``"visit"`` or a ``"decimal"``, where the
            headers do not tell.
        time: Long: the column of times, if its name is not a usual one such as ``year``.
        presence: Long: the column of 0 and 1, if not a usual one such as ``present``.
        visit: Long: the column of replicates, if not a usual one such as ``transect``.
        rows: Long: the columns that tell rows apart. By default those of species and of places.
        unlisted: Long: whether a row with no record in a visit was ``"missing"`` or ``"absent"``.
            By default missing, provided that the table lists some absences.
        sheet: The sheet of a workbook. By default the first with a header of surveys.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: Long: ``"."`` or ``","``, where the times themselves do not tell.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "fish.csv").write_text("species,X2000,X2000.1,X2003\\nwrasse,0,1,1")
    ...     read_surveys(Path(folder, "fish.csv"))
    Surveys(1 rows, 3 visits at 2 times from 2000 to 2003)
    """
    for name, value, choices in (
        ("suffix", suffix, ("visit", "decimal")),
        ("unlisted", unlisted, ("missing", "absent")),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            checks.choice(name, value, choices)
    columns, rows = _names("columns", columns), _names("rows", rows)
    given = {"time": time, "presence": presence, "visit": visit}
    wide = any(option is not None for option in (columns, times, suffix))
    long = any(option is not None for option in (*given.values(), rows, unlisted))
    if wide and long:
        raise ValueError(
            "columns, times and suffix are for a wide table, and time, presence, visit, rows and "
            "unlisted for a long one; give one kind"
        )
    named = [*(columns or ()), *filter(None, given.values())]
    table = read_table(path, lambda row: _header_score(row, named), encoding, sheet=sheet)
    if all(meaning(name) in (0, 1, *NO_VALUE) for name in table.names):
        raise ValueError(f"{table.path} has no header, or none that can be told from its 0s and 1s")
    if table.cells.empty:
        raise ValueError(f"{table.path} has a header and no rows")
    totals = table.cells.tail(1).map(header_key).isin(TOTAL).any(axis=None)
    records, dropped = table.cells, {}
    if totals and len(records) > 1:
        records, dropped = records.iloc[:-1], {"row of totals": 1}
    for name, wanted in (where or {}).items():
        records = records[matching(name, records[table.named(name)], wanted)]
    if long or (not wide and _is_long(table)):
        options: dict[str, Any] = {"missing": missing, "unlisted": unlisted, "decimal": decimal}
        return read_long(table, records, given, rows, dropped=dropped, **options)

    visits = _visit_columns(table, missing) if columns is None else _named(table, columns)
    if columns is None:
        dropped |= _overlooked(table, visits, missing)
    blank = (records[visits] == "").all(axis=1)
    if blank.any() and not blank.all():
        records, dropped["lines with no visit filled in"] = records[~blank], int(blank.sum())
    values = read_presence(table, records[visits], missing)
    if times is None:
        try:
            times = headers.times_of([table.names[k] for k in visits], suffix)
        except ValueError as error:
            raise ValueError(f"{table.path}: {error}") from None
    described = attributes(table, records.drop(columns=visits))
    return Surveys(values, times, attributes=described, dropped=dropped)


def kind_of_table(path: Path, encoding: str | None) -> str | None:
    """What the start of a file shows it to be: ``"surveys"``, ``"census"`` or neither."""
    try:
        with warnings.catch_warnings(action="ignore"):  # The reader that follows repeats them.
            table = read_table(path, _header_score, encoding, max_rows=_ROWS_TO_RECOGNISE)
        families = _binary_families(table, None)
        surveys = _is_long(table) or not all(_counts_species(table, one) for one in families)
    except ValueError:
        return None
    keys = set(map(header_key, table.names))
    census = all(keys & set(map(header_key, names)) for names in STEM_NAMES.values())
    if surveys and census:
        raise ValueError(
            f"{path} has both the columns of a census and those of surveys; say which it is with "
            "--kind census or --kind surveys"
        )
    return "surveys" if surveys else "census" if census else None


def _counts_species(table: Table, family: list[int]) -> bool:
    """Whether numbered columns are such as sp1, sp2, …, over counts that are mostly 0 or 1."""
    cells = pd.Series(table.cells[family].to_numpy().ravel(), dtype=str)
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    # One or two other numbers may be marks for a missed visit, or slips.
    counts = numbers[numbers > 1].nunique() > 2
    return counts and headers.are_codes([table.names[position] for position in family])


def _names(option: str, names: Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str) or not len(names):
        raise TypeError(f"{option} must be a list of one or more headers, got {names!r}")
    return [str(name) for name in names]


def _header_score(row: list[str], named: Sequence[str] = ()) -> int:
    """How much a line is like a header. Lines of data have numbers too, so they must only tie."""
    keys = set(map(header_key, row))
    if named and keys >= set(map(header_key, named)):
        return 6
    if all(keys & set(USUAL_NAMES[role]) for role in ("time", "presence")):
        return 5
    filled = [cell for cell in row[1:] if cell]
    timed = any(len({row[k] for k in family}) > 1 for family in headers.families(row))
    if timed and not any(meaning(cell) in (0, 1, *NO_VALUE) for cell in filled):
        return min(3, 1 + len(filled)) + (len(filled) > 1)
    return min(3, 1 + len(filled))


def _is_long(table: Table) -> bool:
    keys = set(map(header_key, table.names))
    return all(keys & set(USUAL_NAMES[role]) for role in ("time", "presence"))


def _named(table: Table, columns: list[str]) -> list[int]:
    """The columns with these headers. Replicates may share one, and 1.1 is not 11."""
    found: list[int] = []
    for name in dict.fromkeys(columns):
        same = [k for k, other in enumerate(table.names) if other.casefold() == name.casefold()]
        if not same:
            raise ValueError(f"{table.path}: {checks.unknown('column', name, table.names)}")
        found += same
    return found


def _binary_families(table: Table, missing: object) -> list[list[int]]:
    return [
        family
        for family in headers.families(table.names)
        if len(family) > 1 and share_of_binary(table.cells[family], missing) >= 0.5
    ]


def _visit_columns(table: Table, missing: object) -> list[int]:
    """The one family of numbered headers that stands over 0s and 1s."""
    numbered = [family for family in headers.families(table.names) if len(family) > 1]
    # With no such family the largest is taken, so that its first bad cell is pointed out.
    found = _binary_families(table, missing) or sorted(numbered, key=len)[-1:]
    if len(found) > 1:
        raise ValueError(
            f"{table.path} has several series of visits, beginning with "
            f"{' and '.join(repr(table.names[family[0]]) for family in found)}; list those to "
            "read with columns"
        )
    if not found or all(meaning(table.names[k]) in (0, 1) for k in found[0]) * len(found[0]) > 2:
        raise ValueError(
            f"{table.path} has neither two headers that give times, such as 2001 or day.44, nor "
            "columns of time and presence; use the options columns and times, or time and "
            f"presence. The headers are {', '.join(map(repr, table.names))}"
        )
    return found[0]


def _overlooked(table: Table, visits: list[int], missing: object) -> dict[str, int]:
    """Columns that look like visits and give no time. A likely slip is also warned of."""
    others: pd.DataFrame = table.cells.drop(columns=visits)
    alike = [k for k in others if share_of_binary(others[[k]], missing) == 1]
    for k in alike:
        name = table.names[k]
        if visits[0] < k < visits[-1] or meaning(name) in NO_VALUE or not _WORDS.fullmatch(name):
            warnings.warn(
                f"{table.path}: column {name!r} holds 0s and 1s but is not headed like "
                "the visits, so it was not read as one; mend it, or use columns and times",
                stacklevel=3,
            )
    return {f"column {table.names[k]!r} of 0s and 1s, with no time": 1 for k in alike}
