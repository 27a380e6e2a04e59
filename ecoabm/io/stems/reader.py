"""Reading a census table, with one row per mapped stem, as a Community."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm._support.account import current_account, keeps_account, record
from ecoabm._support.options import option
from ecoabm.community import Community
from ecoabm.io.stems import columns, repeats
from ecoabm.io.stems.counts import find_counts, read_counts
from ecoabm.io.stems.plots import doubt_superimposed_plots
from ecoabm.io.stems.projection import LocalProjection
from ecoabm.io.stems.rows import StemRows
from ecoabm.io.stems.status import drop_not_living
from ecoabm.io.stems.window import drop_sentinels, guess_window, read_window, record_window
from ecoabm.io.tables.coordinates import coordinate_unit
from ecoabm.io.tables.numbers import DECIMAL_MARKS, read_numbers
from ecoabm.io.tables.selection import warn_of_similar_species
from ecoabm.io.tables.sources import Source, read_table
from ecoabm.io.tables.table import lacks_name
from ecoabm.lattices.outline import Outline
from ecoabm.lattices.stem_map import StemMap, Window, inside


@keeps_account
def read_stems(
    path: Source,
    *,
    where: Mapping[str, Any] | None = None,
    species: str | None = None,
    x: str | None = None,
    y: str | None = None,
    status: str | None = None,
    dead: Iterable[str | int] | None = None,
    count: str | bool | None = None,
    window: Window | PathLike[str] | None = None,
    unit: str | None = None,
    project: bool = False,
    keep_dead: bool = False,
    all_stems: bool = False,
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Community:
    """Read a census of mapped individuals from a table with a row for each stem.

    Rows that are left out are counted, by reason, in the community's ``dropped``. Its
    ``account`` says what each column and status code was taken for, and what the window is. What
    the file leaves in doubt gets a `ReadingWarning`. A file that stacks several censuses is refused
    until ``where`` names those to use.

    Args:
        path: A delimited text file, gzipped or not; a workbook; a DataFrame; or an array.
        where: Keep the rows with this value, or one of a list of values, in each named column,
            as in ``{"census": 7}``.
        species: The column of species, if its name is not a usual one such as ``sp``. If it
            holds epithets beside a column ``genus``, the two are joined.
        x: The column of x, if its name is not a usual one such as ``gx`` or ``x``.
        y: The column of y, if its name is not a usual one such as ``gy`` or ``y``.
        status: The column that says whether a stem is alive. By default it is found by its name.
        dead: The status codes of stems that are not alive, in place of the usual ones. Any other
            code is then alive. ``"NA"`` stands for an empty cell.
        count: The column with the number of individuals in each row, if its name is not a usual
            one such as ``count``. False takes each row for one individual.
        window: The surveyed ground: a box, as ``[(x_low, x_high), (y_low, y_high)]``; a polygon,
            as its corners; a list of these; or a table or a file of corners, with ``x``, ``y`` and
            perhaps ``plot``. Stems outside are dropped. By default the box around the stems, or
            around each of several plots that lie apart.
        unit: The unit of the coordinates. By default the one in the header, as in ``x (m)``, or
            metres for ``gx`` and ``px``.
        project: Turn longitude and latitude, of the stems and of ``window``, into metres.
        keep_dead: Keep rows whose ``status`` says dead, gone, missing or not yet recruited.
        all_stems: Count every stem, not just the first of each ``treeID`` or ``tag``.
        sheet: The sheet of a workbook. By default the one with the columns of a census.
        hidden: Whether to ``"read"`` or ``"skip"`` what a workbook hides or strikes out. By default
            it is read, with a warning.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: The decimal mark, ``"."`` or ``","``. By default it is inferred from the numbers.

    Returns:
        A Community on a `StemMap`, with species labelled from 1 in the order of their ``names``.

    Raises:
        ValueError: If the table is unreadable or too large, lacks a column, has a coordinate that
            is not a number or a count that is not whole, stacks censuses that ``where`` does not
            choose from, or leaves no stem; or if ``window`` is not a box or polygons.
        TypeError: If ``path`` is not a path, a DataFrame or an array.
        OSError: If the file cannot be opened.
        ModuleNotFoundError: If it is a workbook and the extra ``sheets`` is not installed.

    >>> read_stems(pd.DataFrame({"sp": ["oak", "ash", "oak"], "x": [1, 2, None], "y": 5})).dropped
    mappingproxy({'no coordinates': 1})
    """
    if decimal is not None:
        checks.choice("decimal", decimal, DECIMAL_MARKS)
    if project and unit not in (None, "m"):
        raise ValueError(f"{option('project', True)} gives metres; leave out {option('unit')}")
    ground = None if window is None else read_window(window)
    score = columns.header_score(species, x, y)
    table = read_table(path, score, encoding=encoding, sheet=sheet, hidden=hidden)
    species_column = columns.find_species(table, species)
    x_column, y_column = columns.find_coordinates(table, x, y)

    stems = StemRows(table, where or {})
    stems.roles.update({species_column: "species", x_column: "x", y_column: "y"})
    drop_not_living(stems, status, dead, keep_dead)
    stems.drop("no species", lacks_name(table, stems.cells[species_column]))
    stems.points = read_numbers(table, stems.cells[[x_column, y_column]], decimal).to_numpy()
    stems.drop("no coordinates", np.isnan(stems.points).any(axis=1))
    if ground is None:
        drop_sentinels(stems)
    else:
        stems.drop("outside the window", ~inside(stems.points, ground))
    if project:
        ground = _project(stems, ground)
        unit = "m"
    else:
        remedy = f"give {option('project', True)} for metres"
        unit = coordinate_unit(table, x_column, stems.points, unit, remedy=remedy)
    stems.name(columns.species_names(stems, species_column, is_named=bool(species)))

    is_one_census = repeats.check_one_census(stems)
    are_superimposed = doubt_superimposed_plots(stems)
    count_column = find_counts(stems, count, decimal)
    if not all_stems and count_column is None:
        repeats.drop_further_stems(stems)
        if is_one_census and not are_superimposed:
            repeats.doubt_repeated_rows(stems)
    # A row with a count of 0 is still surveyed ground, so the window comes before the counts.
    if ground is None:
        surveyed = guess_window(stems, by_plot=not are_superimposed)
    else:
        surveyed = ground.rings if isinstance(ground, Outline) else ground
    counts = read_counts(stems, count_column, decimal)

    lattice = StemMap(np.repeat(stems.points, counts, axis=0), window=surveyed, unit=unit)
    record_window(lattice, is_given=window is not None)
    return _as_community(stems, counts, lattice)


def _project(stems: StemRows, ground: np.ndarray | Outline | None) -> np.ndarray | Outline | None:
    """Turn the degrees of the stems into metres, and return the window in metres too."""
    projection = LocalProjection(stems.table.path, stems.points)
    stems.points = projection(stems.points)
    if isinstance(ground, Outline):
        return Outline([projection(ring) for ring in ground.rings])
    return None if ground is None else projection(ground.T).T


def _as_community(stems: StemRows, counts: np.ndarray, lattice: StemMap) -> Community:
    """Label the species that are left, from 1 in the order of their names, and end the account."""
    table = stems.table
    labels, present = pd.factorize(stems.species, sort=True)
    names = stems.names[present]
    warn_of_similar_species(table, names)
    columns.note_unidentified(names)
    record(
        columns={table.names[column]: role for column, role in sorted(stems.roles.items())},
        ignored=[name for column, name in enumerate(table.names) if column not in stems.roles],
    )
    return Community(
        lattice,
        np.repeat(labels + 1, counts),
        names=dict(enumerate(names, start=1)),
        dropped=stems.dropped,
        account=current_account(),
    )
