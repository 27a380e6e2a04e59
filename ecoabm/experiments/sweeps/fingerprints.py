"""Settings as plain JSON that is the same in every process, to tell experiments and runs apart."""

import dataclasses
import functools
import hashlib
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ecoabm._support.attributes import own_attributes
from ecoabm.community import Community
from ecoabm.experiments.sweeps.code import behaviour, is_users
from ecoabm.experiments.sweeps.recipes import Recipe
from ecoabm.lattices import Lattice
from ecoabm.lattices.arguments import lattice_parts
from ecoabm.models import parts
from ecoabm.observers import Observer, recording

_LONGEST_LISTED = 64


def digest(plain: Any) -> str:
    """A short name for some JSON."""
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]


class Describer:
    """Describes values, and gathers the user's classes and functions that occur in them."""

    def __init__(self) -> None:
        self.code: dict[str, Any] = {}

    def describe(self, value: Any) -> Any:
        """Plain JSON, in which 1 and 1.0 are alike and anything large is a digest."""
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, np.generic):
            return self.describe(value.item())
        if isinstance(value, int | float):
            return int(value) if value % 1 == 0 else value if math.isfinite(value) else str(value)
        if isinstance(value, Mapping):
            return {str(key): self.describe(item) for key, item in value.items()}
        if (
            isinstance(value, np.ndarray)
            and value.size > _LONGEST_LISTED
            and value.dtype.kind in "biuf"
        ):
            content = hashlib.sha256(np.ascontiguousarray(value, float).data).hexdigest()[:16]
            return f"array {value.shape} {content}"
        if isinstance(value, np.ndarray):
            return self.describe(value.tolist())
        if isinstance(value, list | tuple | range):
            items = [self.describe(item) for item in value]
            return (
                items if len(items) <= _LONGEST_LISTED else f"list of {len(items)} {digest(items)}"
            )
        if isinstance(value, set | frozenset):
            return sorted(map(self.describe, value), key=json.dumps)
        if isinstance(value, functools.partial):
            return self.describe({"type": value.func, "arguments": value.args, **value.keywords})
        if hasattr(value, "__qualname__"):
            return self._named(value)
        return self.describe(_contents(value))

    def _named(self, thing: Any) -> str:
        for member in getattr(thing, "__mro__", [thing]):
            if ":" in parts.name_of(member):
                self.code[parts.name_of(member)] = member
        return parts.name_of(thing).rpartition(":")[2]

    def code_digests(self) -> dict[str, str]:
        """For each of the user's classes and functions so far, a digest of what it does."""
        return {
            name.rpartition(":")[2]: digest(behaviour(thing, Describer().describe))
            for name, thing in self.code.items()
            if is_users(thing)
        }


def _contents(value: Any) -> Any:
    kind = {"type": type(value)}
    if isinstance(value, Recipe):
        return {"type": value.make, **value.arguments}
    if isinstance(value, Lattice):
        _, arguments, attributes = lattice_parts(value)
        return kind | arguments | attributes
    if isinstance(value, Observer):
        stored = recording.observer_parts(value)
        return kind | {"name": value.name} | stored["timing"] | stored["attributes"]
    if isinstance(value, Community):
        return {"state": value.state, **value.variables} if value.variables else value.state
    if isinstance(value, nx.Graph):
        return kind | {"nodes": list(value.nodes(data=True)), "edges": list(value.edges(data=True))}
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return kind | own_attributes(value, ())
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
