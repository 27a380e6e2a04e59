"""Objects that stand in for a dictionary or an IntEnum class. Their methods are compiled."""

from dataclasses import dataclass
from typing import Any

import numpy as np

#: A longer list is passed to compiled code as an array, since a tuple's type grows with its length.
LONGEST_TUPLE = 100


@dataclass(frozen=True, eq=False)
class Dictionary:
    """A dictionary that compiled code can read. Keys are searched one by one, or by bisection."""

    all_keys: tuple[Any, ...]
    all_values: tuple[Any, ...]

    def position_of(self, key: Any) -> int:
        for position, candidate in enumerate(self.all_keys):
            if candidate == key:
                return position
        return -1

    def __getitem__(self, key: Any) -> Any:
        position = self.position_of(key)
        if position < 0:
            raise KeyError(key)
        return self.all_values[position]

    def get(self, key: Any, default: Any = None) -> Any:
        position = self.position_of(key)
        return default if position < 0 else self.all_values[position]

    def __contains__(self, key: Any) -> bool:
        return self.position_of(key) >= 0

    def __len__(self) -> int:
        return len(self.all_keys)

    def __iter__(self) -> Any:
        return self.all_keys

    def keys(self) -> Any:
        return self.all_keys

    def values(self) -> Any:
        return self.all_values

    def items(self) -> Any:
        return list(zip(self.all_keys, self.all_values))  # noqa: B905 - Numba has no `strict`


@dataclass(frozen=True, eq=False)
class LargeDictionary(Dictionary):
    """One with many whole numbers as its keys."""

    sorted_keys: np.ndarray
    positions: np.ndarray

    def position_of(self, key: Any) -> int:
        rank = np.searchsorted(self.sorted_keys, key)
        if rank < len(self.sorted_keys) and self.sorted_keys[rank] == key:
            return int(self.positions[rank])
        return -1


def stand_in_for_dictionary(given: dict[Any, Any]) -> Dictionary:
    """Return the object that compiled code reads in the place of a dictionary."""
    keys = tuple(given)
    values = tuple(given.values())
    if len(keys) <= LONGEST_TUPLE or not all(isinstance(key, int | np.integer) for key in keys):
        return Dictionary(keys, values)
    positions = np.argsort(keys)
    return LargeDictionary(keys, values, np.array(keys)[positions], positions)


@dataclass(frozen=True, eq=False)
class Enumeration:
    """What compiled code can do with an IntEnum class, besides naming its members."""

    all_members: tuple[Any, ...]

    def __call__(self, value: Any) -> Any:
        for member in self.all_members:
            if member == value:
                return member
        raise ValueError("the number is not a member of the IntEnum")

    def __len__(self) -> int:
        return len(self.all_members)

    def __iter__(self) -> Any:
        return self.all_members
