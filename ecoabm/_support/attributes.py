"""The data that an object holds, apart from what it can derive again."""

import dataclasses
import inspect
from collections.abc import Iterable
from functools import cached_property
from typing import Any


def own_attributes(thing: Any, besides: Iterable[str]) -> dict[str, Any]:
    """Return an object's attributes, without its cached properties and those named ``besides``."""
    attributes = {}
    for name, value in vars(thing).items():
        declared = inspect.getattr_static(type(thing), name, None)
        if name not in besides and not isinstance(declared, cached_property):
            attributes[name] = value
    return attributes


def fields_of(value: Any) -> dict[str, Any]:
    """Return the arguments that make a dataclass again."""
    fields = dataclasses.fields(value)
    return {field.name: getattr(value, field.name) for field in fields if field.init}
