"""The hidden folder in which results are written before they are moved into place.

The files are moved one by one, and the index that lists them goes last. So an index that is still
in a staging folder tells which files of an unfinished set have been moved already.
"""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

#: The names that the index of a result folder may have.
INDEX_NAMES = ("manifest.json", "summary.json")
#: What reading an index raises if it is missing, damaged or another program's.
INDEX_ERRORS = (OSError, ValueError, KeyError, TypeError, RecursionError)
_PREFIX = ".writing-"
#: The writer locks this file, so a lock that is free shows that the writer has gone.
_LOCK_NAME = ".lock"
#: What taking a lock raises on a file system that has none.
_NO_LOCKS = (NotImplementedError, OSError)


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """Make a staging folder inside ``folder``, and remove it afterwards."""
    staged = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
    lock = FileLock(staged / _LOCK_NAME)
    try:
        with suppress(*_NO_LOCKS):
            lock.acquire()
        yield staged
    finally:
        lock.release()
        _discard(staged)


def remove_abandoned(folder: Path) -> None:
    """Remove the staging folders of writers that were killed, and what they had moved."""
    for staged in folder.glob(f"{_PREFIX}*"):
        if staged.is_dir() and not staged.is_symlink() and not _is_in_use(staged):
            _discard(staged)


def listed_files(index_path: Path) -> list[str]:
    """Return the names of the files that an index lists, or none unless ecoabm wrote it."""
    try:
        index = json.loads(index_path.read_text(encoding="utf-8"))
        if "ecoabm" in index["versions"]:
            return [str(name) for name in index["files"]]
    except INDEX_ERRORS:
        pass
    return []


def _is_in_use(staged: Path) -> bool:
    try:
        with FileLock(staged / _LOCK_NAME, timeout=0):
            return False
    except Timeout:
        return True
    except _NO_LOCKS:
        return False


def _discard(staged: Path) -> None:
    """Remove a staging folder, and any files that were moved out of it without their index."""
    folder = staged.parent
    for index_name in INDEX_NAMES:
        # An index in the folder itself shows that the files there are a whole set.
        if not (folder / index_name).exists():
            listed = listed_files(staged / index_name)
            for file in list(folder.iterdir()):
                if file.name in listed and not (staged / file.name).exists():
                    file.unlink(missing_ok=True)
        # Before the other files, which would look as if they had been moved.
        (staged / index_name).unlink(missing_ok=True)
    shutil.rmtree(staged, ignore_errors=True)
