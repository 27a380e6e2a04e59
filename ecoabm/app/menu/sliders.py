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
#: A range whose ends differ by this factor or more is logarithmic.
_LOGARITHMIC_RATIO = 100
_LINEAR_POSITIONS = 101
#: A list up to this length gets a slider for each item.
_LONGEST_LIST = 6
#: Arguments of the built-in rules that are no parameters of the ecology.
_TECHNICAL_ARGUMENTS = ("cap", "metacommunity.size", "metacommunity.seed")


class Slider(NamedTuple):
    """One slider.

    Attributes:
        key: The name of an argument, or a path into one such as "kernel.sigma" or "gamma.0".
        values: The value at each position, in ascending order.
        start: The value that it starts at.
    """

    key: str
    values: tuple[Any, ...]
    start: Any


def log_steps(low: float, high: float) -> list[float]:
    """Return round numbers from ``low`` to ``high``, both positive, on a logarithmic scale."""
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    # Parsing text gives 0.3 where multiplying would give 0.30000000000000004.
    steps = [float(f"{mantissa}e{exponent}") for exponent in exponents for mantissa in _MANTISSAS]
    return [step for step in steps if low <= step <= high]


def sliders_of(recipe: Recipe, ranges: Mapping[str, Any], *, guess: bool) -> tuple[Slider, ...]:
    """Make the sliders of a rule or a lattice.

    Args:
        recipe: Its class and arguments.
        ranges: For a key, a tuple (low, high), a list of values, or None for no slider. The name
            of an argument also stands for every key inside that argument.
        guess: Whether a key without a range gets a guessed one, or else no slider.

    Raises:
        TypeError: If a range is not a list or a tuple of values like the argument's.
        ValueError: If a key is unknown or can have no slider, or a tuple is not (low, high).
    """
    starts = dict(_adjustable_arguments(recipe))
    valid_keys = dict.fromkeys([*starts, *recipe.arguments])
    for key in ranges:
        checks.choice("slider", key, valid_keys)

    sliders = []
    for key, start in starts.items():
        range_key = key if key in ranges else _argument_of(key)
        if range_key in ranges:
            values = _given_values(key, ranges[range_key], start)
        elif guess and key not in _TECHNICAL_ARGUMENTS:
            values = _guessed_values(recipe, key, start)
        else:
            continue
        distinct_values = {*values, start}
        if len(distinct_values) > 1:
            sliders.append(Slider(key, tuple(sorted(distinct_values)), start))

    adjustable = {*starts, *map(_argument_of, starts)}
    for key, given in ranges.items():
        if given is not None and key not in adjustable:
            raise ValueError(f"{key} is no number, text or short list, so it can have no slider")
    return tuple(sliders)


def replace_at(container: Any, key: str, value: Any) -> Any:
    """Return a copy of a recipe, a mapping or a sequence, with ``value`` at the path ``key``."""
    if isinstance(container, Recipe):
        return Recipe(container.make, replace_at(container.arguments, key, value))
    name, _, rest = key.partition(".")
    if isinstance(container, Mapping):
        if rest:
            value = replace_at(container[name], rest, value)
        return {**container, name: value}
    items = [value if str(index) == name else item for index, item in enumerate(container)]
    if isinstance(container, np.ndarray):
        return np.array(items)
    return type(container)(items)


def _argument_of(key: str) -> str:
    """Return the first name in a path: "kernel" for "kernel.sigma"."""
    return key.partition(".")[0]


def _adjustable_arguments(
    container: Recipe | Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Yield the key and the value of everything that a slider could set."""
    arguments = container.arguments if isinstance(container, Recipe) else container
    for name, value in arguments.items():
        key = f"{prefix}{name}"
        if isinstance(value, Recipe | dict):
            yield from _adjustable_arguments(value, prefix=f"{key}.")
        elif isinstance(value, Real | str | np.bool_):
            if isinstance(value, np.generic):
                value = value.item()
            # In Voter(nu=0), the 0 must slide as a float.
            if _is_declared_float(container, name) and type(value) is int:
                value = float(value)
            yield key, value
        elif _is_short_list(value):
            for index, item in enumerate(np.array(value).tolist()):
                yield f"{key}.{index}", item


def _is_declared_float(container: Recipe | Mapping[str, Any], name: str) -> bool:
    return isinstance(container, Recipe) and _annotation(container, name) in (float, "float")


def _is_short_list(value: Any) -> bool:
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1
    if type(value) not in (list, tuple) and not is_vector:
        return False
    return len(value) <= _LONGEST_LIST and all(isinstance(item, Real) for item in value)


def _annotation(recipe: Recipe, name: str) -> Any:
    """Return the type of a dataclass's field, or else that of a constructor's parameter."""
    try:
        return typing.get_type_hints(recipe.make)[name]
    except (KeyError, NameError, TypeError):
        parameter = inspect.signature(recipe.make).parameters.get(name)
        return None if parameter is None else parameter.annotation


def _given_values(key: str, given: Any, start: Any) -> Sequence[Any]:
    """Return the values in a range that the user gave."""
    if given is None:
        return []
    wanted = f"the slider {key} needs a tuple (low, high) or a list of values like {start!r}"
    item_type = str if isinstance(start, str) else Real
    is_filled_list = np.ndim(given) == 1 and len(given) > 0
    if not is_filled_list or not all(isinstance(item, item_type) for item in given):
        raise TypeError(f"{wanted}, got {given!r}")
    if not isinstance(given, tuple) or item_type is str:
        return np.array(given).tolist()
    if len(given) != 2 or not -math.inf < given[0] < given[1] < math.inf:
        raise ValueError(f"{wanted}, got {given!r}")

    low, high = given
    if 0 < low <= high / _LOGARITHMIC_RATIO:
        values = [low, *log_steps(low, high), high]
    else:
        # Ten digits drop the rounding errors of linspace.
        values = [float(f"{value:.10g}") for value in np.linspace(low, high, _LINEAR_POSITIONS)]
    if all(isinstance(number, Integral) for number in (low, high, start)):
        return [round(value) for value in values]
    return [float(value) for value in values]


def _guessed_values(recipe: Recipe, key: str, start: Any) -> Sequence[Any]:
    """Return plausible values for an argument, without those that a rule refuses."""
    values: Sequence[Any]
    if isinstance(start, bool):
        values = [False, True]
    elif isinstance(start, str):
        hint = _annotation(recipe, key)
        values = typing.get_args(hint) if typing.get_origin(hint) is typing.Literal else ()
    else:
        values = _guessed_magnitudes(abs(start))
        if start < 0:
            values = [*values, *(-value for value in values)]

    # Making a rule is cheap, and checks its parameters. A lattice, which is no dataclass, can be
    # too large to make for each value.
    if not dataclasses.is_dataclass(recipe.make):
        return values
    return [value for value in values if _accepts(recipe, key, value)]


def _guessed_magnitudes(start: float) -> list[float]:
    """Return values from 0 to well above ``start``, or none if that is extreme or NaN."""
    if isinstance(start, int):
        highest = max(10, 4 * start)
        return [0, *(round(step) for step in log_steps(1, highest))]
    if start == 0:
        return [0.0, *log_steps(0.001, 1)]
    if not 1e-300 < start < 1e300:
        return []
    if start < 1:  # It is likely to be a probability.
        return [0.0, *log_steps(start / 100, min(100 * start, 1))]
    return [0.0, *log_steps(start / 100, 10 * start)]


def _accepts(recipe: Recipe, key: str, value: Any) -> bool:
    try:
        replace_at(recipe, key, value).build({})
    except Exception:  # A user's check may fail in any way.
        return False
    return True
