"""A beginner's mistake that raises no error: returning the new label from ``update``."""

import dis
import inspect
from itertools import pairwise
from types import CodeType
from typing import Any

from ecoabm.dynamics.sites.site import Site


def returns_instead_of_becoming(rule: Any) -> bool:
    """Return whether ``update`` returns a value, and has no way to call ``become``."""
    code = getattr(rule.update, "__code__", None)
    if code is None:
        return False
    return _returns_a_value(code) and not _may_call_become(rule, code)


def _returns_a_value(code: CodeType) -> bool:
    for before, instruction in pairwise(dis.get_instructions(code)):
        if instruction.opname.startswith("RETURN_"):
            # Some Pythons return a constant in one instruction, and the others load it first.
            source = instruction if instruction.opname == "RETURN_CONST" else before
            if "CONST" not in source.opname or source.argval is not None:
                return True
    return False


def _may_call_become(rule: Any, code: CodeType) -> bool:
    """False only if every name in ``code`` is known data, or a member of Site that only reads."""
    if code.co_freevars or any(inspect.iscode(constant) for constant in code.co_consts):
        return True
    harmless = set(vars(Site)) - {"become"}
    global_names = rule.update.__globals__
    for name in set(code.co_names) - harmless:
        if hasattr(rule, name):
            if callable(getattr(rule, name)):
                return True
        elif name not in global_names or callable(global_names[name]):
            return True
    return False
