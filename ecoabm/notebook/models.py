"""The cards of models. Showing one draws no random number and takes no step."""

import numpy as np

from ecoabm.core.family import family_of
from ecoabm.models import Coalescent, EcoModel, Genealogy
from ecoabm.notebook import card
from ecoabm.notebook.communities import state_card


def model_card(model: EcoModel, state: np.ndarray) -> str:
    """Return HTML with the parts of a forward model, and a map of its present ``state``."""
    time = f"{model.elapsed:.10g}"
    if not model.running:
        time += ", stopped"
    facts = {"time": time, **_shared_facts(model), "backend": model.backend}
    return state_card(
        type(model).__name__,
        facts,
        lattice=model.lattice,
        state=state,
        layout=family_of(model.dynamics).layout,
        names={},
    )


def coalescent_card(model: Coalescent, individuals: int, drawn: int) -> str:
    """Return HTML with the parts of a coalescent, the size of a sample, and the samples so far."""
    facts = {"individuals per sample": individuals, "samples drawn": drawn, **_shared_facts(model)}
    return card.render(type(model).__name__, facts)


def genealogy_card(genealogy: Genealogy, individuals: int) -> str:
    """Return HTML with a genealogy's sample, speciation rate and error bound."""
    facts = {
        "individuals": individuals,
        "lattice": repr(genealogy.lattice),
        "drawn for ν": float(genealogy.nu),
        "error bound": float(genealogy.error_bound),
    }
    return card.render("Genealogy", facts)


def _shared_facts(model: EcoModel | Coalescent) -> dict[str, object]:
    return {
        "lattice": repr(model.lattice),
        "dynamics": repr(model.dynamics),
        "observers": card.comma_list(observer.name for observer in model.observers),
        "seed": str(model.seed),
    }
