"""The settings of a page as an experiment file, in a zip with any arrays or graph that it names."""

import inspect
import io
import zipfile
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import tomli_w

from ecoabm.app.menu.menus import nested_recipe
from ecoabm.app.views.prepared import PreparedModel
from ecoabm.community import Community
from ecoabm.dynamics import LogSeries
from ecoabm.experiments.sweeps.file import FORMAT_VERSION
from ecoabm.experiments.sweeps.recipes import Recipe
from ecoabm.lattices import GraphLattice
from ecoabm.lattices.arguments import graph_edges
from ecoabm.lattices.kernels import Kernel
from ecoabm.models.parts import name_of

_TOML_NAME = "experiment.toml"
#: The length of the experiment, if the run on the page has not started.
_DEFAULT_STEPS = 100
#: The observer through time is thinned to about this many records.
_MOST_RECORDS = 1000
_COALESCENT_REPLICATES = 10
#: The keys that an experiment file reads from a NumPy file.
_ARRAY_KEYS = ("habitat", "density", "initial")


class Download(NamedTuple):
    """A file to save."""

    name: str
    content: bytes


def experiment_file(prepared: PreparedModel, steps: int, main_module: str) -> Download:
    """Write the experiment that repeats a run on the page.

    Args:
        prepared: The model of the run.
        steps: How far it has run.
        main_module: The module to name for classes that were defined in a script or a notebook.

    Returns:
        A TOML file, or a zip of it and of the files that it names.

    Raises:
        ValueError: If an experiment file cannot hold the rule, the lattice or the initial state.
    """
    settings = prepared.settings
    encoder = _TomlEncoder(main_module)
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "seed": settings.seed}
    if settings.backward:
        document.update(backend="coalescent", replicates=_COALESCENT_REPLICATES)
        observers = [{"type": name} for name in prepared.curves.observers]
    else:
        steps = steps or _DEFAULT_STEPS
        document.update(backend="auto", steps=steps, replicates=1)
        initial = settings.model.initial
        if initial is not None:
            document["initial"] = encoder.value("initial", initial, allow_arrays=True)
        observers = _forward_observers(prepared.curves.observers, steps)
    document["lattice"] = encoder.lattice(settings.lattice.with_values(settings.lattice_values))
    document["dynamics"] = encoder.table(settings.model.with_values(settings.model_values))

    parts = [f"# Run this with: ecoabm run {_TOML_NAME} --out results\n", *encoder.comments]
    parts.append(tomli_w.dumps(document))
    for observer in observers:  # One by one, or tomli_w would write them as inline tables.
        parts.append(f"\n[[observers]]\n{tomli_w.dumps(observer)}")
    toml = "".join(parts).encode()
    if not encoder.files:
        return Download(_TOML_NAME, toml)
    return Download("experiment.zip", _zip({_TOML_NAME: toml, **encoder.files}))


def _forward_observers(names: tuple[str, ...], steps: int) -> list[dict[str, Any]]:
    through_time, *at_the_end = names
    every = 1 + (steps - 1) // _MOST_RECORDS
    observers: list[dict[str, Any]] = [{"type": through_time, "every": every}]
    for name in (*at_the_end, "Snapshots"):
        observers.append({"type": name, "at": [steps]})
    return observers


def _zip(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class _TomlEncoder:
    """Turns recipes into TOML tables, and collects the files and the comments that they need.

    ``allow_arrays`` says whether an experiment file can name a NumPy file at that place.
    """

    def __init__(self, main_module: str) -> None:
        self._main_module = main_module
        self.files: dict[str, bytes] = {}
        self.comments: list[str] = []

    def lattice(self, source: Any) -> dict[str, Any]:
        """Return the table of a lattice, or of its recipe."""
        is_graph_recipe = isinstance(source, Recipe) and source.make is GraphLattice
        if is_graph_recipe and "graph" in source.arguments:
            source = source.build({})
        # A subclass with a constructor of its own may not take a graph.
        if isinstance(source, GraphLattice) and type(source).__init__ is GraphLattice.__init__:
            return {"type": self._type_name(type(source)), **self._graph_arguments(source)}
        try:
            recipe = nested_recipe(source)
        except ValueError as error:
            raise ValueError(
                f"the arguments of this {type(source).__name__} are not known; pass it to serve as "
                f"functools.partial({type(source).__name__}, ...), with keywords"
            ) from error
        return self.table(recipe, allow_arrays=True)

    def table(self, recipe: Recipe, *, allow_arrays: bool = False) -> dict[str, Any]:
        """Return the table of a recipe: its type and its arguments."""
        parameters = inspect.signature(recipe.make).parameters
        table = {}
        if recipe.make is not LogSeries:  # A table as a metacommunity means a log-series.
            table["type"] = self._type_name(recipe.make)
        for name, value in recipe.arguments.items():
            default = parameters[name].default if name in parameters else None
            if value is None and default is None:  # TOML has no None.
                continue
            table[name] = self.value(name, value, allow_arrays=allow_arrays)
        return table

    def value(self, name: str, value: Any, *, allow_arrays: bool = False) -> Any:
        """Return the argument ``name`` in a form that TOML holds, or raise a ValueError."""
        if isinstance(value, Community):
            value = value.state
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Real | str):
            return value
        if isinstance(value, Recipe) and issubclass(value.make, Kernel | LogSeries):  # type: ignore[arg-type]
            return self.table(value)
        if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            return {key: self.value(name, item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.value(name, item) for item in value]
        if isinstance(value, np.ndarray) and allow_arrays and name in _ARRAY_KEYS:
            file = io.BytesIO()
            np.save(file, value, allow_pickle=False)
            self.files[f"{name}.npy"] = file.getvalue()
            return f"{name}.npy"
        raise ValueError(
            f"an experiment file cannot hold {name}, which is a {type(value).__name__}"
        )

    def _graph_arguments(self, lattice: GraphLattice) -> dict[str, Any]:
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(range(lattice.n_sites))
        targets, sources, weights = graph_edges(lattice)
        edges = zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True)
        graph.add_weighted_edges_from(edges)
        self.files["graph.graphml"] = "\n".join(nx.generate_graphml(graph)).encode()

        arguments: dict[str, Any] = {"graph": "graph.graphml", "weight": "weight"}
        positions = lattice.positions()
        if positions is not None:
            arguments["pos"] = {str(site): point for site, point in enumerate(positions.tolist())}
        return arguments

    def _type_name(self, make: Any) -> str:
        """Return "Voter" for a built-in class, and "module:Class" for a user's."""
        module, _, name = name_of(make).rpartition(":")
        if not module:
            return name
        if not isinstance(make, type) or not name.isidentifier():
            raise ValueError(f"an experiment file needs {name} as a class at the top of a module")
        if module == "__main__":
            module = self._main_module
        comment = f"# It needs {name} in the module {module}, beside this file.\n"
        if comment not in self.comments:
            self.comments.append(comment)
        return f"{module}:{name}"
