"""The command line. Each command imports what it needs, so that ``--help`` is quick."""

import argparse
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ecoabm._version import __version__

_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130
_READER_OPTIONS = ("species", "x", "y", "unit", "keep_dead", "all_stems", "encoding", "decimal")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    options = _parser().parse_args(argv)
    if options.progress is None:
        options.progress = sys.stderr.isatty()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            files = options.command(options)
    except KeyboardInterrupt as error:
        _say("interrupted", *getattr(error, "__notes__", ["Nothing was written."]))
        return _INTERRUPTED
    except Exception as error:
        if options.traceback:
            traceback.print_exc()
        bad_input = isinstance(error, ValueError | TypeError | OSError | MemoryError)
        cause: object = error if bad_input else f"{type(error).__name__}: {error}."
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        _say("error", cause, *getattr(error, "__notes__", []))
        return _BAD_INPUT if bad_input else _FAILED
    print(f"Tables and figures are in {files[0].parent.resolve()}")
    print("".join(f"  {file.name}\n" for file in sorted(files)), end="")
    return 0


def _say(kind: str, *parts: object) -> None:
    text = " ".join(" ".join(map(str, parts)).splitlines())
    print(f"ecoabm: {kind}: {text}", file=sys.stderr)


def _run(options: argparse.Namespace) -> list[Path]:
    from ecoabm.experiments.experiment import run_experiment

    return run_experiment(
        options.file,
        options.out,
        workers=options.workers,
        overwrite=options.overwrite,
        progress=options.progress,
    )


def _analyze(options: argparse.Namespace) -> list[Path]:
    from ecoabm.experiments.census import STEMS, analyze_census
    from ecoabm.io import read_stems
    from ecoabm.io.results import ResultFolder

    folder = ResultFolder(options.out, "summary.json", STEMS, options.overwrite)
    reading: dict[str, Any] = {key: getattr(options, key) for key in _READER_OPTIONS}
    reading["where"] = {}
    for column, value in options.where:
        reading["where"].setdefault(column, []).append(value)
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


def _at_least(minimum: int) -> Any:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < minimum:
            raise argparse.ArgumentTypeError(f"needs a whole number of at least {minimum}")
        return int(text)

    return convert


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"needs COLUMN=VALUE, such as census=7, not {text!r}")
    return column, value


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ecoabm", description="Agent-based models in ecology.")
    parser.add_argument("--version", action="version", version=f"ecoabm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{run,analyze}")

    def command(name: str, function: Any, purpose: str, file: str) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(command=function)
        add = sub.add_argument
        add("file", type=Path, metavar="FILE", help=file)
        add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
        add("--overwrite", action="store_true", help="replace earlier results in that folder")
        add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
        add("--traceback", action="store_true", help="show where an error arose")
        return add

    add = command("run", _run, "run an experiment file", "the experiment, in TOML")
    add("--workers", type=_at_least(1), default=1, metavar="N", help="processes (default: 1)")

    add = command("analyze", _analyze, "draw the patterns of a census", "a table of mapped stems")
    add(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for more columns or more values",
    )
    add("--null", choices=["voter"], help="draw the envelopes of this null model")
    add("--simulations", type=_at_least(2), default=199, metavar="N", help="default: 199")
    add("--seed", type=_at_least(0), default=0, metavar="N", help="for the null (default: 0)")
    for role in ("species", "x", "y"):
        add(f"--{role}", metavar="COLUMN", help=f"the column of {role}, if it is not recognised")
    corners = ("X_LOW", "X_HIGH", "Y_LOW", "Y_HIGH")
    add("--window", type=float, nargs=4, metavar=corners, help="default: the box around the stems")
    add("--unit", help="the unit of the coordinates")
    add("--keep-dead", action="store_true", help="keep stems whose status is not living")
    add("--all-stems", action="store_true", help="count every stem of a tree")
    add("--encoding", help="the file's encoding, if neither Unicode nor Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if ambiguous")
    return parser
