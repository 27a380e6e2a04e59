"""Numba's type inference and code generation, with each action left to its plan."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba import types
from numba.core import ir, lowering, typeinfer
from numba.core.errors import TypingError
from numba.core.unsafe.eh import exception_check

from ecoabm.backends.compiler import errors
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.frontend.translation import is_expression, name_at
from ecoabm.backends.compiler.operations.dispatch import Dispatcher
from ecoabm.backends.compiler.operations.plans import Plan, describe
from ecoabm.backends.compiler.values.records import LibraryFunction
from ecoabm.backends.compiler.widening import Widening

_SHARED_LIST = (
    "this list or dictionary gets items of a wider type than it was made with elsewhere; "
    "start it with items of that type, such as 0.0 for floats"
)
#: Restarts after which the types of lists are taken not to settle.
_MOST_RESTARTS = 20


@contextmanager
def placed_at(location: ir.Loc) -> Iterator[None]:
    """Make any error name this line, unless it names one further in, or this is our own code."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Numba reports unsupported code by errors of many classes.
        if Path(location.filename).is_relative_to(Path(__file__).parent):
            if isinstance(error, TypingError):
                raise
            raise TypingError(str(error)) from error
        raise errors.place(error, location.filename, location.line, name_at(location)) from error


def infer_types(state: Any, dispatcher: Dispatcher) -> None:
    """Give each variable in a compiler's ``state`` its type, and each action its plan."""
    widening = Widening(state.func_ir, dispatcher.typing)
    for _ in range(_MOST_RESTARTS):
        inferer = _Inferer(dispatcher, state.func_ir, widening)
        target = state.targetctx.target
        with state.typingctx.callstack.register(target, inferer, state.func_id, state.args):
            arguments = zip(state.func_ir.arg_names, state.args, strict=True)
            for index, (name, argument_type) in enumerate(arguments):
                inferer.seed_argument(name, index, argument_type)
            inferer.build_constraint()
            failures = inferer.propagate(raise_errors=False)
            # What was derived from a list while it seemed narrower is wrong, so all starts again.
            if widening.take_changes():
                continue
            if failures:
                raise _most_telling(failures)
            inferer.require_known_items()
            state.typemap, state.return_type, state.calltypes = inferer.result()
            return
    raise Unsupported("a list that contains itself cannot be compiled")


def _most_telling(failures: Sequence[Exception]) -> Exception:
    """One error leaves later variables without types. Prefer an error that we have explained."""
    return next((error for error in failures if "Numba reports" not in str(error)), failures[0])


class _Network(typeinfer.ConstraintNetwork):
    def propagate(self, inferer: Any) -> list[Exception]:
        failures: list[Exception] = []
        for constraint in self.constraints:
            try:
                with placed_at(constraint.loc):
                    constraint(inferer)
            except TypingError as error:
                failures.append(error)
        return failures


class _Inferer(typeinfer.TypeInferer):
    def __init__(self, dispatcher: Dispatcher, function: ir.FunctionIR, widening: Widening) -> None:
        super().__init__(dispatcher.typing, function, warnings=None)
        self.dispatcher = dispatcher
        self.widening = widening
        self.constraints = _Network()
        self.constraints.append(widening)

    def constrain_statement(self, statement: ir.Stmt) -> None:
        with placed_at(statement.loc):
            super().constrain_statement(statement)

    def typeof_expr(self, statement: ir.Assign, target: ir.Var, expression: ir.Expr) -> None:
        if expression.op == "action":
            constraint = _ActionConstraint(target.name, expression)
            self.constraints.append(constraint)
            self.calls.append((expression, constraint))
        else:
            super().typeof_expr(statement, target, expression)

    def resolve_call(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, LibraryFunction):  # It is `print`, a statement of its own.
            function = self.context.numba_type_of(function)
        return super().resolve_call(function, arguments, keywords)

    def typeof_global(self, statement: ir.Assign, target: ir.Var, name: ir.Global) -> None:
        if name.value is ir.UNDEFINED:
            raise Unsupported(f"the name {name.name!r} is not defined")
        numba_type = self.context.resolve_value_type(name.value)
        literal = types.maybe_literal(name.value) if type(name.value) in (bool, int, str) else None
        self.add_type(target.name, literal or numba_type, loc=statement.loc)

    def typeof_const(self, statement: ir.Assign, target: ir.Var, value: Any) -> None:
        if isinstance(value, frozenset):
            # Python makes this constant of `x in {1, 2}`, where the order does not matter.
            value = statement.value.value = tuple(sorted(value, key=repr))
        super().typeof_const(statement, target, value)

    def add_type(self, name: str, added: Any, loc: ir.Loc, unless_locked: bool = False) -> None:
        added = self.widening.widened(name, added)
        self._require_unifiable(name, added)
        variable = self.typevars[name]
        if not (unless_locked and variable.locked):
            variable.add_type(added, loc=loc)

    def copy_type(self, source: str, target: str, loc: ir.Loc) -> None:
        if self.typevars[source].defined:
            self.add_type(target, self.typevars[source].type, loc)

    def _require_unifiable(self, name: str, added: Any) -> None:
        present = self.typevars[name].type
        if present is None or types._undef_var in (present, added):
            return
        if self.context.unify_pairs(present, added) is None:
            raise Unsupported(
                f"this is {describe(present)} on one path and {describe(added)} on another; "
                "give it one type, or use two variables"
            )

    def require_known_items(self) -> None:
        """Refuse a list or a dictionary that nothing is put into."""
        for block in self.blocks.values():
            for statement in block.find_insts(ir.Assign):
                found = self.typevars[statement.target.name].type
                if found is not None and not found.is_precise():
                    with placed_at(statement.loc):
                        raise Unsupported(
                            "the type of these items is unknown; add the first in this function"
                        )

    def result(self) -> tuple[Any, Any, Any]:
        """Return the types of the variables, that of the result, and the plans."""
        returned = [self.typevars[variable.name].type for variable in self._get_return_vars()]
        if returned and None not in returned and self.context.unify_types(*returned) is None:
            kinds = " and ".join(sorted(set(map(describe, returned))))
            raise Unsupported(f"the function returns both {kinds}; let it return one type")
        return self.unify()


class _ActionConstraint:
    def __init__(self, target: str, expression: ir.Expr) -> None:
        self.loc = expression.loc
        self._target = target
        self._expression = expression
        self._planned: _PlannedAction | None = None

    def __call__(self, inferer: _Inferer) -> None:
        operands = [inferer.typevars[variable.name].type for variable in self._expression.operands]
        if not all(operand is not None and operand.is_precise() for operand in operands):
            return
        if types._undef_var in operands:
            return
        if self._planned is None or self._planned.args != operands:
            plan = self._expression.action.plan(inferer.dispatcher, operands)
            self._planned = _PlannedAction(plan, operands)
        inferer.add_type(self._target, self._planned.plan.result, self.loc)

    def get_call_signature(self) -> "_PlannedAction | None":
        return self._planned


class _PlannedAction:
    """A plan, in the place where Numba keeps the signature of a call."""

    def __init__(self, plan: Plan, operands: list[Any]) -> None:
        self.plan = plan
        self.args = operands


class Lower(lowering.Lower):
    """Generates the code of a function."""

    def pre_block(self, block: ir.Block) -> None:
        """Within ``try``, an error leads to the check at the block's end, and not out."""
        super().pre_block(block)
        constants = (statement.value for statement in block.find_insts(ir.Assign))
        if any(isinstance(one, ir.Global) and one.value is exception_check for one in constants):
            self.builder._in_try_block = {"target": self.blkmap[block.terminator.truebr]}

    def lower_inst(self, statement: ir.Stmt) -> None:
        with placed_at(statement.loc):
            if isinstance(statement, ir.Assign):
                self._require_same_items(statement)
            super().lower_inst(statement)

    def lower_expr(self, wanted: Any, expression: ir.Expr) -> Any:
        if expression.op != "action":
            return super().lower_expr(wanted, expression)
        plan = self.fndesc.calltypes[expression].plan
        if not plan.result.is_precise():
            return self._empty_container(wanted)
        values = [self.loadvar(variable.name) for variable in expression.operands]
        value = plan.generate(self.context, self.builder, values)
        if not _differ_in_items(plan.result, wanted):
            return self.context.cast(self.builder, value, plan.result, wanted)
        if not (plan.is_fresh and isinstance(wanted, types.List)):
            raise Unsupported(_SHARED_LIST)
        wider = self.context.compile_internal(
            self.builder,
            _copy_list,
            wanted(plan.result, wanted),
            [value, self._empty_container(wanted)],
        )
        self.decref(plan.result, value)
        self.decref(wanted, wider)  # It was passed in and came back, and so is counted twice.
        return wider

    def _empty_container(self, wanted: Any) -> Any:
        if isinstance(wanted, types.List):
            return self.context.build_list(self.builder, wanted, [])
        if isinstance(wanted, types.DictType):
            return self.context.build_map(self.builder, wanted, [], [])
        raise Unsupported("the type of these items is unknown; make it from a list")

    def _require_same_items(self, statement: ir.Assign) -> None:
        """Two names for one list must agree on its type, since converting it would copy it."""
        value = statement.value
        if isinstance(value, ir.Arg):
            source = self.typeof(f"arg.{value.name}")
        elif isinstance(value, ir.Var):
            source = self.typeof(value.name)
        elif is_expression(value, "pair_first"):
            source = self.typeof(value.value.name).first_type
        else:
            return
        if _differ_in_items(source, self.typeof(statement.target.name)):
            raise Unsupported(_SHARED_LIST)


def _copy_list(source: Any, target: Any) -> Any:
    for item in source:
        target.append(item)
    return target


def _differ_in_items(first: Any, second: Any) -> bool:
    if isinstance(first, types.List) and isinstance(second, types.List):
        return bool(first.dtype != second.dtype)
    if isinstance(first, types.DictType) and isinstance(second, types.DictType):
        return (first.key_type, first.value_type) != (second.key_type, second.value_type)
    return False
