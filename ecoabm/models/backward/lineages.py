"""Lineages: the coalescent in slow motion, as a Mesa model to watch and to teach with."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm._support import checks, memory, streams
from ecoabm.backends.coalescent import painting
from ecoabm.backends.coalescent.plain import PlainWalk
from ecoabm.community import Community
from ecoabm.core.dynamics import Dynamics, deme_axis, dual_of, individuals_per_site
from ecoabm.lattices import Lattice, structure
from ecoabm.models.resumable import ResumableModel
from ecoabm.plots import ancestry


class Lineages(ResumableModel):
    """Everyone's ancestors, walking back one unit of time in each `step`.

    A lineage moves to its parent's place, merges with any lineage that is there, and ends in the
    founder of its species. The model stops running when no two lineages can meet any more. This is
    the process that `Coalescent` samples, in plain Python and far slower, so that it can be drawn.

    Args:
        lattice: A finite lattice.
        dynamics: A rule that has a dual, such as `Voter`.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.

    >>> import ecoabm as eco
    >>> past = Lineages(eco.SquareLattice(5), eco.Voter(nu=0), rng=1)
    >>> past.n_lineages
    25
    >>> past.run()
    >>> past.n_lineages, eco.analysis.richness(past.community())
    (1, 1)
    """

    def __init__(self, lattice: Lattice, dynamics: Dynamics, *, rng: streams.Seed = None) -> None:
        checks.instance("lattice", lattice, Lattice, "SquareLattice(20)")
        self._dual = dual_of(dynamics, "a walk back in time")
        if lattice.boundary == "infinite" or lattice.density is not None:
            raise ValueError(
                "Lineages needs a finite lattice without a map of density; use "
                "boundary='periodic' or 'closed', or sample it with the Coalescent"
            )
        memory.require(
            600 * lattice.n_sites * individuals_per_site(dynamics), f"lineages on {lattice!r}"
        )
        self._lattice, self._dynamics = lattice, dynamics
        self._plain_seed = streams.plain_seed(rng)
        super().__init__(self._plain_seed)
        chance = self._generator(streams.Purpose.COALESCENT)
        self._walk = PlainWalk(lattice, self._dual, individuals_per_site(dynamics), chance)
        self._moves: list[np.ndarray] = []
        self._counts = [(0.0, self.n_lineages, 0)]
        self._after_step()

    @property
    def lattice(self) -> Lattice:
        """The sites."""
        return self._lattice

    @property
    def dynamics(self) -> Dynamics:
        """The rule."""
        return self._dynamics

    @property
    def seed(self) -> int:
        """The int that repeats this walk when passed as ``rng``."""
        return self._plain_seed

    @property
    def elapsed(self) -> float:
        """How far back the lineages have gone, in the model's units of time."""
        return self._walk.time

    @property
    def n_lineages(self) -> int:
        """The lineages that are still walking."""
        return len(self._walk.walking)

    def step(self) -> None:
        """Go back by one unit of time."""
        walk, deme = self._walk, individuals_per_site(self._dynamics)
        lineages = np.array(walk.walking, int)
        start = walk.places[lineages] // deme
        walk.advance(walk.time + 1, self._interrupt.release_if_overdue)
        end = walk.places[walk.ancestors()[lineages]] // deme
        self._moves.append(np.column_stack([lineages, start, end]))
        self._counts.append((walk.time, self.n_lineages, len(walk.endings)))

    def run(self, steps: int | None = None) -> None:
        """Call `step` ``steps`` times, or until no longer ``running``; by default to that end."""
        end = np.inf if steps is None else self.elapsed + checks.whole("steps", steps)
        with self._interrupt:
            while self.running and self.elapsed < end:
                self.step()

    def to_frame(self) -> pd.DataFrame:
        """For each ``time`` back so far, the lineages ``walking`` and those ``ended``."""
        return pd.DataFrame(self._counts, columns=["time", "walking", "ended"])

    def community(self) -> Community:
        """The present that this ancestry leads to, once the walk is over: a stationary sample.

        Under speciation, each species has the colour that its lineage has in `plot`.
        """
        if not self._walk.is_settled():
            raise ValueError(
                f"{self.n_lineages} lineages are still walking and may yet merge; call run() first"
            )
        dual, labels = self._dual, self._walk.ancestors() + 1
        if dual.founders is not None:
            founders, rng = np.asarray(dual.founders), self._generator(streams.Purpose.LABELS)
            if dual.changes is None:
                labels = rng.choice(founders.size, labels.size, p=founders)[labels - 1]
            else:
                forest = self._walk.forest(rng)
                labels = painting.paint(forest, founders, np.asarray(dual.changes), rng)
        return self._community_of(labels[: self._walk.sites.size])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the lineages (dots) and founders (stars) over the colours of their descendants.

        On a line of sites it draws every path instead, with time running up the page.
        """
        walk, heirs = self._walk, self._walk.ancestors()
        picture = ancestry.Ancestry(
            self._community_of(heirs + 1),
            heirs,
            walk.places // individuals_per_site(self._dynamics),
            list(walk.walking),
            dict(walk.endings),
            list(self._moves),
        )
        return ancestry.walkers(picture, ax=ax)

    def plot_tree(self, *, ax: Axes | None = None, individuals: int = 40) -> Axes:
        """Draw the family trees so far of some ``individuals``, evenly spaced among all."""
        walk = self._walk
        count = min(checks.whole("individuals", individuals, minimum=1), walk.sites.size)
        leaves = np.linspace(0, walk.sites.size, count, endpoint=False).astype(int)
        return ancestry.trees(leaves.tolist(), walk.mergers, walk.endings, walk.time, ax=ax)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r}): "
            f"{self.n_lineages} walking at {self.elapsed:g} back"
        )

    def _after_step(self) -> None:
        self.running = self.running and not self._walk.is_settled()

    def _after_failure(self) -> None:
        self.steps = len(self._moves)

    def _generator(self, purpose: streams.Purpose) -> np.random.Generator:
        return np.random.Generator(streams.stream(self._plain_seed, purpose))

    def _community_of(self, labels: np.ndarray) -> Community:
        lattice = self._lattice
        state = np.zeros((lattice.n_sites, individuals_per_site(self._dynamics)), np.int64)
        state[structure.habitat_sites(lattice)] = labels.reshape(structure.n_habitat(lattice), -1)
        return Community(lattice, state.reshape(lattice.shape + deme_axis(self._dynamics)))
