"""The command line. Each command imports what it needs, so that ``--help`` is quick."""

import argparse
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ecoabm._version import __version__
from ecoabm.cli import analyze, app, run

_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130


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
            return options.command(options)
    except KeyboardInterrupt as error:
        _say("interrupted", *getattr(error, "__notes__", ["No new results were written."]))
        return _INTERRUPTED
    except Exception as error:
        if options.traceback:
            traceback.print_exc()
        bad_input = isinstance(error, ValueError | TypeError | OSError | MemoryError | ImportError)
        cause: object = error if bad_input else f"{type(error).__name__}: {error}."
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        _say("error", cause, *getattr(error, "__notes__", []))
        return _BAD_INPUT if bad_input else _FAILED


def _say(kind: str, *parts: object) -> None:
    text = " ".join(" ".join(map(str, parts)).splitlines())
    print(f"ecoabm: {kind}: {text}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ecoabm", description="Agent-based models in ecology.")
    parser.add_argument("--version", action="version", version=f"ecoabm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{run,analyze,app}")
    for command in (run, analyze, app):
        command.register(commands)
    return parser
