"""Nested data as a zip archive of one JSON document and NumPy arrays. Nothing in it is code.

In the document, a value that JSON lacks is a tagged object, ``{"$": tag, "parts": ...}``. The
`Writer` splits such a value into its tag and its parts, and `read` rebuilds it with the builder
for that tag. A large array is a member of the archive, ``<number>.npy``, referred to by its number.
"""

import io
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
_TAG_KEY = "$"
#: A numeric array with fewer elements than this is written in the document itself.
_MIN_MEMBER_SIZE = 32
#: Bytes of memory that reading needs, per byte of the unpacked archive.
_MEMORY_PER_BYTE = 4
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}
#: The class of a graph, by whether it is directed and whether it is a multigraph.
_GRAPH_CLASSES = {
    (False, False): nx.Graph,
    (False, True): nx.MultiGraph,
    (True, False): nx.DiGraph,
    (True, True): nx.MultiDiGraph,
}
#: What zipfile, json and NumPy raise for a file that is damaged or of another format.
_READ_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    NotImplementedError,
    RecursionError,
)
#: The bits of a member's flags that declare it encrypted or a patch, which ours never are.
_FOREIGN_FLAGS = 0b110_0001
#: Deflate cannot pack more bytes than this into one.
_MAX_COMPRESSION = 1032


class Writer:
    """Writes one archive.

    Args:
        other: Splits a value of any type that this module does not know into a tag and its parts,
            or raises an error if it cannot be stored.
    """

    def __init__(self, other: Callable[[Any], tuple[str, Any]]) -> None:
        self._split_other = other
        #: The arrays that become members of the archive, by number.
        self._members: dict[int, np.ndarray] = {}
        # An array that occurs twice is stored once, and is one array again when it is read. Each
        # is kept here with its number, by its id, so that no other array can get the same id.
        self._seen: dict[int, tuple[int, np.ndarray]] = {}

    def write(self, file: IO[bytes], kind: str, version: int, contents: Any) -> None:
        """Write the archive.

        Args:
            file: A file that is open for writing bytes.
            kind: What the archive holds, such as a checkpoint. `read` checks it.
            version: The version of that kind's format.
            contents: The data.
        """
        document = {
            "ecoabm": __version__,
            "kind": kind,
            "format_version": version,
            "contents": self._encode(contents),
        }
        text = json.dumps(document, allow_nan=False)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_DOCUMENT, text)
            for number, array in self._members.items():
                with archive.open(_member_name(number), "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)

    def _encode(self, value: Any) -> Any:
        """Return the value in types that JSON has."""
        # Types are compared exactly, since JSON would not give back a subclass such as an enum.
        value_type = type(value)
        if value is None or value_type in (bool, int, str):
            return value
        if value_type is float and math.isfinite(value):
            return value
        if value_type is list:
            return [self._encode(item) for item in value]
        if value_type is dict and all(type(key) is str and key != _TAG_KEY for key in value):
            return {key: self._encode(item) for key, item in value.items()}
        tag, parts = self._split(value)
        return {_TAG_KEY: tag, "parts": self._encode(parts)}

    def _split(self, value: Any) -> tuple[str, Any]:
        """Return the tag and the parts of a value that JSON lacks."""
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return "scalar", [value.dtype.str, value.item()]
        if isinstance(value, float):  # An infinity or NaN.
            return "float", str(value)
        if type(value) in _COLLECTIONS.values():
            return type(value).__name__, list(value)
        if type(value) is dict:
            return "dict", [list(item) for item in value.items()]
        if isinstance(value, np.ndarray):
            return self._split_array(value)
        if isinstance(value, pd.DataFrame):
            return "table", _split_frame(value)
        if isinstance(value, pd.Series):
            return "series", [value.name, _split_column(value), value.index.to_numpy()]
        if type(value) in _GRAPH_CLASSES.values():
            nodes = list(value.nodes(data=True))
            edges = list(value.edges(data=True))
            return "graph", [value.is_directed(), value.is_multigraph(), nodes, edges]
        return self._split_other(value)

    def _split_array(self, array: np.ndarray) -> tuple[str, Any]:
        if id(array) in self._seen:
            number, _ = self._seen[id(array)]
            return "array", number
        number = len(self._seen)
        self._seen[id(array)] = (number, array)
        # NumPy could save an array of objects only by pickling it.
        holds_objects = array.dtype.kind == "O"
        is_small = array.size < _MIN_MEMBER_SIZE and array.dtype.kind in "biuf"
        if holds_objects or is_small:
            return "values", [number, array.dtype.str, list(array.shape), array.ravel().tolist()]
        self._members[number] = array
        return "array", number


def _member_name(number: int) -> str:
    return f"{number}.npy"


def _split_frame(frame: pd.DataFrame) -> list[Any]:
    """Return the named columns, and the index or None if it only numbers the rows."""
    has_default_index = frame.index.equals(pd.RangeIndex(len(frame)))
    index = None if has_default_index else frame.index.to_numpy()
    columns = [[name, _split_column(column)] for name, column in frame.items()]
    return [columns, index]


def _split_column(column: pd.Series) -> list[Any]:
    """Return the name of the column's pandas dtype, or None for a NumPy dtype, and its values."""
    if isinstance(column.dtype, np.dtype):
        return [None, column.to_numpy()]
    return [str(column.dtype), column.to_numpy(object, na_value=None)]


def read(
    file: IO[bytes],
    what: str,
    kind: str,
    version: int,
    others: Mapping[str, Callable[[Any], Any]],
) -> Any:
    """Return the contents of an archive.

    Args:
        file: A file that is open for reading bytes.
        what: What messages call the file.
        kind: What the archive must hold.
        version: The newest version of that kind's format that the caller understands.
        others: For each tag that the writer's ``other`` gave, a function that rebuilds the value
            from its parts.

    Raises:
        ValueError: If the file is damaged, too large, of another kind, or of a newer format.
    """
    damaged = f"{what} is not an ecoabm {kind}, or is damaged or cut short"
    try:
        archive_size = file.seek(0, io.SEEK_END)
        with zipfile.ZipFile(file) as archive:
            _check_directory(archive, archive_size)
            unpacked_size = sum(member.file_size for member in archive.infolist())
            needed = _MEMORY_PER_BYTE * unpacked_size
            memory.require(needed, f"reading {what}", "use a larger machine")
            document = json.loads(archive.read(_DOCUMENT))
            stored_kind = document["kind"]
            stored_version = document["format_version"]
            release = document["ecoabm"]
            # Any other archive is refused below, where the error is not taken for damage.
            if stored_kind == kind and stored_version <= version:
                arrays = _load_arrays(archive)
    except memory.TooLargeError:  # It is a ValueError too, and keeps its own message.
        raise
    except _READ_ERRORS as error:
        cause = str(error) or type(error).__name__
        raise ValueError(f"{damaged} ({cause})") from None
    if stored_kind != kind:
        raise ValueError(f"{what} holds an ecoabm {stored_kind}, not a {kind}")
    if stored_version > version:
        raise ValueError(
            f"{what} was written by ecoabm {release} in format {stored_version}, and this version "
            f"reads formats up to {version}; upgrade ecoabm"
        )

    def look_up_array(number: int) -> np.ndarray:
        name = _member_name(number)
        if name not in arrays:
            raise ValueError(f"{damaged} (it lacks {name})")
        return arrays[name]

    def build_inline_array(parts: list[Any]) -> np.ndarray:
        number, dtype, shape, items = parts
        array = np.fromiter(items, dtype, len(items)).reshape(shape)
        arrays[_member_name(number)] = array  # A later value may refer to it by its number.
        return array

    builders = {**_BUILDERS, "array": look_up_array, "values": build_inline_array, **others}
    return _decode(document["contents"], builders)


def _check_directory(archive: zipfile.ZipFile, archive_size: int) -> None:
    """Raise BadZipFile for an impossible entry in the list of members, which has no checksum.

    Believing it would end in a request for a password, for more memory, or the like.
    """
    for member in archive.infolist():
        is_possible = (
            member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            and not member.flag_bits & _FOREIGN_FLAGS
            and 0 <= member.header_offset <= archive_size - member.compress_size
            and member.file_size <= _MAX_COMPRESSION * member.compress_size
        )
        if not is_possible:
            raise zipfile.BadZipFile(f"the entry for {member.filename!r} is invalid")


def _load_arrays(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    arrays = {}
    for name in sorted(set(archive.namelist()) - {_DOCUMENT}):
        # A member's checksum is tested only at its end. NumPy alone would believe a damaged
        # header, and could stop short of there.
        verified = io.BytesIO(archive.read(name))
        arrays[name] = np.lib.format.read_array(verified, allow_pickle=False)
    return arrays


def _decode(value: Any, builders: Mapping[str, Callable[[Any], Any]]) -> Any:
    """Undo `Writer._encode`."""
    if isinstance(value, list):
        return [_decode(item, builders) for item in value]
    if not isinstance(value, dict):
        return value
    if _TAG_KEY in value:
        build = builders[value[_TAG_KEY]]
        return build(_decode(value["parts"], builders))
    return {key: _decode(item, builders) for key, item in value.items()}


def _build_scalar(parts: list[Any]) -> np.generic:
    dtype, value = parts
    return np.dtype(dtype).type(value)


def _build_column(parts: list[Any]) -> Any:
    dtype, values = parts
    return values if dtype is None else pd.array(values, dtype=dtype)


def _build_frame(parts: list[Any]) -> pd.DataFrame:
    named_columns, index = parts
    columns = {name: _build_column(column) for name, column in named_columns}
    return pd.DataFrame(columns, index=index, copy=False)


def _build_series(parts: list[Any]) -> pd.Series:
    name, column, index = parts
    return pd.Series(_build_column(column), index=index, name=name)


def _build_graph(parts: list[Any]) -> nx.Graph:
    is_directed, is_multigraph, nodes, edges = parts
    graph = _GRAPH_CLASSES[is_directed, is_multigraph]()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph


#: The function that rebuilds a value from its parts, by tag.
_BUILDERS: dict[str, Callable[[Any], Any]] = {
    **_COLLECTIONS,
    "float": float,
    "dict": dict,
    "scalar": _build_scalar,
    "table": _build_frame,
    "series": _build_series,
    "graph": _build_graph,
}
