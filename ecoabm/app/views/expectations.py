"""What theory expects of a rule on a lattice, for curves to be drawn against."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ecoabm import theory
from ecoabm.community import Community
from ecoabm.core.dynamics import Dynamics, individuals_per_site
from ecoabm.lattices import Lattice, structure
from ecoabm.models import Coalescent

# Limits on what is worked out while someone waits.
_MOST_SAMPLES = 40
_MOST_INDIVIDUALS_SAMPLED = 200_000
_MOST_SITES_IN_A_MATRIX = 400


class Expectation(NamedTuple):
    """An expected value or curve, and the legend's words for where it comes from."""

    value: Any
    source: str


def call_if_applicable(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return what a function of theory gives, or None if it refuses these arguments."""
    try:
        return function(*arguments)
    except (TypeError, ValueError, MemoryError):
        return None


class StationaryTheory:
    """Expectations in the stationary state of a site rule. Each is None where it is not known.

    Args:
        lattice: The lattice.
        dynamics: The rule.
        qualifier: Words that follow "stationary" in the legend, such as "without pests".
    """

    def __init__(self, lattice: Lattice, dynamics: Dynamics, qualifier: str = "") -> None:
        self._lattice = lattice
        self._dynamics = dynamics
        self._title = f"stationary {qualifier}" if qualifier else "stationary"
        self._n_individuals = structure.n_habitat(lattice) * individuals_per_site(dynamics)

    def sample_mean(self, statistic: Callable[[Community], Any]) -> Expectation | None:
        """Return the mean of a statistic over coalescent samples, which need a dual."""
        if not self._samples:
            return None
        values = [statistic(sample) for sample in self._samples]
        source = f"{self._title}: mean of {len(values)} coalescent samples"
        return Expectation(np.mean(values, axis=0), source)

    def conspecific(self, edges: np.ndarray) -> Expectation | None:
        """Return the exact chance of the same species, F, in each bin of distance."""
        exact = call_if_applicable(theory.conspecific_probability, self._lattice, self._dynamics)
        if exact is None:
            return None
        return self._exact(self._mean_by_distance(exact, edges))

    def conspecific_overall(self) -> Expectation | None:
        """Return the exact chance that two distinct individuals, anywhere, are of one species."""
        if self._lattice.n_sites > _MOST_SITES_IN_A_MATRIX or self._n_individuals < 2:
            return None
        # The mean abundance of a random individual's species, which counts that individual.
        abundance = call_if_applicable(theory.conspecific_abundance, self._lattice, self._dynamics)
        if abundance is None:
            return None
        return self._exact((abundance - 1) / (self._n_individuals - 1))

    def cover(self) -> Expectation | None:
        """Return the exact share of each label."""
        exact = call_if_applicable(theory.cover, self._dynamics)
        if exact is None:
            return None
        return self._exact(exact)

    def same_label_pairs(self, edges: np.ndarray) -> Expectation | None:
        """Return the exact chance that both sites of a pair have a label, by bin and by label."""
        exact = call_if_applicable(theory.pair_correlation, self._lattice, self._dynamics)
        if exact is None:
            return None
        same_label = exact.diagonal(axis1=-2, axis2=-1)
        return self._exact(self._mean_by_distance(same_label, edges))

    @cached_property
    def _samples(self) -> list[Community]:
        n_samples = min(_MOST_SAMPLES, _MOST_INDIVIDUALS_SAMPLED // self._n_individuals)
        return call_if_applicable(self._draw_samples, n_samples) or []

    def _draw_samples(self, n_samples: int) -> list[Community]:
        coalescent = Coalescent(self._lattice, self._dynamics, rng=0)
        return [coalescent.sample(progress=False) for _ in range(n_samples)]

    def _exact(self, value: Any) -> Expectation:
        return Expectation(value, f"{self._title}: exact")

    def _mean_by_distance(self, by_displacement: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Average over the displacements on a torus that fall in each bin of distance."""
        grid = structure.grid(self._lattice)
        assert grid is not None
        n_sites = self._lattice.n_sites
        cells = grid.cells(np.arange(n_sites))
        shortest_way = np.minimum(cells, grid.sides - cells)
        distances = np.linalg.norm(shortest_way * grid.spacing, axis=1)

        # A bin includes its upper edge, and the first one includes its lower edge too.
        bins = np.searchsorted(edges, distances) - 1
        bins[distances == edges[0]] = 0
        value_shape = by_displacement.shape[len(grid.shape) :]
        values = by_displacement.reshape(n_sites, *value_shape)
        return np.array([values[bins == index].mean(axis=0) for index in range(edges.size - 1)])
