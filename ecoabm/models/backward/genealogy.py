"""Genealogy: the ancestry of one coalescent sample, which serves many speciation rates."""

from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks, streams
from ecoabm.backends.coalescent import export, label_changes, speciation
from ecoabm.backends.coalescent.forest import Forest
from ecoabm.community import Community
from ecoabm.core.dual import Dual
from ecoabm.lattices import Lattice, structure

#: Stands for ν = 1, at which the rate of ending relative to moving would be infinite.
_ALMOST_ONE = 1 - 2.0**-53
#: The keys of a replicate's two streams for labels.
_SPECIATION_STREAM = 0
_FOUNDER_STREAM = 1


class Genealogy:
    """Who descends from whom in a sample, made by `Coalescent.genealogy`.

    It gives the community at the ν that it was drawn for and at any higher one, each an exact
    sample, in time and memory linear in the individuals. The communities are nested: a higher ν
    only divides species. Asking twice gives the same answer.

    Args:
        lattice: The sampled sites.
        occupied: Booleans in the shape of a community's state: where the individuals are.
        dual: The backward process that the lineages followed.
        forest: The mergers and endings of the lineages.
        error_bound: See the attribute.
        seed: The model's seed and the number of the replicate, which fix the labels.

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
        self.lattice = lattice
        self.error_bound = error_bound
        self._occupied = occupied
        self._dual = dual
        self._forest = forest
        self._seed = seed
        self._n_individuals = forest.times.size

    @property
    def nu(self) -> float:
        """The speciation rate that it was drawn for, which is the lowest that it serves."""
        return self._dual.nu

    def community(self, nu: float | None = None) -> Community:
        """Return the sample that this ancestry gives at a speciation rate.

        Args:
            nu: The speciation (or immigration) rate, from the genealogy's own, which is the
                default, up to 1.

        Returns:
            A stationary community on the sampled sites.

        Raises:
            ValueError: ``nu`` is out of that range, or the rule's genealogy serves only its own
                rates, as that of `Marsh` does.
        """
        state = np.zeros(self._occupied.shape, np.int32)
        state[self._occupied] = self._node_labels(nu)[: self._n_individuals]
        return Community(self.lattice, state)

    def species_ages(self, nu: float | None = None) -> pd.Series:
        """Return how long ago each species of `community` arose.

        Args:
            nu: The speciation (or immigration) rate, from the genealogy's own, which is the
                default, up to 1.

        Returns:
            The ages in the model's time (updates per individual), indexed by species label.

        Raises:
            ValueError: ``nu`` is out of that range, or the rule's species do not arise by
                speciation.
        """
        if self._dual.founders is not None:
            raise ValueError(
                "species have ages only under a rule in which they arise by speciation"
            )
        _, ages = self._species_and_ages(nu)
        labels = pd.RangeIndex(1, ages.size + 1, name="species")
        return pd.Series(ages * self._time_scale(nu), index=labels, name="age")

    def to_tskit(self, nu: float | None = None) -> Any:
        """Export the ancestry to tskit. This needs the extra ``tskit``.

        Args:
            nu: The speciation (or immigration) rate, from the genealogy's own, which is the
                default, up to 1.

        Returns:
            A ``tskit.TreeSequence`` of one tree. The samples are the individuals in the order of
            the flattened state, with their positions as locations. The allele of each at the one
            site is its label in ``community(nu)``. Every root is a founder at the genealogy's own
            ν. Times are in updates per individual.

        Raises:
            ValueError: ``nu`` is out of that range, or the rule's genealogy serves only its own
                rates, as that of `Marsh` does.
            ModuleNotFoundError: tskit is not installed.
        """
        ancestor_times = self._forest.times * self._time_scale(nu)
        node_times = np.concatenate([np.zeros(self._n_individuals), ancestor_times])
        positions = structure.points(self.lattice)
        if positions is not None:
            sites, _ = np.nonzero(self._occupied.reshape(self.lattice.n_sites, -1))
            positions = positions[sites]
        labels = self._node_labels(nu)
        return export.tree_sequence(self._forest.parents, node_times, labels, positions)

    def __repr__(self) -> str:
        return (
            f"Genealogy({self._n_individuals} individuals on {self.lattice!r}, nu >= {self.nu:g})"
        )

    def _repr_html_(self) -> str:
        from ecoabm.notebook.models import genealogy_card

        return genealogy_card(self, self._n_individuals)

    def _rng(self, key: int) -> np.random.Generator:
        seed, replicate = self._seed
        return np.random.Generator(streams.stream(seed, streams.Purpose.LABELS, replicate, key))

    def _higher_nu(self, nu: float | None) -> float | None:
        """Check ``nu``, and return it if it is above the genealogy's own; otherwise None."""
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

    def _time_scale(self, nu: float | None) -> float:
        """Return the model time in one unit of the forest's time."""
        higher_nu = self._higher_nu(nu)
        if higher_nu is None:
            return 1 / (self.nu + self._dual.moving)
        # Lineages move at the rate 1 − ν, so at a higher ν the same moves take longer.
        return (1 - self.nu) / (1 - higher_nu)

    def _species_and_ages(self, nu: float | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the species of every node, and their ages, if each founder is a new species."""
        higher_nu = self._higher_nu(nu)
        if higher_nu is None:
            return speciation.assign_species(self._forest, 0.0, 0)
        extra_rate = (higher_nu - self.nu) / (1 - higher_nu)
        hash_key = int(self._rng(_SPECIATION_STREAM).integers(2**63))
        return speciation.assign_species(self._forest, extra_rate, hash_key)

    def _node_labels(self, nu: float | None) -> np.ndarray:
        """Return the label of every node of the forest."""
        if self._dual.founders is None:
            labels, _ = self._species_and_ages(nu)
            return labels

        founder_chances = np.asarray(self._dual.founders)
        rng = self._rng(_FOUNDER_STREAM)
        if self._dual.changes is not None:
            change_rates = np.asarray(self._dual.changes) * self._time_scale(nu)
            return label_changes.draw_labels(self._forest, founder_chances, change_rates, rng)

        # Each founder draws a label, which all its descendants inherit. Founders are numbered
        # from 1, and 0 marks a node whose founder has no descendant in the sample.
        founder_of_node, ages = self._species_and_ages(nu)
        drawn = rng.choice(founder_chances.size, ages.size, p=founder_chances)
        label_of_founder = np.concatenate([[0], drawn])
        return label_of_founder[founder_of_node]
