"""Lattices, dynamics and observers, made from the tables of an experiment file."""

import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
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

#: For each section of a file that has a ``type``: the package of the built-in types, and the
#: class from which every type must derive.
_SECTIONS: dict[str, tuple[ModuleType, type]] = {
    "lattice": (lattices, lattices.Lattice),
    "lattice.kernel": (lattices, Kernel),
    "dynamics": (dynamics, dynamics.Dynamics),
    "observers": (observers, observers.Observer),
    "model": (models, models.EcoModel),
}
#: The keys whose value may be the name of a NumPy file or a raster.
_ARRAY_KEYS = ("habitat", "density", "initial", "sample_mask")


def recipe(section: str, table: Any, folder: Path) -> Recipe:
    """Return the class and the arguments that a table of an experiment file describes.

    Args:
        section: Where the table is in the file, such as "lattice".
        table: Its ``type`` and its arguments.
        folder: Where to look for the files and modules that it names.

    Raises:
        ValueError: It is no table, or its type is missing or unknown.
    """
    if not isinstance(table, Mapping):
        raise ValueError(f"{section} must be a table with a type and its arguments, got {table!r}")
    arguments = dict(table)
    cls = _find_class(section, arguments.pop("type", None), folder)
    if section in ("lattice", "model"):
        arguments = {key: load(key, value, folder) for key, value in arguments.items()}
    if issubclass(cls, RegularLattice):
        # A map gives the lattice its shape.
        for key in ("habitat", "density"):
            if key in arguments:
                arguments.setdefault("shape", np.shape(arguments[key]))
    return Recipe(cls, arguments)


def load(key: str, value: Any, folder: Path) -> Any:
    """Return the array, graph, kernel or function that a value stands for, or else the value."""
    if key in _ARRAY_KEYS:
        return _load_array(value, folder)
    if key == "graph":
        return _load_graph(value, folder)
    if key == "kernel":
        return recipe("lattice.kernel", value, folder)
    if key == "stop" and _is_import_path(value):
        return _load_function(value, folder)
    return value


def _is_import_path(value: Any) -> bool:
    """Return whether a value has the form "module:name"."""
    return isinstance(value, str) and ":" in value


def _load_array(value: Any, folder: Path) -> Any:
    is_file_name = isinstance(value, str) and Path(value).suffix != ""
    if not is_file_name:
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


def _load_function(import_path: str, folder: Path) -> Callable[..., Any]:
    module_name, _, function_name = import_path.partition(":")
    module = _import_module(module_name, folder)
    functions = {name: value for name, value in vars(module).items() if inspect.isfunction(value)}
    checks.choice("function", function_name, functions)
    return functions[function_name]


def _find_class(section: str, type_name: Any, folder: Path) -> type:
    module, base = _SECTIONS[section]
    if _is_import_path(type_name):
        module_name, _, type_name = type_name.partition(":")
        module = _import_module(module_name, folder)
    classes = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and not inspect.isabstract(value)
    }
    if type_name is None:
        raise ValueError(f"[{section}] needs a type; valid choices: {', '.join(classes)}")
    if not isinstance(type_name, str) or type_name not in classes:
        problem = checks.unknown(f"{section} type", type_name, classes)
        raise ValueError(f"{problem}, or 'module:Class' for a complete {base.__name__} of your own")
    return classes[type_name]


def _import_module(name: str, folder: Path) -> ModuleType:
    for directory in (str(folder), str(Path.cwd())):
        if directory not in sys.path:
            sys.path.append(directory)
    # The module may have been written since Python last listed its folder.
    importlib.invalidate_caches()
    try:
        return importlib.import_module(name)
    except Exception as error:  # The module is the user's, and can fail in any way.
        raise ValueError(
            f"cannot import {name!r} from beside the experiment file, the current folder or "
            f"Python's path: {type(error).__name__}: {error}"
        ) from error
