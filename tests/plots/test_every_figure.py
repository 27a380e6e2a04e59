"""Every public figure takes an ``ax``, labels it with units, and keeps to the safe colours."""

import io
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps, pyplot
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, observers, plots

OKABE_ITO = ["#E69F00", "#56B4E9", "#009E73", "#F0E442", "#0072B2", "#D55E00", "#CC79A7"]
SAFE = np.vstack(
    [to_rgba_array(OKABE_ITO), *(colormaps[name](range(256)) for name in ("viridis", "plasma"))]
)[:, :3]
#: A label has its unit in brackets, or names something that is counted or has no dimension.
HAS_UNIT = re.compile(
    r" \(.+\)|chance of|^fraction of|^individuals|^species (rank|per)|^plots drawn|^replicate$"
    r"|^local exponent|^scaled |^matched statistic$|^dynamics\.nu$"
)
PLANE = eco.SquareLattice(24, boundary="infinite")
RATES = (0.2, 0.1, 0.05)


@cache
def forest():
    return eco.Coalescent(PLANE, eco.Voter(0.05), rng=1).sample()


@cache
def marsh():
    return eco.Coalescent(PLANE, eco.Marsh(gamma=[0.06, 0.02], zeta=[0.04, 0.08]), rng=1).sample()


@cache
def recorded(name):
    observer = getattr(observers, name)()
    counted = name in ("Counts", "Events", "Population", "Survey")
    rule = eco.Kendall(0, 1, 1) if counted else eco.Marsh(gamma=[0.1], zeta=[0.1])
    eco.EcoModel(eco.SquareLattice(8), rule, [observer], rng=1).run(4)
    return observer


@cache
def results():
    watching = [eco.Richness(), eco.Abundances(), eco.SpeciesArea()]
    options = {"sweep": {"dynamics.nu": RATES}, "replicates": 2, "backend": "coalescent", "seed": 1}
    lattice = eco.SquareLattice(64)
    return eco.Experiment(lattice, eco.Voter(0.1), watching, **options).run(workers=1)


def distances():
    return analysis.conspecific_probability(forest(), bins=np.arange(9))


def surveys():
    return recorded("Survey").to_surveys()


TABLES = {
    "conspecific_curve": lambda: analysis.conspecific_curve(forest(), bins=[0, 2, 4]),
    "conspecific_probability": distances,
    "cover": lambda: recorded("Cover").to_frame(),
    "density_law": lambda: analysis.density_law(forest()),
    "local_exponent": lambda: analysis.local_exponent(analysis.species_area(forest())),
    "pair_correlations": lambda: analysis.pair_correlations(marsh()),
    "preston_octaves": lambda: analysis.preston_octaves(forest()),
    "rank_abundance": lambda: analysis.abundances(forest()),
    "rarefaction": lambda: analysis.rarefaction(forest(), [1, 10, 100]),
    "richness_envelope": lambda: analysis.richness_envelope(fitted("fit_colonization"), rng=1),
    "species_accumulation": lambda: analysis.species_accumulation(eco.PlotTable([[1, 2], [0, 3]])),
    "species_area": lambda: analysis.species_area(forest()),
    "species_map": forest,
    "time_series": lambda: pd.DataFrame({"time": [0, 1], "richness": [3, 2]}),
}
FITTED_TO = {
    "fit_abundance_collapse": lambda: results().table("abundances"),
    "fit_area_collapse": lambda: results().table("species_area"),
    "fit_colonization": surveys,
    "fit_conspecific": distances,
    "fit_janzen_connell": distances,
    "fit_marsh": marsh,
    "fit_moment_ratio": lambda: results().table("abundances"),
    "fit_occupancy": surveys,
}


def fitted(name):
    options = {"resamples": 2} if name.endswith("collapse") else {}
    return getattr(analysis, name)(FITTED_TO.get(name, forest)(), **options)


def of_table(name, ax):
    column = ["richness"] if name == "time_series" else []
    return getattr(plots, name)(TABLES[name](), *column, ax=ax)


def of_observer(name, ax):
    return recorded(name).plot(ax=ax)


def of_fit(name, ax):
    return fitted(name).plot(ax=ax)


def of_null(name, ax):
    return eco.analyze(forest(), null=name, simulations=19, rng=1).fits[name].plot(ax=ax)


def of_results(against, ax):
    return results().plot("richness", against=against, ax=ax)


def of_lineages(shape, ax):
    past = eco.Lineages(eco.SquareLattice(shape), eco.Voter(0.1), rng=1)
    past.run(5)
    return past.plot(ax=ax)


def colors_in(ax):
    found = [line.get_color() for line in ax.lines] + [bar.get_facecolor() for bar in ax.patches]
    for collection in ax.collections:
        found += [*collection.get_facecolor(), *collection.get_edgecolor()]
    pixels = [np.asarray(image.get_array()).reshape(-1, 3) for image in ax.images]
    return np.unique(np.vstack([to_rgba_array(found)[:, :3], *pixels]), axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "name"),
    [
        *((of_table, name) for name in plots.__all__),
        *((of_observer, name) for name in observers.__all__ if name != "Observer"),
        *((of_fit, name) for name in analysis.__all__ if name.startswith("fit_")),
        (of_lineages, (9,)),
        (of_lineages, (5, 5)),
        (of_null, "voter"),
        (of_results, None),
        (of_results, "dynamics.nu"),
    ],
)
def test_a_figure_takes_axes_and_has_units_and_safe_colours(draw, name):
    figures, ax = pyplot.get_fignums(), Figure(figsize=(3, 3)).add_subplot()
    assert draw(name, ax) is ax
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert pyplot.get_fignums() == figures
    for label in (ax.get_xlabel(), ax.get_ylabel()):
        assert HAS_UNIT.search(label), label
    colors = colors_in(ax)
    assert colors.size
    for color in colors:
        assert np.ptp(color) == 0 or np.isclose(SAFE, color, atol=1 / 255).all(axis=1).any(), color
