"""``ecoabm analyze``: from a field file to its patterns and fits."""

import argparse
from pathlib import Path
from typing import Any

from ecoabm.cli.arguments import add_command, at_least, list_files

#: For each kind of table, the options that go to its reader, and the others that only it has.
_READER_OPTIONS = {
    "census": ("species", "x", "y", "unit", "keep_dead", "all_stems"),
    "surveys": (
        *("missing", "columns", "times", "suffix"),
        *("time", "presence", "visit", "rows", "unlisted"),
    ),
}
_OTHER_OPTIONS = {"census": ("window", "null"), "surveys": ("by", "min_rows", "empty_at")}


def register(commands: Any) -> None:
    """Add the command to the parser."""
    purpose = "draw the patterns of a census, or fit rates to repeated surveys"
    analyze = add_command(
        commands, "analyze", _analyze, purpose, "a table of mapped stems or of surveys"
    )
    add = analyze.add_argument
    add("--kind", choices=list(_READER_OPTIONS), help="what the table is, if it is not recognised")
    add(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for more columns or more values",
    )
    add("--simulations", type=at_least(2), default=199, metavar="N", help="default: 199")
    add("--seed", type=at_least(0), default=0, metavar="N", help="of simulations (default: 0)")
    add("--encoding", help="the file's encoding, if neither Unicode nor Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    _add_census_options(analyze.add_argument_group("for a census").add_argument)
    _add_survey_options(analyze.add_argument_group("for surveys").add_argument)


def _analyze(options: argparse.Namespace) -> int:
    from ecoabm.io.survey_table import kind_of_table

    given = {
        kind: [key for key in (*keys, *_OTHER_OPTIONS[kind]) if getattr(options, key) is not None]
        for kind, keys in _READER_OPTIONS.items()
    }
    kind = options.kind or next((kind for kind, keys in given.items() if keys), None)
    known = kind or kind_of_table(options.file, options.encoding)
    kind = known or "census"
    for other, keys in given.items():
        if keys and other != kind:
            cause = f"--kind {kind}" if options.kind else _flag(given[kind][0])
            raise ValueError(f"{_flag(keys[0])} is for --kind {other}, and cannot go with {cause}")
    keys = [*_READER_OPTIONS[kind], "encoding", "decimal"]
    reading = {key: value for key in keys if (value := getattr(options, key)) is not None}
    for column, value in options.where:
        reading.setdefault("where", {}).setdefault(column, []).append(value)
    try:
        list_files({"census": _analyze_census, "surveys": _analyze_surveys}[kind](options, reading))
    except ValueError as error:
        if not known:
            error.add_note("(read as a census; for surveys, pass --kind surveys)")
        raise
    return 0


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _analyze_surveys(options: argparse.Namespace, reading: dict[str, Any]) -> list[Path]:
    from ecoabm.experiments.survey_report import STEMS, analyze_surveys
    from ecoabm.io import read_surveys
    from ecoabm.io.results import ResultFolder

    folder = ResultFolder(options.out, "summary.json", STEMS, options.overwrite)
    fitting = {"by": options.by, "min_rows": options.min_rows or 1, "empty_at": options.empty_at}
    lines, files = analyze_surveys(
        read_surveys(options.file, **reading),
        folder,
        {"file": options.file.name} | reading | fitting,
        simulations=options.simulations,
        seed=options.seed,
        **fitting,
    )
    print("\n".join(lines))
    return files


def _analyze_census(options: argparse.Namespace, reading: dict[str, Any]) -> list[Path]:
    from ecoabm.experiments.census import STEMS, analyze_census
    from ecoabm.io import read_stems
    from ecoabm.io.results import ResultFolder

    folder = ResultFolder(options.out, "summary.json", STEMS, options.overwrite)
    reading["window"] = options.window and [options.window[:2], options.window[2:]]
    summary, files = analyze_census(
        read_stems(options.file, **reading),
        folder,
        {"file": options.file.name} | {key: value for key, value in reading.items() if value},
        null=options.null,
        simulations=options.simulations,
        seed=options.seed,
        progress=options.progress,
    )
    print(f"{summary['individuals']:,} individuals of {summary['richness']:,} species")
    for reason, count in summary["dropped"].items():
        print(f"Dropped {count:,}: {reason}")
    for name, fit in summary["fits"].items():
        if fit["on_bound"]:
            print(f"No {name} model matches this richness: nu is at its bound, {fit['nu']:g}")
        else:
            estimate = f"{fit['nu']:.3g} +/- {fit['standard_error']:.1g}"
            print(f"The {name} model has this richness at nu = {estimate}")
    return files


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"needs COLUMN=VALUE, such as census=7, not {text!r}")
    return column, value


def _add_census_options(add: Any) -> None:
    add("--null", choices=["voter"], help="draw the envelopes of this null model")
    for role in ("species", "x", "y"):
        add(f"--{role}", metavar="COLUMN", help=f"the column of {role}, if it is not recognised")
    corners = ("X_LOW", "X_HIGH", "Y_LOW", "Y_HIGH")
    add("--window", type=float, nargs=4, metavar=corners, help="default: the box around the stems")
    add("--unit", help="the unit of the coordinates")
    switch = {"action": "store_true", "default": None}
    add("--keep-dead", **switch, help="keep stems whose status is not living")
    add("--all-stems", **switch, help="count every stem of a tree")


def _add_survey_options(add: Any) -> None:
    add("--missing", metavar="MARK", help="what the table has where no visit was made")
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
