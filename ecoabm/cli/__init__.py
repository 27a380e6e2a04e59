"""The command line. Each command imports what it needs, so that ``--help`` is quick."""

import argparse
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ecoabm._support.options import command_words
from ecoabm._version import __version__
from ecoabm.cli import analyze, app, run
from ecoabm.cli.analyze_options import with_window_file
from ecoabm.cli.streams import spell_out_unencodable

# Exit statuses. 2 is also argparse's, and 130 is what shells report after Ctrl-C.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
#: Errors of these classes are the input's fault, and their messages are written for users.
_INPUT_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError)


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command.

    Args:
        argv: The arguments after the program's name. By default those of this process.

    Returns:
        The exit status: 0 on success, 2 for bad input, 1 for any other failure, 130 after Ctrl-C.

    Raises:
        SystemExit: The arguments cannot be parsed, or ask for ``--help`` or ``--version``.
    """
    spell_out_unencodable()
    options = _parser().parse_args(with_window_file(sys.argv[1:] if argv is None else argv))
    if options.progress is None:
        options.progress = sys.stderr.isatty()
    try:
        with warnings.catch_warnings(), command_words():
            warnings.showwarning = _show_warning
            return options.command(options)
    except KeyboardInterrupt as error:
        notes = getattr(error, "__notes__", ["No new results were written."])
        _print_line("interrupted", *notes)
        return _INTERRUPTED
    except Exception as error:
        if options.traceback:
            traceback.print_exc()
        _print_line("error", _describe(error), *getattr(error, "__notes__", []))
        return _BAD_INPUT if isinstance(error, _INPUT_ERRORS) else _FAILED


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, _INPUT_ERRORS):
        return str(error)
    return f"{type(error).__name__}: {error}."


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning without the file and the line, which mean nothing to a command's user."""
    _print_line("warning", message)


def _print_line(kind: str, *parts: object) -> None:
    """Print ``parts`` to standard error, on a single line."""
    text = " ".join(str(part) for part in parts)
    one_line = " ".join(text.splitlines())
    print(f"ecoabm: {kind}: {one_line}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ecoabm", description="Agent-based models in ecology.")
    parser.add_argument("--version", action="version", version=f"ecoabm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{run,analyze,app}")
    for command in (run, analyze, app):
        command.register(commands)
    return parser
