"""Raising, as Python does, where a variable is read on a path that gave it no value.

Numba reads such a variable as whatever suits it, so a forgotten ``else`` would go unnoticed.
"""

import sys
from collections.abc import Iterator
from typing import Any

from bytecode import Bytecode, ControlFlowGraph, Instr, Label

_OLD = sys.version_info < (3, 12)


def with_checks(program: Bytecode) -> list[Any]:
    """The steps of ``program``, with a flag for each variable that may lack a value when read."""
    steps: list[Any] = list(program)
    if _OLD:
        doubtful = set(_doubtful(program))
    else:
        doubtful = {step.arg for step in steps if _name(step) == "LOAD_FAST_CHECK"}
    edited, started = [], False
    for step in steps:
        if _name(step) == ("LOAD_FAST" if _OLD else "LOAD_FAST_CHECK") and step.arg in doubtful:
            edited += _check(step)
        edited.append(step)
        if _name(step) == "RESUME" and not started:
            started = True
            for variable in sorted(doubtful):
                edited += _flag(variable, variable in program.argnames, step)
        for variable in sorted(doubtful.intersection(_stored(step))):
            edited += _flag(variable, True, step)
    return edited


def _name(step: Any) -> str:
    return step.name if isinstance(step, Instr) else ""


def _stored(step: Any) -> tuple[str, ...]:
    name = _name(step)
    if name == "STORE_FAST":
        return (step.arg,)
    return step.arg[: name.count("STORE_FAST")] if name.startswith("STORE_FAST_") else ()


def _doubtful(program: Bytecode) -> Iterator[str]:
    """What later Pythons mark by themselves: variables that some path reads before it sets them."""
    graph = ControlFlowGraph.from_bytecode(program)
    assigned = {id(graph[0]): set(program.argnames)}
    pending = [graph[0]]
    while pending:
        block = pending.pop()
        known = set(assigned[id(block)])
        steps: list[Any] = list(block)
        for step in steps:
            if _name(step) == "LOAD_FAST" and step.arg not in known:
                yield step.arg
            known.update(_stored(step))
        last = block.get_last_non_artificial_instruction()
        falls_through = last is None or not last.is_final()
        for following in (block.get_jump(), block.next_block if falls_through else None):
            if following is not None and not assigned.get(id(following), {None}) <= known:
                assigned[id(following)] = known & assigned.get(id(following), known)
                pending.append(following)


def _flag(variable: str, value: bool, beside: Instr) -> list[Instr]:
    return _instructions(beside, ("LOAD_CONST", value), ("STORE_FAST", f"_has_{variable}_"))


def _check(load: Any) -> list[Any]:
    message = f"the variable {load.arg!r} has no value on line {load.lineno}; is an else missing?"
    fine = Label()
    steps = _instructions(
        load,
        ("LOAD_FAST", f"_has_{load.arg}_"),
        ("POP_JUMP_FORWARD_IF_TRUE" if _OLD else "POP_JUMP_IF_TRUE", fine),
        ("LOAD_GLOBAL", (True, "UnboundLocalError")),
        ("LOAD_CONST", message),
        *[("PRECALL", 1)] * _OLD,
        ("CALL", 1),
        ("RAISE_VARARGS", 1),
    )
    return [*steps, fine]


def _instructions(beside: Instr, *steps: tuple[str, Any]) -> list[Instr]:
    return [Instr(name, argument, location=beside.location) for name, argument in steps]
