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

from ecoabm import dynamics, lattices, models, observers
from ecoabm._support import checks
from ecoabm.experiments.sweeps.recipes import Recipe
from ecoabm.io.rasters.landscape import read_landscape
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.regular import RegularLattice

_FAMILIES: dict[str, tuple[Any, type]] = {
    "lattice": (lattices, lattices.Lattice),
    "lattice.kernel": (lattices, Kernel),
    "dynamics": (dynamics, dynamics.Dynamics),
    "observers": (observers, observers.Observer),
    "model": (models, models.EcoModel),
}


def recipe(family: str, table: Any, folder: Path) -> Recipe:
    """What ``table`` describes. Files and modules are looked for in ``folder``."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{family} must be a table with a type and its arguments, got {table!r}")
    arguments = dict(table)
    cls = _find_class(family, arguments.pop("type", None), folder)
    if family in ("lattice", "model"):
        arguments = {key: load(key, value, folder) for key, value in arguments.items()}
    if issubclass(cls, RegularLattice):
        for key in {"habitat", "density"} & set(arguments):
            arguments.setdefault("shape", np.shape(arguments[key]))
    return Recipe(cls, arguments)


def load(key: str, value: Any, folder: Path) -> Any:
    """The array, graph, kernel or function that a value under ``key`` stands for, if any."""
    if key in ("habitat", "density", "initial", "sample_mask"):
        return _load_array(value, folder)
    if key == "graph":
        return _load_graph(value, folder)
    if key == "kernel":
        return recipe("lattice.kernel", value, folder)
    if key == "stop" and isinstance(value, str) and ":" in value:
        module, _, name = value.partition(":")
        members = vars(_import(module, folder))
        return members[
            checks.choice(
                "function", name, (k for k, v in members.items() if inspect.isfunction(v))
            )
        ]
    return value


def _load_array(value: Any, folder: Path) -> Any:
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
        problem = checks.unknown(f"{family} type", name, members)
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
