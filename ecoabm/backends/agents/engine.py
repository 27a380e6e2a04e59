"""Mesa agents in a Mesa space, updated one at a time."""

from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import FixedAgent

from ecoabm import _memory
from ecoabm.backends import streams
from ecoabm.backends.agents.lifetime import let_go_of
from ecoabm.backends.agents.numbers import with_plain_numbers
from ecoabm.backends.agents.site import LONGEST_KEPT, AgentSite, Commons, Deme, Surroundings
from ecoabm.backends.agents.space import build_space
from ecoabm.backends.engine import SiteEngine, nearby_links
from ecoabm.dynamics import SiteDynamics
from ecoabm.lattices import Lattice

_BYTES_PER_AGENT = 1800
_BYTES_PER_LINK = 120


class Individual(FixedAgent):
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

    def __init__(
        self, model: mesa.Model, lattice: Lattice, dynamics: SiteDynamics, seed: int
    ) -> None:
        super().__init__(lattice, dynamics)
        count = self._individuals
        what, advice = f"Mesa agents on {lattice!r}", "use backend='fast' or a smaller lattice"
        _memory.require(_BYTES_PER_AGENT * count, what, advice)
        self._lattice, self._dynamics, self._mesa_random = lattice, dynamics, model.random
        self._nearby = nearby_links(lattice, dynamics)
        slots = sum(links.n_slots() for links in (lattice._links, self._nearby) if links)
        kept = min(slots, 2 * LONGEST_KEPT * lattice.n_sites)
        _memory.require(_BYTES_PER_AGENT * count + _BYTES_PER_LINK * kept, what, advice)
        self._schedule = np.random.Generator(streams.stream(seed, streams.Purpose.SCHEDULE))
        self._commons = Commons(np.random.Generator(streams.stream(seed, streams.Purpose.RULE)))
        self._updates = 0
        let_go_of(model)
        self._agents = [Individual(model) for _ in range(count)]
        self._settle()

    @property
    def updates(self) -> int:
        return self._updates

    def read(self) -> np.ndarray:
        labels = np.zeros((self._lattice.n_sites, self._dynamics._per_site), np.int64)
        living = np.array([site._species for site in self._sites])
        labels[self._lattice._habitat_sites()] = living.reshape(-1, labels.shape[1])
        return labels.ravel()

    def write(self, labels: np.ndarray) -> None:
        self._commons.next_label = max(self._commons.next_label, int(labels.max()) + 1)
        living = labels.reshape(self._lattice.n_sites, -1)[self._lattice._habitat_sites()]
        for site, label in zip(self._sites, living.ravel().tolist(), strict=True):
            site._species = label

    def adopt(self, dynamics: SiteDynamics) -> None:
        self._rule, self._dynamics = with_plain_numbers(dynamics), dynamics

    def _registers(self) -> tuple[int, np.ndarray]:
        words = streams.words(self._schedule.bit_generator), self._commons.words()
        return self._commons.next_label, np.stack(words)

    def _set_registers(self, updates: int, next_label: int, generators: np.ndarray) -> None:
        self._updates, self._schedule = updates, streams.generator_at(generators[0])
        vars(self._commons).update(
            vars(Commons(streams.generator_at(generators[1]))), next_label=next_label
        )

    def _update(self, count: int) -> None:
        sites, update = self._sites, self._rule.update
        for chosen in (self._schedule.random(count) * len(sites)).astype(np.int64).tolist():
            update(sites[chosen])
            self._updates += 1

    def _settle(self) -> None:
        """Build the space, and put each agent in its cell."""
        lattice, links, near = self._lattice, self._lattice._links, self._nearby
        self._rule = with_plain_numbers(self._dynamics)
        self.space, cells = build_space(lattice, self._mesa_random)
        agents, compartments = iter(self._agents), range(self._dynamics._per_site)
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
        return kept | {"labels": self.read()}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        labels = attributes.pop("labels")
        vars(self).update(attributes)
        self._settle()
        self.write(labels)
