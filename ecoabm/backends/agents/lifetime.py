"""What becomes of a model's agents when it is finished with, or stored."""

import itertools
import weakref
from collections.abc import Iterable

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


def require_only_ours(agents: Iterable[mesa.Agent]) -> None:
    """Raise TypeError for agents, or attributes on them, that a checkpoint would lose."""
    for agent in agents:
        added = set(vars(agent)) - {"model", "unique_id", "pos", "_mesa_cell", "site", "born"}
        if added or not type(agent).__module__.startswith(__package__ or ""):
            what = f"the attribute {added.pop()!r} of agents" if added else "agents of your own"
            raise TypeError(f"a checkpoint cannot hold {what}; keep such state on the model")
