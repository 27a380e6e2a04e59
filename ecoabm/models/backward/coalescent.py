"""Coalescent: the stationary state of a dynamics, drawn backward in time."""

import math
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from ecoabm._support import checks, memory, streams, threads
from ecoabm.backends.coalescent.sampler import ProgressCallback, Sampler
from ecoabm.community import Community
from ecoabm.core.dynamics import Dynamics, deme_axis, dual_of, individuals_per_site
from ecoabm.lattices import Lattice
from ecoabm.lattices.sampled import Plots, sampled_part
from ecoabm.models.backward.genealogy import Genealogy
from ecoabm.observers import Observer, recording

#: Seconds before a progress bar appears unasked.
_PROGRESS_DELAY = 2.0
_PROGRESS_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
#: In smaller samples most of the time goes to Python, which threads cannot share.
_MIN_INDIVIDUALS_FOR_THREADS = 2000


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

    Raises:
        TypeError: An argument has the wrong type.
        ValueError: The rule has no dual; the sampled sites are invalid; the sample is too large;
            or ν is 0 and some lineages may never meet, as on an infinite lattice.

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
        self._lattice = lattice
        self._dynamics = dynamics
        self._dual = dual_of(dynamics, "the coalescent")
        self._observers = recording.checked(observers)
        self._seed = streams.plain_seed(rng)
        self._sampled = sampled_part(lattice, sample_mask, plots)
        self._sampler = Sampler(
            lattice, self._sampled, self._dual, individuals_per_site(dynamics), leaps
        )
        self._replicates = 0
        recording.attach(self._observers, self._sampled, "replicate", self._seed)

    @property
    def lattice(self) -> Lattice:
        """The whole landscape, including any sites that are not sampled."""
        return self._lattice

    @property
    def dynamics(self) -> Dynamics:
        """The rule whose stationary state is sampled."""
        return self._dynamics

    @property
    def observers(self) -> tuple[Observer, ...]:
        """The observers, which hold the records of the samples."""
        return self._observers

    @property
    def seed(self) -> int:
        """The int that repeats these samples when passed as ``rng``."""
        return self._seed

    def genealogy(self, *, progress: bool | None = None) -> Genealogy:
        """Draw the ancestry of the next replicate. The observers do not see it.

        Args:
            progress: Whether to show a progress bar. By default, on a terminal after two seconds.

        Returns:
            The genealogy, which gives the community at the rule's ν and at any higher one.
        """
        genealogy = self._draw_next(progress)
        self._replicates += 1
        return genealogy

    def sample(self, *, progress: bool | None = None) -> Community:
        """Draw the next replicate, and show it to the observers.

        Args:
            progress: Whether to show a progress bar. By default, on a terminal after two seconds.

        Returns:
            A stationary community on the sampled sites, independent of all earlier ones.
        """
        return self._record(self._draw_next(progress).community())

    def run(self, replicates: int, *, progress: bool = False) -> None:
        """Draw several replicates on all cores. The observers record as if `sample` drew each.

        Args:
            replicates: How many to draw.
            progress: Whether to show a progress bar.

        Raises:
            TypeError: ``replicates`` is not a number.
            ValueError: ``replicates`` is negative or not whole.
        """
        count = checks.whole("replicates", replicates)
        sample_is_overridden = type(self).sample is not Coalescent.sample
        with (
            tqdm(total=count, unit="sample", disable=not progress) as bar,
            closing(self._map_genealogies(count, Genealogy.community)) as communities,
        ):
            for _ in range(count):
                if sample_is_overridden:
                    self.sample()
                else:
                    self._record(next(communities))
                bar.update()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.models import coalescent_card

        return coalescent_card(self, self._sampler.n_individuals, self._replicates)

    def _record(self, community: Community) -> Community:
        # Nothing is kept until all is measured, so that an interrupted sample is drawn again.
        values = [recording.measure(observer, community) for observer in self._observers]
        for observer, value in zip(self._observers, values, strict=True):
            recording.keep(observer, self._replicates, value)
        self._replicates += 1
        return community

    def _map_genealogies(
        self, count: int, function: Callable[[Genealogy], Any]
    ) -> Generator[Any, None, None]:
        """See `map_genealogies`."""
        max_threads = 1
        if self._sampler.n_individuals >= _MIN_INDIVIDUALS_FOR_THREADS:
            # Half of the memory is left for what is made from the genealogies.
            max_threads = max(1, memory.available() // (2 * self._sampler.n_bytes))

        def draw_and_apply(replicate: int) -> Any:
            # Each report of progress is a chance for the thread to be cancelled.
            genealogy = self._draw_replicate(replicate, lambda n_lineages, time: threads.check())
            return function(genealogy)

        replicates = range(self._replicates, self._replicates + count)
        return threads.in_order(draw_and_apply, replicates, max_threads)

    def _draw_next(self, progress: bool | None) -> Genealogy:
        """Draw the next genealogy, with a progress bar if one is wanted."""
        if progress is False or (progress is None and not sys.stderr.isatty()):
            return self._draw_replicate(self._replicates, lambda n_lineages, time: None)

        # Lineages dwindle fast at first, so their logarithm is the steadier measure.
        total = math.log(self._sampler.n_individuals + 1)
        delay = 0 if progress else _PROGRESS_DELAY
        bar = tqdm(total=total, bar_format=_PROGRESS_FORMAT, delay=delay, leave=False, miniters=0)

        def update_bar(n_lineages: int, time: float) -> None:
            bar.set_postfix_str(f"{n_lineages:,} lineages, {time:.1e} back", refresh=False)
            done = total - math.log(n_lineages + 1)
            bar.update(done - bar.n)

        with bar:
            return self._draw_replicate(self._replicates, update_bar)

    def _draw_replicate(self, replicate: int, report: ProgressCallback) -> Genealogy:
        """Draw the genealogy of one replicate, which depends only on its number and the seed."""
        forest, error_bound = self._sampler.draw_forest(self._seed, replicate, report)
        shape = self._sampled.shape
        has_demes = deme_axis(self._dynamics) or self._sampled.density is not None
        if has_demes:
            shape = (*shape, -1)
        return Genealogy(
            lattice=self._sampled,
            occupied=self._sampler.occupied().reshape(shape),
            dual=self._dual,
            forest=forest,
            error_bound=error_bound,
            seed=(self._seed, replicate),
        )


def map_genealogies(
    model: Coalescent, count: int, use: Callable[[Genealogy], Any]
) -> Generator[Any, None, None]:
    """Yield ``use(genealogy)`` for each of the next ``count`` replicates, drawn on all cores.

    The model counts none of them as drawn. Close the generator when leaving it early.
    """
    return model._map_genealogies(count, use)
