"""The declaration of birth-death rules.

The engines are imported when first needed, so that a rule loads without Numba and Mesa.
"""

from typing import Any

import numpy as np

from ecoabm._support import checks, memory
from ecoabm.backends.compiler.versions import require_tested_versions
from ecoabm.community.layouts import HEAD_COUNTS
from ecoabm.core.clauses import FamilyContract, TrialRun
from ecoabm.core.engine import Engine
from ecoabm.core.family import Family
from ecoabm.core.states import Arrays, State, flat_values
from ecoabm.dynamics.counts.base import BirthDeath, checked_rates
from ecoabm.dynamics.counts.contract import count_contract
from ecoabm.lattices import Lattice, structure

#: For the count, the clock and the generator of a site, and a working copy of them.
_BYTES_PER_SITE = 128


class CountFamily(Family[BirthDeath]):
    """Rules that give rates of immigration, birth and death, on a state of head counts."""

    base_class = BirthDeath
    example = "a BirthDeath"
    layout = HEAD_COUNTS

    def check(self, lattice: Lattice, rule: BirthDeath) -> None:
        checks.method(rule, "highest_count")
        memory.require(_BYTES_PER_SITE * lattice.n_sites, f"a model on {lattice!r}")
        if rule.migration and not structure.links(lattice).n_slots():
            raise ValueError(f"migration needs links, and {lattice!r} has none; try WellMixed")

    def fixed_settings(self, rule: BirthDeath) -> dict[str, Any]:
        return {"whether there is migration": rule.migration > 0}

    def highest_value(self, rule: BirthDeath) -> int | None:
        return rule.highest_count()

    def default_state(self, lattice: Lattice, rule: BirthDeath, seed: int) -> State:
        return 0

    def arrays_for(self, name: str, state: State, lattice: Lattice, rule: BirthDeath) -> Arrays:
        counts = flat_values(name, state, lattice, rule, HEAD_COUNTS)
        limits = {"highest count": rule.highest_count(), "cap": rule.cap}
        for what, limit in limits.items():
            if limit is not None and counts.max() > limit:
                raise ValueError(
                    f"{name} has a count of {counts.max()}, above this {type(rule).__name__}'s "
                    f"{what} of {limit}"
                )
        for count in np.unique(counts[structure.habitat_sites(lattice)]).tolist():
            checked_rates(rule, count)
        return {"count": counts}

    def fast_engine(self, lattice: Lattice, rule: BirthDeath, seed: int) -> Engine:
        require_tested_versions()
        from ecoabm.dynamics.counts.engines.gillespie import GillespieEngine

        return GillespieEngine(lattice, rule, seed)

    def agent_engine(self, model: Any, lattice: Lattice, rule: BirthDeath, seed: int) -> Engine:
        from ecoabm.dynamics.counts.engines.agents import PopulationEngine

        return PopulationEngine(model, lattice, rule, seed)

    def contract(self, run: TrialRun) -> FamilyContract:
        return count_contract(run)
