"""The agents backend: one Mesa agent per individual, in a Mesa space, running plain Python.

It is the reference that the fast backend is held to, and the place to step through a rule in a
debugger. It uses random numbers exactly as `ecoabm.backends.compiled.links` does.
"""

import operator
import weakref
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace, FixedAgent

from ecoabm import _memory
from ecoabm.backends import streams
from ecoabm.backends.engine import BAD_LABEL, Engine
from ecoabm.community import LABEL_LIMIT
from ecoabm.dynamics import Site, SiteDynamics
from ecoabm.lattices import Lattice
from ecoabm.lattices.links import VOID, Complete

_BYTES_PER_AGENT = 1800
_BYTES_PER_LINK = 80


class Individual(FixedAgent):
    """The Mesa agent in one cell. It stays put while its species changes."""

    site: "AgentSite"

    @property
    def species(self) -> int:
        """The label of its species; 0 is empty."""
        return self.site.species

    @species.setter
    def species(self, label: int) -> None:
        self.site.become(label)

    def step(self) -> None:
        """Apply the model's rule to this individual, once."""
        self.model.dynamics.update(self.site)

    def __getstate__(self) -> dict[str, Any]:
        # Cells link to each other, and pickling them would overflow the stack.
        return {
            key: value for key, value in vars(self).items() if key not in ("site", "_mesa_cell")
        }


class AgentSite(Site):
    """The Site through which a rule meets an `Individual`."""

    __slots__ = ("_cumulative", "_engine", "_index", "_neighbors", "_slots", "_species")
    _slots: Sequence["AgentSite | None"]
    _neighbors: Sequence["AgentSite"]
    _cumulative: list[float] | None

    def __init__(self, engine: "AgentEngine", index: int) -> None:
        self._engine, self._index, self._species = engine, index, 0

    @property
    def species(self) -> int:
        return self._species

    @property
    def index(self) -> int:
        return self._index

    def become(self, label: int) -> None:
        if type(label) is not int:
            label = _whole_label(label)
        if not 0 <= label < self._engine.next_label:
            if not 0 <= label < LABEL_LIMIT:
                raise ValueError(BAD_LABEL)
            self._engine.next_label = label + 1
        self._species = label

    def random(self) -> float:
        return self._engine.random()

    def new_species(self) -> int:
        label = self._engine.next_label
        if label >= LABEL_LIMIT:
            raise ValueError(BAD_LABEL)
        self._engine.next_label = label + 1
        return label

    def random_neighbor(self) -> Site:
        slots, random = self._slots, self._engine.random
        if not slots:
            return self
        if self._cumulative is not None:
            return self._neighbors[bisect_right(self._cumulative, random())]
        found = slots[int(random() * len(slots))]
        if found is not None:
            return found
        return self._neighbors[int(random() * len(self._neighbors))] if self._neighbors else self

    def neighbors(self) -> Sequence[Site]:
        return self._neighbors

    def __repr__(self) -> str:
        return f"Site(index={self._index}, species={self._species})"


def _whole_label(label: Any) -> int:
    try:
        return int(label) if isinstance(label, np.bool_) else operator.index(label)
    except TypeError:
        raise TypeError(f"become() takes a whole number as the label, not {label!r}") from None


class _AllBut(Sequence[AgentSite]):
    """Every site but one, without a list of its own."""

    def __init__(self, sites: list[AgentSite], skipped: int) -> None:
        self._sites, self._skipped = sites, skipped

    def __len__(self) -> int:
        return len(self._sites) - 1

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return tuple(self)[position]
        position = range(len(self))[position]
        return self._sites[position + (position >= self._skipped)]


class AgentEngine(Engine):
    """Updates Mesa agents one at a time."""

    name = "agents"

    def __init__(
        self, model: mesa.Model, lattice: Lattice, dynamics: SiteDynamics, seed: int
    ) -> None:
        what, advice = f"Mesa agents on {lattice!r}", "use backend='fast' or a smaller lattice"
        _memory.require(_BYTES_PER_AGENT * lattice._n_habitat, what, advice)
        if not isinstance(lattice._links, Complete):
            _memory.require(_BYTES_PER_LINK * lattice._links.n_slots(), what, advice)
        self._lattice, self._dynamics, self._mesa_random = lattice, dynamics, model.random
        self._schedule = np.random.Generator(streams.stream(seed, streams.Purpose.SCHEDULE))
        self._generator = np.random.Generator(streams.stream(seed, streams.Purpose.RULE))
        self._drawn: Iterator[float] = iter([])
        self._updates = 0
        self.next_label = 1
        self._agents = [Individual(model) for _ in range(lattice._n_habitat)]
        _let_go_of(model)
        self._settle()

    @property
    def updates(self) -> int:
        return self._updates

    def random(self) -> float:
        """The next number of the rule's stream, which NumPy draws in batches."""
        try:
            return next(self._drawn)
        except StopIteration:
            self._drawn = iter(self._generator.random(1024).tolist())
            return next(self._drawn)

    def read(self) -> np.ndarray:
        labels = np.zeros(self._lattice.n_sites, np.int64)
        labels[self._lattice._habitat_sites()] = [site._species for site in self._sites]
        return labels

    def write(self, labels: np.ndarray) -> None:
        self.next_label = max(self.next_label, int(labels.max()) + 1)
        habitable = labels[self._lattice._habitat_sites()].tolist()
        for site, label in zip(self._sites, habitable, strict=True):
            site._species = label

    def _update(self, count: int) -> None:
        sites, update = self._sites, self._dynamics.update
        for chosen in (self._schedule.random(count) * len(sites)).astype(np.int64).tolist():
            update(sites[chosen])
            self._updates += 1

    def _settle(self) -> None:
        """Build the space, and put each agent in its cell."""
        lattice, links = self._lattice, self._lattice._links
        indices = lattice._habitat_sites()
        points = lattice._points()
        self.space = DiscreteSpace(random=self._mesa_random)
        self._sites = [AgentSite(self, index) for index in indices.tolist()]
        coordinates = np.column_stack(np.unravel_index(indices, lattice.shape)).tolist()
        cells = {}
        for agent, site, coordinate in zip(self._agents, self._sites, coordinates, strict=True):
            cell = cells[site.index] = Cell(tuple(coordinate), random=self._mesa_random)
            if points is not None:
                cell.position = points[site.index]
            self.space.add_cell(cell)
            agent.site, agent.cell = site, cell

        site_at = {site.index: site for site in self._sites}
        for index, site in site_at.items():
            if isinstance(links, Complete):
                site._slots = site._neighbors = _AllBut(self._sites, index)
                site._cumulative = None
                continue
            slots, cumulative = links.row(index)
            sources = slots[slots != VOID].tolist()
            site._slots = tuple(map(site_at.get, slots.tolist()))
            site._neighbors = tuple(site_at[source] for source in sources)
            site._cumulative = None if cumulative is None else cumulative.tolist()
            for source in sources:
                cells[index].connections[cells[source].coordinate] = cells[source]

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key not in ("space", "_sites")}
        return kept | {"labels": self.read()}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        labels = attributes.pop("labels")
        vars(self).update(attributes)
        self._settle()
        self.write(labels)


class _WeakKey:
    """Stands for a model in a dictionary without keeping it alive."""

    def __init__(self, model: mesa.Model) -> None:
        self._model, self._hash = weakref.ref(model), hash(model)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return other is self or other is self._model()


def _let_go_of(model: mesa.Model) -> None:
    """Mesa 3.3 counts agents in a global table, which would keep every model alive for good."""
    counters = getattr(mesa.Agent, "_ids", {})
    if model in counters:
        key = _WeakKey(model)
        counters[key] = counters.pop(model)
        weakref.finalize(model, counters.pop, key, None)
