"""Edits to a function's bytecode where Numba would refuse it or read it differently from Python.

Bytecode, unlike source, exists for every function, be it from a file, a notebook or a prompt.
"""

import dis
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

from bytecode import BinaryOp, Bytecode, CellVar, Instr

from ecoabm.backends.compiler.unassigned import with_checks

_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_SUPER = "super:"
#: The name under which a rewritten function looks for ``int`` where it calls it.
CALLED_INT = "int()"


class Reference(NamedTuple):
    """A use of a name from outside the function, such as ``np.random.rand``."""

    name: str
    attributes: tuple[str, ...]
    line: int


def nested(code: CodeType) -> Iterator[CodeType]:
    """``code`` and the comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@cache
def references(code: CodeType) -> tuple[Reference, ...]:
    """Every use of a global name, or of a variable of an enclosing function."""
    found = []
    for part in nested(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for position, step in enumerate(steps):
            enclosed = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
            if step.opname == "LOAD_GLOBAL" or enclosed:
                end = position + 1
                while steps[end].opname in _ATTRIBUTE_LOADS:
                    end += 1
                attributes = tuple(load.argval for load in steps[position + 1 : end])
                line = step.positions and step.positions.lineno
                found.append(Reference(step.argval, attributes, line or part.co_firstlineno))
    return tuple(found)


@cache
def line_with_set(code: CodeType) -> int | None:
    """A line that makes a set for more than its ``len``. Numba orders a set's items differently."""
    lines: dict[str, set[int]] = {"set": set(), "len": set()}
    for step in (step for part in nested(code) for step in dis.get_instructions(part)):
        name = {"BUILD_SET": "set", "LOAD_GLOBAL": step.argval}.get(step.opname)
        if name in lines and step.positions and step.positions.lineno:
            lines[name].add(step.positions.lineno)
    return min(lines["set"] - lines["len"], default=None)


def inherited_name(attribute: str) -> tuple[int, str] | None:
    """Undo the naming of `rewrite`: the depth of the calling class, and the real attribute."""
    if not attribute.startswith(_SUPER):
        return None
    depth, name = attribute.removeprefix(_SUPER).split(":")
    return int(depth), name


def rewrite(code: CodeType, depth: int | None) -> CodeType:
    """Apply every edit. ``depth`` is the place of a method's class in the rule's lineage."""
    # Code objects compare equal across files, so the file is part of the cache's key.
    return _rewrite(code, code.co_filename, depth)


@cache
def _rewrite(code: CodeType, filename: str, depth: int | None) -> CodeType:
    program = Bytecode.from_code(code)
    steps = with_checks(program)
    edited: list[Any] = []
    while steps:
        step = steps.pop(0)
        if not hasattr(step, "opcode"):
            edited.append(step)
        elif isinstance(step.arg, CodeType):
            edited.append(Instr(step.name, rewrite(step.arg, None), location=step.location))  # type: ignore[arg-type]
        elif step.name == "LOAD_GLOBAL" and step.arg[1] == "super" and depth is not None:
            edited += _from_self(steps, code, depth)
        elif step.name == "LOAD_GLOBAL" and step.arg == (True, "int"):
            edited.append(Instr(step.name, (True, CALLED_INT), location=step.location))
        elif step.name == "BINARY_OP" and step.arg in (BinaryOp.POWER, BinaryOp.INPLACE_POWER):
            edited += [*_float_exponent(edited[-1], step), step]
        else:
            edited.append(step)
    program[:] = edited
    return program.to_code()


def _from_self(steps: list[Any], code: CodeType, depth: int) -> list[Instr]:
    """Consume the rest of ``super().name``, and load a specially named attribute of self."""
    load = steps.pop(0)
    while load.name not in (*_ATTRIBUTE_LOADS, "LOAD_SUPER_ATTR"):
        load = steps.pop(0)
    if sys.version_info >= (3, 12):
        opcode, argument = "LOAD_ATTR", (load.arg[0], f"{_SUPER}{depth}:{load.arg[-1]}")
    else:
        opcode, argument = load.name, f"{_SUPER}{depth}:{load.arg}"
    name = code.co_varnames[0]
    if name in code.co_cellvars:
        receiver = Instr("LOAD_DEREF", CellVar(name), location=load.location)
    else:
        receiver = Instr("LOAD_FAST", name, location=load.location)
    return [receiver, Instr(opcode, argument, location=load.location)]


def _float_exponent(previous: Any, power: Instr) -> list[Instr]:
    """Numba takes ``2 ** -1`` to be 0, so an exponent that may be negative becomes a float."""
    constant = isinstance(previous, Instr) and previous.name in ("LOAD_CONST", "LOAD_SMALL_INT")
    if constant and isinstance(previous.arg, int) and previous.arg >= 0:
        return []
    return [
        Instr("LOAD_CONST", 1.0, location=power.location),  # type: ignore[arg-type]
        Instr("BINARY_OP", BinaryOp.MULTIPLY, location=power.location),
    ]
