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
_CODE_TYPES = (type, FunctionType, ModuleType)


def through_pickle(thing: Thing) -> Thing:
    """Return a copy of ``thing`` as a worker process would receive it."""
    # This raises if it could not be sent. Loading the result here would replace the methods of the
    # user's own classes with copies, so the copy comes from a pickler that leaves code alone.
    cloudpickle.dumps(thing)
    code: list[Any] = []

    class CodePickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if not isinstance(value, _CODE_TYPES):
                return None
            code.append(value)
            return len(code) - 1

    class CodeUnpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return code[number]

    file = io.BytesIO()
    CodePickler(file).dump(thing)
    file.seek(0)
    return CodeUnpickler(file).load()


def comparable_copy(value: Any) -> Any:
    """Return the contents of ``value`` in a form that ``==`` can compare.

    Later changes to ``value`` do not reach the copy. Unlike the originals, copies of arrays give
    one truth value, and those of NaN are equal.
    """
    if isinstance(value, np.ndarray):
        items = comparable_copy(value.tolist()) if value.dtype.hasobject else value.tobytes()
        return value.dtype.str, value.shape, items
    if isinstance(value, Number | str):
        return repr(value)
    if isinstance(value, list | tuple):
        return [comparable_copy(item) for item in value]
    if isinstance(value, Mapping):
        return {key: comparable_copy(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return frozenset(value)
    if isinstance(value, Dynamics | Lattice | nx.Graph):
        return comparable_copy(own_attributes(value, besides=()))
    if isinstance(value, _CODE_TYPES):
        return value
    try:
        return cloudpickle.dumps(value)
    except Exception:  # The clause on pickling reports this.
        return id(value)
