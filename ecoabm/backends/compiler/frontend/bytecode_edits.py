"""Edits to a function's bytecode, where Numba cannot turn it into its IR.

These are for ``super()``, for ``:=``, and for the error that a variable has no value.
"""

import sys
from functools import cache
from types import CodeType
from typing import Any

from bytecode import Bytecode, CellVar, Instr

from ecoabm.backends.compiler.frontend.unassigned import with_checks

_SUPER = "super:"


def inherited_name(attribute: str) -> tuple[int, str] | None:
    """Read an attribute that stands for ``super().name``.

    Returns:
        The depth that `edit` was given and the real name, or None for an ordinary attribute.
    """
    if not attribute.startswith(_SUPER):
        return None
    depth, name = attribute.removeprefix(_SUPER).split(":")
    return int(depth), name


def edit(code: CodeType, depth: int | None) -> CodeType:
    """Return ``code`` with all the edits.

    Args:
        code: Of a function or a method.
        depth: For a method, the position of its class in the resolution order of the object's.
    """
    # Code objects compare equal across files, so the file is part of the cache's key.
    return _edit(code, code.co_filename, depth)


@cache
def _edit(code: CodeType, filename: str, depth: int | None) -> CodeType:
    program = Bytecode.from_code(code)
    pending = with_checks(program)
    edited: list[Any] = []
    while pending:
        step = pending.pop(0)
        if not isinstance(step, Instr):
            edited.append(step)
        elif isinstance(step.arg, CodeType):
            inner: Any = edit(step.arg, None)
            edited.append(Instr(step.name, inner, location=step.location))
        elif _copies_to_store(step, pending):
            # Numba loses the copy in `(y := x)`, so store the value and load it again.
            store = pending.pop(0)
            load = Instr(store.name.replace("STORE", "LOAD"), store.arg, location=store.location)
            edited += [store, load]
        elif depth is not None and _loads_super(step):
            edited += _inherited_attribute(pending, code, depth)
        else:
            edited.append(step)
    program[:] = edited
    return program.to_code()


def _copies_to_store(step: Instr, pending: list[Any]) -> bool:
    is_copy = step.name == "COPY" and step.arg == 1
    return is_copy and getattr(pending[0], "name", None) in ("STORE_FAST", "STORE_DEREF")


def _loads_super(step: Any) -> bool:
    return bool(step.name == "LOAD_GLOBAL" and step.arg[1] == "super")


def _inherited_attribute(pending: list[Any], code: CodeType, depth: int) -> list[Instr]:
    """Consume the rest of ``super().name``, and load a specially named attribute of self."""
    load = pending.pop(0)
    while load.name not in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR"):
        load = pending.pop(0)

    if sys.version_info >= (3, 12):
        is_method_call = load.arg[0]
        name = f"{_SUPER}{depth}:{load.arg[-1]}"
        attribute = Instr("LOAD_ATTR", (is_method_call, name), location=load.location)
    else:
        attribute = Instr(load.name, f"{_SUPER}{depth}:{load.arg}", location=load.location)

    self_name = code.co_varnames[0]
    if self_name in code.co_cellvars:
        receiver = Instr("LOAD_DEREF", CellVar(self_name), location=load.location)
    else:
        receiver = Instr("LOAD_FAST", self_name, location=load.location)
    return [receiver, attribute]
