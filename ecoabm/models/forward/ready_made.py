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
from ecoabm.models.forward.setup import MODEL_OPTIONS, check_options
from ecoabm.observers import Cover, Observer, Population, Richness

_LATTICE_OPTIONS = ("neighborhood", "radius", "boundary")
_DEFAULT_MARSH_SPECIES = 3
_BIRTH_DEATH_RULES: dict[str, Any] = {
    cls.__name__: cls for cls in (AlonsoMcKane, Kendall, HaegemanLoreau, ColonizationExtinction)
}


class _ReadyMade(EcoModel):
    """Checks the options that the ready-made models share, and builds their square lattice."""

    def __init__(
        self,
        lattice_or_size: Lattice | int,
        dynamics: Dynamics,
        default_observer: Observer,
        options: dict[str, Any],
    ) -> None:
        if isinstance(lattice_or_size, Lattice):
            check_options(type(self), options, MODEL_OPTIONS)
            lattice = lattice_or_size
        else:
            check_options(type(self), options, ("dimensions", *_LATTICE_OPTIONS, *MODEL_OPTIONS))
            lattice = _square_lattice(lattice_or_size, options)

        model_options = {key: options[key] for key in MODEL_OPTIONS if key in options}
        if model_options.get("observers") is None:
            model_options["observers"] = [default_observer]
        super().__init__(lattice, dynamics, **model_options)


def _square_lattice(size: int, options: dict[str, Any]) -> SquareLattice:
    dimensions = checks.whole("dimensions", options.get("dimensions", 2), minimum=1)
    side = checks.whole("size", size, minimum=1)
    lattice_options = {key: options[key] for key in _LATTICE_OPTIONS if key in options}
    return SquareLattice((side,) * dimensions, **lattice_options)


class VoterModel(_ReadyMade):
    """`Voter` on a square lattice, recording ``richness`` at every step.

    Args:
        size: The side of the lattice, in sites.
        nu: The speciation rate ν, the probability per death that the successor is a new species.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`; ``observers``, in place of the model's own; the lattice's ``dimensions``
            (2 by default); and ``neighborhood``, ``radius`` and ``boundary`` of `SquareLattice`.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value.

    >>> model = VoterModel(size=10, nu=0.1, neighborhood="moore", rng=1)
    >>> model.run(3)
    >>> model.datacollector.get_model_vars_dataframe().shape
    (4, 2)
    """

    def __init__(self, size: int = 50, nu: float = 0.01, **options: Any) -> None:
        super().__init__(size, Voter(nu), Richness(), options)


class SteppingStoneModel(_ReadyMade):
    """`SteppingStone` on a square lattice, recording ``richness`` at every step.

    Args:
        size: The side of the lattice, in sites.
        nu: The speciation rate ν, the probability per death that the successor is a new species.
        mu: The probability μ that a parent comes from a neighbouring site, not from the deme.
        deme_size: The number of individuals on each site.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`; ``observers``, in place of the model's own; the lattice's ``dimensions``
            (2 by default); and ``neighborhood``, ``radius`` and ``boundary`` of `SquareLattice`.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value.
    """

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

    Args:
        size: The side of the lattice, in sites.
        nu: The speciation rate ν, per draw of an offspring.
        interaction_radius: The distance, in sites, within which conspecifics harm an offspring.
            It is the rule's ``radius``; the option ``radius`` is that of dispersal.
        strength: The probability of death that each conspecific adds.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`; ``observers``, in place of the model's own; the lattice's ``dimensions``
            (2 by default); and ``neighborhood``, ``radius`` and ``boundary`` of `SquareLattice`.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value.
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

    Args:
        individuals: The size of the local community.
        m: The probability per death that the successor is an immigrant.
        theta: The biodiversity number θ of the metacommunity, which is a `LogSeries`.
        metacommunity_seed: Fixes the metacommunity, so that replicates share it whatever ``rng``.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`, and ``observers`` in place of the model's own.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value.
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

    Args:
        size: The side of the lattice, in sites.
        gamma: The rate of germination on bare soil, relative to the rate of copying a neighbour:
            one number for all species, or one for each.
        zeta: The rate of death, in the same unit and form.
        species: The number of species. By default the length of a list of rates, or else 3.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`; ``observers``, in place of the model's own; the lattice's ``dimensions``
            (2 by default); and ``neighborhood``, ``radius`` and ``boundary`` of `SquareLattice`.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value, or ``species`` disagrees with a list of rates.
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
        n_species = _count_marsh_species(gamma, zeta, species)
        dynamics = Marsh(_per_species(gamma, n_species), _per_species(zeta, n_species))
        super().__init__(size, dynamics, Cover(range(n_species + 1)), options)


def _count_marsh_species(gamma: Any, zeta: Any, species: int | None) -> int:
    lengths = [np.size(rates) for rates in (gamma, zeta) if np.ndim(rates) > 0]
    if species is None:
        species = lengths[0] if lengths else _DEFAULT_MARSH_SPECIES
    n_species = checks.whole("species", species, minimum=1)
    if lengths and lengths[0] != n_species:
        raise ValueError(f"species is {n_species}, but the rates are for {lengths[0]} species")
    return n_species


def _per_species(rates: Any, n_species: int) -> Sequence[float]:
    """Repeat a single rate for each species. A list of rates is returned as it is."""
    if np.ndim(rates) == 0:
        return (rates,) * n_species
    return rates


class SiteTransitionsModel(_ReadyMade):
    """`SiteTransitions` on a square lattice, recording ``cover_0``, ``cover_1``, … at every step.

    By default two states flip into each other on site and spread by copying: the noisy voter.

    Args:
        size: The side of the lattice, in sites.
        k: The probability that an update is a change on site.
        on_site: ``on_site[new, old]`` is the probability that a site in state ``old`` turns
            into ``new``.
        spread: ``spread[new, other]`` is the probability that a site turns into ``new`` when the
            neighbour is in state ``other``. By default the identity, which copies the neighbour.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`; ``observers``, in place of the model's own; the lattice's ``dimensions``
            (2 by default); and ``neighborhood``, ``radius`` and ``boundary`` of `SquareLattice`.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value.
    """

    def __init__(
        self,
        size: int = 50,
        k: float = 0.01,
        on_site: Any = ((0, 1), (1, 0)),
        spread: Any = None,
        **options: Any,
    ) -> None:
        if spread is None:
            n_states = len(np.atleast_1d(on_site))
            spread = np.eye(n_states)
        dynamics = SiteTransitions(k, on_site, spread)
        super().__init__(size, dynamics, Cover(range(len(on_site))), options)


class BirthDeathModel(_ReadyMade):
    """A built-in `BirthDeath` rule, recording ``individuals`` and ``occupied`` at every step.

    Args:
        sites: The number of sites: independent `Islands` or, with ``migration``, `WellMixed`.
        rule: "AlonsoMcKane", "Kendall", "HaegemanLoreau" or "ColonizationExtinction". Each takes
            its own parameters from the keywords, and ignores the others. All rates are per unit
            of time.
        beta: The rate of birth per individual.
        delta: The rate of death per individual.
        mu: The rate of immigration: per site, or under "AlonsoMcKane" per free place.
        K: The places on a site under "AlonsoMcKane", or the count at which births and deaths
            balance under "HaegemanLoreau".
        c: The rate at which an absent species colonizes, under "ColonizationExtinction".
        e: The rate at which a present species dies out, under "ColonizationExtinction".
        migration: The rate at which each individual moves to another site.
        **options: The keywords ``backend``, ``initial``, ``step_size``, ``stop`` and ``rng`` of
            `EcoModel`, and ``observers`` in place of the model's own.

    Raises:
        TypeError: An option is unknown, or an argument has the wrong type.
        ValueError: An argument has a bad value.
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
        rule_class = _BIRTH_DEATH_RULES[checks.choice("rule", rule, _BIRTH_DEATH_RULES)]
        parameters = {
            "beta": beta,
            "delta": delta,
            "mu": mu,
            "K": K,
            "c": c,
            "e": e,
            "migration": migration,
        }
        accepted = {field.name for field in fields(rule_class)}
        dynamics = rule_class(**{key: parameters[key] for key in parameters if key in accepted})
        n_sites = checks.whole("sites", sites, minimum=1)
        lattice = WellMixed(n_sites) if migration else Islands(n_sites)
        super().__init__(lattice, dynamics, Population(), options)
