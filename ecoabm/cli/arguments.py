"""What the commands' arguments share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any


def add_command(
    commands: Any, name: str, function: Callable[[argparse.Namespace], int], purpose: str, file: str
) -> argparse.ArgumentParser:
    """A command that turns a file into a folder. ``function`` returns the exit status."""
    sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
    sub.set_defaults(command=function)
    add = sub.add_argument
    add("file", type=Path, metavar="FILE", help=file)
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--overwrite", action="store_true", help="replace earlier results in that folder")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
    add_traceback(sub)
    return sub


def add_traceback(command: argparse.ArgumentParser) -> None:
    """The flag that every command has."""
    command.add_argument("--traceback", action="store_true", help="show where an error arose")


def at_least(minimum: int) -> Callable[[str], int]:
    """A converter for whole numbers."""

    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < minimum:
            raise argparse.ArgumentTypeError(f"needs a whole number of at least {minimum}")
        return int(text)

    return convert


def list_files(files: list[Path]) -> None:
    """Tell the user where the results are."""
    print(f"Tables and figures are in {files[0].parent.resolve()}")
    print("".join(f"  {file.name}\n" for file in sorted(files)), end="")
