"""Sliders for the arguments of a rule or a lattice, with ranges guessed from their values."""

import dataclasses
import inspect
import math
import typing
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ecoabm._support import checks
from ecoabm.experiments.sweeps.recipes import Recipe

#: Round numbers, about evenly spaced in their logarithm.
_MANTISSAS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
_LONGEST_LIST = 6
#: Numbers of the built-in rules that are no parameters of the ecology.
_NO_PARAMETERS = ("cap", "metacommunity.size", "metacommunity.seed")


class Slider(NamedTuple):
    """``key`` is an argument, or a path into one such as "kernel.sigma" or "gamma.0"."""

    key: str
    values: tuple[Any, ...]
    start: Any


def ladder(low: float, high: float) -> list[float]:
    """Round numbers from ``low`` to ``high``, both positive."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    rungs = (float(f"{mantissa}e{power}") for power in powers for mantissa in _MANTISSAS)
    return [rung for rung in rungs if low <= rung <= high]


def sliders_of(recipe: Recipe, ranges: Mapping[str, Any], *, guess: bool) -> tuple[Slider, ...]:
    """A slider for each of ``ranges``, and with ``guess`` for every other number too.

    A range is a tuple of its ends, a list of its values, or None for no slider.
    """
    found = dict(_leaves(recipe))
    for key in ranges:
        checks.choice("slider", key, {**found, **dict.fromkeys(recipe.arguments)})
    sliders = []
    for key, start in found.items():
        named = next((name for name in (key, key.partition(".")[0]) if name in ranges), None)
        if named is None:
            values = _guessed(recipe, key, start) if guess and key not in _NO_PARAMETERS else []
        else:
            values = [] if ranges[named] is None else _given(key, ranges[named], start)
        if len({*values, start}) > 1:
            sliders.append(Slider(key, tuple(sorted({*values, start})), start))
    if stray := [k for k, v in ranges.items() if v is not None and not _reaches(k, found)]:
        raise ValueError(f"{stray[0]} is no number, text or short list, so it can have no slider")
    return tuple(sliders)


def changed(part: Any, key: str, value: Any) -> Any:
    """A copy of a recipe, a mapping or a list, with ``value`` at the path ``key``."""
    if isinstance(part, Recipe):
        return Recipe(part.make, changed(part.arguments, key, value))
    name, _, rest = key.partition(".")
    if isinstance(part, Mapping):
        return {**part, name: changed(part[name], rest, value) if rest else value}
    items = [value if str(i) == name else item for i, item in enumerate(part)]
    return np.array(items) if isinstance(part, np.ndarray) else type(part)(items)


def _reaches(name: str, keys: Mapping[str, Any]) -> bool:
    return any(name in (key, key.partition(".")[0]) for key in keys)


def _leaves(part: Recipe | Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every argument that a slider could set, and its value."""
    for name, value in (part.arguments if isinstance(part, Recipe) else part).items():
        if isinstance(value, Recipe | dict):
            yield from _leaves(value, f"{prefix}{name}.")
        elif isinstance(value, Real | str | np.bool_):
            real = isinstance(part, Recipe) and _annotation(part, name) in (float, "float")
            value = value.item() if isinstance(value, np.generic) else value
            yield f"{prefix}{name}", float(value) if real and type(value) is int else value
        elif _is_short_list(value):
            yield from ((f"{prefix}{name}.{i}", x) for i, x in enumerate(np.array(value).tolist()))


def _is_short_list(value: Any) -> bool:
    listed = type(value) in (list, tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return listed and len(value) <= _LONGEST_LIST and all(isinstance(x, Real) for x in value)


def _annotation(recipe: Recipe, name: str) -> Any:
    try:
        return typing.get_type_hints(recipe.make)[name]
    except (KeyError, NameError, TypeError):
        parameter = inspect.signature(recipe.make).parameters.get(name)
        return parameter and parameter.annotation


def _given(key: str, given: Any, start: Any) -> Sequence[Any]:
    wanted = f"the slider {key} needs a tuple (low, high) or a list of values like {start!r}"
    kind = str if isinstance(start, str) else Real
    if not (np.ndim(given) == 1 and len(given) and all(isinstance(x, kind) for x in given)):
        raise TypeError(f"{wanted}, got {given!r}")
    if not isinstance(given, tuple) or kind is str:
        return np.array(given).tolist()
    if len(given) != 2 or not -math.inf < given[0] < given[1] < math.inf:
        raise ValueError(f"{wanted}, got {given!r}")
    low, high = given
    if 0 < low <= high / 100:
        values = [low, *ladder(low, high), high]
    else:
        values = [float(f"{x:.10g}") for x in np.linspace(low, high, 101)]
    whole = all(isinstance(x, Integral) for x in (low, high, start))
    return [round(x) if whole else float(x) for x in values]


def _guessed(recipe: Recipe, key: str, start: Any) -> Sequence[Any]:
    values: Sequence[Any]
    if isinstance(start, bool):
        values = [False, True]
    elif isinstance(start, str):
        hint = _annotation(recipe, key)
        values = typing.get_args(hint) if typing.get_origin(hint) is typing.Literal else ()
    elif isinstance(start, int):
        values = [0, *(round(x) for x in ladder(1, max(10, 4 * abs(start))))]
    elif 1e-300 < (size := abs(start)) < 1e300:
        # A value below 1 is likely to be a probability.
        values = [0.0, *ladder(size / 100, min(100 * size, 1) if size < 1 else 10 * size)]
    else:
        values = [0.0, *ladder(0.001, 1)] if start == 0 else []
    if not isinstance(start, str) and start < 0:
        values = [*values, *(-value for value in values)]
    # Making a rule is cheap, and checks its parameters. A lattice can be large.
    checked = dataclasses.is_dataclass(recipe.make)
    return [value for value in values if not checked or _accepts(recipe, key, value)]


def _accepts(recipe: Recipe, key: str, value: Any) -> bool:
    try:
        changed(recipe, key, value).build({})
    except Exception:  # A user's check may fail in any way.
        return False
    return True
