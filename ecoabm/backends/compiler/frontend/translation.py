"""One function as Numba's IR, with its lambdas, comprehensions and local functions inlined.

The function gets a last argument, its own record, from which it reads its global variables.
"""

import builtins
import inspect
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from numba.core import compiler, ir, ir_utils

from ecoabm.backends.compiler import errors
from ecoabm.backends.compiler.errors import Unsupported

#: The name of the last argument.
OWN_RECORD = "own_record_"
#: In a namespace, stands for a value that is read from that record.
AT_RUN_TIME = object()


@dataclass(frozen=True, eq=False)
class Source:
    """Code, and what the names in it stand for.

    Attributes:
        code: Of a function, or of one inside it.
        namespace: The value of each outside name that is compiled in, or `AT_RUN_TIME`.
        cells: The variables of the enclosing functions that it shares.
    """

    code: CodeType
    namespace: Mapping[str, Any]
    cells: Mapping[str, ir.Var]


def refuse(location: ir.Loc, reason: str) -> Exception:
    """Return the error for a place in the IR."""
    return errors.place(Unsupported(reason), location.filename, location.line, name_at(location))


def name_at(location: ir.Loc) -> str:
    """Return the name of the function that a place in the IR came from."""
    return getattr(location, "function_name", "the rule")


class Program:
    """The IR of a function, into which others can be inlined.

    Args:
        source: The function.
        symbol: Its name in machine code, which must differ whenever the code does.
    """

    def __init__(self, source: Source, symbol: str) -> None:
        self.ir = _frontend(source, symbol)
        self.blocks: dict[int, ir.Block] = self.ir.blocks
        self._entry = self.blocks[min(self.blocks)]
        self._scope = self._entry.scope
        self._numbers = itertools.count()
        self._labels = itertools.count(max(self.blocks) + 1)

        self.record = self._scope.define(OWN_RECORD, self.ir.loc)
        argument = ir.Arg(OWN_RECORD, self.ir.arg_count, self.ir.loc)
        self._entry.body.insert(0, ir.Assign(argument, self.record, self.ir.loc))
        self.ir.arg_names = (*self.ir.arg_names, OWN_RECORD)
        self.ir.arg_count += 1

        cells = {name: ir.Var(self._scope, name, self.ir.loc) for name in source.code.co_cellvars}
        self._resolve_names(self.blocks, source, cells)

    # Looking

    def assignments(self) -> Iterator[tuple[int, ir.Assign]]:
        """Yield every assignment, with the label of its block."""
        for label, block in list(self.blocks.items()):
            for statement in block.body:
                if isinstance(statement, ir.Assign):
                    yield label, statement

    def expressions(self, operation: str) -> Iterator[tuple[int, ir.Assign]]:
        """Yield the assignments of one kind of expression, such as "call"."""
        for label, statement in self.assignments():
            if is_expression(statement.value, operation):
                yield label, statement

    def definitions(self) -> "Definitions":
        """Return what is assigned to each variable, as the IR now stands."""
        return Definitions([statement for _, statement in self.assignments()])

    # Changing

    def new_variable(self, location: ir.Loc) -> ir.Var:
        """Return a variable that nothing uses yet."""
        return self._scope.define(f"$new{next(self._numbers)}", location)

    def new_block(self, statements: Sequence[ir.Stmt]) -> int:
        """Add a block, and return its label."""
        block = ir.Block(self._scope, statements[-1].loc)
        block.body = list(statements)
        label = next(self._labels)
        self.blocks[label] = block
        return label

    def insert_before(self, label: int, statement: ir.Stmt, value: Any) -> ir.Var:
        """Compute ``value`` just before a statement, and return the variable that holds it."""
        variable = self.new_variable(statement.loc)
        body = self.blocks[label].body
        body.insert(position_of(statement, body), ir.Assign(value, variable, statement.loc))
        return variable

    def add_blocks(
        self, source: Source, arguments: Sequence[Any], location: ir.Loc | None = None
    ) -> list[int]:
        """Add a copy of another function, not yet connected, and return its labels from the first.

        Args:
            source: The function.
            arguments: A variable or an expression for each parameter.
            location: The place that errors in it should name, if not its own lines.
        """
        other = _frontend(source, source.code.co_name)
        suffix = f"_{next(self._numbers)}_"
        renamed: dict[str, ir.Var] = {}

        def rename(variable: ir.Var, unused: None) -> ir.Var:
            if variable.name in source.cells:
                return source.cells[variable.name]
            if variable.name not in renamed:
                # Numba reads a full stop as the start of a version's number.
                name = variable.name.replace(".", "_") + suffix
                renamed[variable.name] = self._scope.define(name, variable.loc)
            return renamed[variable.name]

        ir_utils.visit_vars(other.blocks, rename, None)
        labels = {old: next(self._labels) for old in sorted(other.blocks)}
        for old, block in other.blocks.items():
            block.scope = self._scope
            retarget(block, labels)
            self.blocks[labels[old]] = block

        own_cells = {
            name: rename(ir.Var(self._scope, name, other.loc), None)
            for name in source.code.co_cellvars
        }
        self._resolve_names(other.blocks, source, {**source.cells, **own_cells})
        for block in other.blocks.values():
            for statement in block.body:
                _pass_argument(statement, arguments)
                if location is not None:
                    _relocate(statement, location)
        return list(labels.values())

    def inline(
        self,
        label: int,
        call: ir.Assign,
        source: Source,
        arguments: Sequence[Any],
        location: ir.Loc | None = None,
    ) -> None:
        """Replace a call by the function's body. The other arguments are as for `add_blocks`."""
        body = self.blocks[label].body
        position = position_of(call, body)
        afterwards = self.new_block(body[position + 1 :])
        added = self.add_blocks(source, arguments, location)
        body[position:] = [ir.Jump(added[0], call.loc)]
        for block in map(self.blocks.__getitem__, added):
            if isinstance(block.terminator, ir.Return):
                result = ir.Assign(returned_variable(block), call.target, call.loc)
                block.body[-1:] = [result, ir.Jump(afterwards, call.loc)]

    def remove_unused(self) -> None:
        """Remove the assignments that have no effect and whose variable nothing reads."""
        while True:
            used: set[str] = set()
            for block in self.blocks.values():
                for statement in block.body:
                    used.update(variable.name for variable in variables_read(statement))
            n_removed = 0
            for block in self.blocks.values():
                kept = [one for one in block.body if not _is_idle(one, used)]
                n_removed += len(block.body) - len(kept)
                block.body = kept
            if not n_removed:
                return

    def finish(self) -> ir.FunctionIR:
        """Return the IR, as Numba's passes expect it."""
        self.remove_unused()
        for label in ir_utils.compute_cfg_from_blocks(self.blocks).dead_nodes():
            del self.blocks[label]
        self.ir.blocks = ir_utils.rename_labels(self.blocks)
        self.ir._definitions = ir_utils.build_definitions(self.ir.blocks)
        return self.ir

    def _resolve_names(
        self, blocks: Mapping[int, ir.Block], source: Source, cells: Mapping[str, ir.Var]
    ) -> None:
        """Replace each outside name by a constant, a shared variable or a field of the record."""
        modules: dict[str, ModuleType] = {}
        for label in sorted(blocks):
            for statement in blocks[label].body:
                statement.loc.function_name = source.code.co_name
                if not isinstance(statement, ir.Assign):
                    continue
                value = statement.value
                if isinstance(value, ir.FreeVar) and value.name in cells:
                    statement.value = cells[value.name]
                elif isinstance(value, ir.Global | ir.FreeVar):
                    statement.value = self._outside_value(value, source)
                elif is_expression(value, "make_function"):
                    shared = {name: cells[name] for name in value.code.co_freevars if name in cells}
                    local = ir.Expr(op="local_function", loc=value.loc, defaults=value.defaults)
                    local.source = Source(value.code, source.namespace, shared)
                    statement.value = local
                elif is_expression(value, "getattr") and value.value.name in modules:
                    statement.value = _module_member(modules[value.value.name], value)
                # Only Numba's temporary variables are certain to be assigned once.
                constant = statement.value.value if isinstance(statement.value, ir.Global) else None
                if isinstance(constant, ModuleType) and statement.target.is_temp:
                    modules[statement.target.name] = constant

    def _outside_value(self, name: ir.Global | ir.FreeVar, source: Source) -> Any:
        value = source.namespace.get(name.name, name.value)
        if value is AT_RUN_TIME:
            return ir.Expr.getattr(self.record, name.name, name.loc)
        return ir.Global(name.name, value, name.loc)


class Definitions:
    """What can be the value of each variable, through any number of plain copies."""

    def __init__(self, assignments: Sequence[ir.Assign]) -> None:
        self._values = defaultdict(list)
        for assignment in assignments:
            self._values[assignment.target.name].append(assignment.value)

    def only(self, variable: ir.Var) -> Any:
        """Return the one expression or constant that a variable holds; None if it has several."""
        origins = []
        seen = {variable.name}
        pending = [variable.name]
        while pending:
            for value in self._values[pending.pop()]:
                if not isinstance(value, ir.Var):
                    origins.append(value)
                elif value.name not in seen:
                    seen.add(value.name)
                    pending.append(value.name)
        return origins[0] if len(origins) == 1 else None

    def local_function(self, variable: ir.Var) -> ir.Expr | None:
        """Return the lambda, comprehension or local function that a variable holds, if any."""
        origin = self.only(variable)
        return origin if is_expression(origin, "local_function") else None

    def generator(self, variable: ir.Var) -> ir.Expr | None:
        """Return the call that made the generator that a variable holds, if it holds one."""
        origin = self.only(variable)
        function = self.local_function(origin.func) if is_expression(origin, "call") else None
        return origin if function is not None and is_generator(function.source.code) else None


def is_expression(value: Any, operation: str) -> bool:
    """Return whether ``value`` is an expression of one kind, such as "call"."""
    return isinstance(value, ir.Expr) and value.op == operation


def is_generator(code: CodeType) -> bool:
    """Return whether the code yields."""
    return bool(code.co_flags & inspect.CO_GENERATOR)


def position_of(statement: ir.Stmt, body: Sequence[ir.Stmt]) -> int:
    """Return where that very statement stands. Numba's statements compare by their contents."""
    return next(position for position, other in enumerate(body) if other is statement)


def variables_read(statement: ir.Stmt) -> list[ir.Var]:
    """Return the variables whose values a statement uses."""
    if not isinstance(statement, ir.Assign):
        return statement.list_vars()
    if isinstance(statement.value, ir.Var):
        return [statement.value]
    return statement.value.list_vars() if isinstance(statement.value, ir.Inst) else []


def returned_variable(block: ir.Block) -> ir.Var:
    """Return what a block returns, and take away the conversion that Numba puts before that."""
    conversion = block.body[-2]
    if isinstance(conversion, ir.Assign) and is_expression(conversion.value, "cast"):
        conversion.value = conversion.value.value
    return block.terminator.value


def retarget(block: ir.Block, labels: Mapping[int, int]) -> None:
    """Make a block jump to the new label, wherever it jumped to one of the old ``labels``."""
    end = block.terminator
    if isinstance(end, ir.Jump):
        end.target = labels.get(end.target, end.target)
    elif isinstance(end, ir.Branch):
        end.truebr = labels.get(end.truebr, end.truebr)
        end.falsebr = labels.get(end.falsebr, end.falsebr)


def _frontend(source: Source, symbol: str) -> ir.FunctionIR:
    code = source.code
    cells = tuple(CellType(None) for _ in code.co_freevars)
    namespace = {"__builtins__": builtins, "__name__": __name__}
    function = FunctionType(code, namespace, code.co_name, None, cells)
    function.__qualname__ = symbol
    try:
        return compiler.run_frontend(function)
    except Exception as error:  # Numba reports unsupported bytecode by errors of many classes.
        line = getattr(getattr(error, "loc", None), "line", code.co_firstlineno)
        raise errors.place(error, code.co_filename, line, code.co_name) from error


def _module_member(module: ModuleType, attribute: ir.Expr) -> ir.Global:
    if not hasattr(module, attribute.attr):
        raise refuse(attribute.loc, f"{module.__name__} has no {attribute.attr!r}")
    return ir.Global(attribute.attr, getattr(module, attribute.attr), attribute.loc)


def _pass_argument(statement: ir.Stmt, arguments: Sequence[Any]) -> None:
    if isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Arg):
        statement.value = arguments[statement.value.index]


def _relocate(statement: ir.Stmt, location: ir.Loc) -> None:
    statement.loc = location
    if isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr):
        statement.value.loc = location


def _is_idle(statement: ir.Stmt, used: set[str]) -> bool:
    if not isinstance(statement, ir.Assign) or statement.target.name in used:
        return False
    value = statement.value
    if isinstance(value, ir.Global):
        return value.value is not ir.UNDEFINED
    harmless = is_expression(value, "build_tuple") or is_expression(value, "local_function")
    return harmless or isinstance(value, ir.Var | ir.Const)
