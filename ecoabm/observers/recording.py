"""How models, checkpoints and experiments work with an observer.

Users subclass `Observer`, so it keeps its clock and its records under private names, and the
other packages call these functions.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm._support.attributes import own_attributes
from ecoabm.community import Community
from ecoabm.lattices import Lattice
from ecoabm.observers.base import Observer
from ecoabm.observers.columns import ColumnRoles, checked_key_columns
from ecoabm.observers.populations import Events
from ecoabm.observers.timing import Timing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: What `Observer` keeps for itself, which is stored apart or derived again.
_BASE_ATTRIBUTES = ("_timing", "_clock", "_lattice", "_seed")

# Serving a model


def checked(observers: Iterable[Observer] | Observer) -> tuple[Observer, ...]:
    """Return the observers for a new model.

    Raises:
        TypeError: One of them is not an Observer.
        ValueError: One of them serves another model, or is listed twice.
    """
    listed = tuple(observers) if isinstance(observers, Iterable) else (observers,)
    for position, observer in enumerate(listed):
        checks.instance("each observer", observer, Observer, "Richness(every=10)")
        is_attached = observer._lattice is not None
        is_repeated = any(observer is earlier for earlier in listed[:position])
        if is_attached or is_repeated:
            raise ValueError(
                f"this {type(observer).__name__} already serves a model, and its records would "
                "be mixed; make a new observer for each use"
            )
    return listed


def attach(observers: Iterable[Observer], lattice: Lattice, clock: str, seed: int) -> None:
    """Tell observers what they will see.

    Args:
        observers: Those of one model.
        lattice: The sites of the communities that they will be shown.
        clock: The column that orders their records: "time" or "replicate".
        seed: The model's seed, for observers that draw random numbers.
    """
    earlier_of_class: Counter[type] = Counter()
    for observer in observers:
        observer._lattice = lattice
        observer._clock = clock
        observer._seed = (seed, earlier_of_class[type(observer)])
        earlier_of_class[type(observer)] += 1


def timing_of(observer: Observer) -> Timing:
    """Return when the observer is due."""
    return observer._timing


def last_recorded(observer: Observer) -> float | None:
    """Return the time or the replicate of the observer's last record, or None if it has none."""
    if not observer._records:
        return None
    when, _ = observer._records[-1]
    return when


def measure(observer: Observer, community: Community) -> Any:
    """Show a community to the observer, and return a value for `keep`. Nothing is recorded yet."""
    return observer._measure(community)


def keep(observer: Observer, when: float, value: Any) -> None:
    """Record a value from `measure`, at a time or a replicate."""
    observer._records.append((when, value))


def scalars(observer: Observer, value: Any) -> dict[str, Any]:
    """Return the single numbers in a value from `measure`, by name, for Mesa's collector."""
    return observer._scalars(value)


def event_listener(observer: Observer) -> Callable[[np.ndarray], None] | None:
    """Return the function that takes batches of an engine's events, if the observer wants them."""
    return observer._add_batch if isinstance(observer, Events) else None


# Storing


def observer_parts(observer: Observer) -> dict[str, Any]:
    """Return all that an observer holds, its records included, for a checkpoint."""
    return {
        "name": observer.name,
        "timing": dataclasses.asdict(observer._timing),
        "attributes": own_attributes(observer, _BASE_ATTRIBUTES),
        "records": [list(record) for record in observer._records],
        "events": getattr(observer, "_batches", None),
    }


def make_observer(cls: type, parts: dict[str, Any]) -> Observer:
    """Undo `observer_parts`, without calling the constructor of ``cls``."""
    timing = parts["timing"]
    # A stored timing always has a start, which `Timing.checked` refuses beside listed times.
    start = timing["start"] if timing["at"] is None else None
    observer: Observer = object.__new__(cls)
    attributes = vars(observer)
    attributes.update(parts["attributes"])
    attributes["name"] = parts["name"]
    attributes["_timing"] = Timing.checked(timing["every"], start, timing["at"])
    attributes["_records"] = [tuple(record) for record in parts["records"]]
    if parts["events"] is not None:
        attributes["_batches"] = parts["events"]
    return observer


# Summarizing and drawing the tables of an experiment


def column_roles(observer: Observer) -> ColumnRoles | None:
    """Return what the observer declares of its columns, or None if it has no ``key_columns``.

    Raises:
        TypeError: ``key_columns`` is not a sequence of names.
        ValueError: It repeats a name, or includes ``time`` or ``replicate``.
    """
    if observer.key_columns is None:
        return None
    return ColumnRoles(
        keys=checked_key_columns(type(observer).__name__, observer.key_columns),
        labels=list(observer._label_columns),
        zero_if_absent=list(observer._zero_if_absent),
        inherited=_inherits_built_in_keys(observer),
    )


def _inherits_built_in_keys(observer: Observer) -> bool:
    if "key_columns" in vars(observer):
        return False
    declaring_class = next(cls for cls in type(observer).__mro__ if "key_columns" in vars(cls))
    is_built_in = declaring_class.__module__.startswith("ecoabm.")
    return is_built_in and declaring_class is not type(observer)


def shares_axes(observer: Observer) -> bool:
    """Return whether the observer's figures of several runs can be drawn over each other."""
    return observer._shares_axes


def draw_table(
    observer: Observer, table: pd.DataFrame, lattice: Lattice | None, ax: Axes, label: str | None
) -> None:
    """Draw a stored table as the observer would draw its own records.

    Args:
        observer: A spare one, which serves no model.
        table: Like that of ``to_frame``, with a column ``replicate``.
        lattice: The sites that were observed, if they are known.
        ax: Where to draw.
        label: For the legend.
    """
    observer._lattice = lattice
    observer._draw(table, ax, label)
