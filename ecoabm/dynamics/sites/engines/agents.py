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
from ecoabm.dynamics.sites.engines.agent_site import AgentSite, Commons, Deme, Surroundings
from ecoabm.dynamics.sites.engines.base import SiteEngine, nearby_links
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
        count = self._individuals
        what, advice = f"Mesa agents on {lattice!r}", "use backend='fast' or a smaller lattice"
        memory.require(_BYTES_PER_AGENT * count, what, advice)
        self._lattice, self._dynamics, self._mesa_random = lattice, dynamics, model.random
        self._nearby = nearby_links(lattice, dynamics)
        slots = sum(links.n_slots() for links in (structure.links(lattice), self._nearby) if links)
        kept = min(slots, 2 * LONGEST_KEPT * lattice.n_sites)
        memory.require(_BYTES_PER_AGENT * count + _BYTES_PER_LINK * kept, what, advice)
        self._schedule = np.random.Generator(streams.stream(seed, streams.Purpose.SCHEDULE))
        self._commons = Commons(np.random.Generator(streams.stream(seed, streams.Purpose.RULE)))
        self._updates = 0
        let_go_of(model)
        self._agents = [SiteAgent(model) for _ in range(count)]
        self._settle()

    @property
    def updates(self) -> int:
        return self._updates

    def read(self) -> Arrays:
        labels = np.zeros((self._lattice.n_sites, individuals_per_site(self._dynamics)), np.int64)
        living = np.array([site._species for site in self._sites])
        labels[structure.habitat_sites(self._lattice)] = living.reshape(-1, labels.shape[1])
        return {"species": labels.ravel()}

    def write(self, arrays: Arrays) -> None:
        labels = arrays["species"]
        self._commons.next_label = max(self._commons.next_label, int(labels.max()) + 1)
        living = labels.reshape(self._lattice.n_sites, -1)[structure.habitat_sites(self._lattice)]
        for site, label in zip(self._sites, living.ravel().tolist(), strict=True):
            site._species = label

    def adopt(self, dynamics: SiteDynamics) -> None:
        self._rule, self._dynamics = PythonRule(dynamics, {"update"}), dynamics

    def update_each_site(self) -> Iterator[object]:
        """Apply the rule to every site in turn, outside the clock, and yield what it returns."""
        for site in self._sites:
            yield self._rule.rule.update(site)

    def _registers(self) -> tuple[int, np.ndarray]:
        words = streams.rng_state_of(self._schedule.bit_generator), self._commons.words()
        return self._commons.next_label, np.stack(words)

    def _set_registers(self, updates: int, next_label: int, generators: np.ndarray) -> None:
        self._updates, self._schedule = updates, streams.generator_at(generators[0])
        vars(self._commons).update(
            vars(Commons(streams.generator_at(generators[1]))), next_label=next_label
        )

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        with self._rule.up_to_date(warn=self.warns_of_foreign_randomness and time > self.time):
            super().advance(time, between_chunks)

    def _update(self, count: int) -> None:
        sites, update = self._sites, self._rule.rule.update
        for chosen in (self._schedule.random(count) * len(sites)).astype(np.int64).tolist():
            update(sites[chosen])
            self._updates += 1

    def _settle(self) -> None:
        """Build the space, and put each agent in its cell."""
        lattice, links, near = self._lattice, structure.links(self._lattice), self._nearby
        self._rule = PythonRule(self._dynamics, {"update"})
        self.space, cells = build_space(lattice, self._mesa_random)
        agents, compartments = iter(self._agents), range(individuals_per_site(self._dynamics))
        demes: list[Deme] = [()] * lattice.n_sites
        for index, cell in cells.items():
            deme = demes[index] = tuple(AgentSite(self._commons, index, k) for k in compartments)
            around = Surroundings(links, index, demes)
            nearby = None if near is None else Surroundings(near, index, demes)
            for site, agent in zip(deme, agents, strict=False):
                site._deme, site._around, site._near = deme, around, nearby
                agent.site, agent.cell = site, cell
        self._sites = [agent.site for agent in self._agents]

    def __getstate__(self) -> dict[str, Any]:
        kept = {
            key: value
            for key, value in vars(self).items()
            if key not in ("space", "_sites", "_rule")
        }
        return kept | {"arrays": self.read()}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        arrays = attributes.pop("arrays")
        vars(self).update(attributes)
        self._settle()
        self.write(arrays)
