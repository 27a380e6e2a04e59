"""Stationary samples of a neutral model on one lattice."""

from functools import cached_property

import numpy as np

from ecoabm import _memory
from ecoabm.backends import streams
from ecoabm.backends.coalescent import walk
from ecoabm.backends.coalescent.moves import Plane
from ecoabm.dynamics.dual import NeutralDual
from ecoabm.lattices import Lattice
from ecoabm.lattices.links import Stencil

_BYTES_PER_INDIVIDUAL = 112
#: Compiled work between chances for Ctrl-C. It is fixed, so that a seed fixes the sample.
_CHUNK = 1 << 19
#: Steps per lineage without a halving, after which it pays to look for stranded ones.
_PATIENCE = 256


class Sampler:
    """Draws the species of every habitat site."""

    def __init__(self, lattice: Lattice, dual: NeutralDual) -> None:
        if (dual.mu, dual.deme_size) != (1, 1):
            raise ValueError("the coalescent does not sample demes; run them forward with EcoModel")
        needed = _BYTES_PER_INDIVIDUAL * lattice._n_habitat + 16 * lattice.n_sites
        _memory.require(needed, f"a coalescent sample of {lattice!r}")
        self._lattice, self._nu, self._links = lattice, dual.nu, lattice._links
        self._plane = None
        if lattice.boundary == "infinite":
            if not isinstance(self._links, Stencil):
                raise ValueError(
                    f"{type(lattice).__name__} lists its own neighbours, so it cannot be "
                    "infinite; use boundary='periodic' or 'closed'"
                )
            self._plane = Plane(self._links)
        if dual.nu == 0:
            self._require_consensus()

    def sample(self, seed: int, replicate: int) -> np.ndarray:
        """Labels from 1 up, in the lattice's shape."""
        sites = self._lattice._habitat_sites()
        labels = np.zeros(self._lattice.n_sites, np.int64)
        if self._nu == 0:
            labels[sites] = 1
        else:
            generator = streams.words(streams.stream(seed, streams.Purpose.COALESCENT, replicate))
            labels[sites] = _species(self._trace(sites, generator))
        return labels.reshape(self._lattice.shape)

    def _trace(self, sites: np.ndarray, generator: np.ndarray) -> np.ndarray:
        """For each individual, another whose lineage it joined, or itself if it joined none."""
        count = sites.size
        parents = np.arange(count)
        lineages = np.zeros((count, walk.COLUMNS), np.int64)
        lineages[:, walk.LEAF] = parents
        place = np.unravel_index(sites, self._plane.stencil.sides) if self._plane else (sites,)
        for axis, coordinates in enumerate(place):
            lineages[:, axis] = coordinates
        del place

        # The last lineage has no one left to join, however long it would take to end.
        while count > 1:
            table = walk.table_for(count)
            for first in range(0, count, _CHUNK):
                walk.enter(lineages, table, first, min(first + _CHUNK, count))
            arrays = self._plane or self._links, lineages, table, parents
            half, steps = count // 2, 0
            while count > half and (self._plane or steps < _PATIENCE * count):
                count = walk.walk(arrays, generator, self._nu, count, half, _CHUNK)
                steps += _CHUNK
            if count > half:
                count = self._retire_stranded(lineages, count)
        return parents

    def _retire_stranded(self, lineages: np.ndarray, count: int) -> int:
        """Drop lineages that can meet no other: each is a species, however small ν is."""
        classes = self._classes[lineages[:count, 0]]
        if (classes < 0).any():
            return count
        _, inverse, sizes = np.unique(classes, return_inverse=True, return_counts=True)
        kept = lineages[:count][sizes[inverse] > 1]
        lineages[: len(kept)] = kept
        return len(kept)

    @cached_property
    def _classes(self) -> np.ndarray:
        return self._links.closed_classes()

    def _require_consensus(self) -> None:
        if self._plane:
            raise ValueError(
                "with nu = 0, lineages on an infinite lattice never end and may never coalesce; "
                "use nu > 0, or boundary='periodic' or 'closed'"
            )
        classes = self._classes[self._lattice._habitat_sites()]
        parts = np.unique(classes[classes >= 0]).size
        if parts > 1:
            raise ValueError(
                f"with nu = 0, lineages on {self._lattice!r} can never coalesce: it has {parts} "
                "parts that receive no offspring from elsewhere. Use nu > 0, connect the parts, "
                "or run it forward with EcoModel"
            )


def _species(parents: np.ndarray) -> np.ndarray:
    """Number the trees of a forest from 1, and give each node the number of its tree."""
    roots = parents
    while not np.array_equal(further := roots[roots], roots):
        roots = further
    return np.cumsum(parents == np.arange(parents.size))[roots]
