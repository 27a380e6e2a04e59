"""What the runs of an experiment are: each case's model, and each run's seed."""

import copy
import itertools
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecoabm._support import checks
from ecoabm._support.streams import plain_seed
from ecoabm.experiments.sweeps import recipes
from ecoabm.experiments.sweeps.fingerprints import Describer, digest
from ecoabm.models import Coalescent, EcoModel, parts
from ecoabm.models.forward import setup, stopping
from ecoabm.observers.base import Observer, unused

_FAMILIES = ("lattice", "dynamics", "model")
_SET_BY_EXPERIMENT = ("lattice", "dynamics", "observers", "rng")


@dataclass(frozen=True, eq=False)
class Named:
    """A swept value with the label that stands for it in tables."""

    label: Any
    value: Any


@dataclass(frozen=True, eq=False)
class Case:
    """One value for each swept parameter."""

    values: dict[str, Any]
    #: For tables: a number or a text for each.
    labels: dict[str, Any]
    #: Tells this case from every other.
    key: str

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Case":
        values, labels, describe = {}, {}, Describer().describe
        for name, value in given.items():
            if not re.fullmatch(rf"({'|'.join(_FAMILIES)})(\.\w+)*", str(name)) or name == "model":
                choices = ", ".join(f"'{family}.<argument>'" for family in _FAMILIES)
                raise ValueError(
                    f"cannot sweep {name!r}; valid choices: {choices}, 'lattice', 'dynamics'"
                )
            values[name] = value.value if isinstance(value, Named) else value
            label = value.label if isinstance(value, Named) else value
            label = label.item() if isinstance(label, np.generic) else label
            simple = isinstance(label, bool | int | float | str)
            labels[name] = label if simple else json.dumps(describe(label))
        return cls(values, labels, digest(describe([labels, values])))


def cases_of(
    sweep: Mapping[str, Any] | None, cases: Iterable[Mapping[str, Any]] | None
) -> list[Case]:
    """Each of ``cases`` with every combination of the values in ``sweep``."""
    listed = [{}] if cases is None else [dict(case) for case in cases]
    if not listed:
        raise ValueError("cases is empty; list at least one, or leave it out")
    if any(set(case) != set(listed[0]) for case in listed):
        raise ValueError("every one of the cases must give values to the same parameters")
    if sweep is not None and not (isinstance(sweep, Mapping) and sweep):
        raise ValueError(
            'the sweep is empty or no table; give one like {"dynamics.nu": [0.1, 0.01]}, or none'
        )
    axes = {name: _values(name, values) for name, values in (sweep or {}).items()}
    if both := set(axes) & set(listed[0]):
        raise ValueError(f"{both.pop()} is both in the sweep and in the cases")
    made = [
        Case.of(case | dict(zip(axes, values, strict=True)))
        for case in listed
        for values in itertools.product(*axes.values())
    ]
    if len({digest(Describer().describe(case.labels)) for case in made}) < len(made):
        raise ValueError("the sweep or the cases repeat a value; use replicates for that")
    return made


def _values(name: str, values: Any) -> list[Any]:
    if isinstance(values, Mapping):
        values = [Named(*item) for item in values.items()]
    listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if not listed:
        raise ValueError(f"the sweep of {name} must be a list of one or more values")
    return listed


@dataclass(eq=False)
class Design:
    """All that a worker needs. It holds no file names, so a worker needs no files."""

    lattice: Any
    dynamics: Any
    observers: Sequence[Observer]
    model: type
    #: Keywords for the model, and ``steps``.
    options: dict[str, Any]
    cases: list[Case]
    #: The latest lattices, by their changes, since making one can cost more than a run.
    _lattices: dict[str, Any] = field(default_factory=dict)

    @property
    def is_forward(self) -> bool:
        return issubclass(self.model, EcoModel)

    def observer_names(self) -> list[str]:
        """A different name for each observer, fit for a file."""
        names = ["runs"]
        for observer in self.observers:
            names.append(unused(re.sub(r"[^\w-]", "_", observer.name), names))
        return names[1:]

    def steps(self, case: Case) -> int:
        """The length of a forward run; 1 for a coalescent sample."""
        if not self.is_forward:
            return 1
        if (steps := case.values.get("model.steps", self.options.get("steps"))) is None:
            raise ValueError("a forward backend needs steps, the number of steps in each run")
        return checks.whole("steps", steps)

    def seed(self, seed: int, case: Case, replicate: int) -> int:
        """A run's seed, which depends on its own values and number and on no other run."""
        own = int(digest(Describer().describe(case.labels)), 16)
        return plain_seed(np.random.SeedSequence(seed, spawn_key=(replicate, own)))

    def build(self, case: Case, seed: int) -> Any:
        """The model of one run."""
        lattice, dynamics, options = self.parts(case)
        # What a run writes to its arguments must not reach the next. Built-in rules write nothing.
        spared = {} if ":" in parts.name_of(type(dynamics)) else {id(dynamics): dynamics}
        dynamics, observers, options = copy.deepcopy((dynamics, self.observers, options), spared)
        return self.model(lattice, dynamics, observers, **options, rng=seed)

    def check(self, case: Case, thoroughly: bool) -> None:
        """Raise if the case is invalid. Only ``thoroughly`` compiles and tries the observers."""
        self.steps(case)
        if thoroughly or self.model is not EcoModel:
            self.build(case, 0)
            return
        lattice, dynamics, options = self.parts(case)
        setup.check_setup(
            lattice, dynamics, options.get("backend", "auto"), options.get("initial"), 0
        )
        checks.number("step_size", options.get("step_size", 1), above=True)
        stopping.as_condition(options.get("stop"))

    def parts(self, case: Case) -> tuple[Any, Any, dict[str, Any]]:
        """The lattice, the dynamics and the model's keywords."""
        own = {name: label for name, label in case.labels.items() if name.startswith("lattice")}
        if (key := repr(own)) not in self._lattices:
            if len(self._lattices) >= 4:
                del self._lattices[next(iter(self._lattices))]
            self._lattices[key] = self._part("lattice", case)
        options = recipes.build(self.options, recipes.under("model", case.values))
        valid = recipes.keywords(self.model)[0] or list(options)
        valid = [
            name
            for name in (*valid, *["steps"] * self.is_forward)
            if name not in _SET_BY_EXPERIMENT
        ]
        for name in options:
            checks.choice(f"{self.model.__name__} option", name, valid)
        options.pop("steps", None)
        return self._lattices[key], self._part("dynamics", case), options

    def _part(self, family: str, case: Case) -> Any:
        part = case.values.get(family, getattr(self, family))
        try:
            return recipes.build(part, recipes.under(family, case.values))
        except (TypeError, ValueError) as error:
            raise ValueError(f"in the {family}, {error}") from error

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lattices": {}}


def model_class(model: type | None, backend: str) -> type:
    """The class to run on a backend, checked."""
    checks.choice("backend", backend, (*setup.BACKENDS, "coalescent"))
    base = Coalescent if backend == "coalescent" else EcoModel
    if model is not None and not (isinstance(model, type) and issubclass(model, base)):
        raise TypeError(f"on the backend {backend!r}, model must be a subclass of {base.__name__}")
    return model or base
