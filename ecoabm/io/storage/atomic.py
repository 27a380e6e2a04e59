"""Atomic writes: a file is either replaced completely or left as it was."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

#: The characters of a name that its temporary file repeats. All of a long name would not fit.
_NAME_PREFIX_LENGTH = 50


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file that replaces ``path`` once it is completely on disk.

    If the block raises an error, the temporary file is removed and ``path`` is not touched.

    Raises:
        OSError: The file cannot be written. The error never names the temporary file.
    """
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder; name a file in it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent.absolute()}")
    # It is in the same folder, since a rename is atomic only within one file system.
    temporary = path.with_name(f".{path.name[:_NAME_PREFIX_LENGTH]}.{secrets.token_hex(4)}.part")
    try:
        with _writing_and_renaming(temporary, path) as file:
            yield file
    except OSError as error:
        if error.filename != str(temporary):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None


@contextmanager
def _writing_and_renaming(temporary: Path, path: Path) -> Iterator[IO[bytes]]:
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
