"""The runs of an experiment in one SQLite file, to which each batch is added atomically.

The table ``runs`` has a row per run. The table ``facts`` holds JSON, by name, on the experiment as
a whole; `Experiment._register` lists these facts. SQLite limits the length of a row, so a large
archive is left empty in ``runs``, and is kept in the table ``pieces``.
"""

import errno
import json
import os
import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ecoabm._version import __version__
from ecoabm.io.storage import open_files

FILE_NAME = "runs.sqlite"
#: A store has format 1, which more releases can read, until it needs the table of pieces.
FORMAT_VERSION = 2
#: Marks the file as ours: "ecoa" in ASCII.
_APPLICATION_ID = 0x65636F61
#: A file that only takes up space, which is given back when the disk is full.
_RESERVE_NAME = ".reserve"
RESERVE_BYTES = 4 * 2**20
#: How long to wait while another process has locked the file.
_LOCK_TIMEOUT_SECONDS = 120
#: About how much one query reads, and what a row counts for besides its tables.
_PAGE_BYTES = 100_000
_ROW_OVERHEAD_BYTES = 1000
#: The size of a piece, as a fraction of the longest row that SQLite takes.
_PIECE_FRACTION = 0.1
#: What a row of runs holds in place of an archive that is in pieces.
_IN_PIECES = b""
#: Windows cannot delete or move an open file, so there a reader opens it for each query. Elsewhere
#: it stays open, and can be read even after its folder has gone.
_OPEN_FILES_ARE_LOCKED = os.name == "nt"
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE runs (
    case_key TEXT NOT NULL, replicate INTEGER NOT NULL, seed INTEGER NOT NULL, backend TEXT,
    error TEXT, tables BLOB, checkpoint BLOB, PRIMARY KEY (case_key, replicate)
);
COMMIT;
"""
_PIECES_SCHEMA = """
CREATE TABLE IF NOT EXISTS pieces (
    case_key TEXT NOT NULL, replicate INTEGER NOT NULL, number INTEGER NOT NULL,
    data BLOB NOT NULL, PRIMARY KEY (case_key, replicate, number)
)
"""
_ID_QUERY = "SELECT value FROM facts WHERE name = 'id'"

#: The stores of this process that read the file in a folder.
_stores_in_use: "weakref.WeakSet[Store]" = weakref.WeakSet()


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
        #: The connection, unless one is made for each query.
        self._db: sqlite3.Connection | None = None
        #: What told the experiment from any other when the file was last open.
        self._id: list[Any] = []
        if folder is None:
            self.name = "the temporary results"
            self._path = None
        else:
            self.name = str(folder / FILE_NAME)
            self._path = (folder / FILE_NAME).resolve()
            if not create and not self._path.is_file():
                raise FileNotFoundError(f"{folder} holds no experiment: it has no {FILE_NAME}")
        try:
            self._db = _connect(self._path)
            if create and self._scalar("SELECT count(*) FROM sqlite_master") == 0:
                self._db.executescript(_SCHEMA)
            self._check_format()
        except sqlite3.DatabaseError as error:
            self.close()
            raise self._translate(error) from None
        except ValueError:
            self.close()
            raise
        if folder is not None:
            _stores_in_use.add(self)

    def facts(self) -> dict[str, Any]:
        """Return what is known of the experiment as a whole, which is nothing for a new file."""
        return {name: json.loads(value) for name, value in self._query("SELECT * FROM facts")}

    def add(self, rows: Iterable[RunRow], facts: dict[str, Any]) -> None:
        """Store rows and facts, all or none.

        Raises:
            OSError: The disk has no room for them.
            ValueError: SQLite refuses them for another reason.
        """
        try:
            self._write(list(rows), facts)
        except sqlite3.Error as error:
            raise self._translate(error) from None

    def hold_reserve(self) -> None:
        """Set space aside for the runs that are in hand when the disk fills up."""
        if self.folder is None:
            return
        try:
            # Random bytes, which a file system cannot compress.
            (self.folder / _RESERVE_NAME).write_bytes(os.urandom(RESERVE_BYTES))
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
        states = self._query(query, case_key, replicate)
        if not states:
            return False, None
        finished, checkpoint = states[0]
        return finished, self._whole_archive(checkpoint, case_key, replicate)

    def count(self, column: Literal["tables", "error", "checkpoint"]) -> int:
        """Return how many runs have finished, failed or paused, by the column that this fills."""
        return self._scalar(f"SELECT count(*) FROM runs WHERE {column} IS NOT NULL")

    def last_replicates(self) -> dict[str, int]:
        """Return the highest replicate that is stored, by the key of each case."""
        return dict(self._query("SELECT case_key, max(replicate) FROM runs GROUP BY case_key"))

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
            found = self._query(query, case_key, last_replicate, page_size)
            if not found:
                return
            for values in found:
                row = RunRow(*values)
                archive = self._whole_archive(row.tables, case_key, row.replicate)
                yield row._replace(tables=archive)
            last_replicate = row.replicate
            row_bytes = len(archive or b"") + _ROW_OVERHEAD_BYTES
            page_size = 1 + _PAGE_BYTES // row_bytes

    def release_file(self) -> None:
        """Leave others free to delete or move the file. This store can still read it."""
        if _OPEN_FILES_ARE_LOCKED and self._path is not None:
            try:
                self._id = self._query(_ID_QUERY)
            finally:
                self.close()

    def close(self) -> None:
        """Close the file. A temporary one is deleted."""
        if self._db is not None:
            self._db.close()
            self._db = None

    def __del__(self) -> None:
        self.close()

    def _move_to_private_copy(self) -> None:
        """Go on with a temporary copy of the file, or with nothing if none can be made."""
        _stores_in_use.discard(self)
        copy = _connect(None)
        try:
            with self._connection() as db:
                db.backup(copy)
        except (sqlite3.Error, OSError):
            copy.close()
            self.close()
        else:
            self.close()
            self._db = copy
        self._path = None

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        if self._db is not None:
            yield self._db
            return
        if self._path is not None and self._path.is_file():
            with closing(_connect(self._path)) as db:
                if _holds_experiment(db, self._id):
                    yield db
                    return
        raise FileNotFoundError(
            f"{self.name} has been deleted or overwritten since these results were opened"
        )

    def _query(self, query: str, *values: Any) -> list[Any]:
        with self._connection() as db:
            return db.execute(query, values).fetchall()

    def _scalar(self, query: str, *values: Any) -> Any:
        return self._query(query, *values)[0][0]

    def _whole_archive(self, stored: bytes | None, case_key: str, replicate: int) -> bytes | None:
        """Return the tables or the checkpoint of a run, given what its row has for them."""
        if stored != _IN_PIECES:
            return stored
        query = "SELECT data FROM pieces WHERE case_key = ? AND replicate = ? ORDER BY number"
        return b"".join(data for (data,) in self._query(query, case_key, replicate))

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
        with self._connection() as db, db:  # One transaction.
            db.execute("BEGIN IMMEDIATE")
            for row in rows:
                _write_row(db, row)
            db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", fact_rows)

    def _translate(self, error: sqlite3.Error) -> Exception:
        """Return the exception that tells a user what an error of SQLite means."""
        # An error that Python's own module raises has no such name.
        error_name = getattr(error, "sqlite_errorname", "")
        if error_name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return OSError(
                errno.ENOSPC,
                f"cannot write {self.name} ({error}). The runs in it are safe; make room on the "
                "disk, and run the experiment again to go on",
            )
        return ValueError(f"{self.name} cannot be used as an ecoabm experiment: {error}")


def free_store(folder: Path) -> None:
    """Make a folder's store fit to be deleted. Results that this process has keep their runs.

    Raises:
        PermissionError: Another program has the file open, on Windows.
    """
    path = folder / FILE_NAME
    # Even where an open file can be deleted, its reader would take the journal of the next store
    # for its own.
    for store in list(_stores_in_use):
        if store._path == path.resolve():
            store._move_to_private_copy()
    open_files.require_closed([path])


def delete_store(folder: Path) -> None:
    """Delete a folder's store, after `free_store`."""
    open_files.remove([folder / FILE_NAME, folder / f"{FILE_NAME}-journal"])


def _connect(path: Path | None) -> sqlite3.Connection:
    """Open a file, or a temporary one, for which SQLite's name is the empty one."""
    return sqlite3.connect(path or "", timeout=_LOCK_TIMEOUT_SECONDS, check_same_thread=False)


def _holds_experiment(db: sqlite3.Connection, experiment_id: list[Any]) -> bool:
    is_set_up = db.execute("PRAGMA application_id").fetchone() == (_APPLICATION_ID,)
    return is_set_up and db.execute(_ID_QUERY).fetchall() == experiment_id


def _write_row(db: sqlite3.Connection, row: RunRow) -> None:
    """Put a run in the place of what is stored of it, within the caller's transaction."""
    run = (row.case_key, row.replicate)
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version > 1:
        db.execute("DELETE FROM pieces WHERE case_key = ? AND replicate = ?", run)

    piece_bytes = int(_PIECE_FRACTION * db.getlimit(sqlite3.SQLITE_LIMIT_LENGTH))
    archive = memoryview(row.tables or row.checkpoint or b"")
    if len(archive) > piece_bytes:
        db.execute(_PIECES_SCHEMA)
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for number, start in enumerate(range(0, len(archive), piece_bytes)):
            piece = archive[start : start + piece_bytes]
            db.execute("INSERT INTO pieces VALUES (?, ?, ?, ?)", (*run, number, piece))
        if row.tables is not None:
            row = row._replace(tables=_IN_PIECES)
        else:
            row = row._replace(checkpoint=_IN_PIECES)
    db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", row)
