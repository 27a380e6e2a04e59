"""Lineages: the coalescent in slow motion, as a Mesa model to watch and to teach with."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm._support import checks, memory, streams
from ecoabm.backends.coalescent import label_changes
from ecoabm.backends.coalescent.python_walk import PythonWalk
from ecoabm.community import Community
from ecoabm.core.dynamics import Dynamics, deme_axis, dual_of, individuals_per_site
from ecoabm.lattices import Lattice, structure
from ecoabm.models.resumable import ResumableModel
from ecoabm.plots import ancestry

_BYTES_PER_INDIVIDUAL = 600


class Lineages(ResumableModel):
    """Everyone's ancestors, walking back one unit of time in each `step`.

    A lineage moves to its parent's place, merges with any lineage that is there, and ends in the
    founder of its species. The model stops running when no two lineages can meet any more. This is
    the process that `Coalescent` samples, in plain Python and far slower, so that it can be drawn.

    Args:
        lattice: A finite lattice.
        dynamics: A rule that has a dual, such as `Voter`.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.

    Raises:
        TypeError: An argument has the wrong type.
        ValueError: The rule has no dual, or the lattice is infinite, has a map of density, or is
            too large for memory.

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
        self._deme_size = individuals_per_site(dynamics)
        n_places = lattice.n_sites * self._deme_size
        memory.require(_BYTES_PER_INDIVIDUAL * n_places, f"lineages on {lattice!r}")
        self._lattice = lattice
        self._dynamics = dynamics
        self._plain_seed = streams.plain_seed(rng)
        super().__init__(self._plain_seed)

        walk_rng = self._generator(streams.Purpose.COALESCENT)
        self._walk = PythonWalk(lattice, self._dual, self._deme_size, walk_rng)
        #: For each step, a row per lineage: its number, and its sites before and after.
        self._moves: list[np.ndarray] = []
        #: The rows of `to_frame`.
        self._counts = [(0.0, self.n_lineages, 0)]
        self._after_step()

    @property
    def lattice(self) -> Lattice:
        """The lattice that the lineages walk on."""
        return self._lattice

    @property
    def dynamics(self) -> Dynamics:
        """The rule whose dual the lineages follow."""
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
        """The number of lineages that are still walking."""
        return len(self._walk.walking)

    def step(self) -> None:
        """Go back by one unit of time."""
        walk = self._walk
        lineages = np.array(walk.walking, int)
        sites_before = walk.places[lineages] // self._deme_size
        walk.advance(walk.time + 1, self._interrupt.release_if_overdue)
        # A lineage that has merged is wherever the one that it joined is.
        ancestors = walk.ancestors()[lineages]
        sites_after = walk.places[ancestors] // self._deme_size
        self._moves.append(np.column_stack([lineages, sites_before, sites_after]))
        self._counts.append((walk.time, self.n_lineages, len(walk.endings)))

    def run(self, steps: int | None = None) -> None:
        """Call `step` repeatedly, stopping early once no two lineages can meet.

        Args:
            steps: The most steps to take. By default there is no limit.

        Raises:
            TypeError: ``steps`` is not a number.
            ValueError: ``steps`` is negative or not whole.
        """
        end_time = np.inf
        if steps is not None:
            end_time = self.elapsed + checks.whole("steps", steps)
        with self._interrupt:
            while self.running and self.elapsed < end_time:
                self.step()

    def to_frame(self) -> pd.DataFrame:
        """Return the number of lineages through time.

        Returns:
            A row for the start and for each step, with the ``time`` before the present, the
            number of lineages still ``walking``, and the number that have ``ended`` in founders.
        """
        return pd.DataFrame(self._counts, columns=["time", "walking", "ended"])

    def community(self) -> Community:
        """Return the present-day community that this ancestry leads to, once the walk is over.

        Returns:
            A stationary sample. Under speciation, each species has the colour that its lineage
            has in `plot`.

        Raises:
            ValueError: Some lineages may still merge.
        """
        if not self._walk.is_settled():
            raise ValueError(
                f"{self.n_lineages} lineages are still walking and may yet merge; call run() first"
            )
        return self._community_of(self._labels())

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the lineages (dots) and founders (stars) over the colours of their descendants.

        On a line of sites it draws every path instead, with time running up the page.

        Args:
            ax: The axes to draw on. By default those of a new figure.

        Returns:
            The axes.
        """
        walk = self._walk
        ancestors = walk.ancestors()
        present = self._community_of(ancestors + 1)
        sites = walk.places // self._deme_size
        history = ancestry.Ancestry(
            present, ancestors, sites, list(walk.walking), dict(walk.endings), list(self._moves)
        )
        return ancestry.walkers(history, ax=ax)

    def plot_tree(self, *, ax: Axes | None = None, individuals: int = 40) -> Axes:
        """Draw the family trees of some individuals, as far back as the walk has gone.

        Args:
            ax: The axes to draw on. By default those of a new figure.
            individuals: How many to show at most. They are evenly spaced in the order of sites.

        Returns:
            The axes.

        Raises:
            TypeError: ``individuals`` is not a number.
            ValueError: ``individuals`` is below 1 or not whole.
        """
        walk = self._walk
        n_leaves = min(checks.whole("individuals", individuals, minimum=1), walk.sites.size)
        leaves = np.linspace(0, walk.sites.size, n_leaves, endpoint=False).astype(int)
        return ancestry.trees(leaves.tolist(), walk.mergers, walk.endings, walk.time, ax=ax)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r}): "
            f"{self.n_lineages} walking at {self.elapsed:g} back"
        )

    def _after_step(self) -> None:
        self.running = self.running and not self._walk.is_settled()

    def _after_failure(self) -> None:
        # Mesa counted the step as it began, but it was not finished.
        self.steps = len(self._moves)

    def _generator(self, purpose: streams.Purpose) -> np.random.Generator:
        return np.random.Generator(streams.stream(self._plain_seed, purpose))

    def _labels(self) -> np.ndarray:
        """Return the label of each individual of the present."""
        ancestors = self._walk.ancestors()
        if self._dual.founders is None:
            return ancestors + 1

        founder_chances = np.asarray(self._dual.founders)
        rng = self._generator(streams.Purpose.LABELS)
        if self._dual.changes is None:
            label_of_lineage = rng.choice(founder_chances.size, ancestors.size, p=founder_chances)
            return label_of_lineage[ancestors]

        forest = self._walk.forest(rng)
        change_rates = np.asarray(self._dual.changes)
        node_labels = label_changes.draw_labels(forest, founder_chances, change_rates, rng)
        return node_labels[: ancestors.size]

    def _community_of(self, labels: np.ndarray) -> Community:
        """Return the community in which the individuals, in order of site, have ``labels``."""
        lattice = self._lattice
        state = np.zeros((lattice.n_sites, self._deme_size), np.int64)
        state[structure.habitat_sites(lattice)] = labels.reshape(structure.n_habitat(lattice), -1)
        return Community(lattice, state.reshape(lattice.shape + deme_axis(self._dynamics)))
