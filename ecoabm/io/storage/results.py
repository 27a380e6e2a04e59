"""A folder of results: tables, figures and one JSON file, the index, that lists them."""

import errno
import hashlib
import io
import json
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecoabm._version import __version__
from ecoabm.io.storage import open_files, staging
from ecoabm.io.storage.spreadsheet_csv import write_csv

FORMAT_VERSION = 1
#: The packages whose versions the index records.
_PACKAGES = ("mesa", "numba", "numpy", "scipy", "pandas", "networkx", "matplotlib")
_FIGURE_DPI = 150
#: The longest name that the common file systems all take, in bytes of UTF-8.
_MAX_NAME_BYTES = 255
#: What systems say of a name or a path that is too long. Windows may say either of the last two.
_NAME_ERRORS = (errno.ENAMETOOLONG, errno.ENOENT, errno.EINVAL)
#: Windows takes these for devices, in any folder and with any extension.
_DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)


class ResultFolder:
    """A folder that gets its results only when all of them are written.

    Make it before the work starts, so that an unusable folder is reported at once. That also
    removes whatever a killed process was writing there.

    Args:
        path: The folder. It is made if need be, and may hold other files.
        index: The name of the JSON file.
        stems: The names, without extensions, of the tables and figures to come.
        overwrite: Whether earlier results there may be replaced.
        pages: The whole names of any text files to come.
        tables_only: The names, without ``.csv``, of any tables to come that have no figure.

    Raises:
        ValueError: If ``path`` is a file, or a name is too long for a file.
        FileExistsError: If the folder holds results and ``overwrite`` is false.
        OSError: If the folder cannot be written.
    """

    def __init__(
        self,
        path: Path,
        index: str,
        stems: list[str],
        overwrite: bool,
        *,
        pages: Sequence[str] = (),
        tables_only: Sequence[str] = (),
    ) -> None:
        self.path = path
        self._index_name = index
        self._overwrite = overwrite
        self._names_to_come = [*_file_names([*stems, *tables_only], stems), *pages]

        for name in self._names_to_come:
            if len(name.encode()) > _MAX_NAME_BYTES:
                raise ValueError(
                    f"the name {name[:30]}... is too long for a file: it has {len(name.encode())} "
                    f"bytes, and may have {_MAX_NAME_BYTES}"
                )
        if path.exists() and not path.is_dir():
            raise ValueError(f"{path} is a file; the output must be a folder")
        staging.remove_abandoned(path)
        conflicts = self._conflicts()
        if conflicts:
            raise FileExistsError(
                f"{path} already holds results ({conflicts[0]}); choose another folder, or pass "
                "--overwrite to replace them"
            )
        _require_writable(path)

    def try_names(self) -> None:
        """Raise ValueError unless the folder, which must exist, takes the names of the files.

        Some file systems allow shorter names than usual, and Windows may limit the whole path.
        """
        with staging.staging_folder(self.path) as staged:
            for name in self._names_to_come:
                try:
                    (staged / name).touch()
                except OSError as error:
                    if error.errno not in _NAME_ERRORS:
                        raise
                    raise ValueError(
                        f"{self.path} cannot hold a file named {name} ({error.strerror}); choose "
                        "a shorter name or a shorter path"
                    ) from None

    def clear(self) -> None:
        """Remove the earlier results, and any other files with the names of those to come.

        Raises:
            PermissionError: If another program has one of them open. Then none is removed.
        """
        open_files.remove(self._files_in_the_way(self._names_to_come))

    def holds(self, facts: dict[str, Any], tables: list[str], figures: list[str]) -> bool:
        """Return whether `write` has put these results here, with checksums that still match."""
        names = _file_names(tables, figures)
        try:
            index = json.loads((self.path / self._index_name).read_text(encoding="utf-8"))
            stored_facts = {key: index[key] for key in facts}
            # As text, in which NaN equals itself.
            if _as_json(stored_facts) != _as_json(facts) or index["files"] != names:
                return False
            return index["sha256"] == _checksums(self.path, names)
        except staging.INDEX_ERRORS:
            return False

    def write(
        self,
        tables: Mapping[str, pd.DataFrame | Iterable[pd.DataFrame]],
        figures: Mapping[str, Figure | bytes],
        facts: dict[str, Any],
        *,
        pages: Mapping[str, str] | None = None,
        checksums: bool = False,
    ) -> list[Path]:
        """Write all the results.

        If other results have appeared in the folder meanwhile and may not be replaced, or cannot be
        as one of them is open, these go into a new folder inside it, and ``path`` changes to that.

        Args:
            tables: Each table, whole or in pieces, by its name without ``.csv``.
            figures: Each figure, or its bytes from `png`, by its name without ``.png``.
            facts: What the index records besides versions and the names of the files.
            pages: The text of any other files, by their whole names.
            checksums: Whether the index records the SHA-256 of each file, for `holds`.

        Returns:
            The path of each file, with the index last.
        """
        pages = pages or {}
        self.path.mkdir(parents=True, exist_ok=True)
        names = [*_file_names(tables, figures), *pages]
        index = {"format_version": FORMAT_VERSION, **facts, "versions": _versions(), "files": names}
        if self._conflicts() or self._is_held_open(names):
            # The work is done by now, so both sets of results are kept.
            self.path = Path(tempfile.mkdtemp(prefix="results-", dir=self.path))

        with staging.staging_folder(self.path) as staged:
            for stem, table in tables.items():
                pieces = [table] if isinstance(table, pd.DataFrame) else table
                write_csv(staged / f"{stem}.csv", pieces)
            for stem, figure in figures.items():
                picture = figure if isinstance(figure, bytes) else png(figure)
                (staged / f"{stem}.png").write_bytes(picture)
            for name, page in pages.items():
                (staged / name).write_text(page, encoding="utf-8")
            if checksums:
                index["sha256"] = _checksums(staged, names)
            index_text = _as_json(index) + "\n"
            (staged / self._index_name).write_bytes(index_text.encode(errors="backslashreplace"))

            # Everything is on disk, so the earlier results can go.
            if self._overwrite:
                open_files.remove(self._files_in_the_way(names))
            written = []
            for name in (*names, self._index_name):
                written.append((staged / name).replace(self.path / name))
            return written

    def _conflicts(self) -> list[str]:
        """Return the names of the files that are in the way and may not be replaced."""
        if self._overwrite:
            return []
        reserved_names = [*staging.INDEX_NAMES, *self._names_to_come]
        return [name for name in reserved_names if (self.path / name).exists()]

    def _is_held_open(self, names: list[str]) -> bool:
        """Return whether another program keeps a file from being replaced, and warn if so."""
        if not self._overwrite:
            return False
        try:
            open_files.require_closed(self._files_in_the_way(names))
        except PermissionError as error:
            warnings.warn(
                f"{error.filename} is open in another program, so the earlier results stay, and "
                f"the new ones go into a new folder inside {self.path}",
                stacklevel=2,
            )
            return True
        return False

    def _files_in_the_way(self, names: list[str]) -> list[Path]:
        """Return the files with these names or of earlier results, and then the indexes.

        In this order, an index lists whatever is left if their removal is cut short.
        """
        listed = set(names)
        indexes = []
        for index_name in staging.INDEX_NAMES:
            earlier_names = staging.listed_files(self.path / index_name)
            listed.update(earlier_names)
            if earlier_names or index_name == self._index_name:
                indexes.append(self.path / index_name)
        # Going through the folder keeps an edited index from naming a file outside it.
        files = sorted(file for file in self.path.iterdir() if file.name in listed)
        return files + indexes


def is_device_name(stem: str) -> bool:
    """Return whether Windows would take a file of this name for a device."""
    return _DEVICE_NAME.fullmatch(stem) is not None


def png(figure: Figure) -> bytes:
    """Return a figure as the bytes of the PNG file that a result folder holds."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_FIGURE_DPI)
    return buffer.getvalue()


def _file_names(tables: Iterable[str], figures: Iterable[str]) -> list[str]:
    return [f"{stem}.csv" for stem in tables] + [f"{stem}.png" for stem in figures]


def _as_json(index: dict[str, Any]) -> str:
    return json.dumps(index, indent=2, ensure_ascii=False, default=str)


def _checksums(folder: Path, names: list[str]) -> dict[str, str]:
    checksums = {}
    for name in names:
        with (folder / name).open("rb") as file:
            checksums[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums


def _require_writable(path: Path) -> None:
    """Raise OSError unless a file can be made in the folder, or in its nearest existing parent."""
    nearest = next(folder for folder in (path, *path.parents) if folder.exists())
    tempfile.TemporaryFile(dir=nearest).close()


def _versions() -> dict[str, str]:
    versions = {"ecoabm": __version__}
    for package in _PACKAGES:
        versions[package] = metadata.version(package)
    return versions
