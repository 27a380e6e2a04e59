"""Coalescent: the stationary state of a dynamics, drawn backward in time."""

from collections.abc import Iterable

from tqdm.auto import trange

from ecoabm import _checks
from ecoabm.backends import streams
from ecoabm.backends.coalescent.sampler import Sampler
from ecoabm.community import Community
from ecoabm.dynamics import Dynamics
from ecoabm.dynamics.dual import dual_of
from ecoabm.lattices import Lattice
from ecoabm.observers import base as observing


class Coalescent:
    """Independent, exact samples of the state that a forward run reaches in the long term.

    Only the ancestors of today's individuals are simulated, so there is no transient to wait out
    and the lattice may be infinite. There a sample costs about (its species)/ν steps.

    Args:
        lattice: The sites to sample.
        dynamics: A rule that has a dual, such as `Voter`.
        observers: Each sees every sample, and numbers it in a column ``replicate`` from 0.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.

    >>> import ecoabm as eco
    >>> plane = eco.SquareLattice(20, boundary="infinite")
    >>> Coalescent(plane, eco.Voter(nu=0.01), rng=1).sample().state.shape
    (20, 20)
    """

    def __init__(
        self,
        lattice: Lattice,
        dynamics: Dynamics,
        observers: Iterable[observing.Observer] = (),
        *,
        rng: streams.Seed = None,
    ) -> None:
        _checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
        self._lattice, self._dynamics = lattice, dynamics
        self._observers = observing.checked(observers)
        self._seed = streams.plain_seed(rng)
        self._sampler = Sampler(lattice, dual_of(dynamics, "the coalescent"))
        self._replicates = 0
        observing.attach(self._observers, lattice, "replicate")

    @property
    def lattice(self) -> Lattice:
        """The sites."""
        return self._lattice

    @property
    def dynamics(self) -> Dynamics:
        """The rule."""
        return self._dynamics

    @property
    def observers(self) -> tuple[observing.Observer, ...]:
        """What is being recorded."""
        return self._observers

    @property
    def seed(self) -> int:
        """The int that repeats these samples when passed as ``rng``."""
        return self._seed

    def sample(self) -> Community:
        """Draw the next replicate, show it to the observers, and return it."""
        replicate = self._replicates
        community = Community(self._lattice, self._sampler.sample(self._seed, replicate))
        # Nothing is kept until all is measured, so that an interrupted sample is drawn again.
        values = [observer._measure(community) for observer in self._observers]
        for observer, value in zip(self._observers, values, strict=True):
            observer._records.append((replicate, value))
        self._replicates += 1
        return community

    def run(self, replicates: int, *, progress: bool = False) -> None:
        """Call `sample` ``replicates`` times, with a progress bar if ``progress`` is true."""
        count = _checks.whole("replicates", replicates)
        for _ in trange(count, unit="sample") if progress else range(count):
            self.sample()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r})"
