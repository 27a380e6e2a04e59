"""What the runs of an experiment are: each case's model, and each run's seed."""

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecoabm._support import checks
from ecoabm._support.streams import plain_seed
from ecoabm.experiments.sweeps import recipes
from ecoabm.experiments.sweeps.cases import Case
from ecoabm.models import Coalescent, EcoModel, parts
from ecoabm.models.forward import setup, stopping
from ecoabm.observers.base import Observer, unique_name

#: The arguments of a model that are not among the user's options.
_SET_BY_EXPERIMENT = ("lattice", "dynamics", "observers", "rng")
_MAX_CACHED_LATTICES = 4
_UNSAFE_IN_FILE_NAME = re.compile(r"[^\w-]")


@dataclass(eq=False)
class Design:
    """All that a worker needs to do any run. It holds no file names, so a worker needs no files.

    Attributes:
        lattice: A lattice, or a class, function or recipe that makes one.
        dynamics: Likewise, the rule.
        observers: The originals, of which each run gets copies.
        model: The class of the model.
        options: Keywords for the model, and ``steps``.
        cases: The swept values, which override all of these.
    """

    lattice: Any
    dynamics: Any
    observers: Sequence[Observer]
    model: type
    options: dict[str, Any]
    cases: list[Case]
    #: The latest lattices, by their swept labels, since making one can cost more than a run.
    _lattice_cache: dict[str, Any] = field(default_factory=dict)

    @property
    def is_forward(self) -> bool:
        """Whether the runs go forward in time, and are not samples of a coalescent."""
        return issubclass(self.model, EcoModel)

    def table_names(self) -> list[str]:
        """Return a different name for each observer's table, fit for a file."""
        names: list[str] = []
        for observer in self.observers:
            safe_name = _UNSAFE_IN_FILE_NAME.sub("_", observer.name)
            # The folder also has a table of the runs themselves.
            names.append(unique_name(safe_name, ["runs", *names]))
        return names

    def steps(self, case: Case) -> int:
        """Return the length of a forward run, or 1 for a coalescent sample."""
        if not self.is_forward:
            return 1
        steps = case.values.get("model.steps", self.options.get("steps"))
        if steps is None:
            raise ValueError("a forward backend needs steps, the number of steps in each run")
        return checks.whole("steps", steps)

    def run_seed(self, experiment_seed: int, case: Case, replicate: int) -> int:
        """Return a run's seed, which depends on its own labels and number, and on no other run."""
        spawn_key = (replicate, int(case.labels_digest, base=16))
        return plain_seed(np.random.SeedSequence(experiment_seed, spawn_key=spawn_key))

    def build_model(self, case: Case, seed: int) -> Any:
        """Return the model of one run, not yet started."""
        lattice, dynamics, options = self.model_arguments(case)
        # What a run writes to its arguments must not reach the next, so it gets copies. A built-in
        # rule writes nothing, and an entry in the memo makes `deepcopy` pass it on as it is.
        memo = {}
        is_built_in = ":" not in parts.name_of(type(dynamics))
        if is_built_in:
            memo[id(dynamics)] = dynamics
        dynamics, observers, options = copy.deepcopy((dynamics, self.observers, options), memo)
        return self.model(lattice, dynamics, observers, **options, rng=seed)

    def check(self, case: Case, *, build: bool) -> None:
        """Raise if a case is invalid.

        Args:
            case: The case.
            build: Whether to build its model, which also compiles the rule and tries the
                observers. Any class but `EcoModel` itself is always built.
        """
        self.steps(case)
        if build or self.model is not EcoModel:
            self.build_model(case, seed=0)
            return
        lattice, dynamics, options = self.model_arguments(case)
        backend = options.get("backend", "auto")
        setup.check_setup(lattice, dynamics, backend, options.get("initial"), 0)
        setup.checked_step_size(options.get("step_size", 1), self.observers)
        stopping.as_condition(options.get("stop"))

    def model_arguments(self, case: Case) -> tuple[Any, Any, dict[str, Any]]:
        """Return the lattice, the dynamics and the model's keywords in a case."""
        lattice = self._cached_lattice(case)
        options = self._model_options(case)
        dynamics = self._build_part("dynamics", case)
        return lattice, dynamics, options

    def __getstate__(self) -> dict[str, Any]:
        # The cache would make every message to a worker larger.
        return vars(self) | {"_lattice_cache": {}}

    def _cached_lattice(self, case: Case) -> Any:
        labels = {name: label for name, label in case.labels.items() if name.startswith("lattice")}
        key = repr(labels)
        if key not in self._lattice_cache:
            if len(self._lattice_cache) >= _MAX_CACHED_LATTICES:
                oldest = next(iter(self._lattice_cache))
                del self._lattice_cache[oldest]
            self._lattice_cache[key] = self._build_part("lattice", case)
        return self._lattice_cache[key]

    def _model_options(self, case: Case) -> dict[str, Any]:
        options = recipes.build(self.options, recipes.with_prefix("model", case.values))
        accepted = list(recipes.keywords_of(self.model).accepted or options)
        if self.is_forward:
            accepted.append("steps")
        valid = [name for name in accepted if name not in _SET_BY_EXPERIMENT]
        for name in options:
            checks.choice(f"{self.model.__name__} option", name, valid)
        options.pop("steps", None)
        return options

    def _build_part(self, name: str, case: Case) -> Any:
        """Return the "lattice" or the "dynamics" of a case."""
        part = case.values.get(name, getattr(self, name))
        try:
            return recipes.build(part, recipes.with_prefix(name, case.values))
        except (TypeError, ValueError) as error:
            raise ValueError(f"in the {name}, {error}") from error


def model_class(model: type | None, backend: str) -> type:
    """Return the class to run on a backend: the user's ``model``, or else the built-in one.

    Raises:
        ValueError: The backend is unknown.
        TypeError: ``model`` is not a subclass of the backend's class.
    """
    checks.choice("backend", backend, (*setup.BACKENDS, "coalescent"))
    base = Coalescent if backend == "coalescent" else EcoModel
    if model is None:
        return base
    if not (isinstance(model, type) and issubclass(model, base)):
        raise TypeError(f"on the backend {backend!r}, model must be a subclass of {base.__name__}")
    return model
