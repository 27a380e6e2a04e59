"""The runs of an experiment in one SQLite file, to which each batch is added atomically."""

import errno
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ecoabm._version import __version__

FILE, FORMAT_VERSION = "runs.sqlite", 1
#: Marks the file as ours: "ecoa".
_APPLICATION = 0x65636F61
_RESERVE, _RESERVE_BYTES = ".reserve", 1 << 22
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE runs (
    case_key TEXT NOT NULL, replicate INTEGER NOT NULL, seed INTEGER NOT NULL, backend TEXT,
    error TEXT, tables BLOB, checkpoint BLOB, PRIMARY KEY (case_key, replicate)
);
COMMIT;
"""


class Row(NamedTuple):
    """A run that has its tables, has failed with an error, or can go on from a checkpoint."""

    case_key: str
    replicate: int
    seed: int
    backend: str
    error: str | None
    tables: bytes | None
    checkpoint: bytes | None


class Store:
    """The file in ``folder``, or a temporary one that goes away with this object."""

    def __init__(self, folder: Path | None, *, create: bool) -> None:
        self.folder = folder
        self.name = "the temporary results" if folder is None else str(folder / FILE)
        if folder is not None and not create and not (folder / FILE).is_file():
            raise FileNotFoundError(f"{folder} holds no experiment: it has no {FILE}")
        path = "" if folder is None else folder / FILE
        self._db = sqlite3.connect(path, timeout=120, check_same_thread=False)
        try:
            if create and not self._one("SELECT count(*) FROM sqlite_master"):
                self._db.executescript(_SCHEMA)
            ours, version = self._one("PRAGMA application_id"), self._one("PRAGMA user_version")
            whole = ours == _APPLICATION and self._one("PRAGMA quick_check(1)") == "ok"
        except sqlite3.DatabaseError as error:
            raise self._explained(error) from None
        if not whole:
            raise ValueError(f"{self.name} is not an ecoabm experiment, or is damaged")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"{self.name} is in format {version}, and this version of ecoabm reads formats up "
                f"to {FORMAT_VERSION}; upgrade ecoabm"
            )

    def facts(self) -> dict[str, Any]:
        """What is known of the experiment as a whole; empty for a new file."""
        return {name: json.loads(value) for name, value in self._db.execute("SELECT * FROM facts")}

    def add(self, rows: Iterable[Row], facts: dict[str, Any]) -> None:
        """Store rows and facts, all or none. On a full disk, a reserve makes room for them."""
        rows = list(rows)
        try:
            self._add(rows, facts)
        except sqlite3.OperationalError as error:
            if self.release_reserve():
                try:
                    self._add(rows, facts)
                except sqlite3.OperationalError:
                    raise self._explained(error) from None
            raise self._explained(error) from None

    def hold_reserve(self) -> None:
        """Set space aside for the runs that are in hand when the disk fills up."""
        if self.folder is not None:
            try:
                (self.folder / _RESERVE).write_bytes(os.urandom(_RESERVE_BYTES))
            except OSError:
                self.release_reserve()

    def release_reserve(self) -> bool:
        """Give that space back, and say whether there was any."""
        held = self.folder is not None and (self.folder / _RESERVE).exists()
        if self.folder is not None:
            (self.folder / _RESERVE).unlink(missing_ok=True)
        return held

    def state(self, case_key: str, replicate: int) -> tuple[bool, bytes | None]:
        """Whether a run is finished, and any checkpoint of it."""
        query = (
            "SELECT tables IS NOT NULL, checkpoint FROM runs WHERE case_key = ? AND replicate = ?"
        )
        return self._db.execute(query, (case_key, replicate)).fetchone() or (False, None)

    def count(self, column: str) -> int:
        """How many runs have their "tables", an "error" or a "checkpoint"."""
        return self._one(f"SELECT count(*) FROM runs WHERE {column} IS NOT NULL")

    def extent(self) -> dict[str, int]:
        """The highest replicate stored for each case."""
        return dict(self._db.execute("SELECT case_key, max(replicate) FROM runs GROUP BY case_key"))

    def rows(self, case_key: str, *, with_tables: bool) -> Iterator[Row]:
        """The runs of a case in order. Without ``with_tables``, blobs are empty or None."""
        tables = "tables" if with_tables else "substr(tables, 1, 0)"
        query = (
            f"SELECT case_key, replicate, seed, backend, error, {tables}, NULL FROM runs "
            "WHERE case_key = ? AND replicate > ? ORDER BY replicate LIMIT ?"
        )
        # In pages, so that a reader never keeps a running experiment waiting.
        last, size = -1, 1
        while page := self._db.execute(query, (case_key, last, size)).fetchall():
            yield from map(Row._make, page)
            last, size = page[-1][1], 1 + 100_000 // (len(page[-1][5] or "") + 1000)

    def close(self) -> None:
        self._db.close()

    def __del__(self) -> None:
        if hasattr(self, "_db"):
            self.close()

    def _add(self, rows: list[Row], facts: dict[str, Any]) -> None:
        texts = [
            (name, json.dumps(value))
            for name, value in (facts and facts | {"ecoabm": __version__}).items()
        ]
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            self._db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", texts)

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _explained(self, error: sqlite3.DatabaseError) -> Exception:
        if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return OSError(
                errno.ENOSPC,
                f"cannot write {self.name} ({error}). The runs in it are safe; make room on the "
                "disk, and run the experiment again to go on",
            )
        return ValueError(f"{self.name} cannot be used as an ecoabm experiment: {error}")
