"""Nested data as a zip archive of one JSON document and NumPy arrays. Nothing in it is code.

In the document, a value that JSON lacks is an object ``{"$": kind, ...}``.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import IO, Any

import networkx as nx
import numpy as np
import pandas as pd

from ecoabm._support import memory
from ecoabm._version import __version__

_DOCUMENT = "contents.json"
#: Arrays smaller than this are not worth a member of their own.
_INLINE = 32
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


class Writer:
    """Encodes values. ``other`` turns any further one into a name and its parts, or raises."""

    def __init__(self, other: Callable[[Any], tuple[str, Any]]) -> None:
        self._other = other
        self._arrays: dict[int, np.ndarray] = {}
        # An array that occurs twice is stored once, and is one array again when it is read.
        self._seen: dict[int, tuple[int, np.ndarray]] = {}

    def write(self, file: IO[bytes], kind: str, version: int, contents: Any) -> None:
        """Write an archive that says what ``kind`` it is, and in which format ``version``."""
        header = {"ecoabm": __version__, "kind": kind, "format_version": version}
        text = json.dumps(header | {"contents": self._encode(contents)}, allow_nan=False)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_DOCUMENT, text)
            for number, array in self._arrays.items():
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)

    def _encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
            return value
        if kind is list:
            return [self._encode(item) for item in value]
        if kind is dict and all(type(key) is str and key != "$" for key in value):
            return {key: self._encode(item) for key, item in value.items()}
        name, parts = self._split(value)
        return {"$": name, "parts": self._encode(parts)}

    def _split(self, value: Any) -> tuple[str, Any]:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return "scalar", [value.dtype.str, value.item()]
        if isinstance(value, float):
            return "float", str(value)
        if type(value) in _COLLECTIONS.values():
            return type(value).__name__, list(value)
        if type(value) is dict:
            return "dict", [list(item) for item in value.items()]
        if isinstance(value, np.ndarray):
            if id(value) in self._seen:
                return "array", self._seen[id(value)][0]
            number = len(self._seen)
            self._seen[id(value)] = number, value
            if value.dtype.kind == "O" or (value.size < _INLINE and value.dtype.kind in "biuf"):
                return "values", [number, value.dtype.str, [*value.shape], value.ravel().tolist()]
            self._arrays[number] = value
            return "array", number
        if isinstance(value, pd.DataFrame):
            index = (
                None if value.index.equals(pd.RangeIndex(len(value))) else value.index.to_numpy()
            )
            return "table", [[[name, _column(rows)] for name, rows in value.items()], index]
        if isinstance(value, pd.Series):
            return "series", [value.name, _column(value), value.index.to_numpy()]
        if type(value) in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph):
            links = [list(value.nodes(data=True)), list(value.edges(data=True))]
            return "graph", [value.is_directed(), value.is_multigraph(), *links]
        return self._other(value)


def _column(values: pd.Series) -> list[Any]:
    if isinstance(values.dtype, np.dtype):
        return [None, values.to_numpy()]
    return [str(values.dtype), values.to_numpy(object, na_value=None)]


def read(
    file: IO[bytes],
    what: str,
    kind: str,
    version: int,
    others: Mapping[str, Callable[[Any], Any]],
) -> Any:
    """The contents of an archive. ``others`` rebuild further values from their parts, by name."""
    try:
        with zipfile.ZipFile(file) as archive:
            memory.require(
                4 * sum(m.file_size for m in archive.infolist()),
                f"reading {what}",
                "use a larger machine",
            )
            document = json.loads(archive.read(_DOCUMENT))
            found, newest, writer = (document[key] for key in ("kind", "format_version", "ecoabm"))
            names = sorted(set(archive.namelist()) - {_DOCUMENT})
            if found == kind and newest <= version:
                arrays = {name: np.load(archive.open(name), allow_pickle=False) for name in names}
    except memory.TooLargeError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        NotImplementedError,
    ) as error:
        raise ValueError(
            f"{what} is not an ecoabm {kind}, or is damaged or cut short ({error})"
        ) from None
    if found != kind:
        raise ValueError(f"{what} holds an ecoabm {found}, not a {kind}")
    if newest > version:
        raise ValueError(
            f"{what} was written by ecoabm {writer} in format {newest}, and this version reads "
            f"formats up to {version}; upgrade ecoabm"
        )

    def inline(parts: list[Any]) -> np.ndarray:
        number, dtype, shape, items = parts
        arrays[f"{number}.npy"] = np.fromiter(items, dtype, len(items)).reshape(shape)
        return arrays[f"{number}.npy"]

    builders = {**_BUILDERS, "values": inline, "array": lambda k: arrays[f"{k}.npy"], **others}
    return _decode(document["contents"], builders)


def _decode(value: Any, builders: Mapping[str, Callable[[Any], Any]]) -> Any:
    if isinstance(value, list):
        return [_decode(item, builders) for item in value]
    if not isinstance(value, dict):
        return value
    if "$" in value:
        return builders[value["$"]](_decode(value["parts"], builders))
    return {key: _decode(item, builders) for key, item in value.items()}


def _cells(column: list[Any]) -> Any:
    dtype, values = column
    return values if dtype is None else pd.array(values, dtype=dtype)


def _graph(parts: list[Any]) -> nx.Graph:
    directed, multiple, nodes, edges = parts
    graph = [[nx.Graph, nx.MultiGraph], [nx.DiGraph, nx.MultiDiGraph]][directed][multiple]()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph


_BUILDERS: dict[str, Callable[[Any], Any]] = {
    **_COLLECTIONS,
    "float": float,
    "dict": dict,
    "scalar": lambda parts: np.dtype(parts[0]).type(parts[1]),
    "table": lambda parts: pd.DataFrame(
        {name: _cells(c) for name, c in parts[0]}, parts[1], copy=False
    ),
    "series": lambda parts: pd.Series(_cells(parts[1]), parts[2], name=parts[0]),
    "graph": _graph,
}
