"""Inlining of local functions, and the fusion of a generator expression with the loop over it.

``any(test(x) for x in items)`` becomes the loop that one would write by hand. It allocates nothing,
and stops as early as Python does, so it draws the same random numbers.
"""

import inspect
from collections.abc import Iterable
from types import FunctionType
from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks

from ecoabm.backends.compiler.errors import Unsupported, own_reason
from ecoabm.backends.compiler.frontend.translation import (
    Definitions,
    Program,
    Source,
    is_expression,
    is_generator,
    position_of,
    refuse,
    retarget,
    variables_read,
)
from ecoabm.backends.compiler.operations import prelude
from ecoabm.backends.compiler.operations.prelude_calls import PRELUDE_CALLS, Default, bind_prelude

#: More inlined calls than this in one function mean that a local function calls itself.
_MOST_INLINED = 300
_LOOP_ONCE = (
    "compiled, a generator can only go straight into one `for`, or into sum, any, all, min, max, "
    "next, list or sorted; write a list comprehension, in square brackets"
)


def inline_all(program: Program) -> None:
    """Inline every call that can be, and fuse every generator with its loop."""
    n_inlined = 0
    while (location := _inline_one(program)) is not None:
        n_inlined += 1
        if n_inlined > _MOST_INLINED:
            raise refuse(location, "the function calls itself; use a loop")


def _inline_one(program: Program) -> ir.Loc | None:
    """Make one change, and return where; None if there is nothing left to do."""
    definitions = program.definitions()
    generators = []
    for label, statement in program.expressions("call"):
        call = statement.value
        function = definitions.local_function(call.func)
        if function is None:
            if _inline_builtin(program, definitions, label, statement):
                return statement.loc
        elif is_generator(function.source.code):
            generators.append((label, statement, function))
        else:
            arguments = _bind(program, definitions, label, statement, function)
            program.inline(label, statement, function.source, arguments)
            return statement.loc

    # One generator may feed another, which must then be fused first.
    for label, statement, function in generators:
        if _fuse(program, definitions, label, statement, function):
            return statement.loc
    if generators:
        raise refuse(generators[0][1].loc, _LOOP_ONCE)
    return None


def _bind(
    program: Program, definitions: Definitions, label: int, statement: ir.Assign, function: ir.Expr
) -> list[ir.Var]:
    """A variable for each parameter of a local function."""
    call = statement.value
    code = function.source.code
    if call.vararg or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
        raise refuse(statement.loc, "a local function cannot take *arguments; name each")
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    defaults = _defaults(program, definitions, label, statement, function)
    bound = dict(zip(reversed(names[: code.co_argcount]), reversed(defaults), strict=False))
    given = dict(zip(names[: code.co_argcount], call.args, strict=False)) | dict(call.kws)
    bound |= given
    if set(bound) != set(names) or len(given) != len(call.args) + len(call.kws):
        raise refuse(statement.loc, f"{code.co_name} does not take these arguments")
    return [bound[name] for name in names]


def _defaults(
    program: Program, definitions: Definitions, label: int, statement: ir.Assign, function: ir.Expr
) -> list[ir.Var]:
    """A variable for each default argument of a local function."""
    if not isinstance(function.defaults, ir.Var):
        return list(function.defaults or ())
    # Python made this tuple where the function was defined.
    packed = definitions.only(function.defaults)
    count = len(packed.value if isinstance(packed, ir.Const) else packed.items)
    items = [
        ir.Expr.static_getitem(function.defaults, k, None, statement.loc) for k in range(count)
    ]
    return [program.insert_before(label, statement, item) for item in items]


def _inline_builtin(
    program: Program, definitions: Definitions, label: int, statement: ir.Assign
) -> bool:
    """Inline a built-in that is given a generator or a lambda. Returns whether it was one."""
    call = statement.value
    arguments = [*call.args, *(variable for _, variable in call.kws)]
    keywords = tuple(keyword for keyword, _ in call.kws)
    generators = [one for one in arguments if definitions.generator(one)]
    if call.vararg or not (generators or any(map(definitions.local_function, arguments))):
        return False

    callee = definitions.only(call.func)
    builtin = callee.value if isinstance(callee, ir.Global) else None
    method = callee.attr if is_expression(callee, "getattr") else None
    if generators and (builtin is set or method == "extend"):
        as_list = program.insert_before(label, statement, ir.Global("list", list, call.loc))
        items = ir.Expr.call(as_list, [call.args[0]], (), call.loc)
        call.args = [program.insert_before(label, statement, items), *call.args[1:]]
        return True
    if method == "sort":
        builtin = list.sort
        arguments.insert(0, callee.value)
        _discard(program, callee)
    if not any(builtin is known for known in PRELUDE_CALLS):
        return False

    if builtin in (min, max) and len(call.args) > 1:
        packed = program.insert_before(label, statement, ir.Expr.build_tuple(call.args, call.loc))
        arguments[: len(call.args)] = [packed]
    try:
        function, sources = bind_prelude(builtin, len(arguments), keywords)
    except Unsupported as error:
        raise refuse(statement.loc, str(own_reason(error))) from None
    values = [
        _constant(source.value, call.loc) if isinstance(source, Default) else arguments[source]
        for source in sources
    ]
    program.inline(label, statement, prelude_source(function), values, statement.loc)
    return True


def prelude_source(function: FunctionType) -> Source:
    """Return the source of a function in `prelude`."""
    return Source(function.__code__, vars(prelude), {})


def _constant(value: Any, location: ir.Loc) -> Any:
    return (
        ir.Global(value.__name__, value, location) if callable(value) else ir.Const(value, location)
    )


def _discard(program: Program, expression: ir.Expr) -> None:
    for _, statement in program.assignments():
        if statement.value is expression:
            statement.value = ir.Const(None, statement.loc)


def _fuse(
    program: Program, definitions: Definitions, label: int, creation: ir.Assign, function: ir.Expr
) -> bool:
    """Run a generator's code in the place of the loop's ``next``. Returns whether it could."""
    carriers = _carriers(program, creation)
    readers = [
        (block_label, statement)
        for block_label, block in program.blocks.items()
        for statement in block.body
        if any(variable.name in carriers for variable in variables_read(statement))
        and not _assigns_to(statement, carriers)
    ]
    if len(readers) != 1 or not is_expression(getattr(readers[0][1], "value", None), "iternext"):
        return False
    header_label, advance = readers[0]
    graph = compute_cfg_from_blocks(program.blocks)
    dominators = graph.dominators()
    predecessors = [source for source, _ in graph.predecessors(header_label)]
    entries = [source for source in predecessors if header_label not in dominators[source]]
    if label not in dominators[header_label] or _reaches(graph, header_label, entries, label):
        # A generator that one loop leaves half used and another resumes would start again here.
        return False

    # The arguments are evaluated where the generator is made, and the rest when it is first asked.
    arguments = [
        program.insert_before(label, creation, argument)
        for argument in _bind(program, definitions, label, creation, function)
    ]
    for block in program.blocks.values():
        block.body = [one for one in block.body if not _assigns_to(one, carriers)]
    added = program.add_blocks(function.source, arguments)

    yields = [
        (block_label, statement)
        for block_label, statement in program.assignments()
        if block_label in added and isinstance(statement.value, ir.Yield)
    ]
    if len(yields) != 1:
        raise refuse(creation.loc, "a local generator can have only one yield; build a list")
    yield_label, yielding = yields[0]
    item = program.new_variable(yielding.loc)
    exhausted = _split_header(program, header_label, advance, item)

    body = program.blocks[yield_label].body
    position = position_of(yielding, body)
    sent = ir.Assign(ir.Const(None, yielding.loc), yielding.target, yielding.loc)
    resume = program.new_block([sent, *body[position + 1 :]])
    handing_over = ir.Assign(yielding.value.value, item, yielding.loc)
    body[position:] = [handing_over, ir.Jump(header_label, yielding.loc)]

    for block in map(program.blocks.__getitem__, [*added, resume]):
        if isinstance(block.terminator, ir.Return):
            block.body[-2:] = [ir.Jump(exhausted, block.terminator.loc)]
    for source in predecessors:
        retarget(program.blocks[source], {header_label: added[0] if source in entries else resume})
    return True


def _carriers(program: Program, creation: ir.Assign) -> set[str]:
    """The variables that hold a generator, as copies of it or as its iterator."""
    carriers = {creation.target.name}
    n_known = 0
    while n_known < len(carriers):
        n_known = len(carriers)
        for _, statement in program.assignments():
            value = statement.value
            origin = value.value if is_expression(value, "getiter") else value
            if isinstance(origin, ir.Var) and origin.name in carriers:
                carriers.add(statement.target.name)
    return carriers


def _assigns_to(statement: ir.Stmt, names: set[str]) -> bool:
    return isinstance(statement, ir.Assign) and statement.target.name in names


def _reaches(graph: Any, start: int, goals: Iterable[int], avoiding: int) -> bool:
    seen = {start}
    pending = [start]
    while pending:
        for successor, _ in graph.successors(pending.pop()):
            if successor != avoiding and successor not in seen:
                seen.add(successor)
                pending.append(successor)
    return bool(seen.intersection(goals))


def _split_header(program: Program, label: int, advance: ir.Assign, item: ir.Var) -> int:
    """Make a loop's header take ``item`` and enter the body. Returns a block that leaves it."""
    header = program.blocks[label]
    branch = header.terminator
    entering = []
    leaving = []
    from_item = set()
    for statement in header.body[:-1]:
        value = statement.value
        if statement is advance or is_expression(value, "pair_second"):
            continue
        if is_expression(value, "pair_first"):
            statement.value = item
        if statement.value is item or getattr(value, "name", None) in from_item:
            from_item.add(statement.target.name)
        else:
            leaving.append(ir.Assign(value, statement.target, statement.loc))
        entering.append(statement)
    header.body = [*entering, ir.Jump(branch.truebr, branch.loc)]
    return program.new_block([*leaving, ir.Jump(branch.falsebr, branch.loc)])
