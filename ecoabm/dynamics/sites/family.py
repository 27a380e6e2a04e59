"""The declaration of site rules.

The engines are imported when first needed, so that a rule loads without Numba and Mesa.
"""

import inspect
from typing import Any

from ecoabm._support import checks, memory
from ecoabm.backends.compiler.versions import require_tested_versions
from ecoabm.community.layouts import LABELS
from ecoabm.core.clauses import FamilyContract, TrialRun
from ecoabm.core.dynamics import deme_axis, individuals_per_site
from ecoabm.core.engine import Engine
from ecoabm.core.family import Family
from ecoabm.core.states import Arrays, State
from ecoabm.dynamics.sites import initial, mistakes
from ecoabm.dynamics.sites.base import SiteDynamics, interaction_radius
from ecoabm.dynamics.sites.contract import site_contract
from ecoabm.dynamics.sites.label_names import label_names
from ecoabm.lattices import Lattice

#: For the labels, a community taken from them, and the work of analysing it.
_BYTES_PER_INDIVIDUAL = 24


class SiteFamily(Family[SiteDynamics]):
    """Rules that update one individual at a time, on a state of species labels."""

    base_class = SiteDynamics
    example = "Voter(nu=0.01)"
    layout = LABELS

    def check(self, lattice: Lattice, rule: SiteDynamics) -> None:
        checks.method(rule, "highest_label")
        if inspect.isgeneratorfunction(rule.update) or inspect.iscoroutinefunction(rule.update):
            raise TypeError(f"{type(rule).__name__}.update must be a plain method, without yield")
        individuals = lattice.n_sites * individuals_per_site(rule)
        memory.require(_BYTES_PER_INDIVIDUAL * individuals, f"a model on {lattice!r}")

    def likely_mistakes(self, rule: SiteDynamics) -> list[str]:
        if mistakes.returns_instead_of_becoming(rule):
            problem = f"{type(rule).__name__}.update returns a value, which is ignored"
            return [f"{problem}; write site.become(label)"]
        return []

    def fixed_settings(self, rule: SiteDynamics) -> dict[str, Any]:
        return {"deme_size": deme_axis(rule), "interaction_radius": interaction_radius(rule)}

    def highest_value(self, rule: SiteDynamics) -> int | None:
        return rule.highest_label()

    def label_names(self, rule: SiteDynamics) -> dict[int, str]:
        return label_names(rule)

    def default_state(self, lattice: Lattice, rule: SiteDynamics, seed: int) -> State:
        return initial.default_state(lattice, rule, seed)

    def arrays_for(self, name: str, state: State, lattice: Lattice, rule: SiteDynamics) -> Arrays:
        return {"species": initial.flat_labels(name, state, lattice, rule)}

    def fast_engine(self, lattice: Lattice, rule: SiteDynamics, seed: int) -> Engine:
        require_tested_versions()
        from ecoabm.dynamics.sites.engines.fast import FastEngine

        return FastEngine(lattice, rule, seed)

    def agent_engine(self, model: Any, lattice: Lattice, rule: SiteDynamics, seed: int) -> Engine:
        from ecoabm.dynamics.sites.engines.agents import AgentEngine

        return AgentEngine(model, lattice, rule, seed)

    def contract(self, run: TrialRun) -> FamilyContract:
        return site_contract(run)
