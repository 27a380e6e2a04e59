"""Copies of a user's objects, and a way to tell whether their contents have changed."""

import io
import pickle
from collections.abc import Mapping
from numbers import Number
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import networkx as nx
import numpy as np

from ecoabm._support.attributes import own_attributes
from ecoabm.core.dynamics import Dynamics
from ecoabm.lattices import Lattice

Thing = TypeVar("Thing")
_CODE = (type, FunctionType, ModuleType)


def through_pickle(thing: Thing) -> Thing:
    """What a worker process would receive of ``thing``."""
    cloudpickle.dumps(thing)
    # Loading that here would replace the methods of the user's own classes with copies.
    code: list[Any] = []

    class Writer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if not isinstance(value, _CODE):
                return None
            code.append(value)
            return len(code) - 1

    class Reader(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return code[number]

    Writer(file := io.BytesIO()).dump(thing)
    file.seek(0)
    return Reader(file).load()


def contents(value: Any) -> Any:
    """Something that equals its like for an equal value, and that later changes cannot reach."""
    if isinstance(value, np.ndarray):
        items = contents(value.tolist()) if value.dtype.hasobject else value.tobytes()
        return value.dtype.str, value.shape, items
    if isinstance(value, Number | str):
        return repr(value)
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    if isinstance(value, Mapping):
        return {key: contents(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if isinstance(value, Dynamics | Lattice | nx.Graph):
        return contents(own_attributes(value, ()))
    if isinstance(value, _CODE):
        return value
    try:
        return cloudpickle.dumps(value)
    except Exception:  # The clause on pickling reports this.
        return id(value)
