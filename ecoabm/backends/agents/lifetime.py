"""Lets a finished model with agents be collected as garbage."""

import itertools
import weakref

import mesa


class _WeakKey:
    """Stands for a model in a dictionary without keeping it alive."""

    def __init__(self, model: mesa.Model) -> None:
        self._model, self._hash = weakref.ref(model), hash(model)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return other is self or other is self._model()


def let_go_of(model: mesa.Model) -> None:
    """Mesa 3.3 counts agents in a global table, which would keep every model alive for good.

    Call this before making agents.
    """
    counters = getattr(mesa.Agent, "_ids", None)
    if counters is not None and model not in counters:
        key = _WeakKey(model)
        counters[key] = itertools.count(1 + max((a.unique_id for a in model.agents), default=0))
        weakref.finalize(model, counters.pop, key, None)
