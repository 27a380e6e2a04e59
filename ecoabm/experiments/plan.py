"""An experiment file, read and checked in full before anything runs."""

import copy
import hashlib
import itertools
import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecoabm import _checks
from ecoabm.backends.streams import plain_seed
from ecoabm.experiments import components
from ecoabm.io.text import read_text
from ecoabm.models import Coalescent, EcoModel, setup
from ecoabm.observers.base import Observer, unused

FORMAT_VERSION = 1
_FORWARD_KEYS = ("steps", "step_size", "initial")
_COALESCENT_KEYS = ("sample_mask", "plots", "leaps")
_KEYS = (
    *("format_version", "seed", "backend", "replicates", *_FORWARD_KEYS, *_COALESCENT_KEYS),
    *("lattice", "dynamics", "observers", "sweep"),
)
_DEFAULTS = {"backend": "auto", "replicates": 1, "observers": [{"type": "Richness"}], "sweep": {}}

#: One value for each swept parameter, under keys such as "dynamics.nu".
Case = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """The settings of an experiment, and the folder that their file names refer to."""

    settings: dict[str, Any]
    folder: Path

    @property
    def is_forward(self) -> bool:
        return self.settings["backend"] != "coalescent"

    def cases(self) -> list[Case]:
        """Every combination of the swept values."""
        sweep = self.settings["sweep"]
        return [dict(zip(sweep, v, strict=True)) for v in itertools.product(*sweep.values())]

    def seed(self, case: Case, replicate: int) -> int:
        """A run's seed, which depends on its own values and number and on no other run."""
        text = json.dumps(_as_floats(case), sort_keys=True, default=str).encode()
        digest = int.from_bytes(hashlib.sha256(text).digest()[:16], "big")
        return plain_seed(
            np.random.SeedSequence(self.settings["seed"], spawn_key=(replicate, digest))
        )

    def observers(self) -> dict[str, Observer]:
        """New observers, by the name of their files."""
        named: dict[str, Observer] = {}
        for table in self.settings["observers"]:
            observer = components.build("observers", table, self.folder)
            named[unused(re.sub(r"[^\w-]", "_", observer.name), named)] = observer
        return named

    def model(self, case: Case, observers: list[Observer], seed: int) -> EcoModel | Coalescent:
        """The model of one run."""
        lattice, dynamics = self._parts(case)
        if not self.is_forward:
            options = {
                key: components.load_array(value, self.folder)
                for key, value in self.settings.items()
                if key in _COALESCENT_KEYS
            }
            return Coalescent(lattice, dynamics, observers, rng=seed, **options)
        return EcoModel(
            lattice,
            dynamics,
            observers,
            backend=self.settings["backend"],
            initial=self._initial(),
            step_size=self.settings.get("step_size", 1),
            rng=seed,
        )

    def check(self) -> None:
        """Raise if any case is invalid."""
        self.observers()
        for case in self.cases():
            if self.is_forward:
                backend = self.settings["backend"]
                setup.check_setup(*self._parts(case), backend, self._initial(), 0)
            else:
                self.model(case, [], 0)

    def _initial(self) -> Any:
        return components.load_array(self.settings.get("initial"), self.folder)

    def _parts(self, case: Case) -> tuple[Any, Any]:
        tables = {
            family: copy.deepcopy(self.settings[family]) for family in ("lattice", "dynamics")
        }
        for key, value in case.items():
            *path, parameter = key.split(".")
            table = tables
            for name in path:
                table = table.setdefault(name, {})
                if not isinstance(table, dict):
                    raise ValueError(f"cannot sweep {key!r}, because {name} is not a table")
            table[parameter] = value
        lattice, dynamics = (components.build(*item, self.folder) for item in tables.items())
        return lattice, dynamics


def read_plan(path: Path) -> Plan:
    """Read an experiment file. A missing seed is drawn here, so that it is recorded."""
    text = read_text(path)
    try:
        plan = Plan(_checked(tomllib.loads(text)), path.resolve().parent)
        plan.check()
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error
    return plan


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    if _checks.whole("format_version", given.get("format_version", 1)) > FORMAT_VERSION:
        raise ValueError(f"format_version {given['format_version']} needs a newer ecoabm")
    for key in given:
        _checks.choice("key", key, _KEYS)
    settings: dict[str, Any] = copy.deepcopy(_DEFAULTS) | given
    for family in ("lattice", "dynamics"):
        if not isinstance(settings.get(family), dict):
            raise ValueError(f"a [{family}] table is needed, with a type and its arguments")
    if not isinstance(settings["observers"], list) or not settings["observers"]:
        raise ValueError("observers must be one or more [[observers]] tables, in double brackets")
    backend = _checks.choice("backend", settings["backend"], (*setup.BACKENDS, "coalescent"))
    settings["seed"] = _checks.whole("seed", settings.get("seed", plain_seed(None)))
    settings["replicates"] = _checks.whole("replicates", settings["replicates"], minimum=1)
    if backend != "coalescent":
        if misplaced := {"sample_mask", "plots"} & set(settings):
            raise ValueError(f"{misplaced.pop()} needs backend = 'coalescent'")
        if "steps" not in settings:
            raise ValueError(f"backend {backend!r} needs steps, the number of steps in each run")
        settings["steps"] = _checks.whole("steps", settings["steps"])
        _checks.number("step_size", settings.get("step_size", 1), above=True)
    if not isinstance(settings["sweep"], dict):
        raise ValueError('sweep must be a table, with lines such as "dynamics.nu" = [0.1, 0.01]')
    settings["sweep"] = dict(_sweeps(settings["sweep"]))
    return settings


def _sweeps(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for name, values in table.items():
        key = prefix + name
        if isinstance(values, dict):
            # TOML reads a dotted key without quotation marks as a nested table.
            yield from _sweeps(values, f"{key}.")
            continue
        if not re.fullmatch(r"(lattice|dynamics)(\.\w+)+", key):
            raise ValueError(
                f"cannot sweep {key!r}; valid choices: 'lattice.<argument>', 'dynamics.<argument>'"
            )
        if not isinstance(values, list) or not values:
            raise ValueError(f"the sweep of {key} must be a list of one or more values")
        if any(value in values[:position] for position, value in enumerate(values)):
            raise ValueError(f"the sweep of {key} repeats a value; use replicates for that")
        yield key, values


def _as_floats(value: Any) -> Any:
    """``value`` with 1 and 1.0 written alike."""
    if isinstance(value, dict):
        return {key: _as_floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_floats(item) for item in value]
    return float(value) if type(value) is int else value
