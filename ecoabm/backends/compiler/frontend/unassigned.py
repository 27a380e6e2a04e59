"""Raising, as Python does, where a variable is read on a path that gave it no value.

Numba reads such a variable as whatever suits it, so a forgotten ``else`` would go unnoticed.
"""

import sys
from collections.abc import Iterator
from typing import Any

from bytecode import Bytecode, ControlFlowGraph, Instr, Label

_BEFORE_3_12 = sys.version_info < (3, 12)
#: From Python 3.12 on, a read that may find no value has an instruction of its own.
_DOUBTFUL_LOAD = "LOAD_FAST" if _BEFORE_3_12 else "LOAD_FAST_CHECK"


def with_checks(program: Bytecode) -> list[Any]:
    """Return the steps of ``program``, with a flag for each variable that may lack a value."""
    steps: list[Any] = list(program)
    if _BEFORE_3_12:
        doubtful = set(_read_before_assigned(program))
    else:
        doubtful = {step.arg for step in steps if _name(step) == _DOUBTFUL_LOAD}

    edited = []
    has_started = False
    for step in steps:
        if _name(step) == _DOUBTFUL_LOAD and step.arg in doubtful:
            edited += _check_flag(step)
        edited.append(step)
        if _name(step) == "RESUME" and not has_started:
            has_started = True
            for variable in sorted(doubtful):
                edited += _set_flag(variable, variable in program.argnames, step)
        for variable in sorted(doubtful.intersection(_assigned_by(step))):
            edited += _set_flag(variable, True, step)
    return edited


def _name(step: Any) -> str:
    return step.name if isinstance(step, Instr) else ""


def _assigned_by(step: Any) -> tuple[str, ...]:
    name = _name(step)
    if name == "STORE_FAST":
        return (step.arg,)
    if name == "STORE_FAST_LOAD_FAST":
        return step.arg[:1]
    if name == "STORE_FAST_STORE_FAST":
        return step.arg
    return ()


def _read_before_assigned(program: Bytecode) -> Iterator[str]:
    """The variables that some path reads before it sets them, by definite-assignment analysis."""
    graph = ControlFlowGraph.from_bytecode(program)
    # For each block, the variables that every path found so far has set on entering it.
    assigned_at = {id(graph[0]): set(program.argnames)}
    pending = [graph[0]]
    while pending:
        block = pending.pop()
        assigned = set(assigned_at[id(block)])
        steps: list[Any] = list(block)
        for step in steps:
            if _name(step) == "LOAD_FAST" and step.arg not in assigned:
                yield step.arg
            assigned.update(_assigned_by(step))

        for successor in _successors(block):
            known = assigned_at.get(id(successor))
            if known is None or not known <= assigned:
                assigned_at[id(successor)] = assigned if known is None else known & assigned
                pending.append(successor)


def _successors(block: Any) -> list[Any]:
    successors = [block.get_jump()]
    last = block.get_last_non_artificial_instruction()
    if last is None or not last.is_final():
        successors.append(block.next_block)
    return [successor for successor in successors if successor is not None]


def _set_flag(variable: str, value: bool, beside: Instr) -> list[Instr]:
    return _instructions(beside, [("LOAD_CONST", value), ("STORE_FAST", f"_has_{variable}_")])


def _check_flag(load: Any) -> list[Any]:
    """The steps of ``if not flag: raise UnboundLocalError(message)``."""
    message = f"the variable {load.arg!r} has no value on line {load.lineno}; is an else missing?"
    has_value = Label()
    steps: list[tuple[str, Any]] = [
        ("LOAD_FAST", f"_has_{load.arg}_"),
        ("POP_JUMP_FORWARD_IF_TRUE" if _BEFORE_3_12 else "POP_JUMP_IF_TRUE", has_value),
        ("LOAD_GLOBAL", (True, "UnboundLocalError")),
        ("LOAD_CONST", message),
    ]
    if _BEFORE_3_12:
        steps.append(("PRECALL", 1))
    steps += [("CALL", 1), ("RAISE_VARARGS", 1)]
    return [*_instructions(load, steps), has_value]


def _instructions(beside: Instr, steps: list[tuple[str, Any]]) -> list[Instr]:
    return [Instr(name, argument, location=beside.location) for name, argument in steps]
