"""The scaling exponents a, b and z of a neutral model (sections 3.5 and 3.6 of Zillio's thesis)."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks, streams
from ecoabm.analysis.fitting.curve_tables import FittedCurve, numbers
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.spatial.collapse import Collapse, CollapsedCurves, bootstrap, on_bound

#: A class of abundance with fewer species, over all replicates, is too noisy for a logarithm.
_FEWEST_SPECIES = 20


def fit_abundance_collapse(
    table: pd.DataFrame,
    *,
    min_abundance: int = 4,
    resamples: int = 100,
    level: float = 0.95,
    rng: streams.Seed = 0,
) -> Fit:
    """The a and b for which the share φ of species with n individuals is n⁻ᵇ·g(n·νᵃ) (Eq. 3.41).

    Args:
        table: A row per species, with ``nu``, ``replicate`` and ``abundance``, as a sweep with an
            `Abundances` observer gives it. All communities are of one size.
        min_abundance: Rarer species count in the total but are not fitted: scaling needs n ≫ 1.
        resamples: How often the replicates of each ν are redrawn for the intervals, which are NaN
            unless every ν has two or more.
        level: The confidence level.
        rng: The seed of the bootstrap.

    Returns:
        A `Fit` with ``a`` and ``b``. It predicts g as ``x, y``, beside ``observed`` and ``nu``.

    >>> rng = np.random.default_rng(1)
    >>> sizes = {nu: rng.geometric(nu, 20_000) for nu in (0.02, 0.01, 0.005)}
    >>> table = pd.DataFrame(sizes).melt(var_name="nu", value_name="abundance")
    >>> round(fit_abundance_collapse(table).params["a"], 1)
    1.0
    """
    rows = _positive(table, "nu", "abundance")
    least = checks.whole("min_abundance", min_abundance, minimum=1)
    steps = np.arange(2 * math.log2(max(rows.abundance.max() / least, 1)) + 2)
    edges = np.unique(np.rint(least * 2 ** (steps / 2))) - 0.5
    # Column 0 counts the species that are too rare to be fitted.
    rows["class"] = edges.searchsorted(rows.abundance)
    counts = pd.crosstab([rows.nu, rows.replicate], rows["class"])
    counts = counts.reindex(columns=range(edges.size), fill_value=0)
    nus, groups = zip(*((nu, part.to_numpy()) for nu, part in counts.groupby("nu")), strict=True)
    totals = np.array([group.sum(axis=0)[1:] for group in groups])
    which, bins = np.nonzero(totals >= _FEWEST_SPECIES)
    nu, centres = np.array(nus)[which], np.sqrt(edges[:-1] * edges[1:])[bins]

    def points(means: list[np.ndarray]) -> Collapse:
        # A class that a resample leaves empty is taken to hold half a species.
        halves = np.array([[0.5 / len(group)] for group in groups])
        shares = np.maximum(np.array(means)[:, 1:], halves) / np.sum(means, axis=1, keepdims=True)
        density = (shares / np.diff(edges))[which, bins]
        return Collapse(nu, centres, density, np.sqrt(totals[which, bins]))

    def estimate(means: list[np.ndarray]) -> tuple[float, float]:
        collapse = points(means)
        a = collapse.best_shift()
        return a, -collapse.at(a)[1]

    verdict = bootstrap(estimate, groups, ["a", "b"], resamples, level, rng)
    a = verdict["params"]["a"]
    if on_bound(a):
        verdict["flags"] |= {"a": f"on a bound of the search, {a:g}", "b": "it depends on a"}
    labels = (r"scaled abundance $n\,\nu^a$", r"scaled share of species $n^b\,\phi(n)$")
    curves = CollapsedCurves(points([group.mean(axis=0) for group in groups]), a, labels)
    return _collapsed("Collapse of abundances", curves, verdict)


def fit_area_collapse(
    table: pd.DataFrame,
    *,
    dimensions: int = 2,
    resamples: int = 100,
    level: float = 0.95,
    rng: streams.Seed = 0,
) -> Fit:
    """The z for which the richness of an area A is Aᶻ·g(A·ν^(d/2)) (Eq. 3.40).

    ``table`` has ``nu``, ``area``, ``richness`` and ``replicate``. Rows of one ν and replicate
    are redrawn together, so areas may be nested. ``dimensions`` is d. The other arguments and the
    prediction are those of `fit_abundance_collapse`.

    >>> table = pd.DataFrame([(n, 2**k) for n in (0.1, 0.01) for k in range(12)])
    >>> table.columns = ["nu", "area"]
    >>> table["richness"] = table.area**0.3 * (1 + table.area * table.nu) ** 0.7
    >>> round(fit_area_collapse(table).params["z"], 2)
    0.3
    """
    rows = _positive(table, "nu", "area", "richness")
    q = checks.whole("dimensions", dimensions, minimum=1) / 2
    if rows.duplicated(["nu", "replicate", "area"]).any():
        raise ValueError("the table repeats an area for one nu; number the rows in replicate")
    parts = {
        nu: part.pivot(index="replicate", columns="area", values="richness")
        for nu, part in rows.groupby("nu")
    }
    if any(part.isna().any(axis=None) for part in parts.values()):
        raise ValueError("the replicates of one nu must all have the same areas")
    nu = np.concatenate([np.full(part.shape[1], nu) for nu, part in parts.items()])
    areas = np.concatenate([part.columns for part in parts.values()])
    groups = [part.to_numpy() for part in parts.values()]

    def points(means: list[np.ndarray]) -> Collapse:
        return Collapse(nu, areas, np.concatenate(means), np.ones(nu.size))

    verdict = bootstrap(
        lambda means: [points(means).at(q)[1]], groups, ["z"], resamples, level, rng
    )
    labels = (r"scaled area $A\,\nu^{d/2}$", r"scaled richness $S/A^z$")
    curves = CollapsedCurves(points([group.mean(axis=0) for group in groups]), q, labels)
    return _collapsed("Collapse of species-area curves", curves, verdict)


def fit_moment_ratio(
    table: pd.DataFrame, *, resamples: int = 100, level: float = 0.95, rng: streams.Seed = 0
) -> Fit:
    """The a of ⟨n²⟩/⟨n⟩ = prefactor·ν⁻ᵃ, by a straight line through the logarithms (Eq. 3.49).

    The arguments are those of `fit_abundance_collapse`. The `Fit` has ``a`` and ``prefactor``,
    and predicts ``nu, ratio``, with ``observed`` where there are data.

    >>> table = pd.DataFrame({"nu": [1e-2, 1e-4], "abundance": [10, 100]})
    >>> round(fit_moment_ratio(table).params["a"], 3)
    0.5
    """
    rows = _positive(table, "nu", "abundance").eval("square = abundance**2")
    sums = rows.groupby(["nu", "replicate"])[["square", "abundance"]].sum()
    nus, groups = zip(*((nu, part.to_numpy()) for nu, part in sums.groupby("nu")), strict=True)
    if len(nus) < 2:
        raise ValueError("the exponent a needs two or more values of nu")

    def ratios(means: list[np.ndarray]) -> np.ndarray:
        return np.divide(*np.transpose(means))

    def estimate(means: list[np.ndarray]) -> list[float]:
        return np.polyfit(-np.log(nus), np.log(ratios(means)), 1).tolist()

    verdict = bootstrap(estimate, groups, ["a", "prefactor"], resamples, level, rng)
    params, intervals = verdict["params"], verdict["intervals"]
    params["prefactor"] = math.exp(params["prefactor"])
    intervals["prefactor"] = tuple(np.exp(intervals["prefactor"]).tolist())
    # The prefactor lies far outside the data, at ν = 1, so it is weak only where a is.
    verdict["flags"] = dict.fromkeys(params, flag) if (flag := verdict["flags"].get("a")) else {}
    observed = ratios([group.mean(axis=0) for group in groups])
    labels = ("speciation rate ν (per birth)", "⟨n²⟩/⟨n⟩ (individuals)")
    line = partial(_power_law, **params)
    curve = FittedCurve(line, np.array(nus), observed, ("nu", "ratio"), labels, "power law")
    return Fit(model="Power law of ⟨n²⟩/⟨n⟩", n_observations=len(nus), _curve=curve, **verdict)


def _power_law(nu: np.ndarray, a: float, prefactor: float) -> np.ndarray:
    return prefactor * nu**-a


def _positive(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    rows = numbers(table, *columns)
    if rows.empty or not (rows > 0).all(axis=None):
        raise ValueError(f"the table needs rows, with {' and '.join(columns)} above 0 in each")
    if "time" in table and table["time"].nunique() > 1:
        raise ValueError("the table holds several times; select the rows of one")
    return rows.assign(replicate=table["replicate"].to_numpy() if "replicate" in table else 0)


def _collapsed(model: str, curves: CollapsedCurves, verdict: dict[str, Any]) -> Fit:
    if not curves.points.overlaps(curves.q):
        reason = "not determined: the scaled curves do not overlap; use closer values of nu"
        verdict["flags"] = dict.fromkeys(verdict["params"], reason)
        verdict["params"] = dict.fromkeys(verdict["params"], math.nan)
        verdict["intervals"] = dict.fromkeys(verdict["params"], (math.nan, math.nan))
    return Fit(model=model, n_observations=curves.points.x.size, _curve=curves, **verdict)
