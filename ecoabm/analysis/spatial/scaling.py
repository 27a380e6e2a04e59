"""The scaling exponents a, b and z of a neutral model (sections 3.5 and 3.6 of Zillio's thesis).

Each fit reduces its table to one array per speciation rate ν, with a row per replicate. The
exponents are a function of the mean rows, and `bootstrap` resamples the rows for their intervals.
"""

import math
from functools import partial

import numpy as np
import pandas as pd

from ecoabm._support import checks, streams
from ecoabm.analysis.fitting.curve_tables import FittedCurve, numbers
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.spatial.bootstrap import BootstrapEstimates, bootstrap, group_means
from ecoabm.analysis.spatial.collapse import Collapse, CollapsedCurves, is_search_bound

#: A class of abundance with fewer species, over all replicates, is too noisy for a logarithm.
_MIN_SPECIES_PER_CLASS = 20
_CLASSES_PER_OCTAVE = 2


def fit_abundance_collapse(
    table: pd.DataFrame,
    *,
    min_abundance: int = 4,
    resamples: int = 100,
    level: float = 0.95,
    rng: streams.Seed = 0,
) -> Fit:
    """Fit the exponents a and b by collapsing the abundance distributions of several ν.

    The share of species that have n individuals is taken to be φ(n) = n⁻ᵇ·g(n·νᵃ), with one
    function g for every speciation rate ν. Abundances are pooled in classes half an octave wide,
    and a class with fewer than 20 species is left out.

    Args:
        table: A row per species, with ``nu`` (or ``dynamics.nu``), ``abundance`` and optionally
            ``replicate``, as a sweep with an `Abundances` observer gives it. All communities are
            of one size.
        min_abundance: Rarer species count in the total but are not fitted: scaling needs n ≫ 1.
        resamples: How often the replicates of each ν are resampled for the intervals, which are
            NaN unless every ν has two or more.
        level: The confidence level of the intervals.
        rng: The seed of the bootstrap.

    Returns:
        A `Fit` with ``a`` and ``b``, which are NaN and flagged if the scaled curves do not
        overlap. It predicts g as ``x, y``, beside the scaled data in ``observed`` and their ``nu``.

    Raises:
        TypeError: ``table`` is not a DataFrame, or an option is not a number.
        ValueError: The table is empty, lacks a column, holds several times, or has a value that
            is not positive and finite; the usable classes are fewer than 8, or all of one ν; or
            an option is out of range.

    References:
        Eq. 3.41 of Zillio's thesis.

    >>> rng = np.random.default_rng(1)
    >>> sizes = {nu: rng.geometric(nu, 20_000) for nu in (0.02, 0.01, 0.005)}
    >>> table = pd.DataFrame(sizes).melt(var_name="nu", value_name="abundance")
    >>> round(fit_abundance_collapse(table).params["a"], 1)
    1.0
    """
    rows = _checked_rows(table, "nu", "abundance")
    min_abundance = checks.whole("min_abundance", min_abundance, minimum=1)
    classes = _AbundanceClasses(rows, min_abundance)

    def exponents(mean_counts: list[np.ndarray]) -> tuple[float, float]:
        collapse = classes.collapse(mean_counts)
        a = collapse.best_q()
        b = -collapse.master_curve(a).p
        return a, b

    estimates = bootstrap(
        exponents, classes.counts, names=["a", "b"], resamples=resamples, level=level, rng=rng
    )
    a = estimates.params["a"]
    if is_search_bound(a):
        estimates.flags["a"] = f"on a bound of the search, {a:g}"
        estimates.flags["b"] = "it depends on a"
    curves = CollapsedCurves(
        points=classes.collapse(group_means(classes.counts)),
        q=a,
        axis_labels=(r"scaled abundance $n\,\nu^a$", r"scaled share of species $n^b\,\phi(n)$"),
    )
    return _collapse_fit("Collapse of abundances", curves, estimates)


def fit_area_collapse(
    table: pd.DataFrame,
    *,
    dimensions: int = 2,
    resamples: int = 100,
    level: float = 0.95,
    rng: streams.Seed = 0,
) -> Fit:
    """Fit the exponent z by collapsing the species-area curves of several ν.

    The richness of an area A is taken to be Aᶻ·g(A·ν^(d/2)), with one function g for every
    speciation rate ν.

    Args:
        table: Columns ``nu`` (or ``dynamics.nu``), ``area``, ``richness`` and optionally
            ``replicate``. The rows of one ν and replicate are resampled together, so their areas
            may be nested.
        dimensions: d, the number of dimensions of the lattice.
        resamples: How often the replicates of each ν are resampled for the interval, which is NaN
            unless every ν has two or more.
        level: The confidence level of the interval.
        rng: The seed of the bootstrap.

    Returns:
        A `Fit` with ``z``, which is NaN and flagged if the scaled curves do not overlap. It
        predicts g as ``x, y``, beside the scaled data in ``observed`` and their ``nu``.

    Raises:
        TypeError: ``table`` is not a DataFrame, or an option is not a number.
        ValueError: The table is empty, lacks a column, holds several times, or has a value that
            is not positive and finite; a replicate repeats an area, or lacks one that another of
            its ν has; there are fewer than 2 values of ν, or 8 points on their mean curves; or an
            option is out of range.

    References:
        Eq. 3.40 of Zillio's thesis.

    >>> table = pd.DataFrame([(n, 2**k) for n in (0.1, 0.01) for k in range(12)])
    >>> table.columns = ["nu", "area"]
    >>> table["richness"] = table.area**0.3 * (1 + table.area * table.nu) ** 0.7
    >>> round(fit_area_collapse(table).params["z"], 2)
    0.3
    """
    rows = _checked_rows(table, "nu", "area", "richness")
    q = checks.whole("dimensions", dimensions, minimum=1) / 2
    curves_by_nu = _species_area_curves(rows)
    groups = [richness.to_numpy() for richness in curves_by_nu.values()]
    # The ν and the area of each point, once the mean curves are laid end to end.
    nus = np.repeat(list(curves_by_nu), [group.shape[1] for group in groups])
    areas = np.concatenate([richness.columns for richness in curves_by_nu.values()])

    def collapse(mean_curves: list[np.ndarray]) -> Collapse:
        return Collapse(nu=nus, x=areas, y=np.concatenate(mean_curves), weights=np.ones(nus.size))

    def exponent(mean_curves: list[np.ndarray]) -> list[float]:
        return [collapse(mean_curves).master_curve(q).p]

    estimates = bootstrap(exponent, groups, names=["z"], resamples=resamples, level=level, rng=rng)
    curves = CollapsedCurves(
        points=collapse(group_means(groups)),
        q=q,
        axis_labels=(r"scaled area $A\,\nu^{d/2}$", r"scaled richness $S/A^z$"),
    )
    return _collapse_fit("Collapse of species-area curves", curves, estimates)


def fit_moment_ratio(
    table: pd.DataFrame, *, resamples: int = 100, level: float = 0.95, rng: streams.Seed = 0
) -> Fit:
    """Fit the exponent a of ⟨n²⟩/⟨n⟩ = prefactor·ν⁻ᵃ, by a straight line through the logarithms.

    Here n is the abundance of a species, and the means are over all species of one speciation
    rate ν.

    Args:
        table: A row per species, with ``nu`` (or ``dynamics.nu``), ``abundance`` and optionally
            ``replicate``, as a sweep with an `Abundances` observer gives it.
        resamples: How often the replicates of each ν are resampled for the intervals, which are
            NaN unless every ν has two or more.
        level: The confidence level of the intervals.
        rng: The seed of the bootstrap.

    Returns:
        A `Fit` with ``a`` and ``prefactor``, the latter in individuals. It predicts
        ``nu, ratio``, with ``observed`` where there are data.

    Raises:
        TypeError: ``table`` is not a DataFrame, or an option is not a number.
        ValueError: The table is empty, lacks a column, holds several times, or has a value that
            is not positive and finite; there is only one ν; or an option is out of range.

    References:
        Eq. 3.49 of Zillio's thesis.

    >>> table = pd.DataFrame({"nu": [1e-2, 1e-4], "abundance": [10, 100]})
    >>> round(fit_moment_ratio(table).params["a"], 3)
    0.5
    """
    rows = _checked_rows(table, "nu", "abundance")
    rows["square"] = rows.abundance**2
    sums = rows.groupby(["nu", "replicate"])[["square", "abundance"]].sum()
    nus, groups = _split_by_nu(sums)
    if nus.size < 2:
        raise ValueError("the exponent a needs two or more values of nu")

    def moment_ratios(mean_sums: list[np.ndarray]) -> np.ndarray:
        squares, abundances = np.transpose(mean_sums)
        return squares / abundances

    def slope_and_intercept(mean_sums: list[np.ndarray]) -> list[float]:
        return np.polyfit(-np.log(nus), np.log(moment_ratios(mean_sums)), deg=1).tolist()

    estimates = bootstrap(
        slope_and_intercept,
        groups,
        names=["a", "prefactor"],
        resamples=resamples,
        level=level,
        rng=rng,
    )
    # The intercept is the logarithm of the prefactor.
    prefactor = math.exp(estimates.params["prefactor"])
    estimates.params["prefactor"] = prefactor
    low, high = np.exp(estimates.intervals["prefactor"]).tolist()
    estimates.intervals["prefactor"] = (low, high)
    # The prefactor is the ratio at ν = 1, far outside the data, where a wide interval is to be
    # expected. So it is flagged only if a is.
    estimates.flags.pop("prefactor", None)
    if "a" in estimates.flags:
        estimates.flags["prefactor"] = estimates.flags["a"]

    curve = FittedCurve(
        function=partial(_power_law, a=estimates.params["a"], prefactor=prefactor),
        x=nus,
        observed=moment_ratios(group_means(groups)),
        columns=("nu", "ratio"),
        axis_labels=("speciation rate ν (per birth)", "⟨n²⟩/⟨n⟩ (individuals)"),
        label="power law",
    )
    return estimates.to_fit("Power law of ⟨n²⟩/⟨n⟩", curve, n_observations=nus.size)


class _AbundanceClasses:
    """The species of each ν and replicate, counted in logarithmic classes of abundance.

    Attributes:
        counts: For each ν, the species as [replicate, class]. Column 0 counts those that are
            too rare to be fitted.
    """

    def __init__(self, rows: pd.DataFrame, min_abundance: int) -> None:
        octaves = math.log2(max(rows.abundance.max() / min_abundance, 1))
        steps = np.arange(_CLASSES_PER_OCTAVE * octaves + 2)
        lowest_abundances = np.unique(np.rint(min_abundance * 2 ** (steps / _CLASSES_PER_OCTAVE)))
        # With edges between whole numbers, a class's width is the number of abundances in it.
        self._edges = lowest_abundances - 0.5

        classes = self._edges.searchsorted(rows.abundance)
        table = pd.crosstab([rows.nu, rows.replicate], classes)
        table = table.reindex(columns=range(self._edges.size), fill_value=0)
        self._nus, self.counts = _split_by_nu(table)
        self._totals = np.array([counts.sum(axis=0)[1:] for counts in self.counts])

    def collapse(self, mean_counts: list[np.ndarray]) -> Collapse:
        """Return the points (ν, n, φ) of the well-filled classes, from each ν's mean counts."""
        # A class that a resample leaves empty is taken to hold half a species over all replicates.
        half_a_species = np.array([[0.5 / len(counts)] for counts in self.counts])
        species_per_class = np.maximum(np.array(mean_counts)[:, 1:], half_a_species)
        richness = np.sum(mean_counts, axis=1, keepdims=True)
        density = species_per_class / richness / np.diff(self._edges)
        centres = np.sqrt(self._edges[:-1] * self._edges[1:])

        well_filled = self._totals >= _MIN_SPECIES_PER_CLASS
        nu_index, class_index = np.nonzero(well_filled)
        return Collapse(
            nu=self._nus[nu_index],
            x=centres[class_index],
            y=density[well_filled],
            # The logarithm of a Poisson count N has a standard error of about 1/√N.
            weights=np.sqrt(self._totals[well_filled]),
        )


def _checked_rows(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return these columns, which must be positive, and ``replicate``, which defaults to 0."""
    rows = numbers(table, *columns)
    if rows.empty or not (rows > 0).all(axis=None):
        raise ValueError(f"the table needs rows, with {' and '.join(columns)} above 0 in each")
    if "time" in table and table["time"].nunique() > 1:
        raise ValueError("the table holds several times; select the rows of one")
    rows["replicate"] = table["replicate"].to_numpy() if "replicate" in table else 0
    return rows


def _split_by_nu(table: pd.DataFrame) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the values of ν in a table indexed by ν and replicate, and the rows of each."""
    groups = {nu: rows.to_numpy() for nu, rows in table.groupby("nu")}
    return np.array(list(groups)), list(groups.values())


def _species_area_curves(rows: pd.DataFrame) -> dict[float, pd.DataFrame]:
    """Return for each ν the richness, with a row per replicate and a column per area."""
    if rows.duplicated(["nu", "replicate", "area"]).any():
        raise ValueError("the table repeats an area for one nu; number the rows in replicate")
    curves = {}
    for nu, rows_of_nu in rows.groupby("nu"):
        richness = rows_of_nu.pivot(index="replicate", columns="area", values="richness")
        if richness.isna().any(axis=None):
            raise ValueError("the replicates of one nu must all have the same areas")
        curves[nu] = richness
    return curves


def _power_law(nu: np.ndarray, a: float, prefactor: float) -> np.ndarray:
    return prefactor * nu**-a


def _collapse_fit(model: str, curves: CollapsedCurves, estimates: BootstrapEstimates) -> Fit:
    """Return the `Fit` of a collapse, with NaN for exponents that the curves do not determine."""
    if not curves.points.overlaps(curves.q):
        names = list(estimates.params)
        reason = "not determined: the scaled curves do not overlap; use closer values of nu"
        estimates = BootstrapEstimates(
            params=dict.fromkeys(names, math.nan),
            intervals=dict.fromkeys(names, (math.nan, math.nan)),
            flags=dict.fromkeys(names, reason),
            level=estimates.level,
        )
    return estimates.to_fit(model, curves, n_observations=curves.points.x.size)
