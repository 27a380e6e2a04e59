"""The options of ``ecoabm analyze``, and the kinds of file that each is for."""

import argparse
from pathlib import Path
from typing import Any

from ecoabm.cli.arguments import at_least

_TABLE = ("where", "encoding", "decimal")
#: For each kind of file, the options that go to its reader.
READING = {
    "census": (*_TABLE, "sheet", "species", "x", "y", "window", "unit", "keep_dead", "all_stems"),
    "surveys": (
        *(*_TABLE, "missing", "columns", "times", "suffix"),
        *("time", "presence", "visit", "rows", "unlisted"),
    ),
    "plots": (
        *(*_TABLE, "sheet", "x", "y", "missing"),
        *("positions", "species_in", "id_column", "ignore"),
    ),
    "raster": ("classes", "mask", "nodata"),
}
#: The options of `ecoabm.analyze` that are passed on as they are.
MODELLING = ("null", "bins", "dispersal", "deme_size", "radius", "sweeps")
#: The options of the plot table beside a census.
BESIDE = ("positions", "species_in", "id_column", "ignore")
#: Every option that a kind of file takes, but for those that all take.
TAKEN = {
    "census": (*READING["census"], *MODELLING, "plots", *BESIDE),
    "surveys": (*READING["surveys"], "by", "min_rows", "empty_at"),
    "plots": (*READING["plots"], *MODELLING),
    "raster": (*READING["raster"], *MODELLING),
}
_NULLS = ("voter", "stepping-stone", "janzen-connell", "marsh")


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add them all. One that is not given is None, but for the seed."""
    add = parser.add_argument
    add("--kind", choices=list(READING), help="what the file is, if it is not recognised")
    add(
        "--where",
        type=_condition,
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for more columns or more values",
    )
    add("--simulations", type=at_least(2), metavar="N", help="default: 199, or fewer if slow")
    add("--seed", type=at_least(0), default=0, metavar="N", help="of simulations (default: 0)")
    add("--encoding", help="the file's encoding, if neither Unicode nor Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, for a census or a plot table")
    add("--bins", type=float, nargs="+", metavar="EDGE", help="the edges of the bins of distance")
    for title, adder in {
        "for a null model": _add_null_options,
        "for a census": _add_census_options,
        "for a raster": _add_raster_options,
        "for a plot table, alone or beside a census": _add_plot_options,
        "for surveys": _add_survey_options,
    }.items():
        adder(parser.add_argument_group(title).add_argument)


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"needs COLUMN=VALUE, such as census=7, not {text!r}")
    return column, value


def _class(text: str) -> tuple[int, str]:
    value, _, name = text.partition("=")
    if not (value.removeprefix("-").isdecimal() and name):
        raise argparse.ArgumentTypeError(f"needs VALUE=NAME, such as 4=bare, not {text!r}")
    return int(value), name


def _add_null_options(add: Any) -> None:
    add("--null", choices=_NULLS, help="fit this model, simulate it and test it")
    distance = {"type": float, "metavar": "DISTANCE"}
    add("--dispersal", **distance, help="voter, janzen-connell: the sd of a Gaussian step per axis")
    add("--deme-size", type=at_least(2), metavar="N", help="stepping-stone: individuals per deme")
    add("--radius", **distance, help="janzen-connell: how far conspecifics do harm")
    add("--sweeps", type=at_least(1), metavar="N", help="janzen-connell: the time between samples")


def _add_census_options(add: Any) -> None:
    for role in ("species", "x", "y"):
        add(f"--{role}", metavar="COLUMN", help=f"the column of {role}, if it is not recognised")
    corners = ("X_LOW", "X_HIGH", "Y_LOW", "Y_HIGH")
    add("--window", type=float, nargs=4, metavar=corners, help="default: the box around the stems")
    add("--unit", help="the unit of the coordinates")
    switch = {"action": "store_true", "default": None}
    add("--keep-dead", **switch, help="keep stems whose status is not living")
    add("--all-stems", **switch, help="count every stem of a tree")
    add("--plots", type=Path, metavar="FILE", help="a plot table that carries F(r) further")


def _add_raster_options(add: Any) -> None:
    meaning = "the species, or bare, that each value stands for; others are left out"
    add("--classes", type=_class, nargs="+", action="extend", metavar="VALUE=NAME", help=meaning)
    add("--mask", type=Path, metavar="FILE", help="a raster that is 0 where cells are left out")
    add("--nodata", type=float, nargs="+", metavar="VALUE", help="more values to leave out")


def _add_plot_options(add: Any) -> None:
    add("--positions", metavar="FILE", help="the file or the sheet with the plots' x and y")
    add("--species-in", choices=["rows", "columns"], help="if the names do not tell")
    add("--id-column", metavar="COLUMN", help="the column that names the rows")
    add("--ignore", nargs="+", metavar="COLUMN", help="columns of numbers that are not counts")


def _add_survey_options(add: Any) -> None:
    gaps = "what the table has where no visit was made; in a plot table, absent or dropped"
    add("--missing", metavar="MARK", help=gaps)
    add("--by", metavar="COLUMN", help="fit each value of this column, and rank their groupings")
    add("--min-rows", type=at_least(1), metavar="N", help="leave out smaller groups")
    add("--empty-at", type=float, metavar="TIME", help="a time at which every row was absent")
    add("--columns", nargs="+", metavar="COLUMN", help="wide table: the visits to read")
    add("--times", nargs="+", type=float, metavar="TIME", help="wide table: one for each visit")
    add("--suffix", choices=["visit", "decimal"], help="wide table: the meaning of 2 in 2001.2")
    for role in ("time", "presence", "visit"):
        add(f"--{role}", metavar="COLUMN", help=f"long table: the column of {role}")
    add("--rows", nargs="+", metavar="COLUMN", help="long table: the columns that tell rows apart")
    add("--unlisted", choices=["missing", "absent"], help="long table: a row with no record")
