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

from ecoabm.app.menu.menus import described
from ecoabm.app.views.scenes import Stage
from ecoabm.community import Community
from ecoabm.dynamics import LogSeries
from ecoabm.experiments.sweeps.file import FORMAT_VERSION
from ecoabm.experiments.sweeps.recipes import Recipe
from ecoabm.lattices import GraphLattice
from ecoabm.lattices.arguments import graph_edges
from ecoabm.lattices.kernels import Kernel
from ecoabm.models.parts import name_of

_FILE, _UNSTARTED_STEPS, _RECORDS = "experiment.toml", 100, 1000
#: The keys that an experiment file reads from a NumPy file.
_ARRAYS = ("habitat", "density", "initial")


class Download(NamedTuple):
    """A file to save."""

    name: str
    content: bytes


def experiment_file(stage: Stage, steps: int, main_module: str) -> Download:
    """The file that runs ``stage`` for ``steps``. Raises ValueError if a part cannot be written.

    Classes from a script or a notebook are said to live in ``main_module``.
    """
    settings, writer = stage.settings, _Writer(main_module)
    steps = steps or _UNSTARTED_STEPS
    through_time, *at_the_end = stage.curves.observers
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "seed": settings.seed}
    if settings.backward:
        document |= {"backend": "coalescent", "replicates": 10}
        observers: list[dict[str, Any]] = [{"type": name} for name in stage.curves.observers]
    else:
        document |= {"backend": "auto", "steps": steps, "replicates": 1}
        if settings.model.initial is not None:
            document["initial"] = writer.value("initial", settings.model.initial, in_files=True)
        observers = [{"type": through_time, "every": 1 + (steps - 1) // _RECORDS}]
        observers += [{"type": name, "at": [steps]} for name in (*at_the_end, "Snapshots")]
    document["lattice"] = writer.lattice(settings.lattice.at(settings.lattice_values))
    document["dynamics"] = writer.table(settings.model.at(settings.model_values))
    text = f"# Run this with: ecoabm run {_FILE} --out results\n{''.join(writer.remarks)}"
    text += tomli_w.dumps(document)
    text += "".join(f"\n[[observers]]\n{tomli_w.dumps(observer)}" for observer in observers)
    if not writer.files:
        return Download(_FILE, text.encode())
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in {_FILE: text.encode(), **writer.files}.items():
            zipped.writestr(name, content)
    return Download("experiment.zip", archive.getvalue())


class _Writer:
    """Turns recipes into tables, and keeps the files and remarks that they need."""

    def __init__(self, main_module: str) -> None:
        self._main_module = main_module
        self.files: dict[str, bytes] = {}
        self.remarks: dict[str, None] = {}

    def lattice(self, source: Any) -> dict[str, Any]:
        if isinstance(source, Recipe) and "graph" in source.arguments:
            source = source.build({}) if source.make is GraphLattice else source
        if isinstance(source, GraphLattice) and type(source).__init__ is GraphLattice.__init__:
            return {"type": self._name(type(source)), **self._graph(source)}
        try:
            recipe = described(source)
        except ValueError as error:
            raise ValueError(
                f"the arguments of this {type(source).__name__} are not known; pass it to serve as "
                f"functools.partial({type(source).__name__}, ...), with keywords"
            ) from error
        return self.table(recipe, in_files=True)

    def table(self, recipe: Recipe, in_files: bool = False) -> dict[str, Any]:
        parameters = inspect.signature(recipe.make).parameters
        table = {} if recipe.make is LogSeries else {"type": self._name(recipe.make)}
        for name, value in recipe.arguments.items():
            if value is not None or getattr(parameters.get(name), "default", None) is not None:
                table[name] = self.value(name, value, in_files)
        return table

    def value(self, name: str, value: Any, in_files: bool = False) -> Any:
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
        if isinstance(value, np.ndarray) and in_files and name in _ARRAYS:
            file = io.BytesIO()
            np.save(file, value, allow_pickle=False)
            self.files[f"{name}.npy"] = file.getvalue()
            return f"{name}.npy"
        raise ValueError(
            f"an experiment file cannot hold {name}, which is a {type(value).__name__}"
        )

    def _graph(self, lattice: GraphLattice) -> dict[str, Any]:
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(range(lattice.n_sites))
        targets, sources, weights = (column.tolist() for column in graph_edges(lattice))
        graph.add_weighted_edges_from(zip(sources, targets, weights, strict=True))
        self.files["graph.graphml"] = "\n".join(nx.generate_graphml(graph)).encode()
        table: dict[str, Any] = {"graph": "graph.graphml", "weight": "weight"}
        if (points := lattice.positions()) is not None:
            table["pos"] = {str(site): point for site, point in enumerate(points.tolist())}
        return table

    def _name(self, make: Any) -> str:
        module, _, name = name_of(make).rpartition(":")
        if not module:
            return name
        if not isinstance(make, type) or not name.isidentifier():
            raise ValueError(f"an experiment file needs {name} as a class at the top of a module")
        module = self._main_module if module == "__main__" else module
        self.remarks[f"# It needs {name} in the module {module}, beside this file.\n"] = None
        return f"{module}:{name}"
