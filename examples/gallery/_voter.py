"""What the voter model's scripts share: the thesis's settings, and ways to sample and tabulate."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import ecoabm as eco
from ecoabm import analysis, theory

#: Table 3.1 of Zillio's thesis, for a 200 × 200 lattice.
TABLE_3_1 = pd.DataFrame(
    {
        "richness": [16883, 3752, 682, 122, 40],
        "length": [1.33, 4.35, 14.3, 35.7, 58.8],
        "amplitude": [0.28, 0.23, 0.19, 0.16, 0.15],
    },
    index=pd.Index([0.2, 0.02, 0.002, 0.0002, 0.00002], name="nu"),
)
DISTANCES = np.arange(1, 40)

#: The side of the lattice in each dimension (section 3.6).
SIDES = {1: 100, 2: 200, 3: 100}
#: The thesis's text gives no rates for its scaling. These span two decades, and keep the
#: correlation length below half the side.
RATES = {
    1: [0.1, 0.03, 0.01, 0.003, 0.001],
    2: [0.01, 0.003, 0.001, 0.0003, 0.0001],
    3: [0.01, 0.003, 0.001, 0.0003, 0.0001],
}


def conspecific(community: eco.Community) -> pd.DataFrame:
    """F at whole distances only: a bin one site wide would blur the shortest lengths."""
    edges = np.add.outer(DISTANCES, [-1e-6, 1e-6]).ravel()
    return analysis.conspecific_probability(community, edges)[::2].assign(r=DISTANCES)


def exact_conspecific(lattice: eco.Lattice, nu: float) -> pd.DataFrame:
    """The stationary F along an axis."""
    exact = theory.conspecific_probability(lattice, eco.Voter(nu))
    return pd.DataFrame({"r": DISTANCES, "F": exact[DISTANCES, 0]})


def sample(
    lattice: eco.Lattice,
    observer: type[eco.Observer],
    rates: Sequence[float],
    replicates: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """An observer's records of stationary communities, with a column ``nu``.

    Each rate gets genealogies of its own, since the intervals of the scaling fits take the rates
    to be independent.
    """
    tables = []
    for nu in rates:
        records = observer()
        eco.Coalescent(lattice, eco.Voter(nu), [records], rng=rng).run(replicates)
        tables.append(records.to_frame().assign(nu=nu))
    return pd.concat(tables, ignore_index=True)


def sample_areas(
    lattices: Sequence[eco.Lattice],
    rates: Sequence[float],
    replicates: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The richness of whole lattices of several sizes: the thesis's areas are not nested."""
    tables = [
        sample(lattice, eco.Richness, rates, replicates, rng).assign(area=lattice.n_sites)
        for lattice in lattices
    ]
    return pd.concat(tables, ignore_index=True)


def even_sides(largest: int) -> list[int]:
    """Up to eight even sides from 8 on, about evenly spaced in their logarithms."""
    return sorted({2 * round(side / 2) for side in np.geomspace(8, largest, 8)})


def estimates(*fits: analysis.Fit) -> pd.DataFrame:
    """A row per parameter, with its 95% interval and any flag."""
    table = pd.concat([fit.to_frame() for fit in fits], ignore_index=True)
    return table[["parameter", "estimate", "low", "high", "flag"]]


def colors(rates: Sequence[float]) -> dict[float, np.ndarray]:
    """A colour for each rate, darker as it falls."""
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(rates)))
    return dict(zip(sorted(rates), shades, strict=True))


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    """A figure that needs no display, and its axes."""
    figure = Figure(figsize=(3.9 * columns, 3.4 * rows), dpi=90, layout="constrained")
    return figure, figure.subplots(rows, columns)


def save(figure: Figure, path: Path) -> None:
    """Save a figure, with tick labels that do not collide on short logarithmic axes."""
    for ax in figure.axes:
        ax.minorticks_off()
        for axis in (ax.xaxis, ax.yaxis):
            low, high = axis.get_view_interval()
            if axis.get_scale() == "log" and high < 100 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
    figure.savefig(path)


def write(table: pd.DataFrame, path: Path) -> None:
    """Save a table as CSV, with six significant digits."""
    table.to_csv(path, index=False, float_format="%.6g")
