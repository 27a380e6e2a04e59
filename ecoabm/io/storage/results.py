"""A folder of results: tables, figures and one JSON file, the index, that lists them."""

import io
import json
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecoabm._version import __version__
from ecoabm.io.storage.spreadsheet_csv import write_csv

FORMAT_VERSION = 1
#: The names that the index of a result folder may have.
_INDEX_NAMES = ("manifest.json", "summary.json")
#: The packages whose versions the index records.
_PACKAGES = ("mesa", "numba", "numpy", "scipy", "pandas", "networkx", "matplotlib")
_FIGURE_DPI = 150


class ResultFolder:
    """A folder that gets its results only when all of them are written.

    Make it before the work starts, so that an unusable folder is reported at once.

    Args:
        path: The folder. It is made if need be, and may hold other files.
        index: The name of the JSON file.
        stems: The names, without extensions, of the tables and figures to come.
        overwrite: Whether earlier results there may be replaced.
        pages: The whole names of any text files to come.

    Raises:
        ValueError: If ``path`` is a file.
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
    ) -> None:
        self.path = path
        self._index_name = index
        self._overwrite = overwrite
        self._reserved_names = list(_INDEX_NAMES)
        for stem in stems:
            self._reserved_names += [f"{stem}.csv", f"{stem}.png"]
        self._reserved_names += pages

        if path.exists() and not path.is_dir():
            raise ValueError(f"{path} is a file; the output must be a folder")
        conflicts = self._conflicts()
        if conflicts:
            raise FileExistsError(
                f"{path} already holds results ({conflicts[0]}); choose another folder, or pass "
                "--overwrite to replace them"
            )
        _require_writable(path)

    def write(
        self,
        tables: Mapping[str, pd.DataFrame | Iterable[pd.DataFrame]],
        figures: Mapping[str, Figure | bytes],
        facts: dict[str, Any],
        *,
        pages: Mapping[str, str] | None = None,
    ) -> list[Path]:
        """Write all the results.

        If other results have appeared in the folder meanwhile and may not be replaced, these go
        into a new folder inside it, and ``path`` changes to that.

        Args:
            tables: Each table, whole or in pieces, by its name without ``.csv``.
            figures: Each figure, or its bytes from `png`, by its name without ``.png``.
            facts: What the index records besides versions and the names of the files.
            pages: The text of any other files, by their whole names.

        Returns:
            The path of each file, with the index last.
        """
        pages = pages or {}
        self.path.mkdir(parents=True, exist_ok=True)
        names = [f"{stem}.csv" for stem in tables]
        names += [f"{stem}.png" for stem in figures]
        names += pages
        index = {"format_version": FORMAT_VERSION, **facts, "versions": _versions(), "files": names}
        if self._conflicts():
            # The work is done by now, so both sets of results are kept.
            self.path = Path(tempfile.mkdtemp(prefix="results-", dir=self.path))

        with tempfile.TemporaryDirectory(prefix=".writing-", dir=self.path) as scratch:
            for stem, table in tables.items():
                pieces = [table] if isinstance(table, pd.DataFrame) else table
                write_csv(Path(scratch, f"{stem}.csv"), pieces)
            for stem, figure in figures.items():
                picture = figure if isinstance(figure, bytes) else png(figure)
                Path(scratch, f"{stem}.png").write_bytes(picture)
            for name, page in pages.items():
                Path(scratch, name).write_text(page, encoding="utf-8")
            index_text = json.dumps(index, indent=2, ensure_ascii=False, default=str)
            Path(scratch, self._index_name).write_text(index_text + "\n", encoding="utf-8")

            # Everything is on disk, so the earlier results can go.
            if self._overwrite:
                for earlier in self._earlier_files():
                    earlier.unlink(missing_ok=True)
            written = []
            for name in (*names, self._index_name):
                written.append(Path(scratch, name).replace(self.path / name))
            return written

    def _conflicts(self) -> list[str]:
        """Return the names of the files that are in the way and may not be replaced."""
        if self._overwrite:
            return []
        return [name for name in self._reserved_names if (self.path / name).exists()]

    def _earlier_files(self) -> list[Path]:
        """Return each index that ecoabm wrote in the folder, and the files that it lists."""
        files = []
        for index_name in _INDEX_NAMES:
            try:
                index = json.loads((self.path / index_name).read_text(encoding="utf-8"))
                if "ecoabm" not in index["versions"]:
                    continue
                listed = {index_name, *index["files"]}
            except (OSError, ValueError, KeyError, TypeError):
                continue  # There is no such file, or another program wrote it.
            # Going through the folder keeps an edited index from naming a file outside it.
            files += [file for file in self.path.iterdir() if file.name in listed]
        return files


def png(figure: Figure) -> bytes:
    """Return a figure as the bytes of the PNG file that a result folder holds."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_FIGURE_DPI)
    return buffer.getvalue()


def _require_writable(path: Path) -> None:
    """Raise OSError unless a file can be made in the folder, or in its nearest existing parent."""
    nearest = next(folder for folder in (path, *path.parents) if folder.exists())
    tempfile.TemporaryFile(dir=nearest).close()


def _versions() -> dict[str, str]:
    versions = {"ecoabm": __version__}
    for package in _PACKAGES:
        versions[package] = metadata.version(package)
    return versions
