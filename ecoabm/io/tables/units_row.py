"""A row of units beneath the header, which holds no data."""

import re
from dataclasses import replace

from ecoabm._support.account import doubt, note
from ecoabm.io.tables.table import MISSING, FieldTable

#: Anything in brackets, a measure with any power and divisor, or a word for a kind of value.
_UNIT = re.compile(
    r"""
    [(\[].*[)\]]
    | ( [mcdk]?m | (milli|centi|kilo)?met(er|re)s? | ft | feet | in | inch(es)? | ha | [mk]?g | %
      | percent | °[cne]? | (decimal[ _]?)?deg(rees?)?([ _]?(c|n|e|north|east))?
      | n | no\.? | \# | numbers? | counts? | ind(s|iv|ividuals?)?\.? | stems | days? | years? | yr
      ) (\^?[23²³])? (\s*(/|per\ ).+)?
    | y{4}.* | [dm]{2}[-/.][dm]{2}[-/.]y+ | [01]/[01] | p/a | presence(/absence)?
    | units?:? | unitless | dimensionless | none | text | string | code | name | id | integer
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*")
#: The rows that show whether a column holds numbers.
_ROWS_SAMPLED = 20


def without_units_row(table: FieldTable) -> FieldTable:
    """Move a first row that has units above the columns of numbers into the table's ``units``."""
    if len(table.cells) < 2:
        return table
    first_row = table.cells.iloc[0].tolist()
    filled = {column: cell for column, cell in enumerate(first_row) if cell not in MISSING}
    if any(_NUMBER.fullmatch(cell) for cell in filled.values()):
        return table
    sample = table.cells.iloc[1 : 1 + _ROWS_SAMPLED].to_numpy()
    above_numbers = [column for column in filled if _are_numbers(sample[:, column].tolist())]
    units = {column: cell for column, cell in filled.items() if _UNIT.fullmatch(cell)}
    if not above_numbers or not units.keys() >= set(above_numbers):
        return table

    shown = ", ".join(dict.fromkeys(filled.values()))
    finding = f"{table.path}, line {table.cells.index[0]} ({shown}) was taken for a row of units"
    if units == filled:
        note(f"{finding}.")
    else:
        doubt(f"{finding}, and left out; delete it if it is one, or else write its numbers")
    bare_units = {column: unit.strip("()[] ") for column, unit in units.items()}
    return replace(table, cells=table.cells.iloc[1:], units=bare_units)


def _are_numbers(cells: list[str]) -> bool:
    values = [cell for cell in cells if cell not in MISSING]
    return bool(values) and all(_NUMBER.fullmatch(value) for value in values)
