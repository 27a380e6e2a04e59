"""`Site` in plain Python."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ecoabm._support import streams
from ecoabm.backends.agents.space import LONGEST_KEPT
from ecoabm.community.labels import LABEL_LIMIT
from ecoabm.dynamics.sites.engines.base import BAD_LABEL, NO_RADIUS
from ecoabm.dynamics.sites.site import Site
from ecoabm.lattices.links import Links
from ecoabm.lattices.slots import VOID, random_choice

#: NumPy draws this many random numbers at a time, since a single one costs nearly as much.
_BATCH_SIZE = 1024


class SharedState:
    """What the sites of one model share: random numbers, and the next unused label."""

    def __init__(self, generator: np.random.Generator) -> None:
        self.next_label = 1
        self.draw_from(generator)

    def draw_from(self, generator: np.random.Generator) -> None:
        """Take all further random numbers from ``generator``."""
        self._generator = generator
        self._state_before_batch = streams.rng_state_of(generator.bit_generator)
        self._batch_size = 0
        self._unused: Iterator[float] = iter([])

    def rng_state(self) -> np.ndarray:
        """Return the state of a generator that has drawn only the numbers used so far."""
        generator = streams.generator_at(self._state_before_batch)
        n_used = self._batch_size - operator.length_hint(self._unused)
        generator.random(n_used)
        return streams.rng_state_of(generator.bit_generator)

    def random(self) -> float:
        """Return the next number of the rule's stream."""
        try:
            return next(self._unused)
        except StopIteration:
            self._state_before_batch = streams.rng_state_of(self._generator.bit_generator)
            self._batch_size = _BATCH_SIZE
            self._unused = iter(self._generator.random(_BATCH_SIZE).tolist())
            return next(self._unused)


#: The individuals on one site.
Deme = tuple["AgentSite", ...]


class LinkedSites(Sequence["AgentSite"]):
    """The individuals on the sites that are linked to one site."""

    __slots__ = ("_demes", "_index", "_links", "_slots", "_sources")

    def __init__(self, links: Links, index: int, demes: list[Deme]) -> None:
        self._links = links
        self._index = index
        self._demes = demes
        # These are kept for speed, unless they are long. Slots serve only for equal weights.
        self._slots: list[int] | None = None
        self._sources: list[int] | None = None
        if links.width(index) <= LONGEST_KEPT:
            slots = links.row(index)
            self._sources = slots[slots != VOID].tolist()
            self._slots = slots.tolist() if links.has_equal_weights() else None

    def sources(self) -> list[int]:
        """Return the linked sites."""
        if self._sources is not None:
            return self._sources
        slots = self._links.row(self._index)
        return slots[slots != VOID].tolist()

    def draw(self, random: Callable[[], float]) -> Deme:
        """Return a random one of the linked demes, or an empty one if there is none."""
        slots = self._slots
        if slots:
            source = slots[int(random() * len(slots))]
            if source == VOID:
                source = random_choice(self.sources(), random)
        else:
            source = self._links.draw(self._index, random)
        return () if source == VOID else self._demes[source]

    def weighted(self) -> Iterator[tuple["AgentSite", float]]:
        """Yield each individual, with the relative chance of its site."""
        sources = self.sources()
        weights = [1.0] * len(sources) if self._slots else self._links.weights(self._index).tolist()
        for source, weight in zip(sources, weights, strict=True):
            for site in self._demes[source]:
                yield site, weight

    def __iter__(self) -> Iterator["AgentSite"]:
        return chain.from_iterable(map(self._demes.__getitem__, self.sources()))

    def __len__(self) -> int:
        return len(self.sources()) * len(self._demes[self._index])

    def __getitem__(self, position: Any) -> Any:
        return tuple(self)[position]


class AgentSite(Site):
    """The Site through which a rule meets one agent."""

    __slots__ = ("_compartment", "_deme", "_index", "_nearby", "_neighbors", "_shared", "_species")
    # The engine sets these once all sites exist.
    _deme: Deme
    _neighbors: LinkedSites
    _nearby: LinkedSites | None

    def __init__(self, shared: SharedState, index: int, compartment: int) -> None:
        self._shared = shared
        self._index = index
        self._compartment = compartment
        self._species = 0

    @property
    def species(self) -> int:
        return self._species

    @species.setter
    def species(self, label: int) -> None:
        raise AttributeError("site.species cannot be assigned; write site.become(label)")

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Real):
            raise TypeError(f"a Site is compared with the number {other}; use its .species")
        return self is other

    __hash__ = object.__hash__

    @property
    def index(self) -> int:
        return self._index

    @property
    def compartment(self) -> int:
        return self._compartment

    def become(self, label: int) -> None:
        if type(label) is not int:
            label = _whole_label(label)
        if not 0 <= label < self._shared.next_label:
            if not 0 <= label < LABEL_LIMIT:
                raise ValueError(BAD_LABEL)
            self._shared.next_label = label + 1
        self._species = label

    def random(self) -> float:
        return self._shared.random()

    def new_species(self) -> int:
        label = self._shared.next_label
        if label >= LABEL_LIMIT:
            raise ValueError(BAD_LABEL)
        self._shared.next_label = label + 1
        return label

    def random_neighbor(self) -> Site:
        random = self._shared.random
        deme = self._neighbors.draw(random)
        if len(deme) == 1:
            return deme[0]
        if not deme:
            return self
        return deme[int(random() * len(deme))]

    def neighbors(self) -> Sequence[Site]:
        return self._neighbors

    def weighted_neighbors(self) -> Iterable[tuple[Site, float]]:
        return self._neighbors.weighted()

    def random_resident(self) -> Site:
        if len(self._deme) == 1:
            return self
        other = int(self._shared.random() * (len(self._deme) - 1))
        if other >= self._compartment:
            other += 1  # Skip the individual itself.
        return self._deme[other]

    def residents(self) -> Sequence[Site]:
        return self._deme[: self._compartment] + self._deme[self._compartment + 1 :]

    def nearby(self) -> Sequence[Site]:
        if self._nearby is None:
            raise ValueError(NO_RADIUS)
        return self._nearby

    def __repr__(self) -> str:
        deme = f", compartment={self._compartment}" if len(self._deme) > 1 else ""
        return f"Site(index={self._index}{deme}, species={self._species})"


def _whole_label(label: Any) -> int:
    """Return a label of any integer or boolean type as an int, or raise TypeError."""
    if isinstance(label, np.bool_):
        return int(label)
    try:
        return operator.index(label)
    except TypeError:
        raise TypeError(f"become() takes a whole number as the label, not {label!r}") from None
