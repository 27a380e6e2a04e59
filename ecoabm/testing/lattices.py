"""The contract of a lattice."""

from collections import defaultdict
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
from ecoabm.testing.contract import enforce, skipped_clauses
from ecoabm.testing.copies import comparable_copy, through_pickle
from ecoabm.testing.short_run import ShortRun

#: Of a larger lattice so many sites are asked for their links, and no model is run on it.
_MAX_SITES = 2500
_CHANCE_TOLERANCE = 1e-9
_DRAW_ONCE = "Draw anything random once, in __init__ and from a seed, and keep it in an attribute."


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

    Raises:
        ContractError: One or more clauses are broken. It gives a cause and a remedy for each.
        TypeError: ``lattice`` is not a lattice, or ``steps`` is not a number.
        ValueError: ``steps`` is below 2, or ``skip`` names no clause.

    >>> import ecoabm as eco
    >>> check_lattice(eco.SquareLattice(4, boundary="closed"), skip=["coalescent"])
    """
    checks.instance("lattice", lattice, Lattice, "SquareLattice(10)")
    steps = checks.whole("steps", steps, minimum=2)
    run = ShortRun(lattice, Voter(nu=0.1), initial=None, steps=steps, seed=streams.plain_seed(rng))
    clauses = _LatticeContract(run).clauses()
    enforce(type(lattice).__name__, clauses, skipped_clauses(skip, clauses))


class _LatticeContract:
    """The clauses of a lattice."""

    def __init__(self, run: ShortRun) -> None:
        self._run = run
        self._lattice = run.lattice

    def clauses(self) -> list[Clause]:
        valid_structure = ("links", "positions")
        remedy_for_overrides = (
            "Override only neighbors, weights and positions. If you did, the fault is in ecoabm; "
            "please report it."
        )
        return [
            Clause(
                name="shape",
                check=self._require_shape,
                demand="A lattice has a shape and a known boundary.",
                remedy="Call super().__init__(shape) in your constructor, and leave shape alone.",
            ),
            Clause(
                name="habitat",
                check=self._require_habitat,
                demand="Habitat is None, or booleans in the lattice's shape of which some are "
                "true.",
                remedy="Pass the mask on, as super().__init__(shape, habitat=mask).",
                needs=("shape",),
            ),
            Clause(
                name="neighbors",
                check=self._require_neighbors,
                demand="Neighbours are whole site numbers in range, and the same on every call.",
                remedy="Give flat indices, not coordinates, and wrap or drop those past an edge. "
                f"{_DRAW_ONCE}",
                needs=("habitat",),
            ),
            Clause(
                name="weights",
                check=self._require_weights,
                demand="Weights match the neighbours, are finite and not negative, and stay the "
                "same.",
                remedy=f"Give a number for each neighbour, in their order, or None. {_DRAW_ONCE}",
                needs=("neighbors",),
            ),
            Clause(
                name="positions",
                check=self._require_positions,
                demand="Positions are a row of finite coordinates per site, and the same on every "
                "call.",
                remedy=f"Return an array of n_sites rows, or None. {_DRAW_ONCE}",
                needs=("shape",),
            ),
            Clause(
                name="links",
                check=self._require_links,
                demand="Models use the links that neighbors() and weights() describe.",
                remedy="Links are read once, so do not change a lattice after using it; make a "
                "new one.",
                needs=("weights",),
            ),
            Clause(
                name="backends",
                check=self._require_backends_agree,
                demand="Agents and compiled code give the same run on it.",
                remedy=remedy_for_overrides,
                needs=valid_structure,
            ),
            Clause(
                name="coalescent",
                check=lambda: similarity.require_theory(self._lattice, self._run.seed),
                demand="The coalescent on it agrees with exact theory.",
                remedy=remedy_for_overrides,
                needs=valid_structure,
            ),
            Clause(
                name="pickle",
                check=self._require_picklable,
                demand="It is the same after pickling, which takes it to worker processes.",
                remedy="Hold only data and functions in it: no open files, locks or generators.",
                needs=valid_structure,
            ),
            Clause(
                name="checkpoint",
                check=self._require_storable,
                demand="It is the same when loaded from a checkpoint.",
                remedy="Loading restores its attributes, but for cached properties, and does not "
                f"call your constructor. {_DRAW_ONCE}",
                needs=valid_structure,
            ),
        ]

    @cached_property
    def _sites(self) -> list[int]:
        """The habitat sites, or evenly spread ones among them."""
        n_habitat = structure.n_habitat(self._lattice)
        count = min(n_habitat, _MAX_SITES)
        picks = [k * (n_habitat - 1) // max(count - 1, 1) for k in range(count)]
        if self._lattice.habitat is None:
            return picks  # This avoids listing every site of a huge lattice.
        return structure.habitat_sites(self._lattice)[picks].tolist()

    def _require_shape(self) -> None:
        shape = getattr(self._lattice, "shape", None)
        if shape is None:
            raise Breach("it has no shape")
        whole = isinstance(shape, tuple) and all(isinstance(n, int | np.integer) for n in shape)
        if not whole or min(shape, default=0) < 1:
            raise Breach(f"its shape is {shape!r}, which is no tuple of whole numbers above 0")
        checks.choice("boundary", self._lattice.boundary, ("closed", "periodic", "infinite"))

    def _require_habitat(self) -> None:
        mask = self._lattice.habitat
        shape = self._lattice.shape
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
        for site, row in self._repeatable_rows("neighbors", self._lattice.neighbors).items():
            if row is None:
                raise Breach(f"neighbors({site}) is None; for no neighbours, return []")
            if row.size and (row.ndim != 1 or row.dtype.kind not in "iu"):
                raise Breach(f"neighbors({site}) is {row.tolist()}, not a list of whole numbers")
            outside = row[(row < 0) | (row > last)]
            if outside.size:
                raise Breach(f"neighbors({site}) has {outside[0]}, and the sites are 0 to {last}")

    def _require_weights(self) -> None:
        for site in self._sites:
            structure.declared_links(self._lattice, site)
        self._repeatable_rows("weights", self._lattice.weights)

    def _repeatable_rows(self, name: str, method: Callable[[int], Any]) -> dict[int, Any]:
        """Return what a method gives for each site. It must give the same in reverse order."""

        def ask(site: int) -> np.ndarray | None:
            row = method(site)
            return None if row is None else np.array(list(row))

        rows = {site: ask(site) for site in self._sites}
        for site in reversed(self._sites):
            again = ask(site)
            if comparable_copy(again) != comparable_copy(rows[site]):
                raise Breach(f"{name}({site}) gave {rows[site]}, and then {again}")
        return rows

    def _require_positions(self) -> None:
        first = comparable_copy(structure.points(self._lattice))
        second = comparable_copy(structure.points(self._lattice))
        if first != second:
            raise Breach("two calls of positions() differ")

    def _require_links(self) -> None:
        for site in self._sites:
            sources, weights = structure.habitat_links(self._lattice, site)
            declared = _chance_of_each_source(sources, weights)
            links = structure.links(self._lattice)
            row = links.row(site)
            used = _chance_of_each_source(row[row != VOID], links.weights(site))
            for source in sorted({*declared, *used}):
                if abs(declared[source] - used[source]) > _CHANCE_TOLERANCE:
                    raise Breach(
                        f"site {site} draws the neighbour {source} with the chance "
                        f"{declared[source]:.3g} by its methods, and {used[source]:.3g} in a model"
                    )

    def _runs_forward(self) -> bool:
        """Return whether forward models accept this kind of lattice."""
        lattice = self._lattice
        if lattice.boundary == "infinite" or lattice.density is not None:
            return False
        if lattice.n_sites > _MAX_SITES:
            raise Undecided(f"models are run on up to {_MAX_SITES} sites; check a smaller one")
        return True

    def _require_backends_agree(self) -> None:
        if self._runs_forward():
            self._run.require_backends_agree()

    def _require_picklable(self) -> None:
        self._require_same(through_pickle(self._lattice))

    def _require_storable(self) -> None:
        if self._runs_forward():
            self._require_same(self._run.require_storable("fast").lattice)

    def _require_same(self, copy: Lattice) -> None:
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

        before = comparable_copy(describe(self._lattice))
        after = comparable_copy(describe(copy))
        changed = [name for name in before if before[name] != after[name]]
        if changed:
            raise Breach(f"the copy differs in its {' and '.join(changed)}")


def _chance_of_each_source(sources: np.ndarray, weights: np.ndarray) -> defaultdict[int, float]:
    """Return the chance of drawing each source, which may be listed more than once."""
    total = weights.sum() or 1
    chances: defaultdict[int, float] = defaultdict(float)
    for source, weight in zip(sources.tolist(), weights, strict=True):
        chances[source] += weight / total
    return chances
