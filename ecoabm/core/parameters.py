"""Messages for a rule whose parameters are not declared as the fields of a dataclass."""

import inspect
from collections.abc import Mapping
from typing import Any


def explain_undeclared(cls: Any, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> None:
    """Raise TypeError if ``cls`` refuses arguments that it would take, were they fields."""
    members = vars(cls)
    fields = cls.__dataclass_fields__
    undecorated = [name for name in inspect.get_annotations(cls) if name not in fields]
    untyped = [name for name in keywords if name in members and name not in fields]
    if not (undecorated or untyped) or _accepts(cls, arguments, keywords):
        return

    if "__dataclass_fields__" not in members and "__init__" not in members:
        remedy = "put @dataclass(frozen=True) above it, and write each as `name: float`"
        raise TypeError(f"{cls.__name__} does not take its parameters yet: {remedy}")

    if untyped:
        name = untyped[0]
        default = members[name]
        is_method_or_property = hasattr(default, "__get__")
        if not is_method_or_property:
            raise TypeError(
                f"{name} is no parameter of {cls.__name__} until it has a type: write "
                f"`{name}: {type(default).__name__} = {default!r}`"
            )


def _accepts(cls: Any, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> bool:
    try:
        inspect.signature(cls.__init__).bind(None, *arguments, **keywords)
    except TypeError:
        return False
    return True
