"""Drives the lineages of a sample from the present until each has merged or ended."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ecoabm._support import memory, streams
from ecoabm.backends.coalescent import leaps, walk
from ecoabm.backends.coalescent.displacements import DisplacementLaw, displacement_law
from ecoabm.backends.coalescent.forest import LINEAGE, MAX_INDIVIDUALS, NONE, Forest
from ecoabm.backends.coalescent.isolation import closed_classes
from ecoabm.backends.coalescent.landscape import (
    CLOSED,
    GAUSSIAN,
    INFINITE,
    NEIGHBORHOOD,
    cells_of,
    landscape_of,
    sites_of,
)
from ecoabm.core.dual import Dual
from ecoabm.lattices import Lattice, SampledSites, structure
from ecoabm.lattices.slots import VOID

_BYTES_PER_INDIVIDUAL = 80
#: For every compartment of every sampled site, whether it is occupied or not.
_BYTES_PER_PLACE = 17
#: Compiled work between chances for Ctrl-C. It is fixed, so that a seed fixes the sample.
_CHUNK = 1 << 18
#: Individuals that are set up at a time, so that the work stays in the processor's cache.
_BATCH = 1 << 13
#: A hash table for this many lineages, or fewer, is not worth shrinking.
_SMALL_TABLE = 256
#: When lineages are first checked for being sparse or isolated. Then at each doubling of time.
_FIRST_CHECK_TIME = 256.0
#: So few lineages always leap.
_FEW_LINEAGES = 4
#: No leaping while a lineage has this many others within the shortest reach.
_CROWD_SIZE = 16
#: Leaping starts when the median distance to the nearest lineage is this many shortest reaches.
_SPARSE_DISTANCE = 2.0
#: The most lineages whose surroundings are examined, to tell whether all are sparse.
_MAX_PROBES = 512
#: The most lineages that are checked at a time for being on a site without sources.
_MAX_SOURCE_CHECKS = 1 << 12
#: The longest span of a leap must be at least 2**3 mean lifetimes of a lineage.
_LIFETIME_MARGIN_LEVELS = 3

#: Is called with the number of lineages left and the model time. It may raise, to interrupt.
ProgressCallback = Callable[[int, float], object]


@dataclass
class _Replicate:
    """The state of one sample while it is being drawn."""

    forest: Forest
    lineages: np.ndarray  # the living ones
    rng_state: np.ndarray
    rng: np.random.Generator
    report: ProgressCallback
    time: float = 0.0


class Sampler:
    """Draws ancestries. It keeps nothing of a replicate, so threads can share it.

    Args:
        lattice: The whole landscape.
        sampled: The sites whose individuals are sampled: ``lattice`` itself, or `SampledSites`.
        dual: The process that lineages follow.
        deme_size: The individuals on a site, per unit of its density.
        may_leap: Whether lineages may leap where the lattice allows it.

    Attributes:
        n_individuals: The size of a sample.
        n_bytes: About how much memory drawing one sample takes.

    Raises:
        ValueError: The sample is too large, or drawing it might never finish.
    """

    def __init__(
        self, lattice: Lattice, sampled: Lattice, dual: Dual, deme_size: int, may_leap: bool
    ) -> None:
        self._lattice = lattice
        self._sampled = sampled
        #: Events per lineage in a unit of the model's time, and the share of them that end it.
        self._event_rate = float(dual.nu + dual.moving)
        self._end_chance = float(dual.nu) / self._event_rate

        if sampled.density is None:
            self.n_individuals = deme_size * structure.n_habitat(sampled)
            self._n_compartments = deme_size
        else:
            self.n_individuals = deme_size * int(sampled.density.sum())
            self._n_compartments = deme_size * int(sampled.density.max())
        n_places = sampled.n_sites * self._n_compartments
        self.n_bytes = _BYTES_PER_INDIVIDUAL * self.n_individuals + _BYTES_PER_PLACE * n_places
        advice = "sample fewer sites, with plots"
        memory.require(self.n_bytes, f"a coalescent sample of {sampled!r}", advice)

        self._landscape = landscape_of(lattice, deme_size, dual.mu)
        largest_deme = deme_size * self._landscape.max_density
        if max(self.n_individuals, largest_deme) > MAX_INDIVIDUALS:
            raise ValueError(f"a sample or a site can hold {MAX_INDIVIDUALS:,} individuals at most")

        #: None if lineages take every step.
        self._leap_law: DisplacementLaw | None = None
        if may_leap and self._can_leap():
            self._leap_law = displacement_law(self._landscape, self._end_chance)

        if self._landscape.boundary == INFINITE:
            self._require_lineages_to_end()
        elif self._end_chance == 0:
            self._require_lineages_to_meet()

    def occupied(self) -> np.ndarray:
        """Return which places hold an individual, indexed [sampled site, compartment]."""
        sampled = self._sampled
        if sampled.density is not None:
            density = np.ravel(sampled.density)
        elif sampled.habitat is not None:
            density = np.ravel(sampled.habitat)
        else:
            density = np.ones(sampled.n_sites, bool)
        return np.arange(self._n_compartments) // self._landscape.deme_size < density[:, None]

    def draw_forest(self, seed: int, number: int, report: ProgressCallback) -> tuple[Forest, float]:
        """Draw the ancestry of one replicate.

        Args:
            seed: The model's seed.
            number: The number of the replicate.
            report: Is called between chunks of compiled work.

        Returns:
            The forest, and a bound on the chance that leaps have altered it.
        """
        own_stream = streams.stream(seed, streams.Purpose.COALESCENT, number, 0)
        numpy_stream = streams.stream(seed, streams.Purpose.COALESCENT, number, 1)
        replicate = _Replicate(
            forest=Forest.empty(self.n_individuals),
            lineages=self._initial_lineages(),
            rng_state=streams.rng_state_of(own_stream),
            rng=np.random.Generator(numpy_stream),
            report=report,
        )
        next_check = _FIRST_CHECK_TIME
        # The last lineage has no one left to join, however long it would take to end.
        while len(replicate.lineages) > 1:
            self._walk(replicate, until=next_check)
            if replicate.time < next_check or len(replicate.lineages) <= 1:
                continue
            next_check = 2 * replicate.time
            law = self._leap_law
            if law is not None and self._is_sparse(replicate.lineages, law):
                error_bound = self._leap(replicate, law)
                return replicate.forest, error_bound
            self._end_isolated(replicate)

        end_times = self._draw_end_times(replicate, len(replicate.lineages))
        replicate.forest.end_lineages(replicate.lineages["node"], end_times)
        return replicate.forest, 0.0

    def _initial_lineages(self) -> np.ndarray:
        """Return a lineage for each sampled individual, in order of site and compartment."""
        lineages = np.zeros(self.n_individuals, LINEAGE)
        occupied = self.occupied()
        sites_per_batch = max(1, _BATCH // self._n_compartments)
        n_filled = 0
        for start in range(0, len(occupied), sites_per_batch):
            sites, compartments = np.nonzero(occupied[start : start + sites_per_batch])
            sites += start
            if isinstance(self._sampled, SampledSites) and self._sampled is not self._lattice:
                sites = self._sampled.sites[sites]
            batch = lineages[n_filled : n_filled + sites.size]
            batch["x"], batch["y"], batch["z"] = cells_of(self._landscape, sites)
            batch["compartment"] = compartments
            batch["node"] = n_filled + np.arange(sites.size)
            n_filled += sites.size
        return lineages

    def _walk(self, replicate: _Replicate, until: float) -> None:
        """Step until a time, or until so few lineages are left that the hash table can shrink."""
        count = len(replicate.lineages)
        table = walk.empty_table(count)
        for start in range(0, count, _CHUNK):
            walk.fill_table(replicate.lineages, table, start, min(start + _CHUNK, count))

        min_count = count // 4 if count > _SMALL_TABLE else 1
        arrays = (self._landscape, replicate.forest, replicate.lineages, table)
        while count > min_count and replicate.time < until:
            count, replicate.time = walk.walk(
                arrays,
                replicate.rng_state,
                replicate.rng,
                end_chance=self._end_chance,
                count=count,
                time=replicate.time,
                min_count=min_count,
                until=until,
                max_steps=_CHUNK,
            )
            replicate.report(count, replicate.time / self._event_rate)
        replicate.lineages = replicate.lineages[:count]

    def _can_leap(self) -> bool:
        """Return whether the law of a leap is known, and lineages live long enough to use it."""
        landscape = self._landscape
        has_light_tail = landscape.dispersal in (NEIGHBORHOOD, GAUSSIAN)
        is_homogeneous = landscape.density.size == 0
        is_long_lived = self._end_chance * _FIRST_CHECK_TIME < 1
        return has_light_tail and is_homogeneous and landscape.mu > 0 and is_long_lived

    def _is_sparse(self, lineages: np.ndarray, law: DisplacementLaw) -> bool:
        """Return whether lineages are far enough apart for leaps to be faster than steps."""
        if len(lineages) <= _FEW_LINEAGES:
            return True
        n_axes = self._landscape.n_axes
        reach = law.reach[leaps.MIN_LEVEL, :n_axes]
        if self._landscape.boundary == CLOSED:
            reach = reach * leaps.EDGE_MARGIN
        points = np.column_stack([lineages[axis] for axis in "xyz"[:n_axes]]) / reach
        probes = points[:: 1 + len(points) // _MAX_PROBES]
        # The first neighbour of each probe is the probe itself.
        distances, _ = cKDTree(points).query(probes, k=[2, _CROWD_SIZE + 1], p=np.inf)
        to_nearest, to_edge_of_crowd = distances.T
        return bool(np.median(to_nearest) > _SPARSE_DISTANCE and to_edge_of_crowd.min() > 1)

    def _leap(self, replicate: _Replicate, law: DisplacementLaw) -> float:
        """Finish the forest by leaps, and return the bound on their error."""
        lineages = replicate.lineages
        forest = replicate.forest
        end_times = self._draw_end_times(replicate, len(lineages))
        state = leaps.LeapState.initial(lineages, end_times, replicate.time)
        arrays = (self._landscape, law, forest, state)
        move_rate = 1 - self._end_chance
        while True:
            count = int(self.n_individuals - forest.n_ancestors[0])
            if count <= 1:
                break
            replicate.report(count, state.status["time"][0] / self._event_rate)
            leaps.leap(arrays, replicate.rng_state, replicate.rng, move_rate, _CHUNK)
        is_alive = lineages["node"] != NONE
        forest.end_lineages(lineages["node"][is_alive], end_times[is_alive])
        return float(state.status["error_bound"][0])

    def _draw_end_times(self, replicate: _Replicate, count: int) -> np.ndarray:
        """Draw when each of ``count`` lineages would end if it met no other."""
        mean_lifetime = 1 / self._end_chance if self._end_chance else math.inf
        with np.errstate(over="ignore"):
            return replicate.time + mean_lifetime * replicate.rng.standard_exponential(count)

    def _end_isolated(self, replicate: _Replicate) -> None:
        """End the lineages that can meet no other, without taking their remaining steps."""
        classes = self._classes_of(replicate.lineages)
        # A lineage that is in no closed class may yet enter any of them.
        if classes is None or (classes < 0).any():
            return
        _, inverse, class_sizes = np.unique(classes, return_inverse=True, return_counts=True)
        is_alone = class_sizes[inverse] == 1
        end_times = self._draw_end_times(replicate, is_alone.sum())
        replicate.forest.end_lineages(replicate.lineages["node"][is_alone], end_times)
        replicate.lineages = replicate.lineages[~is_alone]

    def _classes_of(self, lineages: np.ndarray) -> np.ndarray | None:
        """Return the closed class of each lineage, or -1. None if there is only one class."""
        landscape = self._landscape
        if landscape.mu == 0:
            return sites_of(landscape, lineages)
        if landscape.boundary == INFINITE or self._site_classes is None:
            return None

        sites = sites_of(landscape, lineages)
        classes = self._site_classes[sites]
        if landscape.mu == 1 and self._n_compartments > 1:
            # Every move is a migration, which on a site without sources leaves a lineage where it
            # is. So each lineage there is a class of its own.
            links = structure.links(self._lattice)
            checked_sites = sites[:_MAX_SOURCE_CHECKS].tolist()
            stuck = np.flatnonzero([(links.row(site) == VOID).all() for site in checked_sites])
            classes[stuck] = classes.max() + 1 + np.arange(stuck.size)
        return classes

    @cached_property
    def _site_classes(self) -> np.ndarray | None:
        return closed_classes(self._lattice, self._end_chance)

    def _require_lineages_to_end(self) -> None:
        """Refuse a ν at which lineages on an infinite lattice would go on too long."""
        if self._end_chance == 0:
            raise ValueError(
                "with nu = 0, lineages on an infinite lattice never end and may never "
                "coalesce; use nu > 0, or boundary='periodic' or 'closed'"
            )
        if self._leap_law is None:
            return
        max_level = len(self._leap_law.reach) - 1
        min_nu = 2.0 ** (_LIFETIME_MARGIN_LEVELS - max_level)
        if self._end_chance < min_nu:
            raise ValueError(
                f"at this nu, lineages would outrun 64-bit coordinates; use nu >= {min_nu:.1g}"
            )

    def _require_lineages_to_meet(self) -> None:
        """Refuse a finite lattice on which lineages that never end might never meet."""
        lineages = self._initial_lineages()
        site_classes = self._site_classes if self._landscape.mu > 0 else None
        if site_classes is not None and (site_classes < 0).any():
            # Which closed class a lineage drifts into is left to chance, so try all their sites.
            habitat = structure.habitat_sites(self._lattice)
            closed_sites = habitat[site_classes[habitat] >= 0]
            lineages = np.zeros(closed_sites.size, LINEAGE)
            lineages["x"] = closed_sites
            # Two to a site are enough to show that those in one deme cannot meet.
            lineages = np.repeat(lineages, min(self._n_compartments, 2))

        classes = self._classes_of(lineages)
        if classes is None:
            return
        n_classes = np.unique(classes).size
        if n_classes > 1:
            raise ValueError(
                f"with nu = 0, lineages on {self._lattice!r} can never coalesce: it has "
                f"{n_classes} parts that receive no offspring from elsewhere. Use nu > 0, connect "
                "the parts, or run it forward with EcoModel"
            )
