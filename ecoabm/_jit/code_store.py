"""The folder in which compiled code is kept between processes.

Its size is bounded, and the files that were used least recently go first. Nothing here raises: a
folder that is full, read-only or damaged is a folder in which nothing is found.
"""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

MOST_BYTES = 200_000_000
_ENDING = ".code"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    """Return the folder: ``ecoabm`` within NUMBA_CACHE_DIR, or else within the user's caches."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen, "ecoabm") if chosen else platformdirs.user_cache_path("ecoabm")


def load(key: str) -> bytes | None:
    """Return what was saved under ``key``, or None if it is not there whole."""
    try:
        file = folder() / f"{key}{_ENDING}"
        stored = file.read_bytes()
        is_ours = not hasattr(os, "getuid") or file.stat().st_uid == os.getuid()
    except (OSError, RuntimeError):
        return None
    checksum = stored[:_CHECKSUM_BYTES]
    content = stored[_CHECKSUM_BYTES:]
    # This is machine code, so another user's file in a shared folder must not be run.
    if not is_ours or checksum != _checksum(key, content):
        return None
    with contextlib.suppress(OSError):
        os.utime(file)  # Marks it as used recently.
    return content


def save(key: str, content: bytes) -> None:
    """Keep ``content`` under ``key`` if that is possible, and drop old files to make room."""
    with contextlib.suppress(OSError, RuntimeError):
        home = folder()
        home.mkdir(parents=True, exist_ok=True)
        _shrink(home, MOST_BYTES - len(content) - _CHECKSUM_BYTES)
        handle, temporary = tempfile.mkstemp(suffix=_ENDING, prefix="partial-", dir=home)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(key, content) + content)
            Path(temporary).replace(home / f"{key}{_ENDING}")
        finally:
            Path(temporary).unlink(missing_ok=True)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _shrink(home: Path, most_bytes: int) -> None:
    files = []
    for file in home.glob(f"*{_ENDING}"):
        with contextlib.suppress(FileNotFoundError):  # Another process may be shrinking it too.
            status = file.stat()
            files.append((status.st_mtime, status.st_size, file))
    total = sum(size for _, size, _ in files)
    for _, size, file in sorted(files):
        if total <= most_bytes:
            break
        file.unlink(missing_ok=True)
        total -= size
