"""A rule, and the objects and functions that it uses, as structs of their values.

Values are passed at run time, so one compilation serves every value of the parameters. A function
is a record too: its members are the global variables that it reads, and its default arguments.

Compiled code passes a record as a pointer. The struct is on the stack of the engine's loop, where
LLVM turns it into registers once the rule is inlined.
"""

import hashlib
import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, models, register_model, unbox


class Routine(Protocol):
    """The code of a function, to be compiled for each list of argument types."""

    name: str
    #: Differs whenever the compiled code would.
    digest: str
    signature: inspect.Signature

    def compile(self, argument_types: tuple[Any, ...]) -> Any:
        """Return Numba's CompileResult. The last argument is the function's own record."""


class Record(types.Type):
    """An object with the attributes that a rule's code mentions.

    Args:
        title: What messages call it, such as the name of its class.
        fields: The type of each attribute.
        roles: "method" or "property" for the attributes that are functions of the object.
        unusable: For the attributes that compiled code cannot have, the reason.
    """

    def __init__(
        self,
        title: str,
        fields: Mapping[str, Any],
        roles: Mapping[str, str] | None = None,
        unusable: Mapping[str, str] | None = None,
    ) -> None:
        self.title = title
        self.fields = dict(fields)
        self.roles = dict(roles or {})
        self.unusable = dict(unusable or {})
        self.field_types = tuple(self.fields.values())
        # The name is the same in every process, and so can name compiled code on disk.
        digest = hashlib.sha256(repr(self._description()).encode()).hexdigest()[:20]
        super().__init__(f"record_{digest}")

    def _description(self) -> list[Any]:
        fields = [(name, describe_exactly(member)) for name, member in self.fields.items()]
        return [type(self).__name__, self.title, fields, self.roles]

    @property
    def key(self) -> Any:
        return self.name, self.field_types, tuple(self.unusable.items())

    def extract(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        """Generate one attribute of a record, as a borrowed reference."""
        struct_type = context.get_value_type(types.Tuple(self.field_types))
        struct = builder.bitcast(pointer, struct_type.as_pointer())
        return builder.load(cgutils.gep_inbounds(builder, struct, 0, list(self.fields).index(name)))

    def on_stack(self, context: Any, builder: Any, values: Sequence[Any]) -> Any:
        """Generate a record from the values of its fields. It lasts until this function returns."""
        struct = context.make_tuple(builder, types.Tuple(self.field_types), values)
        return builder.bitcast(cgutils.alloca_once_value(builder, struct), cgutils.voidptr_t)

    def borrowed_copy(self, context: Any, builder: Any, pointer: Any, borrow: Any) -> Any:
        """Generate a copy that no store can reach, for `ecoabm._jit.primitives.borrow`."""
        values = [
            borrow(context, builder, member, self.extract(context, builder, pointer, name))
            for name, member in self.fields.items()
        ]
        return self.on_stack(context, builder, values)


class Function(Record):
    """A Python function. A default argument is the field named by `default_field`."""

    def __init__(self, routine: Routine, fields: Mapping[str, Any]) -> None:
        self.routine = routine
        super().__init__(routine.name, fields)

    def _description(self) -> list[Any]:
        return [*super()._description(), self.routine.digest]

    @property
    def key(self) -> Any:
        return super().key, self.routine


class BoundMethod(Record):
    """A function, with the object that is its first argument."""

    def __init__(self, function: Function, owner: Record) -> None:
        super().__init__(function.title, {"function": function, "owner": owner})

    # This record is made inside functions and may outlive them, so it is passed by value.

    def extract(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        return builder.extract_value(pointer, list(self.fields).index(name))

    def on_stack(self, context: Any, builder: Any, values: Sequence[Any]) -> Any:
        return cgutils.make_anonymous_struct(builder, values)


def default_field(parameter: str) -> str:
    """Return the name of the field of a Function that holds a parameter's default."""
    return f"default of {parameter}"


def describe_exactly(numba_type: Any) -> str:
    """Return text that tells a type from every other, and is the same in every process."""
    if isinstance(numba_type, types.BaseTuple):
        cls = getattr(numba_type, "instance_class", tuple)
        parts = [describe_exactly(member) for member in numba_type]
        return f"{cls.__name__}{getattr(cls, '_fields', '')}{parts}"
    return str(numba_type)


class LibraryFunction(types.Dummy):
    """A function or class of Python, `math` or NumPy. It needs no storage."""

    def __init__(self, function: Any, name: str) -> None:
        self.function = function
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, id(self.function)


for _class in (LibraryFunction, Record, Function):
    register_model(_class)(models.OpaqueModel)


@register_model(BoundMethod)
class _BoundMethodModel(models.StructModel):
    def __init__(self, manager: Any, method: BoundMethod) -> None:
        super().__init__(manager, method, list(method.fields.items()))


@lower_constant(Function)
def _constant(context: Any, builder: Any, function: Function, value: Any) -> Any:
    assert not function.fields
    return context.get_constant_null(function)


@unbox(LibraryFunction)
def _unbox_nothing(numba_type: LibraryFunction, python_object: Any, c: Any) -> Any:
    return c.unbox(types.none, python_object)


@unbox(Record)
def _unbox(record: Record, values: Any, c: Any) -> Any:
    """Read a record from the tuple of its values."""
    tuple_type = types.Tuple(record.field_types)
    native = c.unbox(tuple_type, values)
    parts = cgutils.unpack_tuple(c.builder, native.value, len(record.field_types))

    def release() -> None:
        if native.cleanup is not None:
            native.cleanup()
        c.context.nrt.decref(c.builder, tuple_type, native.value)

    return NativeValue(record.on_stack(c.context, c.builder, parts), native.is_error, release)
