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

_TINY = 1e-300
#: A slow decay needs a length far beyond the data: K₀ then falls as ln(length/r).
_LONGEST = 1e15
_AMPLITUDES = (1e-12, 1e6)
_CLIMBS = 6


def fit_conspecific(table: pd.DataFrame, *, residuals: str = "log", level: float = 0.95) -> Fit:
    """Fit F(r) = amplitude·K₀(r/length), the voter model in the plane (Eq. 3.36).

    Args:
        table: Columns ``r`` and ``F``. Intervals need either several independent curves, told
            apart by ``replicate``, or the standard ``error`` of each point. From errors they are
            wide enough for any correlation between the points. With neither they are NaN.
        residuals: What is squared and summed: ``"log"``, differences of ln F; ``"plain"``,
            differences of F; or ``"weighted"``, those in units of their standard errors.
        level: The confidence level.

    Returns:
        A `Fit` with ``length``, in the unit of r, and ``amplitude``. It predicts ``r, F``, with
        ``observed`` where there are data.

    >>> r = np.arange(1, 40)
    >>> table = pd.DataFrame({"r": r, "F": theory.conspecific_continuum(r, 14.1, 0.197)})
    >>> round(fit_conspecific(table).params["length"], 3)
    14.1
    """
    points = _Points(table, residuals, 2)
    near, far = points.r[0], points.r[-1]
    shapes = [[length] for length in np.geomspace(near, far * 1e8, 24)]
    limits = [(near / 100, far * _LONGEST)]
    return points.fit("K₀", theory.conspecific_continuum, ["length"], shapes, limits, level)


def fit_janzen_connell(table: pd.DataFrame, *, residuals: str = "log", level: float = 0.95) -> Fit:
    """Fit F(r) by `theory.conspecific_two_zone`, the Janzen-Connell curve (Eq. 3.55).

    The arguments and the prediction are those of `fit_conspecific`. The parameters are ``radius``,
    ``inner_length`` and ``outer_length``, in the unit of r, and ``amplitude``. The radius is sought
    among the distances of the data.

    >>> r = np.geomspace(1, 50_000, 25)
    >>> table = pd.DataFrame({"r": r, "F": theory.conspecific_two_zone(r, 46, 68, 2e5, 0.012)})
    >>> round(fit_janzen_connell(table).params["radius"], 1)
    46.0
    """
    points = _Points(table, residuals, 4)
    near, far = points.r[0], points.r[-1]
    shapes = [
        [radius, radius * inner, far * outer]
        for radius in np.geomspace(near, far, 12)[1:-1]
        for inner in (0.5, 1.5, 5)
        for outer in (0.1, 1, 10, 1e4)
    ]
    names = ["radius", "inner_length", "outer_length"]
    limits = [(near, far), (near / 100, far * _LONGEST), (near / 100, far * _LONGEST)]
    curve = theory.conspecific_two_zone
    return points.fit("Janzen-Connell curve", curve, names, shapes, limits, level)


class _Points:
    """The mean F at each usable distance, and what is known of its errors."""

    def __init__(self, table: pd.DataFrame, residuals: str, n_params: int) -> None:
        self._kind = checks.choice("residuals", residuals, ("log", "plain", "weighted"))
        rows = numbers(table, "r", "F")
        if (rows.F > 1).any():
            raise ValueError(f"F is a probability, at most 1; found {rows.F.max():g}")
        rows["replicate"] = table["replicate"].to_numpy() if "replicate" in table else 0
        if rows.duplicated(["r", "replicate"]).any():
            raise ValueError(
                "the table has several rows for one r; select one curve, or number independent "
                "curves in a column replicate"
            )
        curves = rows.pivot(index="r", columns="replicate", values="F")
        mean, error = curves.mean(axis=1, skipna=False), pd.Series(np.nan, curves.index)
        if curves.shape[1] > 1:
            error = curves.sem(axis=1)
        elif "error" in table:
            error = numbers(table, "r", "error").set_index("r").error.reindex(curves.index)
        if residuals == "weighted" and error.isna().all():
            raise ValueError('residuals="weighted" needs a column error, or replicates')
        reasons = {
            "bins without a value": mean.isna() | mean.index.isna(),
            "bins at r = 0, where the curve is infinite": mean.index == 0,
            "bins with F = 0, which has no logarithm": (mean == 0) & (residuals == "log"),
            "bins without a standard error": ~(error > 0) & (residuals == "weighted"),
        }
        kept, self._dropped = np.ones(len(mean), bool), {}
        for reason, applies in reasons.items():
            if count := int((kept & applies).sum()):
                self._dropped[reason] = count
            kept &= ~np.asarray(applies)
        self.r, self._F = mean.index.to_numpy()[kept], mean.to_numpy()[kept]
        if np.count_nonzero(self._F) <= n_params:
            raise ValueError(
                f"a curve of {n_params} parameters needs F above 0 at {n_params + 1} or more "
                f"distances; there are {np.count_nonzero(self._F)}"
            )
        self._error, self._curves = error.to_numpy()[kept], curves.to_numpy()[kept].T
        self._unit = {"log": self._F, "plain": self._F.max(), "weighted": self._error}[residuals]

    def _misfit(self, values: np.ndarray) -> np.ndarray:
        if self._kind == "log":
            return np.log(np.maximum(values, _TINY) / self._F)
        return (values - self._F) / self._unit

    def fit(
        self,
        model: str,
        curve: Callable[..., np.ndarray],
        names: list[str],
        shapes: Sequence[Sequence[float]],
        limits: list[tuple[float, float]],
        level: float,
    ) -> Fit:
        """``curve`` takes r, the parameters in ``names``, and an amplitude."""

        def misfit(values: np.ndarray) -> np.ndarray:
            return self._misfit(curve(self.r, *values))

        starts = []
        for shape in shapes:
            amplitude = self._F.sum() / max(curve(self.r, *shape, 1).sum(), 1e-100)
            starts.append(np.array([*shape, amplitude]))
        starts.sort(key=lambda start: np.sum(misfit(start) ** 2))
        # Each value of the first parameter gets one climb at most, so that the climbs differ.
        firsts = [start[0] for start in starts]
        starts = [start for k, start in enumerate(starts) if start[0] not in firsts[:k]]
        best = solve(misfit, starts[:_CLIMBS], *np.transpose([*limits, _AMPLITUDES]))
        names = [*names, "amplitude"]
        function = partial(curve, **dict(zip(names, np.exp(best.logs), strict=True)))
        labels = ("distance r (unit of the data)", "F(r), chance of the same species")
        return Fit(
            model=model,
            dropped=self._dropped,
            _curve=FittedCurve(function, self.r, self._F, ("r", "F"), labels, model, "linear"),
            **best.verdict(
                names,
                checks.confidence_level(level),
                replicates=self._curves / self._unit if len(self._curves) > 1 else None,
                errors=self._error / self._unit if np.isfinite(self._error).any() else None,
            ),
        )
