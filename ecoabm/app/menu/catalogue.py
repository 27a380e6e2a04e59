"""The built-in rules and lattices, at settings where there is something to see."""

from collections.abc import Callable, Mapping
from typing import Any

from ecoabm import dynamics as rules
from ecoabm import lattices
from ecoabm.app.menu.settings import ModelOption, NeutralCounterpart, Option
from ecoabm.app.menu.sliders import log_steps, sliders_of
from ecoabm.community.layouts import HEAD_COUNTS
from ecoabm.experiments.sweeps.recipes import Recipe

#: The lattice that a `BirthDeath` starts on: independent populations, unless it has migration.
_PATCHES: dict[str, Any] = {"lattice": "Square, 4 neighbours", "lattice_values": {"shape": 30}}
#: The lattice that a user's own rule starts on, by what its state means, if not the default one.
FIRST_LATTICE = {HEAD_COUNTS: _PATCHES}

# The values on the sliders.
_SIDES = [10, 14, 20, 24, 30, 40, 50, 60, 80, 100, 140, 200]
_SITE_COUNTS = [20, 50, 100, 200, 400, 1000, 2000, 5000]
_SPECIATION_RATES = [0.0, *log_steps(1e-4, 0.5)]
_RATES = [0.0, *log_steps(0.01, 2)]


def _lattice(name: str, cls: type, ranges: Mapping[str, Any], **arguments: Any) -> Option:
    recipe = Recipe(cls, arguments)
    return Option(name, recipe, sliders_of(recipe, ranges, guess=False))


def _model(
    name: str,
    make: Callable[..., Any],
    *,
    ranges: Mapping[str, Any],
    arguments: dict[str, Any],
    **option_fields: Any,
) -> ModelOption:
    recipe = Recipe(make, arguments)
    return ModelOption(name, recipe, sliders_of(recipe, ranges, guess=False), **option_fields)


def built_in_lattices() -> dict[str, Option]:
    """Return the lattices on offer, by name."""
    square = lattices.SquareLattice
    sides = {"shape": _SIDES}
    options = [
        _lattice("Square, 4 neighbours", square, ranges=sides, shape=60),
        _lattice("Square, 8 neighbours", square, ranges=sides, shape=60, neighborhood="moore"),
        _lattice("Triangular", lattices.TriangularLattice, ranges=sides, shape=60),
        _lattice(
            "Square, Gaussian dispersal",
            square,
            ranges={"shape": _SIDES, "kernel.sigma": log_steps(0.5, 8)},
            shape=60,
            kernel=Recipe(lattices.GaussianKernel, {"sigma": 2.0}),
        ),
        _lattice("Ring", square, ranges={"shape.0": _SITE_COUNTS}, shape=[100]),
        _lattice("Well mixed", lattices.WellMixed, ranges={"n": _SITE_COUNTS}, n=400),
        _lattice("Islands", lattices.Islands, ranges={"n": _SITE_COUNTS}, n=400),
    ]
    return {option.name: option for option in options}


def built_in_models() -> dict[str, ModelOption]:
    """Return the rules on offer, by name."""
    return {option.name: option for option in (*_site_rules(), *_birth_death_rules())}


def _site_rules() -> list[ModelOption]:
    marsh_rates = log_steps(1e-4, 0.1)
    return [
        _model(
            "Voter",
            rules.Voter,
            ranges={"nu": _SPECIATION_RATES},
            arguments={"nu": 0.01},
            about="An individual dies. With probability nu a new species takes its place, and "
            "otherwise the offspring of a random neighbour.",
        ),
        _model(
            "Stepping stone",
            rules.SteppingStone,
            ranges={
                "nu": _SPECIATION_RATES,
                "mu": log_steps(0.01, 1),
                "deme_size": [1, 2, 3, 5, 8, 12, 20],
            },
            arguments={"nu": 0.005, "mu": 0.2, "deme_size": 5},
            lattice_values={"shape": 24},
            about="The voter model with deme_size individuals on each site, of which the map shows "
            "one. A parent comes from a neighbouring site with probability mu.",
        ),
        _model(
            "Janzen-Connell",
            rules.JanzenConnell,
            ranges={
                "nu": _SPECIATION_RATES,
                "radius": log_steps(1, 6),
                "strength": [0.0, *log_steps(0.001, 0.5)],
            },
            arguments={"nu": 0.005, "radius": 3.0, "strength": 0.03},
            neutral=NeutralCounterpart(lambda rule: rules.Voter(rule.nu), "without pests"),
            about="The voter model with pests. Each individual of its own species within the "
            "radius adds strength to an offspring's chance of dying.",
        ),
        _model(
            "Hubbell's drift",
            rules.HubbellDrift,
            ranges={"m": log_steps(0.001, 1), "metacommunity.theta": log_steps(1, 200)},
            arguments={"m": 0.05, "metacommunity": {"theta": 20.0}},
            lattice="Well mixed",
            about="An individual dies. With probability m an immigrant takes its place, from a "
            "metacommunity whose diversity is theta, and otherwise a neighbour's offspring.",
        ),
        _model(
            "Salt marsh",
            rules.Marsh,
            ranges={"gamma": marsh_rates, "zeta": marsh_rates},
            arguments={"gamma": [0.015, 0.01], "zeta": [0.01, 0.015]},
            initial=0,
            names={0: "bare soil"},
            about="Plants and bare soil both spread to their neighbours. Each species sprouts on "
            "bare soil at its rate gamma, and dies at its rate zeta.",
        ),
    ]


def _birth_death_rules() -> list[ModelOption]:
    rate_ranges = dict.fromkeys(("beta", "delta", "mu", "migration"), _RATES)
    capacity_ranges = {**rate_ranges, "K": [5, 10, 20, 30, 50, 100]}
    about_migration = " Individuals move to a neighbouring site at the rate migration."
    return [
        _model(
            "Island biogeography",
            rules.ColonizationExtinction,
            ranges={"c": log_steps(0.001, 1), "e": log_steps(0.001, 1)},
            arguments={"c": 0.03, "e": 0.02},
            lattice="Islands",
            about="Each site is one species of a mainland pool. It colonizes the island at the "
            "rate c, and dies out there at the rate e.",
        ),
        _model(
            "Kendall",
            rules.Kendall,
            ranges=rate_ranges,
            arguments={"beta": 0.2, "delta": 0.25, "mu": 0.5, "migration": 0.0, "cap": 5000},
            about="A population on each site. Each individual gives birth at the rate beta and "
            "dies at the rate delta, and immigrants arrive at the rate mu. With beta above delta "
            "it explodes, and the run stops." + about_migration,
            **_PATCHES,
        ),
        _model(
            "Alonso-McKane",
            rules.AlonsoMcKane,
            ranges={**capacity_ranges, "mu": [0.0, *log_steps(0.001, 0.5)]},
            arguments={"beta": 0.3, "delta": 0.2, "mu": 0.01, "K": 30, "migration": 0.0},
            about="Each site has K places. Births (beta) and immigrants (mu) can only fill free "
            "ones, and each individual dies at the rate delta." + about_migration,
            **_PATCHES,
        ),
        _model(
            "Haegeman-Loreau",
            rules.HaegemanLoreau,
            ranges=capacity_ranges,
            arguments={
                "beta": 0.3,
                "delta": 0.1,
                "mu": 0.1,
                "K": 30,
                "migration": 0.0,
                "cap": 5000,
            },
            about="Births at the rate beta and immigrants at the rate mu. The death rate is delta "
            "when a site is nearly empty, and has risen to beta at K individuals."
            + about_migration,
            **_PATCHES,
        ),
    ]
