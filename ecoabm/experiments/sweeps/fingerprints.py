"""Settings as plain JSON that is the same in every process, to tell experiments and runs apart.

Folders store this JSON and digests of it, and the seeds of runs derive from them. So it must stay
exactly the same from one release to the next.
"""

import dataclasses
import functools
import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ecoabm._support.attributes import own_attributes
from ecoabm.community import Community
from ecoabm.experiments.sweeps.code import describe_code, is_user_code
from ecoabm.experiments.sweeps.recipes import Recipe
from ecoabm.lattices import Lattice
from ecoabm.lattices.arguments import lattice_parts
from ecoabm.models import parts
from ecoabm.observers import Observer, recording

#: A longer list or array is described by a digest.
_MAX_LISTED_ITEMS = 64
#: Lengths of digests, in hexadecimal digits.
_DIGEST_LENGTH = 32
_ARRAY_DIGEST_LENGTH = 16
#: NumPy's kinds of boolean, signed, unsigned and floating-point numbers.
_NUMERIC_KINDS = "biuf"
_MEMORY_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def digest(description: Any) -> str:
    """Return a hash of some JSON, in hexadecimal digits."""
    text = json.dumps(description, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def describe(value: Any) -> Any:
    """Return `Describer.describe` of a value, where the user's code in it is of no interest."""
    return Describer().describe(value)


class Describer:
    """Describes values, and collects the classes and functions that occur in them.

    Attributes:
        definitions: Those met so far that are not part of ecoabm, by "module:name".
    """

    def __init__(self) -> None:
        self.definitions: dict[str, Any] = {}

    def describe(self, value: Any) -> Any:
        """Return plain JSON, in which 1 and 1.0 are alike and anything large is a digest."""
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, np.generic):
            return self.describe(value.item())
        if isinstance(value, int | float):
            return _describe_number(value)
        if isinstance(value, Mapping):
            return {str(key): self.describe(item) for key, item in value.items()}
        if isinstance(value, np.ndarray):
            return self._describe_array(value)
        if isinstance(value, list | tuple | range):
            return self._describe_sequence(value)
        if isinstance(value, set | frozenset):
            return sorted((self.describe(item) for item in value), key=json.dumps)
        if isinstance(value, functools.partial):
            return self.describe({"type": value.func, "arguments": value.args, **value.keywords})
        if hasattr(value, "__qualname__"):
            self._collect(value)
            return _without_module(parts.name_of(value))
        return self.describe(_contents(value))

    def code_digests(self) -> dict[str, str]:
        """Return a digest of each of the user's classes and functions met so far, by name."""
        return {
            _without_module(name): digest(describe_code(definition, describe))
            for name, definition in self.definitions.items()
            if is_user_code(definition)
        }

    def _describe_array(self, array: np.ndarray) -> Any:
        if array.size <= _MAX_LISTED_ITEMS or array.dtype.kind not in _NUMERIC_KINDS:
            return self.describe(array.tolist())
        as_floats = np.ascontiguousarray(np.ma.filled(array, 0), float)
        content = hashlib.sha256(as_floats.data).hexdigest()[:_ARRAY_DIGEST_LENGTH]
        return f"array {array.shape} {content}"

    def _describe_sequence(self, sequence: Sequence[Any]) -> Any:
        items = [self.describe(item) for item in sequence]
        if len(items) <= _MAX_LISTED_ITEMS:
            return items
        return f"list of {len(items)} {digest(items)}"

    def _collect(self, definition: Any) -> None:
        """Note a function, or a class with its bases."""
        for member in getattr(definition, "__mro__", [definition]):
            name = parts.name_of(member)
            is_built_in = ":" not in name
            if not is_built_in:
                self.definitions[name] = member


def _without_module(name: str) -> str:
    # A script's classes are in another module when the script is imported.
    return name.rpartition(":")[2]


def _describe_number(number: float) -> float | str:
    if not isinstance(number, int) and not math.isfinite(number):
        return str(number)
    if number % 1 == 0:
        return int(number)
    return number


def _contents(value: Any) -> Any:
    """Return what defines an object, in terms that are simpler to describe."""
    if isinstance(value, Recipe):
        return {"type": value.make, **value.arguments}
    if isinstance(value, Lattice):
        _, arguments, attributes = lattice_parts(value)
        return {"type": type(value), **arguments, **attributes}
    if isinstance(value, Observer):
        return _observer_contents(value)
    if isinstance(value, Community):
        return {"state": value.state, **value.variables} if value.variables else value.state
    if isinstance(value, nx.Graph):
        nodes = list(value.nodes(data=True))
        edges = list(value.edges(data=True))
        return {"type": type(value), "nodes": nodes, "edges": edges}
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return {"type": type(value), **own_attributes(value, ())}
    return _MEMORY_ADDRESS.sub("", repr(value))


def _observer_contents(observer: Observer) -> dict[str, Any]:
    stored = recording.observer_parts(observer)
    attributes = dict(stored["attributes"])
    # It only guides summaries, so it may be declared or corrected after the runs.
    attributes.pop("key_columns", None)
    return {"type": type(observer), "name": observer.name, **stored["timing"], **attributes}
