"""Drives the lineages of a sample from the present until each has merged or ended."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ecoabm._support import memory, streams
from ecoabm.backends.coalescent import leaps, walk
from ecoabm.backends.coalescent import terrain as terrains
from ecoabm.backends.coalescent.forest import LINEAGE, MOST_INDIVIDUALS, NONE, Forest
from ecoabm.backends.coalescent.isolation import closed_classes
from ecoabm.backends.coalescent.strides import Strides, strides_of
from ecoabm.core.dual import Dual
from ecoabm.lattices import Lattice, SampledSites, structure

_BYTES_PER_INDIVIDUAL = 80
#: Compiled work between chances for Ctrl-C. It is fixed, so that a seed fixes the sample.
_CHUNK = 1 << 18
#: Individuals that are set up at a time, so that the work stays in the processor's cache.
_BATCH = 1 << 13
#: When lineages are first looked at for leaping or for being stranded. Then at each doubling.
_FIRST_LOOK = 256.0
#: No leaping while a lineage has this many others within the shortest reach.
_CROWD = 16
#: How many shortest reaches apart the median pair of nearest lineages is when leaping starts.
_SPARSE = 2.0

#: Takes the number of lineages left and the time.
Report = Callable[[int, float], object]


@dataclass
class _Trace:
    """A sample on its way."""

    forest: Forest
    lineages: np.ndarray  # the living ones
    words: np.ndarray
    rng: np.random.Generator
    report: Report
    time: float = 0.0


class Sampler:
    """Draws the ancestry of the individuals on ``part``, which is ``lattice`` or some of it."""

    def __init__(
        self, lattice: Lattice, part: Lattice, dual: Dual, deme_size: int, may_leap: bool
    ) -> None:
        #: Events per lineage in a unit of the model's time, and the share of them that end it.
        self.pace = float(dual.nu + dual.moving)
        self._ending = float(dual.nu) / self.pace
        self._lattice, self._part = lattice, part
        occupied = structure.n_habitat(part) if part.density is None else int(part.density.sum())
        self.individuals = occupied * deme_size
        self.compartments = deme_size * (1 if part.density is None else int(part.density.max()))
        what, advice = f"a coalescent sample of {part!r}", "sample fewer sites, with plots"
        self.memory = (
            _BYTES_PER_INDIVIDUAL * self.individuals + 17 * part.n_sites * self.compartments
        )
        memory.require(self.memory, what, advice)
        self._terrain = terrain = terrains.terrain_of(lattice, deme_size, dual.mu)
        if max(self.individuals, deme_size * terrain.densest) > MOST_INDIVIDUALS:
            raise ValueError(
                f"a sample or a site can hold {MOST_INDIVIDUALS:,} individuals at most"
            )
        self._strides: Strides | None = None
        even = (
            terrain.kind in (terrains.NEIGHBORHOOD, terrains.GAUSSIAN) and not terrain.density.size
        )
        if may_leap and even and terrain.mu > 0 and self._ending * _FIRST_LOOK < 1:
            self._strides = strides_of(terrain, self._ending)
        self._require_an_end()

    def occupied(self) -> np.ndarray:
        """Which compartments of which sites of the part hold an individual."""
        part = self._part
        weights = part.habitat if part.density is None else part.density
        sizes = np.ones(part.n_sites, bool) if weights is None else np.ravel(weights)
        return np.arange(self.compartments) // self._terrain.deme_size < sizes[:, None]

    def trace(self, seed: int, replicate: int, report: Report) -> tuple[Forest, float]:
        """The ancestry of one replicate, and a bound on the chance that leaps have altered it."""
        own, numpys = (
            streams.stream(seed, streams.Purpose.COALESCENT, replicate, k) for k in (0, 1)
        )
        forest, words = Forest.of(self.individuals), streams.words(own)
        trace = _Trace(forest, self._start(), words, np.random.Generator(numpys), report)
        look = _FIRST_LOOK
        # The last lineage has no one left to join, however long it would take to end.
        while len(trace.lineages) > 1:
            self._walk(trace, look)
            if trace.time >= look and len(trace.lineages) > 1:
                look = 2 * trace.time
                if self._strides is not None and self._is_sparse(trace.lineages, self._strides):
                    return forest, self._leap(trace, self._strides)
                self._retire_stranded(trace)
        forest.end_all(trace.lineages["node"], self._endings(trace, len(trace.lineages)))
        return forest, 0.0

    def _start(self) -> np.ndarray:
        lineages, filled = np.zeros(self.individuals, LINEAGE), 0
        occupied, batch = self.occupied(), max(1, _BATCH // self.compartments)
        for first in range(0, len(occupied), batch):
            sites, compartments = np.nonzero(occupied[first : first + batch])
            sites += first
            if isinstance(self._part, SampledSites) and self._part is not self._lattice:
                sites = self._part.sites[sites]
            rows = lineages[filled : filled + sites.size]
            rows["x"], rows["y"], rows["z"] = terrains.cells_of(self._terrain, sites)
            rows["compartment"], rows["node"] = compartments, filled + np.arange(sites.size)
            filled += sites.size
        return lineages

    def _walk(self, trace: _Trace, until: float) -> None:
        """Step until a time, or until the look-up table can shrink."""
        count = len(trace.lineages)
        table, fewest = walk.table_for(count), count // 4 if count > 256 else 1
        for first in range(0, count, _CHUNK):
            walk.enter(trace.lineages, table, first, min(first + _CHUNK, count))
        arrays = self._terrain, trace.forest, trace.lineages, table
        while count > fewest and trace.time < until:
            count, trace.time = walk.walk(
                arrays,
                trace.words,
                trace.rng,
                self._ending,
                count,
                (fewest, until, _CHUNK),
                trace.time,
            )
            trace.report(count, trace.time / self.pace)
        trace.lineages = trace.lineages[:count]

    def _is_sparse(self, lineages: np.ndarray, strides: Strides) -> bool:
        if len(lineages) <= 4:
            return True
        axes = self._terrain.axes
        reach = strides.reach[leaps.SHORTEST, :axes]
        if self._terrain.boundary == terrains.CLOSED:
            reach = reach * leaps.EDGE_MARGIN
        points = np.column_stack([lineages[axis] for axis in "xyz"[:axes]]) / reach
        probes = points[:: 1 + len(points) // 512]
        nearest, crowded = cKDTree(points).query(probes, k=[2, _CROWD + 1], p=np.inf)[0].T
        return bool(np.median(nearest) > _SPARSE and crowded.min() > 1)

    def _leap(self, trace: _Trace, strides: Strides) -> float:
        lineages, forest = trace.lineages, trace.forest
        flight = leaps.Flight.of(lineages, self._endings(trace, len(lineages)), trace.time)
        arrays = self._terrain, strides, forest, flight
        while (count := int(self.individuals - forest.made[0])) > 1:
            trace.report(count, flight.status["time"][0] / self.pace)
            leaps.leap(arrays, trace.words, trace.rng, 1 - self._ending, _CHUNK)
        living = lineages["node"] != NONE
        forest.end_all(lineages["node"][living], flight.endings[living])
        return float(flight.status["error"][0])

    def _endings(self, trace: _Trace, count: int) -> np.ndarray:
        """When each of some lineages would end, left to itself."""
        life = 1 / self._ending if self._ending else math.inf
        with np.errstate(over="ignore"):
            return trace.time + life * trace.rng.standard_exponential(count)

    def _retire_stranded(self, trace: _Trace) -> None:
        """End the lineages that can meet no other, however long they would have lasted."""
        parts = self._parts_of(trace.lineages)
        if parts is None or (parts < 0).any():
            return
        _, inverse, sizes = np.unique(parts, return_inverse=True, return_counts=True)
        alone = sizes[inverse] == 1
        trace.forest.end_all(trace.lineages["node"][alone], self._endings(trace, alone.sum()))
        trace.lineages = trace.lineages[~alone]

    def _parts_of(self, lineages: np.ndarray) -> np.ndarray | None:
        """For each lineage, the part of the lattice that it cannot leave, or -1."""
        terrain = self._terrain
        if terrain.mu > 0 and (terrain.boundary == terrains.INFINITE or self._classes is None):
            return None
        _, n1, n2 = terrain.sides
        sites = ((lineages["x"] >> terrain.stagger) * n1 + lineages["y"]) * n2 + lineages["z"]
        if terrain.mu == 0 or self._classes is None:
            return sites
        parts = self._classes[sites]
        if terrain.mu == 1 and self.compartments > 1:
            # On a site without a source, a migration leaves each individual as it is.
            rows = [structure.links(self._lattice).row(site) for site in sites[: 1 << 12].tolist()]
            stuck = np.flatnonzero([(row == NONE).all() for row in rows])
            parts[stuck] = parts.max() + 1 + np.arange(stuck.size)
        return parts

    @cached_property
    def _classes(self) -> np.ndarray | None:
        return closed_classes(self._lattice, self._ending)

    def _require_an_end(self) -> None:
        terrain = self._terrain
        if terrain.boundary == terrains.INFINITE:
            if self._ending == 0:
                raise ValueError(
                    "with nu = 0, lineages on an infinite lattice never end and may never "
                    "coalesce; use nu > 0, or boundary='periodic' or 'closed'"
                )
            least = 2.0 ** (4 - len(self._strides.reach)) if self._strides else 0
            if self._ending < least:
                raise ValueError(
                    f"at this nu, lineages would outrun 64-bit coordinates; use nu >= {least:.1g}"
                )
        elif self._ending == 0:
            self._require_one_part()

    def _require_one_part(self) -> None:
        lineages = self._start()
        if self._terrain.mu > 0 and self._classes is not None and (self._classes < 0).any():
            # Which closed part a lineage drifts into is left to chance, so all of them count.
            closed = structure.habitat_sites(self._lattice)[
                self._classes[structure.habitat_sites(self._lattice)] >= 0
            ]
            lineages = np.zeros(closed.size, LINEAGE)
            lineages["x"] = closed
            lineages = np.repeat(lineages, min(self.compartments, 2))
        parts = self._parts_of(lineages)
        if parts is not None and (count := np.unique(parts).size) > 1:
            raise ValueError(
                f"with nu = 0, lineages on {self._lattice!r} can never coalesce: it has {count} "
                "parts that receive no offspring from elsewhere. Use nu > 0, connect the parts, "
                "or run it forward with EcoModel"
            )
