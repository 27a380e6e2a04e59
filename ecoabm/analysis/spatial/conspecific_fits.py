"""F(r) fitted by the voter model's K₀, and by the two zones of the Janzen-Connell curve."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ecoabm import theory
from ecoabm._support import checks
from ecoabm.analysis.fitting.curve_tables import FittedCurve, numbers
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.least_squares import solve

#: The longest length that is tried, as a multiple of the largest distance. A slow decay needs a
#: length far beyond the data, since K₀ then falls as ln(length/r).
_MAX_LENGTH_FACTOR = 1e15
#: The shortest length that is tried is the smallest distance divided by this.
_MIN_LENGTH_DIVISOR = 100
_AMPLITUDE_BOUNDS = (1e-12, 1e6)
#: The search is run from this many of the best starting points.
_MAX_STARTS = 6
#: A curve can underflow to 0. These floors keep its logarithm and its reciprocal finite.
_LOG_FLOOR = 1e-300
_DIVISOR_FLOOR = 1e-100


def fit_conspecific(table: pd.DataFrame, *, residuals: str = "log", level: float = 0.95) -> Fit:
    """Fit F(r) = amplitude·K₀(r/length), the voter model in the plane, by least squares.

    Args:
        table: Columns ``r`` and ``F``, as `conspecific_curve` gives them. Intervals need either
            several independent curves, numbered in a column ``replicate``, or the standard
            ``error`` of each point. From errors they are wide enough for any correlation between
            the points. With neither they are NaN.
        residuals: What is squared and summed: ``"log"``, differences of ln F; ``"plain"``,
            differences of F; or ``"weighted"``, differences of F over their standard errors.
        level: The confidence level of the intervals.

    Returns:
        A `Fit` with ``length``, in the unit of r, and ``amplitude``. It predicts ``r, F``, with
        ``observed`` where there are data. Its ``dropped`` counts the bins that were not usable.

    Raises:
        TypeError: ``table`` is not a DataFrame, or ``level`` is not a number.
        ValueError: A column is missing, a value is negative or infinite, an F is above 1, one
            curve repeats an r, or F is above 0 at fewer than 3 usable distances. Also if
            ``residuals`` is unknown, or ``"weighted"`` without errors or replicates, or if
            ``level`` is not between 0 and 1.

    References:
        Eq. 3.36 of Zillio's thesis.

    >>> r = np.arange(1, 40)
    >>> table = pd.DataFrame({"r": r, "F": theory.conspecific_continuum(r, 14.1, 0.197)})
    >>> round(fit_conspecific(table).params["length"], 3)
    14.1
    """
    fitter = _ConspecificFitter(table, residuals, n_params=2)
    r_min = fitter.r[0]
    r_max = fitter.r[-1]
    return fitter.fit(
        model="K₀",
        curve=theory.conspecific_continuum,
        bounds={"length": _length_bounds(r_min, r_max)},
        guesses=[[length] for length in np.geomspace(r_min, r_max * 1e8, 24)],
        level=level,
    )


def fit_janzen_connell(table: pd.DataFrame, *, residuals: str = "log", level: float = 0.95) -> Fit:
    """Fit F(r) by `theory.conspecific_two_zone`, the Janzen-Connell curve, by least squares.

    The curve has one decay length within a radius and another beyond it. The radius is sought
    between the smallest and the largest distance of the data.

    Args:
        table: Columns ``r`` and ``F``, as `conspecific_curve` gives them. Intervals need either
            several independent curves, numbered in a column ``replicate``, or the standard
            ``error`` of each point. With neither they are NaN.
        residuals: What is squared and summed: ``"log"``, differences of ln F; ``"plain"``,
            differences of F; or ``"weighted"``, differences of F over their standard errors.
        level: The confidence level of the intervals.

    Returns:
        A `Fit` with ``radius``, ``inner_length`` and ``outer_length``, in the unit of r, and
        ``amplitude``. It predicts ``r, F``, with ``observed`` where there are data. Its
        ``dropped`` counts the bins that were not usable.

    Raises:
        TypeError: ``table`` is not a DataFrame, or ``level`` is not a number.
        ValueError: A column is missing, a value is negative or infinite, an F is above 1, one
            curve repeats an r, or F is above 0 at fewer than 5 usable distances. Also if
            ``residuals`` is unknown, or ``"weighted"`` without errors or replicates, or if
            ``level`` is not between 0 and 1.

    References:
        Eq. 3.55 of Zillio's thesis.

    >>> r = np.geomspace(1, 50_000, 25)
    >>> table = pd.DataFrame({"r": r, "F": theory.conspecific_two_zone(r, 46, 68, 2e5, 0.012)})
    >>> round(fit_janzen_connell(table).params["radius"], 1)
    46.0
    """
    fitter = _ConspecificFitter(table, residuals, n_params=4)
    r_min = fitter.r[0]
    r_max = fitter.r[-1]
    guesses = [
        [radius, radius * inner_factor, r_max * outer_factor]
        for radius in np.geomspace(r_min, r_max, 12)[1:-1]
        for inner_factor in (0.5, 1.5, 5)
        for outer_factor in (0.1, 1, 10, 1e4)
    ]
    return fitter.fit(
        model="Janzen-Connell curve",
        curve=theory.conspecific_two_zone,
        bounds={
            "radius": (r_min, r_max),
            "inner_length": _length_bounds(r_min, r_max),
            "outer_length": _length_bounds(r_min, r_max),
        },
        guesses=guesses,
        level=level,
    )


def _length_bounds(r_min: float, r_max: float) -> tuple[float, float]:
    return r_min / _MIN_LENGTH_DIVISOR, r_max * _MAX_LENGTH_FACTOR


class _ConspecificFitter:
    """Fits curves of ``n_params`` parameters to the mean F at each usable distance of a table.

    Attributes:
        r: The usable distances, in increasing order.
    """

    def __init__(self, table: pd.DataFrame, residuals: str, n_params: int) -> None:
        self._residual_kind = checks.choice("residuals", residuals, ("log", "plain", "weighted"))
        replicates = _replicate_curves(table)
        mean = replicates.mean(axis=1, skipna=False)
        error = _standard_errors(table, replicates)
        if residuals == "weighted" and error.isna().all():
            raise ValueError('residuals="weighted" needs a column error, or replicates')

        usable, self._dropped = _usable_bins(mean, error, residuals)
        self.r = mean.index.to_numpy()[usable]
        self._observed = mean.to_numpy()[usable]
        self._error = error.to_numpy()[usable]
        self._replicates = replicates.to_numpy()[usable].T
        n_positive = np.count_nonzero(self._observed)
        if n_positive <= n_params:
            raise ValueError(
                f"a curve of {n_params} parameters needs F above 0 at {n_params + 1} or more "
                f"distances; there are {n_positive}"
            )

        # A small change in F, divided by this scale, is the change in the residual.
        if residuals == "log":
            self._scale = self._observed
        elif residuals == "plain":
            self._scale = self._observed.max()
        else:
            self._scale = self._error

    def fit(
        self,
        *,
        model: str,
        curve: Callable[..., np.ndarray],
        bounds: dict[str, tuple[float, float]],
        guesses: Sequence[Sequence[float]],
        level: float,
    ) -> Fit:
        """Fit one curve by least squares from several starting points.

        Args:
            model: The name of the fit.
            curve: A function of r, the parameters in ``bounds``, and ``amplitude``.
            bounds: The range in which to seek each parameter but the amplitude.
            guesses: Candidate starting values of those parameters.
            level: The confidence level of the intervals.
        """
        all_bounds = {**bounds, "amplitude": _AMPLITUDE_BOUNDS}
        names = list(all_bounds)
        low, high = np.transpose(list(all_bounds.values()))
        starts = self._starting_points(curve, guesses)
        best = solve(partial(self._residuals, curve), starts, low, high)

        replicates = None
        if len(self._replicates) > 1:
            replicates = self._replicates / self._scale
        errors = None
        if np.isfinite(self._error).any():
            errors = self._error / self._scale
        level = checks.confidence_level(level)
        estimates = best.verdict(names, level, replicates=replicates, errors=errors)

        params = dict(zip(names, np.exp(best.logs), strict=True))
        fitted = FittedCurve(
            function=partial(curve, **params),
            x=self.r,
            observed=self._observed,
            columns=("r", "F"),
            axis_labels=("distance r (unit of the data)", "F(r), chance of the same species"),
            label=model,
            y_scale="linear",
        )
        return Fit(model=model, dropped=self._dropped, _curve=fitted, **estimates)

    def _residuals(self, curve: Callable[..., np.ndarray], params: np.ndarray) -> np.ndarray:
        predicted = curve(self.r, *params)
        if self._residual_kind == "log":
            return np.log(np.maximum(predicted, _LOG_FLOOR) / self._observed)
        return (predicted - self._observed) / self._scale

    def _starting_points(
        self, curve: Callable[..., np.ndarray], guesses: Sequence[Sequence[float]]
    ) -> list[np.ndarray]:
        """Return the guesses that fit best, each with the amplitude that matches the sum of F."""
        candidates = []
        for guess in guesses:
            unit_curve = curve(self.r, *guess, 1)
            amplitude = self._observed.sum() / max(unit_curve.sum(), _DIVISOR_FLOOR)
            candidates.append(np.array([*guess, amplitude]))
        candidates.sort(key=lambda params: np.sum(self._residuals(curve, params) ** 2))

        # Keep one start for each value of the first parameter, so that the searches differ.
        best_by_first_parameter: dict[float, np.ndarray] = {}
        for candidate in candidates:
            best_by_first_parameter.setdefault(candidate[0], candidate)
        return list(best_by_first_parameter.values())[:_MAX_STARTS]


def _replicate_curves(table: pd.DataFrame) -> pd.DataFrame:
    """Check the table, and return F with a row for each r and a column for each replicate."""
    rows = numbers(table, "r", "F")
    if (rows.F > 1).any():
        raise ValueError(f"F is a probability, at most 1; found {rows.F.max():g}")
    rows["replicate"] = table["replicate"].to_numpy() if "replicate" in table else 0
    if rows.duplicated(["r", "replicate"]).any():
        raise ValueError(
            "the table has several rows for one r; select one curve, or number independent "
            "curves in a column replicate"
        )
    return rows.pivot(index="r", columns="replicate", values="F")


def _standard_errors(table: pd.DataFrame, replicates: pd.DataFrame) -> pd.Series:
    """Return the error of the mean F at each r: from replicates, from the table, or else NaN."""
    if replicates.shape[1] > 1:
        return replicates.sem(axis=1)
    if "error" in table:
        errors = numbers(table, "r", "error").set_index("r")["error"]
        return errors.reindex(replicates.index)
    return pd.Series(np.nan, replicates.index)


def _usable_bins(
    mean: pd.Series, error: pd.Series, residuals: str
) -> tuple[np.ndarray, dict[str, int]]:
    """Return which bins can be fitted, and how many were dropped for each reason."""
    reasons = {
        "bins without a value": mean.isna() | mean.index.isna(),
        "bins at r = 0, where the curve is infinite": mean.index == 0,
    }
    if residuals == "log":
        reasons["bins with F = 0, which has no logarithm"] = mean == 0
    elif residuals == "weighted":
        reasons["bins without a standard error"] = error.isna() | (error == 0)

    usable = np.ones(len(mean), bool)
    dropped = {}
    for reason, applies in reasons.items():
        # A bin is counted under the first reason that applies to it.
        newly_dropped = usable & np.asarray(applies)
        if newly_dropped.any():
            dropped[reason] = int(newly_dropped.sum())
        usable &= ~newly_dropped
    return usable, dropped
