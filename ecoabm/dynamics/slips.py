"""The slips of a first rule, named with their remedies."""

import dis
import inspect
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ecoabm.dynamics.site import Site


def require_fields(cls: Any, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> None:
    """Explain arguments that ``cls`` would take, had its parameters been declared as fields."""
    own, fields = vars(cls), cls.__dataclass_fields__
    undecorated = [name for name in inspect.get_annotations(cls) if name not in fields]
    plain = [name for name in keywords if name in own and name not in fields]
    if not (undecorated or plain):
        return
    try:
        inspect.signature(cls.__init__).bind(None, *arguments, **keywords)
    except TypeError:
        if "__dataclass_fields__" not in own and "__init__" not in own:
            remedy = "put @dataclass(frozen=True) above it, and write each as `name: float`"
            raise TypeError(f"{cls.__name__} does not take its parameters yet: {remedy}") from None
        if plain and not hasattr(own[plain[0]], "__get__"):
            raise TypeError(
                f"{plain[0]} is no parameter of {cls.__name__} until it has a type: write "
                f"`{plain[0]}: {type(own[plain[0]]).__name__} = {own[plain[0]]!r}`"
            ) from None


def returns_in_vain(rule: Any) -> bool:
    """Whether ``update`` returns a value and has no way to call ``become``."""
    if (code := getattr(rule.update, "__code__", None)) is None:
        return False
    scope = rule.update.__globals__
    harmless = set(vars(Site)) - {"become"}
    others = (getattr(rule, n, scope.get(n, print)) for n in set(code.co_names) - harmless)
    if code.co_freevars or any(map(callable, others)) or any(map(inspect.iscode, code.co_consts)):
        return False
    returned = [
        step if step.opname == "RETURN_CONST" else before
        for before, step in pairwise(dis.get_instructions(code))
        if step.opname.startswith("RETURN_")
    ]
    return any("CONST" not in step.opname or step.argval is not None for step in returned)
