"""Lattices, dynamics and observers, made from the tables of an experiment file."""

import importlib
import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from ecoabm import _checks, dynamics, lattices, observers
from ecoabm.io.landscape import read_landscape
from ecoabm.lattices.kernels import Kernel

_FAMILIES: dict[str, tuple[Any, type]] = {
    "lattice": (lattices, lattices.Lattice),
    "lattice.kernel": (lattices, Kernel),
    "dynamics": (dynamics, dynamics.Dynamics),
    "observers": (observers, observers.Observer),
}


def build(family: str, table: Any, folder: Path) -> Any:
    """The object that ``table`` describes. Files and modules are looked for in ``folder``."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{family} must be a table with a type and its arguments, got {table!r}")
    arguments = dict(table)
    cls = _find_class(family, arguments.pop("type", None), folder)
    valid, required = _parameters(cls)
    for key in arguments:
        if valid is not None and key not in valid:
            raise ValueError(
                f"in [{family}], " + _checks.unknown(f"{cls.__name__} key", key, valid)
            )
    if family == "lattice":
        arguments = _loaded(arguments, folder)
    if missing := [key for key in required if key not in arguments]:
        raise ValueError(f"in [{family}], {cls.__name__} needs {', '.join(missing)}")
    try:
        return cls(**arguments)
    except (TypeError, ValueError) as error:
        raise ValueError(f"in [{family}], {error}") from error


def _loaded(arguments: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A lattice's arguments with files read. A map gives the shape, if that is left out."""
    loaded = dict(arguments)
    for key in {"habitat", "density"} & set(loaded):
        loaded[key] = load_array(loaded[key], folder)
        loaded.setdefault("shape", np.shape(loaded[key]))
    if "graph" in loaded:
        loaded["graph"] = _load_graph(loaded["graph"], folder)
    if "kernel" in loaded:
        loaded["kernel"] = build("lattice.kernel", loaded["kernel"], folder)
    return loaded


def load_array(value: Any, folder: Path) -> Any:
    """The array in the NumPy file or raster that ``value`` names, or ``value`` if it names none."""
    if not (isinstance(value, str) and Path(value).suffix):
        return value
    if not value.lower().endswith(".npy"):
        return read_landscape(folder / value)
    try:
        return np.load(folder / value, allow_pickle=False)
    except (ValueError, EOFError):
        raise ValueError(f"{value} is not a NumPy file of plain numbers") from None


def _load_graph(value: Any, folder: Path) -> nx.Graph:
    try:
        if isinstance(value, str):
            return nx.read_graphml(folder / value)
        return nx.MultiGraph([(u, v) for u, v in value])
    except (nx.NetworkXError, ParseError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"graph must name a GraphML file or list edges as [u, v] pairs: {error}"
        ) from None


def _find_class(family: str, name: Any, folder: Path) -> type:
    package, base = _FAMILIES[family]
    if isinstance(name, str) and ":" in name:
        module_name, _, name = name.partition(":")
        package = _import(module_name, folder)
    members = {
        key: value
        for key, value in vars(package).items()
        if isinstance(value, type) and issubclass(value, base) and not inspect.isabstract(value)
    }
    if name is None:
        raise ValueError(f"[{family}] needs a type; valid choices: {', '.join(members)}")
    if not isinstance(name, str) or name not in members:
        problem = _checks.unknown(f"{family} type", name, members)
        raise ValueError(f"{problem}, or 'module:Class' for a complete {base.__name__} of your own")
    return members[name]


def _import(name: str, folder: Path) -> Any:
    sys.path += [place for place in (str(folder), str(Path.cwd())) if place not in sys.path]
    importlib.invalidate_caches()
    try:
        return importlib.import_module(name)
    except Exception as error:  # The module is the user's, and can fail in any way.
        raise ValueError(
            f"cannot import {name!r} from beside the experiment file, the current folder or "
            f"Python's path: {type(error).__name__}: {error}"
        ) from error


def _parameters(cls: type) -> tuple[list[str] | None, list[str]]:
    """The keywords that ``cls`` takes (None for any), following ``**options`` to its bases."""
    valid: list[str] = []
    required = None
    for ancestor in cls.__mro__[:-1]:
        if "__init__" in vars(ancestor):
            _, *own = inspect.signature(vars(ancestor)["__init__"]).parameters.values()
            named = [p for p in own if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
            valid += [p.name for p in named]
            if required is None:
                required = [p.name for p in named if p.default is p.empty]
            if not any(p.kind is p.VAR_KEYWORD for p in own):
                return valid, required
    return None, required or []
