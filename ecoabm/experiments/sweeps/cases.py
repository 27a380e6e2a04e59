"""The cases of an experiment: the combinations of swept values, and their labels in tables."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoabm.experiments.sweeps.fingerprints import describe, digest

#: A parameter is one of these, followed by the path to an argument: "lattice.kernel.sigma".
_SWEPT_PARTS = ("lattice", "dynamics", "model")
_PARAMETER_NAME = re.compile(rf"({'|'.join(_SWEPT_PARTS)})(\.\w+)*")
#: Every case is checked before the first run, and all of them are held in memory.
_MAX_CASES = 10**6


@dataclass(frozen=True, eq=False)
class LabelledValue:
    """A swept value with the label that stands for it in tables."""

    label: Any
    value: Any


@dataclass(frozen=True, eq=False)
class Case:
    """One value for each swept parameter.

    Attributes:
        values: What the model gets, by parameter.
        labels: What the tables show, by parameter: a number or a text.
        key: A digest of both, under which the case's runs are stored.
    """

    values: dict[str, Any]
    labels: dict[str, Any]
    key: str

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Case":
        """Return the case with these values, each of which may be a `LabelledValue`.

        Raises:
            ValueError: A name is not that of a parameter that can be swept.
        """
        values = {}
        labels = {}
        for name, value in given.items():
            _check_parameter_name(name)
            if isinstance(value, LabelledValue):
                values[name] = value.value
                labels[name] = _as_table_cell(value.label)
            else:
                values[name] = value
                labels[name] = _as_table_cell(value)
        return cls(values, labels, key=digest(describe([labels, values])))

    @property
    def labels_digest(self) -> str:
        """A digest of the labels alone, in which 1 and 1.0 are alike."""
        return digest(describe(self.labels))


def make_cases(
    sweep: Mapping[str, Any] | None, cases: Iterable[Mapping[str, Any]] | None
) -> list[Case]:
    """Return each of ``cases`` with every combination of the values in ``sweep``.

    Raises:
        ValueError: Either is empty or malformed, they share a parameter, a case occurs twice, or
            there are too many.
    """
    listed_cases = _checked_cases(cases)
    swept_values = _checked_sweep(sweep)
    shared = set(swept_values) & set(listed_cases[0])
    if shared:
        raise ValueError(f"{shared.pop()} is both in the sweep and in the cases")
    case_count = len(listed_cases) * math.prod(len(values) for values in swept_values.values())
    if case_count > _MAX_CASES:
        raise ValueError(
            f"the sweep makes {case_count:,} cases, and an experiment may have {_MAX_CASES:,}; "
            "sweep fewer values, or list a sample of the combinations as cases"
        )

    all_cases = []
    for listed in listed_cases:
        for combination in itertools.product(*swept_values.values()):
            swept = dict(zip(swept_values, combination, strict=True))
            all_cases.append(Case.from_mapping(listed | swept))
    if len({case.labels_digest for case in all_cases}) < len(all_cases):
        raise ValueError("the sweep or the cases repeat a value; use replicates for that")
    return all_cases


def _checked_cases(cases: Iterable[Mapping[str, Any]] | None) -> list[dict[str, Any]]:
    if cases is None:
        return [{}]
    listed = [dict(case) for case in _limited_list("cases", cases)]
    if not listed:
        raise ValueError("cases is empty; list at least one, or leave it out")
    if any(set(case) != set(listed[0]) for case in listed):
        raise ValueError("every one of the cases must give values to the same parameters")
    return listed


def _checked_sweep(sweep: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if sweep is None:
        return {}
    if not isinstance(sweep, Mapping) or not sweep:
        raise ValueError(
            'the sweep is empty or no table; give one like {"dynamics.nu": [0.1, 0.01]}, or none'
        )
    return {name: _checked_values(name, values) for name, values in sweep.items()}


def _checked_values(name: str, values: Any) -> list[Any]:
    listed = []
    if isinstance(values, Mapping):
        listed = [LabelledValue(label, value) for label, value in values.items()]
    elif isinstance(values, Iterable) and not isinstance(values, str):
        listed = _limited_list(f"the sweep of {name}", values)
    if not listed:
        raise ValueError(f"the sweep of {name} must be a list of one or more values")
    return listed


def _limited_list(what: str, items: Iterable[Any]) -> list[Any]:
    """List the items, without reading on and on if there are too many."""
    listed = list(itertools.islice(items, _MAX_CASES + 1))
    if len(listed) > _MAX_CASES:
        raise ValueError(f"{what} is too long: an experiment may have {_MAX_CASES:,} cases")
    return listed


def _check_parameter_name(name: Any) -> None:
    # The lattice and the dynamics can be swept as a whole, but the model only by its options.
    if not _PARAMETER_NAME.fullmatch(str(name)) or name == "model":
        choices = ", ".join(f"'{part}.<argument>'" for part in _SWEPT_PARTS)
        raise ValueError(f"cannot sweep {name!r}; valid choices: {choices}, 'lattice', 'dynamics'")


def _as_table_cell(label: Any) -> bool | int | float | str:
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, bool | int | float | str):
        return label
    return json.dumps(describe(label))
