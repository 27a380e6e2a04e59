"""Keeping a command from writing over, or deleting, a file that it reads."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

#: The indexes of result folders. New results delete the files that an earlier index lists.
_INDEXES = ("manifest.json", "summary.json")


def protect_inputs(inputs: Iterable[Path], out: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which the results would take the place of an input.

    Files are compared by identity, so that no link and no spelling of a path escapes.

    Args:
        inputs: The files that the command reads. Any that does not exist is passed over.
        out: The folder for the results.
        names: The files that the command may write there.

    Raises:
        ValueError: An input is among those files, or among earlier results that would be deleted.
    """
    # Resolving settles a path such as new/.., which leads nowhere until the command makes new.
    folder = Path(os.path.realpath(out))
    at_risk = [folder / name for name in (*names, *_INDEXES, *_earlier_results(folder))]
    existing = list(filter(os.path.exists, at_risk))
    for file in filter(os.path.exists, inputs):
        for path in existing:
            if path.samefile(file):
                raise ValueError(
                    f"{file} is an input, and the results would take its place as "
                    f"{out / path.name}; choose another folder with --out"
                )


def files_named_in(value: Any, folder: Path) -> Iterator[Path]:
    """Yield each text in nested tables and lists as a path, from here and from ``folder``."""
    if isinstance(value, str):
        yield Path(value)
        yield folder / value
    elif isinstance(value, dict):
        yield from files_named_in(list(value.values()), folder)
    elif isinstance(value, list):
        for item in value:
            yield from files_named_in(item, folder)


def _earlier_results(folder: Path) -> list[str]:
    names = []
    for index in _INDEXES:
        try:
            listed = json.loads((folder / index).read_text(encoding="utf-8"))["files"]
            names += [name for name in listed if isinstance(name, str)]
        except (OSError, ValueError, KeyError, TypeError):
            continue  # There is no such file, or another program wrote it.
    return names
