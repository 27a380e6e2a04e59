"""The runs of an experiment in one SQLite file, to which each batch is added atomically.

The table ``runs`` has a row per run. The table ``facts`` holds JSON, by name, on the experiment as
a whole; `Experiment._register` lists these facts.
"""

import errno
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ecoabm._version import __version__

FILE_NAME = "runs.sqlite"
FORMAT_VERSION = 1
#: Marks the file as ours: "ecoa" in ASCII.
_APPLICATION_ID = 0x65636F61
#: A file that only takes up space, which is given back when the disk is full.
_RESERVE_NAME = ".reserve"
_RESERVE_BYTES = 4 * 2**20
#: How long to wait while another process has locked the file.
_LOCK_TIMEOUT_SECONDS = 120
#: About how much one query reads, and what a row counts for besides its tables.
_PAGE_BYTES = 100_000
_ROW_OVERHEAD_BYTES = 1000
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE runs (
    case_key TEXT NOT NULL, replicate INTEGER NOT NULL, seed INTEGER NOT NULL, backend TEXT,
    error TEXT, tables BLOB, checkpoint BLOB, PRIMARY KEY (case_key, replicate)
);
COMMIT;
"""


class RunRow(NamedTuple):
    """A run that has its tables, has failed with an error, or can go on from a checkpoint."""

    case_key: str
    replicate: int
    seed: int
    backend: str
    error: str | None
    tables: bytes | None
    checkpoint: bytes | None


class Store:
    """The SQLite file of an experiment.

    Args:
        folder: Where the file is. None makes a temporary one, which goes away with this object.
        create: Whether to make the file if there is none.

    Attributes:
        name: What to call the file in messages.

    Raises:
        FileNotFoundError: There is no file, and ``create`` is false.
        ValueError: The file is foreign, damaged or of a newer format.
    """

    def __init__(self, folder: Path | None, *, create: bool) -> None:
        self.folder = folder
        if folder is None:
            self.name = "the temporary results"
            path = ""  # SQLite's name for a temporary file.
        else:
            path = str(folder / FILE_NAME)
            self.name = path
            if not create and not Path(path).is_file():
                raise FileNotFoundError(f"{folder} holds no experiment: it has no {FILE_NAME}")
        self._db = sqlite3.connect(path, timeout=_LOCK_TIMEOUT_SECONDS, check_same_thread=False)
        try:
            if create and self._scalar("SELECT count(*) FROM sqlite_master") == 0:
                self._db.executescript(_SCHEMA)
            self._check_format()
        except sqlite3.DatabaseError as error:
            raise self._translate(error) from None

    def facts(self) -> dict[str, Any]:
        """Return what is known of the experiment as a whole, which is nothing for a new file."""
        return {name: json.loads(value) for name, value in self._db.execute("SELECT * FROM facts")}

    def add(self, rows: Iterable[RunRow], facts: dict[str, Any]) -> None:
        """Store rows and facts, all or none.

        Raises:
            OSError: The disk is full. If the reserve made room, the rows were stored all the same.
        """
        rows = list(rows)
        try:
            self._write(rows, facts)
        except sqlite3.OperationalError as error:
            if self.release_reserve():
                with suppress(sqlite3.OperationalError):
                    self._write(rows, facts)
            raise self._translate(error) from None

    def hold_reserve(self) -> None:
        """Set space aside for the runs that are in hand when the disk fills up."""
        if self.folder is None:
            return
        try:
            # Random bytes, which a file system cannot compress.
            (self.folder / _RESERVE_NAME).write_bytes(os.urandom(_RESERVE_BYTES))
        except OSError:
            self.release_reserve()

    def release_reserve(self) -> bool:
        """Give the reserve's space back, and return whether there was any."""
        if self.folder is None:
            return False
        reserve = self.folder / _RESERVE_NAME
        was_held = reserve.exists()
        reserve.unlink(missing_ok=True)
        return was_held

    def run_state(self, case_key: str, replicate: int) -> tuple[bool, bytes | None]:
        """Return whether a run is finished, and its checkpoint if it has one."""
        query = (
            "SELECT tables IS NOT NULL, checkpoint FROM runs WHERE case_key = ? AND replicate = ?"
        )
        state = self._db.execute(query, (case_key, replicate)).fetchone()
        return (False, None) if state is None else state

    def count(self, column: Literal["tables", "error", "checkpoint"]) -> int:
        """Return how many runs have finished, failed or paused, by the column that this fills."""
        return self._scalar(f"SELECT count(*) FROM runs WHERE {column} IS NOT NULL")

    def last_replicates(self) -> dict[str, int]:
        """Return the highest replicate that is stored, by the key of each case."""
        return dict(self._db.execute("SELECT case_key, max(replicate) FROM runs GROUP BY case_key"))

    def rows(self, case_key: str, *, with_tables: bool) -> Iterator[RunRow]:
        """Yield the runs of a case in order, without checkpoints and, unless asked, tables."""
        tables = "tables" if with_tables else "NULL"
        query = (
            f"SELECT case_key, replicate, seed, backend, error, {tables}, NULL FROM runs "
            "WHERE case_key = ? AND replicate > ? ORDER BY replicate LIMIT ?"
        )
        # In pages, so that a reader never keeps a running experiment waiting.
        last_replicate = -1
        page_size = 1
        while True:
            cursor = self._db.execute(query, (case_key, last_replicate, page_size))
            page = [RunRow(*values) for values in cursor.fetchall()]
            if not page:
                return
            yield from page
            last_replicate = page[-1].replicate
            row_bytes = len(page[-1].tables or b"") + _ROW_OVERHEAD_BYTES
            page_size = 1 + _PAGE_BYTES // row_bytes

    def close(self) -> None:
        """Close the file. A temporary one is deleted."""
        self._db.close()

    def __del__(self) -> None:
        # The constructor may have raised before it connected.
        if hasattr(self, "_db"):
            self.close()

    def _check_format(self) -> None:
        is_ours = self._scalar("PRAGMA application_id") == _APPLICATION_ID
        if not is_ours or self._scalar("PRAGMA quick_check(1)") != "ok":
            raise ValueError(f"{self.name} is not an ecoabm experiment, or is damaged")
        version = self._scalar("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"{self.name} is in format {version}, and this version of ecoabm reads formats up "
                f"to {FORMAT_VERSION}; upgrade ecoabm"
            )

    def _write(self, rows: list[RunRow], facts: dict[str, Any]) -> None:
        if facts:
            facts = facts | {"ecoabm": __version__}
        fact_rows = [(name, json.dumps(value)) for name, value in facts.items()]
        with self._db:  # One transaction.
            self._db.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            self._db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", fact_rows)

    def _scalar(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _translate(self, error: sqlite3.DatabaseError) -> Exception:
        """Return the exception that tells a user what an error of SQLite means."""
        if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return OSError(
                errno.ENOSPC,
                f"cannot write {self.name} ({error}). The runs in it are safe; make room on the "
                "disk, and run the experiment again to go on",
            )
        return ValueError(f"{self.name} cannot be used as an ecoabm experiment: {error}")
