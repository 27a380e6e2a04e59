"""Lists and dictionaries take the type of all that is put into them.

Numba fixes a list's type by its first items, so that after ``seeds = [0, 0]``, ``seeds[0] += 0.9``
would add 0. Here that list holds ints or floats, under every name that the function has for it.
"""

from typing import Any

import networkx as nx
from numba import types
from numba.core import ir

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.frontend.translation import is_expression
from ecoabm.backends.compiler.values.arrays import part_type

#: For each action that a dictionary has: the operands that are a key and a value, or None.
_DICTIONARY_ACTIONS = {
    "setitem": (1, 2),
    "setdefault": (1, 2),
    "get": (1, 2),
    "pop": (1, 2),
    "getitem": (1, None),
    "delitem": (1, None),
    "contains": (1, None),
}


class Widening:
    """A constraint of type inference. What it has learned outlives a restart of the inference."""

    def __init__(self, function: ir.FunctionIR, typing: Any) -> None:
        self.loc = function.loc
        self._typing = typing
        blocks = function.blocks.values()
        self._assignments = [one for block in blocks for one in block.find_insts(ir.Assign)]
        self._groups = _names_for_one_value(self._assignments)
        #: For each group of names, the type that its container has been found to need.
        self._needed: dict[frozenset[str], Any] = {}
        self._has_changed = False

    def take_changes(self) -> bool:
        """Return whether a container has become wider since this was last asked."""
        has_changed = self._has_changed
        self._has_changed = False
        return has_changed

    def widened(self, name: str, added: Any) -> Any:
        """Return the type that a variable is to get, given what its container is known to need."""
        needed = self._needed.get(self._groups.get(name, frozenset([name])))
        if type(added) is not type(needed):
            return added
        return self._typing.unify_pairs(needed, _without_initial_value(added)) or added

    def __call__(self, inferer: Any) -> None:
        def type_of(variable: ir.Var) -> Any:
            return inferer.typevars[variable.name].type

        for statement in self._assignments:
            value = statement.value
            self._need(statement.target, type_of(statement.target))
            if is_expression(value, "action") and value.operands:
                operands = [type_of(variable) for variable in value.operands]
                self._need(value.operands[0], self._after(value.action.name, operands))
            elif is_expression(value, "build_map"):
                for key, item in value.items:
                    operands = [type_of(statement.target), type_of(key), type_of(item)]
                    self._need(statement.target, self._after("setitem", operands))

        for names, needed in self._needed.items():
            for name in names:
                present = inferer.typevars[name].type
                if type(present) is type(needed):
                    inferer.add_type(name, needed, self.loc)

    def _need(self, variable: ir.Var, wanted: Any) -> None:
        if not isinstance(wanted, types.List | types.DictType) or not wanted.is_precise():
            return
        names = self._groups.get(variable.name, frozenset([variable.name]))
        earlier = self._needed.get(names)
        wanted = _without_initial_value(wanted)
        # What cannot be unified is reported by the statement that stores it.
        both = wanted if earlier is None else self._typing.unify_pairs(earlier, wanted)
        if both is not None and both != earlier:
            self._needed[names] = both
            self._has_changed = self._has_changed or earlier is not None

    def _after(self, action: str, operands: list[Any]) -> Any:
        """The type that a container must have to take part in an action, or None."""
        container = operands[0]
        if None in operands or types._undef_var in operands:
            return None
        if isinstance(container, types.DictType) and action in _DICTIONARY_ACTIONS:
            key_position, value_position = _DICTIONARY_ACTIONS[action]
            value = container.value_type
            if value_position is not None and value_position < len(operands):
                given = operands[value_position]
                value = value if isinstance(given, types.NoneType) else given
            return _dictionary(operands[key_position], value)
        if not isinstance(container, types.List):
            return None
        stores_slice = action == "setitem" and isinstance(operands[1], types.SliceType)
        if action in ("extend", "iadd") or stores_slice:
            return _list(self._item_of(operands[-1]))
        if action in ("append", "insert", "setitem"):
            return _list(operands[-1])
        return None

    def _item_of(self, sequence: Any) -> Any:
        if isinstance(sequence, types.Array):
            return part_type(sequence, sequence.iterator_type.yield_type)
        if isinstance(sequence, types.BaseTuple) and len(sequence):
            return self._typing.unify_types(*sequence)
        if isinstance(sequence, types.IterableType):
            return sequence.iterator_type.yield_type
        return None


def _list(item: Any) -> Any:
    return None if item is None else types.List(types.unliteral(item))


def _dictionary(key: Any, value: Any) -> Any:
    if isinstance(key, types.Optional | types.NoneType):
        key = getattr(key, "type", None)
    if isinstance(value, types.Optional | types.NoneType):
        raise Unsupported("a compiled dictionary cannot hold None; use a number such as -1")
    if key is None or not value.is_precise():
        return None
    return types.DictType(types.unliteral(key), types.unliteral(value))


def _without_initial_value(container: Any) -> Any:
    if isinstance(container, types.List):
        return types.List(container.dtype)
    return types.DictType(container.key_type, container.value_type)


def _names_for_one_value(assignments: list[ir.Assign]) -> dict[str, frozenset[str]]:
    """For each variable that is copied to or from another, all the names that may share a value."""
    copies = nx.Graph()
    for statement in assignments:
        value = statement.value
        if isinstance(value, ir.Var):
            sources = [value]
        elif is_expression(value, "phi"):
            sources = [one for one in value.incoming_values if isinstance(one, ir.Var)]
        elif is_expression(value, "cast"):
            sources = [value.value]
        elif is_expression(value, "action") and value.action.name in ("iadd", "imul"):
            sources = value.operands[:1]
        else:
            sources = []
        copies.add_edges_from((statement.target.name, source.name) for source in sources)
    groups = map(frozenset, nx.connected_components(copies))
    return {name: group for group in groups for name in group}
