"""Coalescent: the stationary state of a dynamics, drawn backward in time."""

import math
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from ecoabm._support import checks, memory, streams, threads
from ecoabm.backends.coalescent.sampler import Report, Sampler
from ecoabm.community import Community
from ecoabm.core.dynamics import Dynamics, deme_axis, dual_of, individuals_per_site
from ecoabm.lattices import Lattice
from ecoabm.lattices.sampled import Plots, sampled_part
from ecoabm.models.backward.genealogy import Genealogy
from ecoabm.observers import Observer, recording

#: Seconds before a progress bar appears.
_QUIET_FOR = 2.0
#: In smaller samples most of the time goes to Python, which threads cannot share.
_WORTH_THREADS = 2000


class Coalescent:
    """Independent samples of the state that a forward run reaches in the long term.

    Only the ancestors of the sampled individuals are simulated, so there is no transient to wait
    out, and the lattice may be huge or infinite.

    Args:
        lattice: The landscape.
        dynamics: A rule that has a dual, such as `Voter`.
        observers: Each sees every sample, and numbers it in a column ``replicate`` from 0.
        sample_mask: Booleans in the lattice's shape: sample only these sites.
        plots: Sample only these boxes, each a (start, stop) of indices per axis. With either
            option, communities are on a `SampledSites`, and the rest of the lattice costs nothing.
        leaps: Let distant lineages leap, so that the cost hardly depends on ν. The error is
            bounded by `Genealogy.error_bound`. With False every step is taken.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.

    >>> import ecoabm as eco
    >>> plane = eco.SquareLattice(20, boundary="infinite")
    >>> Coalescent(plane, eco.Voter(nu=1e-9), rng=1).sample().state.shape
    (20, 20)
    """

    def __init__(
        self,
        lattice: Lattice,
        dynamics: Dynamics,
        observers: Iterable[Observer] = (),
        *,
        sample_mask: ArrayLike | None = None,
        plots: Plots | None = None,
        leaps: bool = True,
        rng: streams.Seed = None,
    ) -> None:
        checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
        self._lattice, self._dynamics = lattice, dynamics
        self._dual = dual_of(dynamics, "the coalescent")
        self._observers = recording.checked(observers)
        self._seed = streams.plain_seed(rng)
        self._part = sampled_part(lattice, sample_mask, plots)
        self._sampler = Sampler(
            lattice, self._part, self._dual, individuals_per_site(dynamics), leaps
        )
        self._replicates = 0
        recording.attach(self._observers, self._part, "replicate", self._seed)

    @property
    def lattice(self) -> Lattice:
        """The landscape."""
        return self._lattice

    @property
    def dynamics(self) -> Dynamics:
        """The rule."""
        return self._dynamics

    @property
    def observers(self) -> tuple[Observer, ...]:
        """What is being recorded."""
        return self._observers

    @property
    def seed(self) -> int:
        """The int that repeats these samples when passed as ``rng``."""
        return self._seed

    def genealogy(self, *, progress: bool | None = None) -> Genealogy:
        """Draw the ancestry of the next replicate. The observers do not see it.

        Args:
            progress: Whether to show a progress bar. By default, on a terminal after two seconds.
        """
        genealogy = self._draw(progress)
        self._replicates += 1
        return genealogy

    def sample(self, *, progress: bool | None = None) -> Community:
        """Draw the next replicate, show it to the observers, and return it."""
        return self._record(self._draw(progress).community())

    def run(self, replicates: int, *, progress: bool = False) -> None:
        """As ``replicates`` calls of `sample`, on all cores, with a bar if ``progress`` is true."""
        count = checks.whole("replicates", replicates)
        with (
            tqdm(total=count, unit="sample", disable=not progress) as bar,
            closing(self._each(count, Genealogy.community)) as communities,
        ):
            for _ in range(count):
                if type(self).sample is Coalescent.sample:
                    self._record(next(communities))
                else:
                    self.sample()
                bar.update()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.models import coalescent_card

        return coalescent_card(self, self._sampler.individuals, self._replicates)

    def _record(self, community: Community) -> Community:
        # Nothing is kept until all is measured, so that an interrupted sample is drawn again.
        values = [recording.measure(observer, community) for observer in self._observers]
        for observer, value in zip(self._observers, values, strict=True):
            recording.keep(observer, self._replicates, value)
        self._replicates += 1
        return community

    def _each(self, count: int, use: Callable[[Genealogy], Any]) -> Generator[Any, None, None]:
        """``use`` of each of the next genealogies, in threads. It counts none of them as drawn."""
        fitting = memory.available() // (2 * self._sampler.memory)
        most = max(1, fitting) if self._sampler.individuals >= _WORTH_THREADS else 1
        numbers = range(self._replicates, self._replicates + count)
        return threads.in_order(
            lambda number: use(self._trace(number, lambda *_: threads.check())), numbers, most
        )

    def _draw(self, progress: bool | None) -> Genealogy:
        if progress is False or (progress is None and not sys.stderr.isatty()):
            return self._trace(self._replicates, lambda lineages, time: None)
        # Lineages dwindle fast at first, so their logarithm is the steadier measure.
        total = math.log(self._sampler.individuals + 1)
        layout, delay = (
            "{percentage:3.0f}%|{bar}| {elapsed}{postfix}",
            0 if progress else _QUIET_FOR,
        )
        with tqdm(total=total, bar_format=layout, delay=delay, leave=False, miniters=0) as bar:

            def report(lineages: int, time: float) -> None:
                bar.set_postfix_str(f"{lineages:,} lineages, {time:.1e} back", refresh=False)
                bar.update(total - math.log(lineages + 1) - bar.n)

            return self._trace(self._replicates, report)

    def _trace(self, replicate: int, report: Report) -> Genealogy:
        seed, part = (self._seed, replicate), self._part
        forest, error = self._sampler.trace(*seed, report)
        demes = deme_axis(self._dynamics) or part.density is not None
        occupied = self._sampler.occupied().reshape((*part.shape, -1) if demes else part.shape)
        return Genealogy(part, occupied, self._dual, forest, error, seed)


def map_genealogies(
    model: Coalescent, count: int, use: Callable[[Genealogy], Any]
) -> Generator[Any, None, None]:
    """Yield ``use`` of each of the next ``count`` genealogies, which are drawn on all cores.

    The model counts none of them as drawn. Close the generator when leaving it early.
    """
    return model._each(count, use)
