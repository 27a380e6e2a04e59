"""Genealogy: the ancestry of one coalescent sample, which serves many speciation rates."""

from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks, streams
from ecoabm.backends.coalescent import export, painting, pruning
from ecoabm.backends.coalescent.forest import Forest
from ecoabm.community import Community
from ecoabm.core.dual import Dual
from ecoabm.lattices import Lattice, structure

#: Stands for ν = 1, at which the rate of ending relative to moving would be infinite.
_ALMOST_ONE = 1 - 2.0**-53


class Genealogy:
    """Who descends from whom in a sample, made by `Coalescent.genealogy`.

    It gives the community at the ν that it was drawn for and at any higher one, each an exact
    sample, in time and memory linear in the individuals. The communities are nested: a higher ν
    only divides species. Asking twice gives the same answer.

    Attributes:
        lattice: The sampled sites.
        error_bound: A bound on the chance that leaps made this ancestry differ from one drawn
            step by step; 0 if there were none.

    >>> import ecoabm as eco
    >>> genealogy = eco.Coalescent(eco.SquareLattice(20), eco.Voter(1e-4), rng=1).genealogy()
    >>> eco.analysis.richness(genealogy.community(nu=1))
    400
    """

    def __init__(
        self,
        lattice: Lattice,
        occupied: np.ndarray,
        dual: Dual,
        forest: Forest,
        error_bound: float,
        seed: tuple[int, int],
    ) -> None:
        self.lattice, self.error_bound = lattice, error_bound
        self._occupied, self._dual, self._forest, self._seed = occupied, dual, forest, seed

    @property
    def nu(self) -> float:
        """The rate that it was drawn for, and the least that it serves."""
        return self._dual.nu

    def community(self, nu: float | None = None) -> Community:
        """The sample at the speciation (or immigration) rate ``nu``; by default its own."""
        state = np.zeros(self._occupied.shape, np.int32)
        state[self._occupied] = self._labels(nu)[: self._forest.times.size]
        return Community(self.lattice, state)

    def species_ages(self, nu: float | None = None) -> pd.Series:
        """How long ago each species of `community` arose, in updates per individual, by label."""
        if self._dual.founders is not None:
            raise ValueError(
                "species have ages only under a rule in which they arise by speciation"
            )
        ages = self._pruned(nu)[1] * self._unit(nu)
        return pd.Series(ages, pd.RangeIndex(1, ages.size + 1, name="species"), name="age")

    def to_tskit(self, nu: float | None = None) -> Any:
        """The ancestry as a ``tskit.TreeSequence`` of one tree; needs the extra ``tskit``.

        The samples are the individuals in the order of the flattened state, with their positions
        as locations. The allele of each at the one site is its label in ``community(nu)``. Every
        root is a founder at the genealogy's own ν. Times are in updates per individual.
        """
        forest, points = self._forest, structure.points(self.lattice)
        times = np.r_[np.zeros(forest.times.size), forest.times * self._unit(nu)]
        if points is not None:
            points = points[np.nonzero(self._occupied.reshape(self.lattice.n_sites, -1))[0]]
        return export.tree_sequence(forest.parents, times, self._labels(nu), points)

    def __repr__(self) -> str:
        count = self._forest.times.size
        return f"Genealogy({count} individuals on {self.lattice!r}, nu >= {self.nu:g})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.models import genealogy_card

        return genealogy_card(self, self._forest.times.size)

    def _rng(self, key: int) -> np.random.Generator:
        seed, replicate = self._seed
        return np.random.Generator(streams.stream(seed, streams.Purpose.LABELS, replicate, key))

    def _raised(self, nu: float | None) -> float | None:
        """``nu``, checked, if it is above the genealogy's own."""
        if nu is None or checks.number("nu", nu) == self.nu:
            return None
        if self._dual.copying is not None or self._dual.changes is not None:
            raise ValueError("the genealogy of this rule serves only its own rates; leave out nu")
        if checks.probability("nu", nu) < self.nu:
            raise ValueError(
                f"this genealogy was drawn for nu = {self.nu:g} and serves no lower rate, such as "
                f"{nu:g}; draw it for the lowest that you need"
            )
        return min(nu, _ALMOST_ONE)

    def _unit(self, nu: float | None) -> float:
        """The model's time per unit of the forest's. At a higher ν, lineages move more slowly."""
        if (raised := self._raised(nu)) is None:
            return 1 / (self.nu + self._dual.moving)
        return (1 - self.nu) / (1 - raised)

    def _pruned(self, nu: float | None) -> tuple[np.ndarray, np.ndarray]:
        raised = self._raised(nu)
        extra = 0.0 if raised is None else (raised - self.nu) / (1 - raised)
        return pruning.prune(self._forest, extra, int(self._rng(0).integers(2**63)) if extra else 0)

    def _labels(self, nu: float | None) -> np.ndarray:
        """The label of every node."""
        if self._dual.founders is None:
            return self._pruned(nu)[0]
        founders, rng = np.asarray(self._dual.founders), self._rng(1)
        if self._dual.changes is not None:
            changes = np.asarray(self._dual.changes) * self._unit(nu)
            return painting.paint(self._forest, founders, changes, rng)
        clans, ages = self._pruned(nu)
        return np.r_[0, rng.choice(founders.size, ages.size, p=founders)][clans]
