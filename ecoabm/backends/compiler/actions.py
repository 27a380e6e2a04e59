"""The last step before types are inferred: every operation in the IR becomes an *action*.

An action is one kind of expression, with a function that plans it from the types of its operands.
Numba's inference handles control flow as usual, and `inference` hands each action to its planner.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import networkx as nx
from numba import types
from numba.core import cgutils, ir

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.frontend.translation import is_expression, variables_read
from ecoabm.backends.compiler.operations import containers, plans
from ecoabm.backends.compiler.operations.dispatch import Dispatcher
from ecoabm.backends.compiler.operations.native import native_type, plan_native
from ecoabm.backends.compiler.operations.plans import Operands, Plan, describe


class Action(NamedTuple):
    """What an expression does.

    Attributes:
        name: The operator or the method, by which `widening` knows what stores items.
        plan: Gives its plan from the dispatcher and the types of its operands.
    """

    name: str
    plan: Callable[[Dispatcher, Operands], Plan]


def to_actions(function: ir.FunctionIR) -> None:
    """Rewrite the operations of a function, which must be in single-assignment form."""
    statements = [statement for block in function.blocks.values() for statement in block.body]

    methods = _attributes_only_called(statements)
    for block in function.blocks.values():
        rewritten: list[ir.Stmt] = []
        for statement in block.body:
            is_lookup = isinstance(statement, ir.Assign) and is_expression(
                statement.value, "getattr"
            )
            if is_lookup and statement.target.name in methods:
                # The variable now holds the object, whose method the call then names.
                rewritten.append(ir.Assign(statement.value.value, statement.target, statement.loc))
            else:
                rewritten += _Rewriter(block.scope, methods).rewrite(statement)
        block.body = rewritten


def _attributes_only_called(statements: Sequence[ir.Stmt]) -> dict[str, str]:
    """For each variable that holds only ``owner.name`` and is only called, that name.

    It may be copied on the way, as it is past the branches in ``items.append(a if test else b)``.
    """
    copies = nx.Graph()
    origins = defaultdict(list)
    called = set()
    used_otherwise = set()
    for statement in statements:
        read = [variable.name for variable in variables_read(statement)]
        if isinstance(statement, ir.Assign):
            value = statement.value
            copies.add_node(statement.target.name)
            if isinstance(value, ir.Var) or is_expression(value, "phi"):
                copies.add_edges_from((statement.target.name, name) for name in read)
                continue
            origins[statement.target.name].append(value)
            if is_expression(value, "call"):
                called.add(value.func.name)
                read.remove(value.func.name)
        used_otherwise.update(read)

    methods: dict[str, str] = {}
    for names in nx.connected_components(copies):
        values = [value for name in names for value in origins[name]]
        is_attribute = len(values) == 1 and is_expression(values[0], "getattr")
        if is_attribute and names & called and not names & used_otherwise:
            methods |= dict.fromkeys(names, values[0].attr)
    return methods


class _Rewriter:
    """Turns one statement into one or a few."""

    def __init__(self, scope: ir.Scope, methods: dict[str, str]) -> None:
        self._scope = scope
        self._methods = methods
        self._before: list[ir.Stmt] = []

    def rewrite(self, statement: ir.Stmt) -> list[ir.Stmt]:
        self._location = statement.loc
        if isinstance(statement, ir.Assign):
            if isinstance(statement.value, ir.Expr):
                statement.value = self._expression(statement.value)
        elif isinstance(statement, ir.SetItem | ir.StaticSetItem):
            index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
            self._compute(_operator(operator.setitem), [statement.target, index, statement.value])
            return self._before
        elif isinstance(statement, ir.DelItem):
            self._compute(_operator(operator.delitem), [statement.target, statement.index])
            return self._before
        elif isinstance(statement, ir.Print):
            statement.args = [self._compute(_NATIVE, [one]) for one in statement.args]
        elif isinstance(statement, ir.DynamicRaise | ir.DynamicTryRaise):
            statement.exc_args = [
                self._compute(_NATIVE, [one]) if isinstance(one, ir.Var) else one
                for one in statement.exc_args
            ]
        return [*self._before, statement]

    def _expression(self, value: ir.Expr) -> ir.Expr:
        if value.op in ("binop", "inplace_binop"):
            return self._action(_operator(value.fn), [value.lhs, value.rhs])
        if value.op == "unary":
            return self._action(_operator(value.fn), [value.value])
        if value.op == "getitem":
            return self._action(_operator(operator.getitem), [value.value, value.index])
        if value.op == "static_getitem":
            index = value.index_var or self._assign(ir.Const(value.index, self._location))
            return self._action(_constant_item(value.index), [value.value, index])
        if value.op == "getattr":
            action = Action(
                "getattr", lambda dispatcher, it: dispatcher.attribute(it[0], value.attr)
            )
            return self._action(action, [value.value])
        if value.op == "getiter":
            return self._action(_ITERATOR, [value.value])
        if value.op == "exhaust_iter":
            value.value = self._compute(_UNPACKABLE, [value.value])
        if value.op == "call":
            return self._call(value)
        return value

    def _call(self, call: ir.Expr) -> ir.Expr:
        if call.varkwarg:
            raise Unsupported("a compiled call cannot take **keywords; name each")
        keywords = tuple(keyword for keyword, _ in call.kws)
        method = self._methods.get(call.func.name)
        if method == "__setitem__":  # As a dictionary comprehension stores its items.
            return self._action(_operator(operator.setitem), [call.func, *call.args])

        def plan(dispatcher: Dispatcher, operands: Operands) -> Plan:
            if method is None:
                return dispatcher.call(operands[0], operands[1:], keywords)
            return dispatcher.method(operands[0], method, operands[1:], keywords)

        named = [variable for _, variable in call.kws]
        if call.vararg is None:
            return self._action(Action(method or "call", plan), [call.func, *call.args, *named])
        action = Action("call", _with_tuple_spread(plan, 1 + len(call.args)))
        return self._action(action, [call.func, *call.args, call.vararg, *named])

    def _action(self, action: Action, operands: list[ir.Var]) -> ir.Expr:
        expression = ir.Expr(op="action", loc=self._location, operands=operands)
        expression.action = action
        return expression

    def _compute(self, action: Action, operands: list[ir.Var]) -> ir.Var:
        return self._assign(self._action(action, operands))

    def _assign(self, value: Any) -> ir.Var:
        variable = self._scope.make_temp(self._location)
        self._before.append(ir.Assign(value, variable, self._location))
        return variable


def _operator(function: Any) -> Action:
    return Action(function.__name__, lambda dispatcher, it: dispatcher.operate(function, it))


def _constant_item(index: Any) -> Action:
    def plan(dispatcher: Dispatcher, operands: Operands) -> Plan:
        def plan_for(ready: Operands) -> Plan:
            constant = containers.plan_constant_item(ready[0], index)
            if constant is not None:
                return plans.using(constant, [0])
            return dispatcher.operate(operator.getitem, ready)

        return plans.after([plans.present(operands[0]), plans.identity(operands[1])], plan_for)

    return Action("getitem", plan)


def _with_tuple_spread(
    plan: Callable[[Dispatcher, Operands], Plan], position: int
) -> Callable[[Dispatcher, Operands], Plan]:
    """A call whose operand at ``position`` is a tuple after a star."""

    def spread_plan(dispatcher: Dispatcher, operands: Operands) -> Plan:
        packed = operands[position]
        if not isinstance(packed, types.BaseTuple):
            raise Unsupported("compiled, only a tuple can follow * in a call")
        call = plan(dispatcher, [*operands[:position], *packed, *operands[position + 1 :]])

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            parts = cgutils.unpack_tuple(builder, values[position], len(packed))
            spread = [*values[:position], *parts, *values[position + 1 :]]
            return call.generate(context, builder, spread)

        return call._replace(generate=generate)

    return spread_plan


def _plan_iterator(dispatcher: Dispatcher, operands: Operands) -> Plan:
    def plan_for(ready: Operands) -> Plan:
        if isinstance(ready[0], types.BoundFunction):
            raise Unsupported("a method needs brackets, as in site.neighbors()")
        if not isinstance(ready[0], types.IterableType):
            raise Unsupported(f"a loop needs a sequence, and gets {describe(ready[0])}")
        return plan_native(dispatcher.typing, "getiter", ready, name="a loop", keeps_types=True)

    return plans.then(containers.plan_iterable(dispatcher, operands[0]), plan_for)


def _plan_unpackable(dispatcher: Dispatcher, operands: Operands) -> Plan:
    unwrapped = plans.present(operands[0])
    if isinstance(unwrapped.result, types.BaseTuple):
        return unwrapped
    return containers.plan_iterable(dispatcher, operands[0])


def _plan_native_value(dispatcher: Dispatcher, operands: Operands) -> Plan:
    return plans.cast(operands[0], native_type(dispatcher.typing, operands[0]))


_ITERATOR = Action("getiter", _plan_iterator)
_UNPACKABLE = Action("unpack", _plan_unpackable)
_NATIVE = Action("native", _plan_native_value)
