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

#: Limits on what is worked out while someone waits.
_MOST_SAMPLED, _MOST_SAMPLES, _MOST_IN_A_MATRIX = 200_000, 40, 400


class Expected(NamedTuple):
    """A value or a curve, and where it comes from."""

    value: Any
    source: str


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a function of theory gives, or None where it does not apply."""
    try:
        return function(*arguments)
    except (TypeError, ValueError, MemoryError):
        return None


class Stationary:
    """The long run of a site rule: exact where possible, else the mean of coalescent samples."""

    def __init__(self, lattice: Lattice, dynamics: Dynamics, remark: str = "") -> None:
        self._lattice, self._dynamics, self._remark = lattice, dynamics, remark
        self._individuals = structure.n_habitat(lattice) * individuals_per_site(dynamics)

    def mean(self, statistic: Callable[[Community], Any]) -> Expected | None:
        """The mean of a statistic over coalescent samples; None without a dual."""
        if not self._samples:
            return None
        values = [statistic(sample) for sample in self._samples]
        return self._from(np.mean(values, axis=0), f"mean of {len(values)} coalescent samples")

    def conspecific(self, edges: np.ndarray) -> Expected | None:
        """The exact F in each bin of distance."""
        exact = attempt(theory.conspecific_probability, self._lattice, self._dynamics)
        return None if exact is None else self._from(self._binned(exact, edges), "exact")

    def conspecific_overall(self) -> Expected | None:
        """The exact chance that two distinct individuals, from anywhere, are of one species."""
        if self._lattice.n_sites > _MOST_IN_A_MATRIX or self._individuals < 2:
            return None
        kin = attempt(theory.conspecific_abundance, self._lattice, self._dynamics)
        return None if kin is None else self._from((kin - 1) / (self._individuals - 1), "exact")

    def cover(self) -> Expected | None:
        """The exact share of each label."""
        exact = attempt(theory.cover, self._dynamics)
        return None if exact is None else self._from(exact, "exact")

    def like_pairs(self, edges: np.ndarray) -> Expected | None:
        """The exact chance that both of a pair have a label: a row per bin, a column per label."""
        exact = attempt(theory.pair_correlation, self._lattice, self._dynamics)
        if exact is None:
            return None
        return self._from(self._binned(exact.diagonal(axis1=-2, axis2=-1), edges), "exact")

    @cached_property
    def _samples(self) -> list[Community]:
        def draw(count: int) -> list[Community]:
            coalescent = Coalescent(self._lattice, self._dynamics, rng=0)
            return [coalescent.sample(progress=False) for _ in range(count)]

        return attempt(draw, min(_MOST_SAMPLES, _MOST_SAMPLED // self._individuals)) or []

    def _from(self, value: Any, method: str) -> Expected:
        return Expected(value, f"stationary{self._remark}: {method}")

    def _binned(self, by_displacement: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Means over the displacements on a torus that fall in each bin."""
        grid, n_sites = structure.grid(self._lattice), self._lattice.n_sites
        assert grid is not None
        cells = grid.cells(np.arange(n_sites))
        distances = np.linalg.norm(np.minimum(cells, grid.sides - cells) * grid.spacing, axis=1)
        values = by_displacement.reshape(n_sites, *by_displacement.shape[len(grid.shape) :])
        bins = np.searchsorted(edges, distances) + (distances == edges[0]) - 1
        return np.array([values[bins == i].mean(axis=0) for i in range(edges.size - 1)])
