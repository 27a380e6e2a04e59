"""Head counts as Mesa agents that are born, move and die."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from types import MappingProxyType
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import CellAgent

from ecoabm._support import memory, streams
from ecoabm.backends.agents.lifetime import let_go_of
from ecoabm.backends.agents.python_rule import PythonRule
from ecoabm.backends.agents.space import build_space
from ecoabm.core.states import Arrays
from ecoabm.dynamics.counts.base import BirthDeath
from ecoabm.dynamics.counts.engines import variants
from ecoabm.dynamics.counts.engines.gillespie import RATE_METHODS, GillespieEngine
from ecoabm.dynamics.counts.engines.loops import LoopResult
from ecoabm.dynamics.counts.events import DEATH, MIGRATION
from ecoabm.lattices import Lattice, structure

_BYTES_PER_AGENT = 1000
_ADVICE = "use backend='fast'"


class Organism(CellAgent):
    """One member of a population. ``born`` is when it was born, arrived or was placed."""

    def __init__(self, model: mesa.Model, cell: Any, born: float) -> None:
        super().__init__(model)
        self.cell = cell
        self.born = born

    def __getstate__(self) -> dict[str, Any]:
        # Cells link to each other, and pickling them would overflow the stack.
        return {key: value for key, value in vars(self).items() if key != "_mesa_cell"}


class PopulationEngine(GillespieEngine):
    """Runs the event loop in plain Python, and applies each event to Mesa agents.

    The counts are taken from the agents, so a model's own code may add, move or remove them.
    """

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
        self._model = model
        self._lattice = lattice
        self._mesa_random = model.random
        # Who dies or moves is drawn from a stream of its own, so the counts are those of "fast".
        self._resident_rng = np.random.Generator(streams.stream(seed, streams.Purpose.SCHEDULE))
        self.space, self._cells = build_space(lattice, model.random)
        self.listen(self._apply_events)

    def read(self) -> Arrays:
        counts = np.zeros_like(self._state.counts)
        counts[self._sites] = [len(cell.agents) for cell in self._cells.values()]
        return {"count": counts}

    def write(self, arrays: Arrays) -> None:
        counts = arrays["count"]
        memory.require(_BYTES_PER_AGENT * counts.sum(dtype=float), "so many Mesa agents", _ADVICE)
        super().write(arrays)
        let_go_of(self._model)
        surpluses = self.read()["count"] - counts
        for site, surplus in enumerate(surpluses.tolist()):
            if surplus > 0:
                for _ in range(surplus):
                    self._random_resident(site).remove()
            else:
                for _ in range(-surplus):
                    Organism(self._model, self._cells[site], self._time)

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        self._recount_agents()
        super().advance(time, between_chunks)

    def export(self) -> dict[str, Any]:
        self._recount_agents()
        born = np.array([getattr(organism, "born", np.nan) for organism in self._residents()])
        rng_state = streams.rng_state_of(self._resident_rng.bit_generator)
        return super().export() | {"born": born, "fate": rng_state}

    def restore(self, stored: dict[str, Any]) -> None:
        super().restore(stored)
        residents = self._residents()
        # A checkpoint of the fast backend has neither "born" nor "fate".
        birth_times = stored.get("born", [self._time] * len(residents))
        for organism, born in zip(residents, birth_times, strict=True):
            organism.born = float(born)
        if "fate" in stored:
            self._resident_rng = streams.generator_at(stored["fate"])

    def _residents(self) -> list[Any]:
        return [organism for cell in self._cells.values() for organism in cell.agents]

    def _recount_agents(self) -> None:
        """Take over any change that the model's own code has made to the agents."""
        arrays = self.read()
        if not np.array_equal(arrays["count"], self._state.counts):
            super().write(arrays)

    def _make_loop(self, dynamics: BirthDeath) -> Callable[..., LoopResult]:
        loop = variants.plain_coupled_loop if self._migrates else variants.plain_independent_loop
        python_rule = self._python_rule = PythonRule(dynamics, RATE_METHODS)
        return lambda *arguments: loop(python_rule.rule, *arguments)

    def _up_to_date(self) -> AbstractContextManager[None]:
        self._current_loop()
        return self._python_rule.up_to_date(warn=self.warns_of_foreign_randomness)

    def _random_resident(self, site: int) -> Any:
        residents = self._cells[site].agents
        return residents[int(self._resident_rng.random() * len(residents))]

    def _apply_events(self, events: np.ndarray) -> None:
        memory.require(
            _BYTES_PER_AGENT * len(self._model.agents) / 2, "still more Mesa agents", _ADVICE
        )
        let_go_of(self._model)
        for time, site, event, _, destination, _ in events.tolist():
            if event == DEATH:
                self._random_resident(site).remove()
            elif event == MIGRATION:
                self._random_resident(site).cell = self._cells[destination]
            else:  # IMMIGRATION or BIRTH
                Organism(self._model, self._cells[site], time)

    def __getstate__(self) -> dict[str, Any]:
        # Only the agents of each cell are pickled. The space is built again on loading.
        residents = {site: cell.agents for site, cell in self._cells.items()}
        return super().__getstate__() | {"space": None, "_python_rule": None, "_cells": residents}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        super().__setstate__(attributes)
        self.space, self._cells = build_space(self._lattice, self._mesa_random)
        for site, residents in attributes["_cells"].items():
            for organism in residents:
                organism.cell = self._cells[site]
