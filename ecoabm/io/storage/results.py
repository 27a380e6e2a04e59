"""A folder of results: tables, figures and one JSON file that lists them."""

import codecs
import io
import json
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecoabm._version import __version__

FORMAT_VERSION = 1
_INDEXES = ("manifest.json", "summary.json")
_PACKAGES = ("mesa", "numba", "numpy", "scipy", "pandas", "networkx", "matplotlib")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
#: Species codes that a spreadsheet turns into other numbers or into dates: 007, 1E5, 3-4, SEP2.
_CONVERTED = re.compile(
    r"0\d+|\d+e\d+|\d+([-/:]\d+)+"
    r"|(jan|feb|mar|march|apr|may|jun|jul|aug|sept?|oct|nov|dec)[- ]?\d+",
    re.IGNORECASE,
)


class ResultFolder:
    """Collects results, and puts them in place only when all are written.

    Args:
        path: The folder. It is made if need be, and may hold other files.
        index: The name of the JSON file.
        stems: The names, without endings, of the tables and figures to come.
        overwrite: Whether earlier results there may be replaced.
        pages: The whole names of any text files to come.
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
        self.path, self._index, self._overwrite = path, index, overwrite
        self._names = [*_INDEXES, *(f"{stem}.{end}" for stem in stems for end in ("csv", "png"))]
        self._names += pages
        if path.exists() and not path.is_dir():
            raise ValueError(f"{path} is a file; the output must be a folder")
        if not overwrite and (taken := self._taken()):
            raise FileExistsError(
                f"{path} already holds results ({taken[0]}); choose another folder, or pass "
                "--overwrite to replace them"
            )
        # Find out now, not after the work, whether the folder can be written.
        tempfile.TemporaryFile(dir=next(p for p in (path, *path.parents) if p.exists())).close()

    def write(
        self,
        tables: Mapping[str, pd.DataFrame | Iterable[pd.DataFrame]],
        figures: Mapping[str, Figure | bytes],
        facts: dict[str, Any],
        *,
        pages: Mapping[str, str] | None = None,
    ) -> list[Path]:
        """Write everything, and return the paths. A table may come in pieces."""
        self.path.mkdir(parents=True, exist_ok=True)
        names = [*(f"{stem}.csv" for stem in tables), *(f"{stem}.png" for stem in figures)]
        names += pages or {}
        versions = {"ecoabm": __version__} | {name: metadata.version(name) for name in _PACKAGES}
        index = {"format_version": FORMAT_VERSION, **facts, "versions": versions, "files": names}
        if not self._overwrite and self._taken():
            # The work is done by now, so both sets of results are kept.
            self.path = Path(tempfile.mkdtemp(prefix="results-", dir=self.path))
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=self.path) as scratch:
            for stem, table in tables.items():
                pieces = [table] if isinstance(table, pd.DataFrame) else table
                _write_csv(Path(scratch, f"{stem}.csv"), pieces)
            for stem, figure in figures.items():
                picture = figure if isinstance(figure, bytes) else png(figure)
                Path(scratch, f"{stem}.png").write_bytes(picture)
            for name, page in (pages or {}).items():
                Path(scratch, name).write_text(page, encoding="utf-8")
            text = json.dumps(index, indent=2, ensure_ascii=False, default=str)
            Path(scratch, self._index).write_text(text + "\n", encoding="utf-8")
            for stale in self._earlier_files() if self._overwrite else ():
                stale.unlink(missing_ok=True)
            return [Path(scratch, name).replace(self.path / name) for name in (*names, self._index)]

    def _taken(self) -> list[str]:
        return [name for name in self._names if (self.path / name).exists()]

    def _earlier_files(self) -> list[Path]:
        """The files in the folder that an earlier index of ours claims, with that index."""
        found = []
        for name in _INDEXES:
            try:
                index = json.loads((self.path / name).read_text(encoding="utf-8"))
                claimed = {name, *index["files"]} if "ecoabm" in index["versions"] else set()
            except (OSError, ValueError, KeyError, TypeError):
                continue
            found += [file for file in self.path.iterdir() if file.name in claimed]
        return found


def _write_csv(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    """Write a table that comes in pieces, without holding more than one."""
    plain = True
    with path.open("wb") as file:
        for number, piece in enumerate(pieces):
            rows = _as_text(piece).to_csv(index=False, header=not number)
            plain &= rows.isascii()
            file.write(rows.encode())
    if not plain:
        # Without a byte-order mark, Excel reads accents in the local code page.
        with path.with_suffix(".marked").open("wb") as marked, path.open("rb") as file:
            marked.write(codecs.BOM_UTF8)
            shutil.copyfileobj(file, marked)
        path.with_suffix(".marked").replace(path)


def png(figure: Figure) -> bytes:
    """The figure as it is stored."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=150)
    return buffer.getvalue()


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any text that a spreadsheet would run, or a name it would alter."""

    def guard(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value

    def guard_name(value: Any) -> Any:
        return (
            f"'{value}" if isinstance(value, str) and _CONVERTED.fullmatch(value) else guard(value)
        )

    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = table[column].map(guard_name if column in ("species", "plot") else guard)
    return safe.rename(columns=guard)
