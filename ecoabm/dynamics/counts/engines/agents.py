"""Head counts as Mesa agents that are born, move and die."""

from collections.abc import Callable
from functools import partial
from types import MappingProxyType
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import CellAgent

from ecoabm._support import memory, streams
from ecoabm.backends.agents.lifetime import let_go_of
from ecoabm.backends.agents.numbers import with_plain_numbers
from ecoabm.backends.agents.space import build_space
from ecoabm.core.states import Arrays
from ecoabm.dynamics.counts.base import BirthDeath
from ecoabm.dynamics.counts.engines import loops
from ecoabm.dynamics.counts.engines.gillespie import GillespieEngine
from ecoabm.dynamics.counts.engines.tools import PLAIN_LOOPS
from ecoabm.dynamics.counts.events import DEATH, MIGRATION
from ecoabm.lattices import Lattice, structure

_BYTES_PER_AGENT = 1000
_ADVICE = "use backend='fast'"


class Organism(CellAgent):
    """One member of a population. ``born`` is when it was born, arrived or was placed."""

    def __init__(self, model: mesa.Model, cell: Any, born: float) -> None:
        super().__init__(model)
        self.cell, self.born = cell, born

    def __getstate__(self) -> dict[str, Any]:
        # Cells link to each other, and pickling them would overflow the stack.
        return {key: value for key, value in vars(self).items() if key != "_mesa_cell"}


class PopulationEngine(GillespieEngine):
    """Runs the rates in plain Python, and acts out each event. Counts follow the agents, so a
    model's own code may add, move or remove them."""

    name = "agents"
    agent_attributes = MappingProxyType({Organism: ("born",)})
    _events_per_slice = 1 << 11

    def __init__(
        self, model: mesa.Model, lattice: Lattice, dynamics: BirthDeath, seed: int
    ) -> None:
        memory.require(
            2 * _BYTES_PER_AGENT * structure.n_habitat(lattice),
            f"Mesa cells for {lattice!r}",
            _ADVICE,
        )
        super().__init__(lattice, dynamics, seed)
        self._model, self._lattice, self._mesa_random = model, lattice, model.random
        # Which individual an event befalls has its own stream, so the counts are those of "fast".
        self._fate = np.random.Generator(streams.stream(seed, streams.Purpose.SCHEDULE))
        self.space, self._cells = build_space(lattice, model.random)
        self.listen(self._act_out)

    def read(self) -> Arrays:
        counts = np.zeros_like(self._state.counts)
        counts[self._sites] = [len(cell.agents) for cell in self._cells.values()]
        return {"count": counts}

    def write(self, arrays: Arrays) -> None:
        labels = arrays["count"]
        memory.require(_BYTES_PER_AGENT * labels.sum(dtype=float), "so many Mesa agents", _ADVICE)
        super().write(arrays)
        let_go_of(self._model)
        for site, surplus in enumerate((self.read()["count"] - labels).tolist()):
            for _ in range(surplus):
                self._anyone(site).remove()
            for _ in range(-surplus):
                Organism(self._model, self._cells[site], self._time)

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        self._follow_agents()
        super().advance(time, between_chunks)

    def export(self) -> dict[str, Any]:
        self._follow_agents()
        born = np.array([getattr(organism, "born", np.nan) for organism in self._residents()])
        return super().export() | {"born": born, "fate": streams.words(self._fate.bit_generator)}

    def restore(self, stored: dict[str, Any]) -> None:
        super().restore(stored)
        residents = self._residents()
        for organism, born in zip(
            residents, stored.get("born", [self._time] * len(residents)), strict=True
        ):
            organism.born = float(born)
        if "fate" in stored:
            self._fate = streams.generator_at(stored["fate"])

    def _residents(self) -> list[Any]:
        return [organism for cell in self._cells.values() for organism in cell.agents]

    def _follow_agents(self) -> None:
        arrays = self.read()
        if not np.array_equal(arrays["count"], self._state.counts):
            super().write(arrays)

    def _make_loop(self, dynamics: BirthDeath) -> Callable[..., loops.Outcome]:
        return partial(PLAIN_LOOPS[self._migrates], with_plain_numbers(dynamics))

    def _anyone(self, site: int) -> Any:
        residents = self._cells[site].agents
        return residents[int(self._fate.random() * len(residents))]

    def _act_out(self, events: np.ndarray) -> None:
        memory.require(
            _BYTES_PER_AGENT * len(self._model.agents) / 2, "still more Mesa agents", _ADVICE
        )
        let_go_of(self._model)
        for time, site, event, _, to, _ in events.tolist():
            if event == DEATH:
                self._anyone(site).remove()
            elif event == MIGRATION:
                self._anyone(site).cell = self._cells[to]
            else:
                Organism(self._model, self._cells[site], time)

    def __getstate__(self) -> dict[str, Any]:
        residents = {site: cell.agents for site, cell in self._cells.items()}
        return super().__getstate__() | {"space": None, "_cells": residents}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        super().__setstate__(attributes)
        self.space, self._cells = build_space(self._lattice, self._mesa_random)
        for site, residents in attributes["_cells"].items():
            for organism in residents:
                organism.cell = self._cells[site]
