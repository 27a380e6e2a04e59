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


class Commons:
    """What the sites of one model share: random numbers, and the next unused label."""

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator
        self._drawn: Iterator[float] = iter([])
        self._batch_start, self._batch_size = streams.rng_state_of(generator.bit_generator), 0
        self.next_label = 1

    def words(self) -> np.ndarray:
        """The state of a generator that has drawn only the numbers used so far."""
        generator = streams.generator_at(self._batch_start)
        generator.random(self._batch_size - operator.length_hint(self._drawn))
        return streams.rng_state_of(generator.bit_generator)

    def random(self) -> float:
        """The next number of the rule's stream, which NumPy draws in batches."""
        try:
            return next(self._drawn)
        except StopIteration:
            self._batch_start, self._batch_size = (
                streams.rng_state_of(self._generator.bit_generator),
                1024,
            )
            self._drawn = iter(self._generator.random(self._batch_size).tolist())
            return next(self._drawn)


Deme = tuple["AgentSite", ...]


class Surroundings(Sequence["AgentSite"]):
    """The individuals on the sites that are linked to one site."""

    __slots__ = ("_demes", "_index", "_links", "_slots", "_sources")

    def __init__(self, links: Links, index: int, demes: list[Deme]) -> None:
        self._links, self._index, self._demes = links, index, demes
        self._slots: list[int] | None = None
        self._sources: list[int] | None = None
        if links.width(index) <= LONGEST_KEPT:
            slots = links.row(index)
            self._sources = slots[slots != VOID].tolist()
            self._slots = slots.tolist() if links.has_equal_weights() else None

    def sources(self) -> list[int]:
        """The linked sites."""
        if self._sources is not None:
            return self._sources
        slots = self._links.row(self._index)
        return slots[slots != VOID].tolist()

    def draw(self, random: Callable[[], float]) -> Deme:
        """A random one of the linked demes, or an empty one if there is none."""
        slots = self._slots
        if not slots:
            source = self._links.draw(self._index, random)
        elif (source := slots[int(random() * len(slots))]) == VOID:
            source = random_choice(self.sources(), random)
        return () if source == VOID else self._demes[source]

    def weighted(self) -> Iterator[tuple["AgentSite", float]]:
        """Each individual, with the relative chance of its site."""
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

    __slots__ = ("_around", "_commons", "_compartment", "_deme", "_index", "_near", "_species")
    _deme: Deme
    _around: Surroundings
    _near: Surroundings | None

    def __init__(self, commons: Commons, index: int, compartment: int) -> None:
        self._commons, self._index, self._compartment = commons, index, compartment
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
        if not 0 <= label < self._commons.next_label:
            if not 0 <= label < LABEL_LIMIT:
                raise ValueError(BAD_LABEL)
            self._commons.next_label = label + 1
        self._species = label

    def random(self) -> float:
        return self._commons.random()

    def new_species(self) -> int:
        label = self._commons.next_label
        if label >= LABEL_LIMIT:
            raise ValueError(BAD_LABEL)
        self._commons.next_label = label + 1
        return label

    def random_neighbor(self) -> Site:
        random = self._commons.random
        deme = self._around.draw(random)
        if len(deme) == 1:
            return deme[0]
        return deme[int(random() * len(deme))] if deme else self

    def neighbors(self) -> Sequence[Site]:
        return self._around

    def weighted_neighbors(self) -> Iterable[tuple[Site, float]]:
        return self._around.weighted()

    def random_resident(self) -> Site:
        if len(self._deme) == 1:
            return self
        other = int(self._commons.random() * (len(self._deme) - 1))
        return self._deme[other + (other >= self._compartment)]

    def residents(self) -> Sequence[Site]:
        return self._deme[: self._compartment] + self._deme[self._compartment + 1 :]

    def nearby(self) -> Sequence[Site]:
        if self._near is None:
            raise ValueError(NO_RADIUS)
        return self._near

    def __repr__(self) -> str:
        deme = f", compartment={self._compartment}" if len(self._deme) > 1 else ""
        return f"Site(index={self._index}{deme}, species={self._species})"


def _whole_label(label: Any) -> int:
    try:
        return int(label) if isinstance(label, np.bool_) else operator.index(label)
    except TypeError:
        raise TypeError(f"become() takes a whole number as the label, not {label!r}") from None
