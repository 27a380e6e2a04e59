"""Models with scalar arguments, as Mesa's ``batch_run`` and sliders need.

Each takes the keywords ``observers`` (in place of its own), ``backend``, ``initial``,
``step_size``, ``stop`` and ``rng`` of `EcoModel`. Those on a square lattice of side ``size`` also
take ``dimensions`` and the ``neighborhood``, ``radius`` and ``boundary`` of `SquareLattice`.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics
from ecoabm.dynamics import (
    AlonsoMcKane,
    ColonizationExtinction,
    HaegemanLoreau,
    HubbellDrift,
    JanzenConnell,
    Kendall,
    LogSeries,
    Marsh,
    SiteTransitions,
    SteppingStone,
    Voter,
)
from ecoabm.lattices import Islands, Lattice, SquareLattice, WellMixed
from ecoabm.models.forward.model import EcoModel
from ecoabm.observers import Cover, Observer, Population, Richness

_LATTICE_OPTIONS = ("neighborhood", "radius", "boundary")
_MODEL_OPTIONS = ("observers", "backend", "initial", "step_size", "stop", "rng")


class _ReadyMade(EcoModel):
    def __init__(
        self,
        space: int | Lattice,
        dynamics: Dynamics,
        own: Observer,
        options: dict[str, Any],
    ) -> None:
        square = () if isinstance(space, Lattice) else ("dimensions", *_LATTICE_OPTIONS)
        for key in options:
            if key not in (valid := (*square, *_MODEL_OPTIONS)):
                raise TypeError(checks.unknown(f"{type(self).__name__} option", key, valid))
        if not isinstance(space, Lattice):
            dimensions = checks.whole("dimensions", options.pop("dimensions", 2), minimum=1)
            shape = (checks.whole("size", space, minimum=1),) * dimensions
            geometry = {key: options.pop(key) for key in _LATTICE_OPTIONS if key in options}
            space = SquareLattice(shape, **geometry)
        observers = options.pop("observers", None)
        super().__init__(space, dynamics, [own] if observers is None else observers, **options)


class VoterModel(_ReadyMade):
    """`Voter` on a square lattice, recording ``richness`` at every step.

    >>> model = VoterModel(size=10, nu=0.1, neighborhood="moore", rng=1)
    >>> model.run(3)
    >>> model.datacollector.get_model_vars_dataframe().shape
    (4, 2)
    """

    def __init__(self, size: int = 50, nu: float = 0.01, **options: Any) -> None:
        super().__init__(size, Voter(nu), Richness(), options)


class SteppingStoneModel(_ReadyMade):
    """`SteppingStone` on a square lattice, recording ``richness`` at every step."""

    def __init__(
        self,
        size: int = 20,
        nu: float = 0.001,
        mu: float = 0.1,
        deme_size: int = 10,
        **options: Any,
    ) -> None:
        super().__init__(size, SteppingStone(nu, mu, deme_size), Richness(), options)


class JanzenConnellModel(_ReadyMade):
    """`JanzenConnell` on a square lattice, recording ``richness`` at every step.

    The rule's radius is ``interaction_radius`` here, since ``radius`` is that of dispersal.
    """

    def __init__(
        self,
        size: int = 50,
        nu: float = 0.01,
        interaction_radius: float = 2.0,
        strength: float = 0.05,
        **options: Any,
    ) -> None:
        super().__init__(size, JanzenConnell(nu, interaction_radius, strength), Richness(), options)


class HubbellDriftModel(_ReadyMade):
    """`HubbellDrift` among well-mixed ``individuals``, recording ``richness`` at every step.

    The metacommunity is ``LogSeries(theta, seed=metacommunity_seed)``.
    """

    def __init__(
        self,
        individuals: int = 2500,
        m: float = 0.1,
        theta: float = 50.0,
        *,
        metacommunity_seed: int = 0,
        **options: Any,
    ) -> None:
        lattice = WellMixed(checks.whole("individuals", individuals, minimum=1))
        dynamics = HubbellDrift(m, LogSeries(theta, seed=metacommunity_seed))
        super().__init__(lattice, dynamics, Richness(), options)


class MarshModel(_ReadyMade):
    """`Marsh` on a square lattice, recording ``cover_0``, ``cover_1``, … at every step.

    ``gamma`` and ``zeta`` are each one rate for all species, or a rate per species. There are as
    many ``species`` as such a list says, and otherwise 3 by default.
    """

    def __init__(
        self,
        size: int = 50,
        gamma: float | Sequence[float] = 0.002,
        zeta: float | Sequence[float] = 0.002,
        *,
        species: int | None = None,
        **options: Any,
    ) -> None:
        listed = [np.size(rates) for rates in (gamma, zeta) if np.ndim(rates)]
        count = checks.whole("species", [*listed, 3][0] if species is None else species, minimum=1)
        if listed and listed[0] != count:
            raise ValueError(f"species is {count}, but the rates are for {listed[0]} species")
        rates: list[Any] = [
            given if np.ndim(given) else (given,) * count for given in (gamma, zeta)
        ]
        super().__init__(size, Marsh(*rates), Cover(range(count + 1)), options)


class SiteTransitionsModel(_ReadyMade):
    """`SiteTransitions` on a square lattice, recording ``cover_0``, ``cover_1``, … at every step.

    By default two states flip into each other on site and spread by copying: the noisy voter.
    """

    def __init__(
        self,
        size: int = 50,
        k: float = 0.01,
        on_site: Any = ((0, 1), (1, 0)),
        spread: Any = None,
        **options: Any,
    ) -> None:
        spread = np.eye(len(np.atleast_1d(on_site))) if spread is None else spread
        dynamics = SiteTransitions(k, on_site, spread)
        super().__init__(size, dynamics, Cover(range(len(on_site))), options)


class BirthDeathModel(_ReadyMade):
    """A built-in `BirthDeath` rule, recording ``individuals`` and ``occupied`` at every step.

    Args:
        sites: Independent `Islands` or, with ``migration``, `WellMixed` sites.
        rule: "AlonsoMcKane", "Kendall", "HaegemanLoreau" or "ColonizationExtinction". Each takes
            its own parameters from the keywords, and ignores the others.
    """

    def __init__(
        self,
        sites: int = 100,
        rule: str = "AlonsoMcKane",
        *,
        beta: float = 0.3,
        delta: float = 0.3,
        mu: float = 0.01,
        K: float = 100,
        c: float = 0.1,
        e: float = 0.1,
        migration: float = 0.0,
        **options: Any,
    ) -> None:
        rules: dict[str, Any] = {
            cls.__name__: cls
            for cls in (AlonsoMcKane, Kendall, HaegemanLoreau, ColonizationExtinction)
        }
        chosen = rules[checks.choice("rule", rule, rules)]
        given = {
            "beta": beta,
            "delta": delta,
            "mu": mu,
            "K": K,
            "c": c,
            "e": e,
            "migration": migration,
        }
        dynamics = chosen(**{f.name: given[f.name] for f in fields(chosen) if f.name in given})
        count = checks.whole("sites", sites, minimum=1)
        super().__init__(
            WellMixed(count) if migration else Islands(count), dynamics, Population(), options
        )
