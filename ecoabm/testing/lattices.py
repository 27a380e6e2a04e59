"""The contract of a lattice."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ecoabm._support import checks, streams
from ecoabm.core.clauses import Breach, Clause, Undecided
from ecoabm.dynamics import Voter
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID
from ecoabm.testing import similarity
from ecoabm.testing.contract import enforce, waived
from ecoabm.testing.copies import contents, through_pickle
from ecoabm.testing.runs import Run

#: Of a larger lattice so many sites are asked for their links, and no model is run on it.
_MOST_SITES = 2500
_ONCE = "Draw anything random once, in __init__ and from a seed, and keep it in an attribute."


def check_lattice(
    lattice: Lattice, *, steps: int = 10, rng: streams.Seed = 0, skip: Iterable[str] = ()
) -> None:
    """Raise a `ContractError` unless a lattice keeps the framework's contract.

    The clauses are ``shape``, ``habitat``, ``neighbors``, ``weights``, ``positions``, ``links``,
    ``backends``, ``coalescent``, ``pickle`` and ``checkpoint``. One that cannot be judged gives a
    warning, as some do above 500 sites. ``coalescent`` compares 2000 samples of a voter model with
    exact theory, and fails a sound lattice with a chance below 1e-6.

    Args:
        lattice: A small instance of your class.
        steps: The length of each forward run, in updates per site.
        rng: The seed.
        skip: The names of clauses to leave out.

    >>> import ecoabm as eco
    >>> check_lattice(eco.SquareLattice(4, boundary="closed"), skip=["coalescent"])
    """
    checks.instance("lattice", lattice, Lattice, "SquareLattice(10)")
    steps = checks.whole("steps", steps, minimum=2)
    clauses = _Trial(Run(lattice, Voter(nu=0.1), None, steps, streams.plain_seed(rng))).clauses()
    enforce(type(lattice).__name__, clauses, waived(skip, clauses))


class _Trial:
    """The clauses of a lattice."""

    def __init__(self, run: Run) -> None:
        self._run, self._lattice = run, run.lattice

    def clauses(self) -> list[Clause]:
        sound = ("links", "positions")
        shortcuts = (
            "Override only neighbors, weights and positions. If you did, the fault is in ecoabm; "
            "please report it."
        )
        return [
            Clause(
                "shape",
                self._require_shape,
                "A lattice has a shape and a known boundary.",
                "Call super().__init__(shape) in your constructor, and leave shape alone.",
            ),
            Clause(
                "habitat",
                self._require_habitat,
                "Habitat is None, or booleans in the lattice's shape of which some are true.",
                "Pass the mask on, as super().__init__(shape, habitat=mask).",
                ("shape",),
            ),
            Clause(
                "neighbors",
                self._require_neighbors,
                "Neighbours are whole site numbers in range, and the same on every call.",
                f"Give flat indices, not coordinates, and wrap or drop those past an edge. {_ONCE}",
                ("habitat",),
            ),
            Clause(
                "weights",
                self._require_weights,
                "Weights match the neighbours, are finite and not negative, and stay the same.",
                f"Give a number for each neighbour, in their order, or None. {_ONCE}",
                ("neighbors",),
            ),
            Clause(
                "positions",
                self._require_positions,
                "Positions are a row of finite coordinates per site, and the same on every call.",
                f"Return an array of n_sites rows, or None. {_ONCE}",
                ("shape",),
            ),
            Clause(
                "links",
                self._require_links,
                "Models use the links that neighbors() and weights() describe.",
                "Links are read once, so do not change a lattice after using it; make a new one.",
                ("weights",),
            ),
            Clause(
                "backends",
                self._require_backends_agree,
                "Agents and compiled code give the same run on it.",
                shortcuts,
                sound,
            ),
            Clause(
                "coalescent",
                lambda: similarity.require_theory(self._lattice, self._run.seed),
                "The coalescent on it agrees with exact theory.",
                shortcuts,
                sound,
            ),
            Clause(
                "pickle",
                self._require_picklable,
                "It is the same after pickling, which takes it to worker processes.",
                "Hold only data and functions in it: no open files, locks or generators.",
                sound,
            ),
            Clause(
                "checkpoint",
                self._require_storable,
                "It is the same when loaded from a checkpoint.",
                "Loading restores its attributes, but for cached properties, and does not call "
                f"your constructor. {_ONCE}",
                sound,
            ),
        ]

    @cached_property
    def _sites(self) -> list[int]:
        """The habitat sites, or evenly spread ones among them."""
        lattice = self._lattice
        count = min(structure.n_habitat(lattice), _MOST_SITES)
        picks = [k * (structure.n_habitat(lattice) - 1) // max(count - 1, 1) for k in range(count)]
        return (
            picks if lattice.habitat is None else structure.habitat_sites(lattice)[picks].tolist()
        )

    def _require_shape(self) -> None:
        shape = getattr(self._lattice, "shape", None)
        if shape is None:
            raise Breach("it has no shape")
        whole = isinstance(shape, tuple) and all(isinstance(n, int | np.integer) for n in shape)
        if not whole or min(shape, default=0) < 1:
            raise Breach(f"its shape is {shape!r}, which is no tuple of whole numbers above 0")
        checks.choice("boundary", self._lattice.boundary, ("closed", "periodic", "infinite"))

    def _require_habitat(self) -> None:
        mask, shape = self._lattice.habitat, self._lattice.shape
        if mask is None:
            return
        if not isinstance(mask, np.ndarray):
            raise Breach(f"its habitat is a {type(mask).__name__}, not an array")
        if mask.dtype != bool or mask.shape != shape:
            raise Breach(f"its habitat holds {mask.dtype} in the shape {mask.shape}, for {shape}")
        if not mask.any():
            raise Breach("its habitat marks no site")

    def _require_neighbors(self) -> None:
        last = self._lattice.n_sites - 1
        for site, row in self._steady("neighbors", self._lattice.neighbors).items():
            if row is None:
                raise Breach(f"neighbors({site}) is None; for no neighbours, return []")
            if row.size and (row.ndim != 1 or row.dtype.kind not in "iu"):
                raise Breach(f"neighbors({site}) is {row.tolist()}, not a list of whole numbers")
            if (strays := row[(row < 0) | (row > last)]).size:
                raise Breach(f"neighbors({site}) has {strays[0]}, and the sites are 0 to {last}")

    def _require_weights(self) -> None:
        for site in self._sites:
            structure.declared_links(self._lattice, site)
        self._steady("weights", self._lattice.weights)

    def _steady(self, name: str, method: Callable[[int], Any]) -> dict[int, Any]:
        """What a method gives for each site, provided that it does so again in another order."""

        def ask(site: int) -> np.ndarray | None:
            return None if (row := method(site)) is None else np.array(list(row))

        rows = {site: ask(site) for site in self._sites}
        for site in reversed(self._sites):
            if contents(again := ask(site)) != contents(rows[site]):
                raise Breach(f"{name}({site}) gave {rows[site]}, and then {again}")
        return rows

    def _require_positions(self) -> None:
        if contents(structure.points(self._lattice)) != contents(structure.points(self._lattice)):
            raise Breach("two calls of positions() differ")

    def _require_links(self) -> None:
        lattice = self._lattice
        for site in self._sites:
            sources, weights = structure.live_links(lattice, site)
            row = structure.links(lattice).row(site)
            used = row[row != VOID]
            shares = [w / (w.sum() or 1) for w in (weights, structure.links(lattice).weights(site))]
            kinds, which = np.unique(np.r_[sources, used], return_inverse=True)
            gaps = np.bincount(which, np.r_[shares[0], -shares[1]])
            if (wrong := kinds[np.abs(gaps) > 1e-9]).size:
                said, taken = shares[0][sources == wrong[0]], shares[1][used == wrong[0]]
                raise Breach(
                    f"site {site} draws the neighbour {wrong[0]} with the chance {said.sum():.3g} "
                    f"by its methods, and {taken.sum():.3g} in a model"
                )

    def _runs_forward(self) -> bool:
        lattice = self._lattice
        if lattice.boundary == "infinite" or lattice.density is not None:
            return False
        if lattice.n_sites > _MOST_SITES:
            raise Undecided(f"models are run on up to {_MOST_SITES} sites; check a smaller one")
        return True

    def _require_backends_agree(self) -> None:
        if self._runs_forward():
            self._run.require_backends_agree()

    def _require_picklable(self) -> None:
        self._require_same(through_pickle(self._lattice))

    def _require_storable(self) -> None:
        if self._runs_forward():
            self._require_same(self._run.require_storable("fast").lattice)

    def _require_same(self, twin: Lattice) -> None:
        def describe(lattice: Lattice) -> dict[str, Any]:
            rows = [structure.declared_links(lattice, site) for site in self._sites]
            return {
                "shape": lattice.shape,
                "habitat": lattice.habitat,
                "neighbours": [sources for sources, _ in rows],
                "weights": [weights for _, weights in rows],
                "positions": structure.points(lattice),
                "window": lattice.window,
            }

        before, after = contents(describe(self._lattice)), contents(describe(twin))
        if changed := [name for name in before if before[name] != after[name]]:
            raise Breach(f"the copy differs in its {' and '.join(changed)}")
