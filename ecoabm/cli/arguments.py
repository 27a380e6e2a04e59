"""What the commands' arguments share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any


def add_command(
    commands: Any,
    name: str,
    function: Callable[[argparse.Namespace], int],
    *,
    purpose: str,
    file_help: str,
) -> argparse.ArgumentParser:
    """Add a command that turns a file into a folder of results, and return its parser.

    Args:
        commands: What ``add_subparsers`` returned.
        name: The name of the command.
        function: Runs it with the parsed options, and returns the exit status.
        purpose: The help on the command.
        file_help: The help on its file.
    """
    parser = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
    parser.set_defaults(command=function)
    parser.add_argument("file", type=Path, metavar="FILE", help=file_help)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the results"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace earlier results in that folder"
    )
    parser.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal"
    )
    add_traceback(parser)
    return parser


def add_traceback(command: argparse.ArgumentParser) -> None:
    """Add ``--traceback``, which every command has."""
    command.add_argument("--traceback", action="store_true", help="show where an error arose")


def at_least(minimum: int) -> Callable[[str], int]:
    """Return an argparse ``type`` for whole numbers of at least ``minimum``."""

    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < minimum:
            raise argparse.ArgumentTypeError(f"needs a whole number of at least {minimum}")
        return int(text)

    return convert


def list_files(files: list[Path]) -> None:
    """Tell the user where the results are."""
    print(f"Tables and figures are in {files[0].parent.resolve()}")
    for file in sorted(files):
        print(f"  {file.name}")
