"""Mesa agents in a Mesa space, updated one at a time."""

from collections.abc import Callable, Iterator
from types import MappingProxyType
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import FixedAgent

from ecoabm._support import memory, streams
from ecoabm.backends.agents.lifetime import let_go_of
from ecoabm.backends.agents.python_rule import PythonRule
from ecoabm.backends.agents.space import LONGEST_KEPT, build_space
from ecoabm.core.dynamics import individuals_per_site
from ecoabm.core.states import Arrays
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.engines.agent_site import AgentSite, Deme, LinkedSites, SharedState
from ecoabm.dynamics.sites.engines.base import (
    RULE_RNG,
    SCHEDULE_RNG,
    Progress,
    SiteEngine,
    nearby_links,
)
from ecoabm.lattices import Lattice, structure

_BYTES_PER_AGENT = 1800
_BYTES_PER_LINK = 120


class SiteAgent(FixedAgent):
    """The Mesa agent in one cell. It stays put while its species changes."""

    site: AgentSite

    @property
    def species(self) -> int:
        """The label of its species; 0 is empty."""
        return self.site.species

    @species.setter
    def species(self, label: int) -> None:
        self.site.become(label)

    def remove(self) -> None:
        """Empty its site. The agent stays, since a successor may take the place."""
        self.species = 0

    def step(self) -> None:
        """Apply the model's rule to this individual, once."""
        self.model.dynamics.update(self.site)

    def __getstate__(self) -> dict[str, Any]:
        # Cells link to each other, and pickling them would overflow the stack.
        return {
            key: value for key, value in vars(self).items() if key not in ("site", "_mesa_cell")
        }


class AgentEngine(SiteEngine):
    """One agent per individual, which a rule reaches through an `AgentSite`."""

    name = "agents"
    agent_attributes = MappingProxyType({SiteAgent: ("site",)})

    def __init__(
        self, model: mesa.Model, lattice: Lattice, dynamics: SiteDynamics, seed: int
    ) -> None:
        super().__init__(lattice, dynamics)
        what = f"Mesa agents on {lattice!r}"
        advice = "use backend='fast' or a smaller lattice"
        agent_bytes = _BYTES_PER_AGENT * self._n_individuals
        # This is checked first on its own, since the links of too large a lattice take long.
        memory.require(agent_bytes, what, advice)
        self._nearby_links = nearby_links(lattice, dynamics)
        n_slots = structure.links(lattice).n_slots()
        if self._nearby_links is not None:
            n_slots += self._nearby_links.n_slots()
        n_kept = min(n_slots, 2 * LONGEST_KEPT * lattice.n_sites)
        memory.require(agent_bytes + _BYTES_PER_LINK * n_kept, what, advice)

        self._lattice = lattice
        self._dynamics = dynamics
        self._mesa_random = model.random
        self._schedule = np.random.Generator(streams.stream(seed, streams.Purpose.SCHEDULE))
        self._shared = SharedState(np.random.Generator(streams.stream(seed, streams.Purpose.RULE)))
        self._updates = 0
        let_go_of(model)
        self._agents = [SiteAgent(model) for _ in range(self._n_individuals)]
        self._place_agents()

    @property
    def updates(self) -> int:
        return self._updates

    def read(self) -> Arrays:
        deme_size = individuals_per_site(self._dynamics)
        labels = np.zeros((self._lattice.n_sites, deme_size), np.int64)
        on_habitat = np.array([site._species for site in self._sites])
        labels[structure.habitat_sites(self._lattice)] = on_habitat.reshape(-1, deme_size)
        return {"species": labels.ravel()}

    def write(self, arrays: Arrays) -> None:
        labels = arrays["species"]
        self._shared.next_label = max(self._shared.next_label, int(labels.max()) + 1)
        by_site = labels.reshape(self._lattice.n_sites, -1)
        on_habitat = by_site[structure.habitat_sites(self._lattice)]
        for site, label in zip(self._sites, on_habitat.ravel().tolist(), strict=True):
            site._species = label

    def adopt(self, dynamics: SiteDynamics) -> None:
        self._rule = PythonRule(dynamics, {"update"})
        self._dynamics = dynamics

    def update_each_site(self) -> Iterator[object]:
        """Apply the rule to every site in turn, outside the clock, and yield what it returns."""
        for site in self._sites:
            yield self._rule.rule.update(site)

    def _progress(self) -> Progress:
        schedule_rng = streams.rng_state_of(self._schedule.bit_generator)
        rng_states = np.stack([schedule_rng, self._shared.rng_state()])
        return Progress(self._updates, self._shared.next_label, rng_states)

    def _set_progress(self, progress: Progress) -> None:
        self._updates = progress.updates
        self._schedule = streams.generator_at(progress.rng_states[SCHEDULE_RNG])
        self._shared.draw_from(streams.generator_at(progress.rng_states[RULE_RNG]))
        self._shared.next_label = progress.next_label

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        with self._rule.up_to_date(warn=self.warns_of_foreign_randomness and time > self.time):
            super().advance(time, between_chunks)

    def _update(self, count: int) -> None:
        sites = self._sites
        update = self._rule.rule.update
        schedule = (self._schedule.random(count) * len(sites)).astype(np.int64)
        for chosen in schedule.tolist():
            update(sites[chosen])
            self._updates += 1

    def _place_agents(self) -> None:
        """Build the space, and put each agent in its cell."""
        self._rule = PythonRule(self._dynamics, {"update"})
        self.space, cells = build_space(self._lattice, self._mesa_random)
        links = structure.links(self._lattice)
        compartments = range(individuals_per_site(self._dynamics))
        unplaced_agents = iter(self._agents)
        demes: list[Deme] = [()] * self._lattice.n_sites
        for index, cell in cells.items():
            deme = tuple(AgentSite(self._shared, index, number) for number in compartments)
            demes[index] = deme
            neighbors = LinkedSites(links, index, demes)
            nearby = None
            if self._nearby_links is not None:
                nearby = LinkedSites(self._nearby_links, index, demes)
            for site in deme:
                site._deme = deme
                site._neighbors = neighbors
                site._nearby = nearby
                agent = next(unplaced_agents)
                agent.site = site
                agent.cell = cell
        self._sites = [agent.site for agent in self._agents]

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("space", "_sites", "_rule")
        kept = {key: value for key, value in vars(self).items() if key not in rebuilt}
        return kept | {"arrays": self.read()}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        arrays = attributes.pop("arrays")
        vars(self).update(attributes)
        self._place_agents()
        self.write(arrays)
