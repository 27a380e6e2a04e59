"""Checks of arguments, with messages that name the cause and the valid choices.

Each check takes the argument's ``name``, for the message, and its value. It raises TypeError for a
value of the wrong type, and ValueError for one out of range.
"""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np


def number(name: str, value: Any, *, minimum: float = 0.0, above: bool = False) -> float:
    """Return ``value`` as a finite float, at least ``minimum`` or strictly ``above`` it."""
    bound = "above" if above else "of at least"
    requirement = f"{name} must be a finite number {bound} {minimum:g}"
    _require_real(value, requirement)
    too_low = value < minimum or (above and value == minimum)
    if not math.isfinite(value) or too_low:
        raise ValueError(f"{requirement}, got {value}")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return ``value`` as a float in [0, 1]."""
    requirement = f"{name} must be a probability between 0 and 1"
    _require_real(value, requirement)
    if not 0 <= value <= 1:
        raise ValueError(f"{requirement}, got {value}")
    return float(value)


def confidence_level(level: Any) -> float:
    """Return a confidence level as a float strictly between 0 and 1."""
    if probability("level", level) in (0, 1):
        raise ValueError(f"level must be above 0 and below 1, such as 0.95; got {level}")
    return float(level)


def whole(name: str, value: Any, *, minimum: int = 0) -> int:
    """Return ``value`` as an int of at least ``minimum``. A float such as 2.0 is accepted."""
    requirement = f"{name} must be a whole number of at least {minimum}"
    _require_real(value, requirement)
    is_whole = isinstance(value, Integral) or float(value).is_integer()
    if not is_whole or value < minimum:
        raise ValueError(f"{requirement}, got {value}")
    return int(value)


def increasing(name: str, values: Any, *, at_least: int) -> np.ndarray:
    """Return ``values`` as an array of ``at_least`` non-negative floats that strictly increase."""
    requirement = f"{name} must be a list of {at_least} or more increasing numbers, none negative"
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{requirement}, got {values!r}") from None
    if array.ndim != 1 or array.size < at_least:
        raise ValueError(f"{requirement}, got {values!r}")
    if not (np.isfinite(array).all() and (array >= 0).all() and (np.diff(array) > 0).all()):
        raise ValueError(f"{requirement}, got {values!r}")
    return array


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    valid = list(choices)
    if not isinstance(value, str) or value not in valid:
        raise ValueError(unknown(name, value, valid))
    return value


def unknown(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return a message that ``value`` is no valid ``name``, with the nearest match and choices."""
    valid = list(choices)
    by_lower_case = {option.lower(): option for option in valid}
    nearest = difflib.get_close_matches(str(value).lower(), by_lower_case, n=1)
    suggestion = ""
    if nearest:
        suggestion = f" (did you mean {by_lower_case[nearest[0]]!r}?)"
    listing = ", ".join(repr(option) for option in valid) or "none"
    return f"unknown {name} {value!r}{suggestion}; valid choices: {listing}"


def instance(name: str, value: Any, base: type, example: str) -> None:
    """Require an instance of ``base``, such as ``example``."""
    if not isinstance(value, base):
        raise TypeError(not_instance(name, value, base, example))


def not_instance(name: str, value: Any, base: type, example: str) -> str:
    """Return a message that ``value`` should be an instance of ``base``, such as ``example``."""
    got = type(value).__name__
    if isinstance(value, type):
        got = f"the class {value.__name__}"
    return f"{name} must be an instance of {base.__name__}, such as {example}; got {got}"


def method(owner: object, name: str) -> None:
    """Require a method, where a user might have written a constant or a property."""
    member = getattr(owner, name)
    if not callable(member):
        raise TypeError(f"{name} must be a method: def {name}(self): return {member!r}")


def _require_real(value: Any, requirement: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{requirement}, got {value!r}")
