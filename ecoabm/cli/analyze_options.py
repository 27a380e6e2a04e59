"""The options of ``ecoabm analyze``, and the kinds of file that each is for."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ecoabm.cli.arguments import at_least

_TABLE_OPTIONS = ("where", "sheet", "hidden", "encoding", "decimal")
_WIDE_SURVEY_OPTIONS = ("columns", "times", "suffix", "date_format")
_LONG_SURVEY_OPTIONS = ("time", "presence", "visit", "rows", "unlisted")
_COLUMN_OPTIONS = ("species", "count", "x", "y")
_STEM_OPTIONS = ("status", "dead", "window", "unit", "project", "keep_dead", "all_stems")
#: The options that plot tables share with surveys. A census takes them only with ``--plots``.
SURVEY_OR_PLOT_OPTIONS = ("missing", "columns", "unlisted")
#: The options of a plot table that also apply when it is read beside a census.
PLOT_TABLE_OPTIONS = (
    *("positions", "species_in", "id_column", "ignore", "pool"),
    *SURVEY_OR_PLOT_OPTIONS,
)
#: For each kind of file, the options that go to its reader.
READER_OPTIONS = {
    "census": (*_TABLE_OPTIONS, *_COLUMN_OPTIONS, *_STEM_OPTIONS),
    "surveys": (*_TABLE_OPTIONS, "missing", *_WIDE_SURVEY_OPTIONS, *_LONG_SURVEY_OPTIONS),
    "plots": (*_TABLE_OPTIONS, *_COLUMN_OPTIONS, *PLOT_TABLE_OPTIONS),
    "raster": ("classes", "mask", "nodata"),
}
#: The options of `ecoabm.analyze` that are passed on as they are.
MODEL_OPTIONS = ("null", "bins", "dispersal", "deme_size", "radius", "sweeps")
#: The options that each kind of file takes, apart from those that all take.
OPTIONS_BY_KIND = {
    "census": (*READER_OPTIONS["census"], *MODEL_OPTIONS, "plots", *PLOT_TABLE_OPTIONS),
    "surveys": (*READER_OPTIONS["surveys"], "by", "min_rows", "empty_at"),
    "plots": (*READER_OPTIONS["plots"], *MODEL_OPTIONS),
    "raster": (*READER_OPTIONS["raster"], *MODEL_OPTIONS),
}
#: Repeats the names in `ecoabm.experiments.nulls.MODELS`, which is slow to import.
_NULLS = ("voter", "stepping-stone", "janzen-connell", "marsh")
_WINDOW_FILE = "--window-file"


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add every option. One that the user does not give is None, except for the seed."""
    add = parser.add_argument
    add("--kind", choices=list(READER_OPTIONS), help="what the file is, if it is not recognised")
    add(
        "--where",
        type=_parse_condition,
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for more columns or more values",
    )
    add("--simulations", type=at_least(2), metavar="N", help="default: 199, or fewer if slow")
    add("--seed", type=at_least(0), default=0, metavar="N", help="of simulations (default: 0)")
    add("--encoding", help="the file's encoding, if neither Unicode nor Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--hidden", choices=["read", "skip"], help="what a workbook hides or strikes out")
    add("--bins", type=float, nargs="+", metavar="EDGE", help="the edges of the bins of distance")
    _add_null_options(parser)
    _add_census_options(parser)
    _add_raster_options(parser)
    _add_plot_options(parser)
    _add_survey_options(parser)


def with_window_file(words: Sequence[str]) -> list[str]:
    """Give ``--window FILE`` a flag of its own, since argparse cannot take one word or four."""
    renamed = list(words)
    for place, word in enumerate(words):
        if word == "--window" and not all(map(_is_number, words[place + 1 : place + 2])):
            renamed[place] = _WINDOW_FILE
    return renamed


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _parse_condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"needs COLUMN=VALUE, such as census=7, not {text!r}")
    return column, value


def _parse_class(text: str) -> tuple[int, str]:
    value, _, name = text.partition("=")
    if not (value.removeprefix("-").isdecimal() and name):
        raise argparse.ArgumentTypeError(f"needs VALUE=NAME, such as 4=bare, not {text!r}")
    return int(value), name


def _add_null_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a null model").add_argument
    add("--null", choices=_NULLS, help="fit this model, simulate it and test it")
    add(
        "--dispersal",
        type=float,
        metavar="DISTANCE",
        help="voter, janzen-connell: the sd of a Gaussian step per axis",
    )
    add("--deme-size", type=at_least(2), metavar="N", help="stepping-stone: individuals per deme")
    add(
        "--radius",
        type=float,
        metavar="DISTANCE",
        help="janzen-connell: how far conspecifics do harm",
    )
    add("--sweeps", type=at_least(1), metavar="N", help="janzen-connell: the time between samples")


def _add_census_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a census").add_argument
    for role in ("species", "x", "y"):
        add(f"--{role}", metavar="COLUMN", help=f"the column of {role}, if it is not recognised")
    add("--status", metavar="COLUMN", help="the column that says whether a stem is alive")
    add("--dead", nargs="+", metavar="CODE", help="the status codes of stems that are not alive")
    add("--count", metavar="COLUMN", help="the column with the number of individuals in a row")
    add(
        "--no-count",
        dest="count",
        action="store_const",
        const=False,
        help="take each row for one individual",
    )
    corners = ("X_LOW", "X_HIGH", "Y_LOW", "Y_HIGH")
    add(
        "--window",
        type=float,
        nargs=4,
        metavar=corners,
        help="the surveyed box; or give one FILE with the corners of polygons",
    )
    add(_WINDOW_FILE, dest="window", type=Path, help=argparse.SUPPRESS)
    add("--project", action="store_true", default=None, help="turn degrees into metres")
    add("--unit", help="the unit of the coordinates")
    add(
        "--keep-dead",
        action="store_true",
        default=None,
        help="keep stems whose status is not living",
    )
    add("--all-stems", action="store_true", default=None, help="count every stem of a tree")
    add("--plots", type=Path, metavar="FILE", help="a plot table that carries F(r) further")


def _add_raster_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a raster").add_argument
    meaning = "the species, or bare, that each value stands for; others are left out"
    add(
        "--classes",
        type=_parse_class,
        nargs="+",
        action="extend",
        metavar="VALUE=NAME",
        help=meaning,
    )
    add("--mask", type=Path, metavar="FILE", help="a raster that is 0 where cells are left out")
    add("--nodata", type=float, nargs="+", metavar="VALUE", help="more values to leave out")


def _add_plot_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a plot table, alone or beside a census").add_argument
    add("--positions", metavar="FILE", help="the file or the sheet with the plots' x and y")
    add("--species-in", choices=["rows", "columns"], help="if the names do not tell")
    add("--id-column", metavar="COLUMN", help="the column that names the rows")
    add("--ignore", nargs="+", metavar="COLUMN", help="columns of numbers that are not counts")
    add("--pool", action="store_true", default=None, help="add up the rows of one plot")


def _add_survey_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for surveys").add_argument
    gaps = "what the table has where no visit was made; in a plot table, absent or dropped"
    add("--missing", metavar="MARK", help=gaps)
    add("--by", metavar="COLUMN", help="fit each value of this column, and rank their groupings")
    add("--min-rows", type=at_least(1), metavar="N", help="leave out smaller groups")
    add("--empty-at", type=float, metavar="TIME", help="a time at which every row was absent")
    add(
        "--columns",
        nargs="+",
        metavar="COLUMN",
        help="wide table: the visits, or the counts, to read",
    )
    add("--times", nargs="+", type=float, metavar="TIME", help="wide table: one for each visit")
    add("--suffix", choices=["visit", "decimal"], help="wide table: the meaning of 2 in 2001.2")
    add("--date-format", metavar="FORMAT", help="how dates are written, such as %%d/%%m/%%Y")
    for role in ("time", "presence", "visit"):
        add(f"--{role}", metavar="COLUMN", help=f"long table: the column of {role}")
    add("--rows", nargs="+", metavar="COLUMN", help="long table: the columns that tell rows apart")
    add("--unlisted", choices=["missing", "absent"], help="long table: a row with no record")
