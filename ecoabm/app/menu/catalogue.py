"""The built-in rules and lattices, at settings where there is something to see."""

from collections.abc import Callable, Mapping
from typing import Any

from ecoabm import dynamics as rules
from ecoabm import lattices
from ecoabm.app.menu.settings import ModelOption, Option
from ecoabm.app.menu.sliders import ladder, sliders_of
from ecoabm.community.layouts import HEAD_COUNTS
from ecoabm.experiments.sweeps.recipes import Recipe

#: Where a `BirthDeath` starts: independent populations, unless it has migration.
PATCHES: dict[str, Any] = {"lattice": "Square, 4 neighbours", "size": {"shape": 30}}
#: Where a user's own rule starts, by what its state means, if not on the default lattice.
FIRST_LATTICE = {HEAD_COUNTS: PATCHES}

_SIDES = {"shape": [10, 14, 20, 24, 30, 40, 50, 60, 80, 100, 140, 200]}
_SITES = [20, 50, 100, 200, 400, 1000, 2000, 5000]
_RARE = [0.0, *ladder(1e-4, 0.5)]
_RATE = [0.0, *ladder(0.01, 2)]


def _lattice(name: str, cls: type, ranges: Mapping[str, Any], **arguments: Any) -> Option:
    recipe = Recipe(cls, arguments)
    return Option(name, recipe, sliders_of(recipe, ranges, guess=False))


def _model(
    name: str,
    make: Callable[..., Any],
    ranges: Mapping[str, Any],
    start: dict[str, Any],
    **rest: Any,
) -> ModelOption:
    recipe = Recipe(make, start)
    return ModelOption(name, recipe, sliders_of(recipe, ranges, guess=False), **rest)


def built_in_lattices() -> dict[str, Option]:
    """The lattices on offer, by name."""
    square, kernel = lattices.SquareLattice, Recipe(lattices.GaussianKernel, {"sigma": 2.0})
    spread = {**_SIDES, "kernel.sigma": ladder(0.5, 8)}
    options = [
        _lattice("Square, 4 neighbours", square, _SIDES, shape=60),
        _lattice("Square, 8 neighbours", square, _SIDES, shape=60, neighborhood="moore"),
        _lattice("Triangular", lattices.TriangularLattice, _SIDES, shape=60),
        _lattice("Square, Gaussian dispersal", square, spread, shape=60, kernel=kernel),
        _lattice("Ring", square, {"shape.0": _SITES}, shape=[100]),
        _lattice("Well mixed", lattices.WellMixed, {"n": _SITES}, n=400),
        _lattice("Islands", lattices.Islands, {"n": _SITES}, n=400),
    ]
    return {option.name: option for option in options}


def built_in_models() -> dict[str, ModelOption]:
    """The rules on offer, by name."""
    return {option.name: option for option in (*_site_rules(), *_birth_death_rules())}


def _site_rules() -> list[ModelOption]:
    marsh_rates = ladder(1e-4, 0.1)
    return [
        _model(
            "Voter",
            rules.Voter,
            {"nu": _RARE},
            {"nu": 0.01},
            about="An individual dies. With probability nu a new species takes its place, and "
            "otherwise the offspring of a random neighbour.",
        ),
        _model(
            "Stepping stone",
            rules.SteppingStone,
            {"nu": _RARE, "mu": ladder(0.01, 1), "deme_size": [1, 2, 3, 5, 8, 12, 20]},
            {"nu": 0.005, "mu": 0.2, "deme_size": 5},
            size={"shape": 24},
            about="The voter model with deme_size individuals on each site, of which the map shows "
            "one. A parent comes from a neighbouring site with probability mu.",
        ),
        _model(
            "Janzen-Connell",
            rules.JanzenConnell,
            {"nu": _RARE, "radius": ladder(1, 6), "strength": [0.0, *ladder(0.001, 0.5)]},
            {"nu": 0.005, "radius": 3.0, "strength": 0.03},
            neutral=(lambda rule: rules.Voter(rule.nu), "without pests"),
            about="The voter model with pests. Each individual of its own species within the "
            "radius adds strength to an offspring's chance of dying.",
        ),
        _model(
            "Hubbell's drift",
            rules.HubbellDrift,
            {"m": ladder(0.001, 1), "metacommunity.theta": ladder(1, 200)},
            {"m": 0.05, "metacommunity": {"theta": 20.0}},
            lattice="Well mixed",
            about="An individual dies. With probability m an immigrant takes its place, from a "
            "metacommunity whose diversity is theta, and otherwise a neighbour's offspring.",
        ),
        _model(
            "Salt marsh",
            rules.Marsh,
            {"gamma": marsh_rates, "zeta": marsh_rates},
            {"gamma": [0.015, 0.01], "zeta": [0.01, 0.015]},
            initial=0,
            names={0: "bare soil"},
            about="Plants and bare soil both spread to their neighbours. Each species sprouts on "
            "bare soil at its rate gamma, and dies at its rate zeta.",
        ),
    ]


def _birth_death_rules() -> list[ModelOption]:
    ranges = dict.fromkeys(("beta", "delta", "mu", "migration"), _RATE)
    capacity = {**ranges, "K": [5, 10, 20, 30, 50, 100]}
    moving = " Individuals move to a neighbouring site at the rate migration."
    return [
        _model(
            "Island biogeography",
            rules.ColonizationExtinction,
            {"c": ladder(0.001, 1), "e": ladder(0.001, 1)},
            {"c": 0.03, "e": 0.02},
            lattice="Islands",
            about="Each site is one species of a mainland pool. It colonizes the island at the "
            "rate c, and dies out there at the rate e.",
        ),
        _model(
            "Kendall",
            rules.Kendall,
            ranges,
            {"beta": 0.2, "delta": 0.25, "mu": 0.5, "migration": 0.0, "cap": 5000},
            about="A population on each site. Each individual gives birth at the rate beta and "
            "dies at the rate delta, and immigrants arrive at the rate mu. With beta above delta "
            "it explodes, and the run stops." + moving,
            **PATCHES,
        ),
        _model(
            "Alonso-McKane",
            rules.AlonsoMcKane,
            {**capacity, "mu": [0.0, *ladder(0.001, 0.5)]},
            {"beta": 0.3, "delta": 0.2, "mu": 0.01, "K": 30, "migration": 0.0},
            about="Each site has K places. Births (beta) and immigrants (mu) can only fill free "
            "ones, and each individual dies at the rate delta." + moving,
            **PATCHES,
        ),
        _model(
            "Haegeman-Loreau",
            rules.HaegemanLoreau,
            capacity,
            {"beta": 0.3, "delta": 0.1, "mu": 0.1, "K": 30, "migration": 0.0, "cap": 5000},
            about="Births at the rate beta and immigrants at the rate mu. The death rate is delta "
            "when a site is nearly empty, and has risen to beta at K individuals." + moving,
            **PATCHES,
        ),
    ]
