"""The result of any fit: estimates, how far to trust them, and the curve that they give."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Protocol

import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecoabm._support import checks

_MAPPINGS = ("params", "intervals", "flags", "groups", "dropped")


class Curve(Protocol):
    """What one kind of fit adds to `Fit`: its prediction, and its figure with the data."""

    def predict(self, at: ArrayLike | None) -> pd.DataFrame: ...

    def plot(self, ax: Axes | None) -> Axes: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A fitted model, as every ``fit_`` function returns it. Print it for a summary.

    Attributes:
        model: The name of the model.
        params: The estimates by name. One that the data do not determine is NaN, and one that
            grows without limit is infinite; both are in ``flags``.
        intervals: ``(low, high)`` for each estimated parameter.
        level: The confidence level of the intervals.
        log_likelihood: The natural logarithm of the greatest likelihood, or None for a fit by
            another criterion.
        n_observations: The sample size, as AICc uses it.
        converged: Whether the search reached an optimum.
        flags: For each estimate that is not an ordinary result, the reason. Empty if all is well.
        fixed: The names of the parameters that were given and not estimated.
        groups: For a fit by group, the `Fit` of each group. ``params`` then has keys such as
            ``"c[Piscivore]"``.
        dropped: How many records the fit left out, by reason.

    >>> from ecoabm import Surveys, analysis
    >>> fit = analysis.fit_colonization(Surveys([[1, 1, 0, 0], [1, 1, 1, 1]] * 9, range(4)))
    >>> fit.params["c"], round(fit.params["e"], 3), list(fit.flags)
    (0.0, 0.223, ['c'])
    """

    model: str
    params: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    level: float
    log_likelihood: float | None
    n_observations: int
    converged: bool
    flags: Mapping[str, str] = field(default_factory=dict)
    fixed: tuple[str, ...] = ()
    groups: Mapping[str, "Fit"] = field(default_factory=dict)
    dropped: Mapping[str, int] = field(default_factory=dict)
    _curve: Curve
    #: Equal for two fits if and only if their likelihoods are of the same observations.
    _sample: Hashable
    #: What the likelihood is the probability of, where one sample has several kinds.
    _likelihood_of: str = ""
    #: Quantities taken from the data and not reported in ``params``, which AIC must still count.
    _plugged_in: int = 0

    def __post_init__(self) -> None:
        self.__setstate__(self.__getstate__())

    @property
    def n_params(self) -> int:
        """The number of estimated parameters, k."""
        return len(self.params) - len(self.fixed) + self._plugged_in

    @property
    def aic(self) -> float | None:
        """2k − 2 ln L, or None without a likelihood."""
        return None if self.log_likelihood is None else aic(self.log_likelihood, self.n_params)

    @property
    def aicc(self) -> float | None:
        """AIC corrected for a small sample, or None without a likelihood."""
        if self.log_likelihood is None:
            return None
        return aic(self.log_likelihood, self.n_params, n_observations=self.n_observations)

    def predict(self, at: ArrayLike | None = None) -> pd.DataFrame:
        """The fitted curve as a table, where there are data or ``at`` other points.

        The function that made the fit names the columns.
        """
        return self._curve.predict(at)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the data and the fitted curve, with a note if an estimate is flagged."""
        ax = self._curve.plot(ax)
        if self.flags:
            ax.set_title("Some estimates are flagged; see the summary of the fit", size="medium")
        return ax

    def to_frame(self) -> pd.DataFrame:
        """A row per parameter: ``group, parameter, estimate, low, high, fixed, flag``."""
        rows = []
        for group, fit in (self.groups or {"": self}).items():
            for name, value in fit.params.items():
                low, high = fit.intervals.get(name, (math.nan, math.nan))
                flag = fit.flags.get(name, "")
                rows.append((group, name, value, low, high, name in fit.fixed, flag))
        columns = ["group", "parameter", "estimate", "low", "high", "fixed", "flag"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> str:
        """The estimates with their intervals and flags, as text."""
        lines = [f"{self.model}: {self.n_observations:,} observations"]
        if self.log_likelihood is not None:
            lines[0] += f", ln L = {self.log_likelihood:.3f}, AIC = {self.aic:.2f}"
        if not self.converged:
            lines.append("  NOT CONVERGED: these values are where the search stopped")
        width = max(map(len, self.params))
        for name, value in self.params.items():
            note = "fixed" if name in self.fixed else ""
            if name in self.intervals and not math.isnan(self.intervals[name][0]):
                low, high = self.intervals[name]
                note = f"{100 * self.level:g}% interval {low:.4g} to {high:.4g}"
            if name in self.flags:
                note = f"{note}  FLAG: {self.flags[name]}".lstrip()
            lines.append(f"  {name:{width}} = {value:<9.4g} {note}".rstrip())
        lines += [f"  Dropped {count:,}: {reason}" for reason, count in self.dropped.items()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from ecoabm.notebook.fits import fit_card

        return fit_card(self, self._curve.plot)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {name: dict(getattr(self, name)) for name in _MAPPINGS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state | {name: MappingProxyType(state[name]) for name in _MAPPINGS})


def aic(log_likelihood: float, n_params: int, *, n_observations: int | None = None) -> float:
    """Akaike's information criterion, 2k − 2 ln L. Lower is better.

    With ``n_observations`` it is AICc, which adds 2k(k + 1)/(n − k − 1), and is infinite unless
    n exceeds k + 1.

    >>> aic(-100, 2), aic(-100, 2, n_observations=15)
    (204.0, 205.0)
    """
    k = checks.whole("n_params", n_params)
    plain = 2 * k - 2 * checks.number("log_likelihood", log_likelihood, minimum=-math.inf)
    if n_observations is None:
        return plain
    spare = checks.whole("n_observations", n_observations) - k - 1
    return plain + 2 * k * (k + 1) / spare if spare > 0 else math.inf


def same_observations(first: Fit, second: Fit) -> bool:
    """Return whether the likelihoods of two fits are of the same observations."""
    return first._sample == second._sample
