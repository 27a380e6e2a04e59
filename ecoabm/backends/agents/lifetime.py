"""What becomes of a model's agents when it is finished with, or stored."""

import itertools
import weakref
from collections.abc import Iterable, Mapping

import mesa

_MESA_ATTRIBUTES = ("model", "unique_id", "pos", "_mesa_cell")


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


def require_storable(
    agents: Iterable[mesa.Agent], known_attributes: Mapping[type, tuple[str, ...]]
) -> None:
    """Raise TypeError for agents, or attributes on them, that a checkpoint would lose.

    Args:
        agents: All the agents of a model.
        known_attributes: The classes of its engine's agents, with the attributes that it restores.
    """
    advice = "keep such state on the model"
    for agent in agents:
        if type(agent) not in known_attributes:
            raise TypeError(f"a checkpoint cannot hold agents of your own; {advice}")
        for name, value in vars(agent).items():
            if name == "current_action" and value is None:
                continue  # Mesa 4 gives every agent this attribute. An action cannot be stored.
            if name not in _MESA_ATTRIBUTES and name not in known_attributes[type(agent)]:
                raise TypeError(
                    f"a checkpoint cannot hold the attribute {name!r} of agents; {advice}"
                )
