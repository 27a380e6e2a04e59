"""Which function of `prelude` serves which call of a built-in."""

import builtins
import functools
import inspect
import math
import sys
from typing import Any, NamedTuple

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations import prelude
from ecoabm.backends.compiler.operations.plans import Keywords

_SUM = prelude.compensated_sum_from if sys.version_info >= (3, 12) else prelude.sum_from
_SORTING = {"key": prelude.itself, "reverse": False}

#: For each built-in: the functions that can serve it, each with its default arguments.
PRELUDE_CALLS: dict[Any, list[tuple[Any, dict[str, Any]]]] = {
    builtins.sum: [(_SUM, {"start": 0})],
    math.prod: [(prelude.product_from, {"start": 1})],
    builtins.any: [(prelude.any_of, {})],
    builtins.all: [(prelude.all_of, {})],
    builtins.next: [(prelude.first_of, {}), (prelude.first_or, {})],
    builtins.max: [
        (prelude.extreme_of, {"key": prelude.itself, "highest": True}),
        (prelude.extreme_or, {"key": prelude.itself, "highest": True}),
    ],
    builtins.min: [
        (prelude.extreme_of, {"key": prelude.itself, "highest": False}),
        (prelude.extreme_or, {"key": prelude.itself, "highest": False}),
    ],
    functools.reduce: [(prelude.reduce_of, {}), (prelude.reduce_from, {})],
    builtins.list: [(prelude.list_of, {})],
    builtins.reversed: [(prelude.reversed_of, {})],
    builtins.sorted: [(prelude.sorted_of, _SORTING)],
    list.sort: [(prelude.sort, _SORTING)],
}


class Default(NamedTuple):
    """The value of an argument that a call leaves out."""

    value: Any


def bind_prelude(function: Any, n_arguments: int, keywords: Keywords) -> tuple[Any, list[Any]]:
    """Find the function of `prelude` that serves a call of a built-in.

    Returns:
        That function, and for each of its parameters the position of the argument, or a Default.
    """
    n_positional = n_arguments - len(keywords)
    named = {keyword: n_positional + k for k, keyword in enumerate(keywords)}
    for candidate, defaults in PRELUDE_CALLS[function]:
        signature = inspect.signature(candidate)
        try:
            bound = signature.bind_partial(*range(n_positional), **named).arguments
        except TypeError:
            continue
        sources = {name: Default(default) for name, default in defaults.items()} | bound
        if set(sources) == set(signature.parameters):
            return candidate, [sources[name] for name in signature.parameters]
    raise Unsupported(f"{function.__name__}() does not take these arguments")
