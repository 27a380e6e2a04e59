"""What a function's bytecode refers to, and the statements that can never be compiled."""

import dis
import hashlib
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from types import CodeType, ModuleType
from typing import Any, NamedTuple

_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_NO_STATE = "a compiled rule keeps no state; use a label, an array field or a model subclass"
#: The reason and the remedy, for each instruction that Numba lacks.
_REFUSED = {
    "IMPORT_NAME": "import at the top of the file, and not inside the rule",
    "STORE_GLOBAL": _NO_STATE,
    "DELETE_GLOBAL": _NO_STATE,
    "DELETE_ATTR": _NO_STATE,
    "DELETE_FAST": "a compiled rule cannot delete a variable; leave it",
    "BEFORE_WITH": "a compiled rule cannot use `with`; move that into a property",
    "LOAD_BUILD_CLASS": "define the class outside the rule",
    "MATCH_CLASS": "compiled, `match` compares only with values; use if and elif",
    "MATCH_MAPPING": "compiled, `match` compares only with values; use if and elif",
    "MATCH_SEQUENCE": "compiled, `match` compares only with values; use if and elif",
    "UNPACK_EX": "a compiled rule cannot assign to a starred name; use slices",
}
_UNORDERED = "a set is ordered differently when compiled; use a list"
#: The packages whose functions are not compiled from their source, since Numba has its own.
LIBRARIES = frozenset(
    {"builtins", "math", "cmath", "operator", "_operator", "functools", "_functools"}
)
LIBRARIES |= {
    "itertools",
    "random",
    "statistics",
    "collections",
    "numpy",
    "numba",
    "scipy",
    "pandas",
}


def is_library(thing: Any) -> bool:
    """Return whether a module, a class or a function belongs to one of `LIBRARIES`."""
    module = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", "")
    return (module or "").partition(".")[0] in LIBRARIES


class Reference(NamedTuple):
    """A use of a name from outside the function, such as ``np.random.rand``."""

    name: str
    attributes: tuple[str, ...]
    line: int
    #: Whether it is called at once, with no arguments.
    is_bare_call: bool
    #: The attribute that is read just before it, as ``species`` in ``site.species == TREE``.
    follows: str | None


def nested(code: CodeType) -> Iterator[CodeType]:
    """Yield ``code``, and the comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@cache
def references(code: CodeType) -> tuple[Reference, ...]:
    """Return every use of a global name, or of a variable of an enclosing function."""
    found = []
    for part in nested(code):
        steps = _instructions(part)
        for position, step in enumerate(steps):
            is_enclosed = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
            if step.opname != "LOAD_GLOBAL" and not is_enclosed:
                continue
            end = position + 1
            while steps[end].opname in _ATTRIBUTE_LOADS:
                end += 1
            attributes = tuple(load.argval for load in steps[position + 1 : end])
            is_bare_call = steps[end].opname == "CALL" and steps[end].arg == 0
            previous = steps[position - 1]
            follows = previous.argval if previous.opname in _ATTRIBUTE_LOADS else None
            found.append(
                Reference(step.argval, attributes, _line(step, part), is_bare_call, follows)
            )
    return tuple(found)


@cache
def attribute_names(code: CodeType) -> frozenset[str]:
    """Return the name of every attribute that the code reads, of whatever object."""
    steps = (step for part in nested(code) for step in _instructions(part))
    names = (*_ATTRIBUTE_LOADS, "LOAD_SUPER_ATTR")
    return frozenset(step.argval for step in steps if step.opname in names)


@cache
def refusal(code: CodeType) -> tuple[int, str] | None:
    """Return the line of the first statement that cannot be compiled and the reason, or None."""
    lines_with_set = set()
    lines_with_len = set()
    for part in nested(code):
        for previous, step in pairwise(_instructions(part)):
            line = _line(step, part)
            if step.opname == "CHECK_EXC_MATCH" and previous.argval != "Exception":
                return line, "a compiled rule cannot catch one class of error; test with if first"
            if step.opname in _REFUSED:
                return line, _REFUSED[step.opname]
            if step.opname == "STORE_ATTR" and step.argval == "species":
                return line, "a Site is changed by site.become(label)"
            if step.opname == "STORE_ATTR":
                return line, _NO_STATE
            if _has_format(step):
                return line, "compiled text has no formats; print the number as it is"
            name = step.argval if step.opname == "LOAD_GLOBAL" else None
            if step.opname == "BUILD_SET" or name == "set":
                lines_with_set.add(line)
            if name == "len":
                lines_with_len.add(line)
    # The size of a set does not depend on its order.
    if unordered := lines_with_set - lines_with_len:
        return min(unordered), _UNORDERED
    return None


def code_digest(code: CodeType) -> str:
    """Return a digest of what the code does. Its file and its line numbers do not count."""
    return hashlib.sha256(repr(_meaning(code)).encode()).hexdigest()


def _meaning(constant: Any) -> Any:
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    if not isinstance(constant, CodeType):
        return constant
    code = constant
    return (
        code.co_code,
        code.co_exceptiontable,
        (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags),
        (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars),
        [_meaning(inner) for inner in code.co_consts],
    )


def _instructions(code: CodeType) -> list[dis.Instruction]:
    padding = ("EXTENDED_ARG", "PRECALL", "PUSH_NULL", "COPY")
    return [step for step in dis.get_instructions(code) if step.opname not in padding]


def _line(step: dis.Instruction, code: CodeType) -> int:
    if step.positions is None or step.positions.lineno is None:
        return code.co_firstlineno
    return step.positions.lineno


def _has_format(step: dis.Instruction) -> bool:
    """Whether it formats by a specification, as in ``f"{x:.2f}"``."""
    with_specification = 4
    if step.opname == "FORMAT_VALUE":
        return bool((step.arg or 0) & with_specification)
    return step.opname == "FORMAT_WITH_SPEC"
