"""What models show in a notebook. Showing one draws no random number and takes no step."""

from typing import TYPE_CHECKING

from ecoabm import _community_card, _display
from ecoabm.dynamics import BirthDeath

if TYPE_CHECKING:
    from ecoabm.models.coalescent import Coalescent
    from ecoabm.models.forward import EcoModel


def forward(model: "EcoModel") -> str:
    """The parts of a model, and a map of its present state."""
    facts = {
        "time": f"{model.elapsed:.10g}" + ("" if model.running else ", stopped"),
        **_parts(model),
        "backend": model.backend,
    }
    # The engine's own array, since a snapshot would copy all of it.
    state, counted = model._engine.read(), isinstance(model.dynamics, BirthDeath)
    return _community_card.html(type(model).__name__, facts, model.lattice, state, counted, {})


def backward(model: "Coalescent") -> str:
    """The parts of a coalescent, and what it has drawn so far."""
    facts = {
        "individuals per sample": model._sampler.individuals,
        "samples drawn": model._replicates,
        **_parts(model),
    }
    return _display.card(type(model).__name__, facts)


def _parts(model: "EcoModel | Coalescent") -> dict[str, object]:
    return {
        "lattice": repr(model.lattice),
        "dynamics": repr(model.dynamics),
        "observers": ", ".join(observer.name for observer in model.observers) or None,
        "seed": str(model.seed),
    }
