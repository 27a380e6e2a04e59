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

NO_INTERVAL = (math.nan, math.nan)
#: Flags that fits by likelihood and by least squares share.
NOT_CONVERGED = "the search did not converge"
NOT_DETERMINED = "not determined: different values fit the data equally well"

#: The fields of a Fit that are read-only mappings.
_MAPPINGS = ("params", "intervals", "flags", "groups", "dropped")


class Curve(Protocol):
    """What one kind of fit adds to `Fit`: its prediction, and its figure with the data."""

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        """The fitted curve at the given points, or at the data if ``at`` is None."""

    def plot(self, ax: Axes | None) -> Axes:
        """Draw the data and the fitted curve, on new axes if ``ax`` is None."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A fitted model, as every ``fit_`` function returns it. Print it for a summary.

    Attributes:
        model: The name of the model.
        params: The estimates by name. One that the data do not determine is NaN, and one that
            grows without limit is infinite; both are in ``flags``.
        intervals: ``(low, high)`` for each estimated parameter.
        level: The confidence level of the intervals.
        log_likelihood: The natural logarithm of the maximum likelihood, or None for a fit by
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
    #: Does the work of `predict` and `plot`.
    _curve: Curve
    #: Equal for two fits if and only if their likelihoods are of the same observations.
    _sample: Hashable
    #: What the likelihood is the probability of, where one sample has several kinds.
    _likelihood_of: str = ""
    #: Quantities taken from the data and not reported in ``params``, which AIC must still count.
    _plugged_in: int = 0

    def __post_init__(self) -> None:
        # The same round trip as pickling, which leaves each mapping a read-only copy.
        self.__setstate__(self.__getstate__())

    @property
    def n_params(self) -> int:
        """The number of estimated parameters, k."""
        return len(self.params) - len(self.fixed) + self._plugged_in

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion, 2k − 2 ln L, or None without a likelihood."""
        if self.log_likelihood is None:
            return None
        return aic(self.log_likelihood, self.n_params)

    @property
    def aicc(self) -> float | None:
        """AIC corrected for a small sample, or None without a likelihood."""
        if self.log_likelihood is None:
            return None
        return aic(self.log_likelihood, self.n_params, n_observations=self.n_observations)

    def predict(self, at: ArrayLike | None = None) -> pd.DataFrame:
        """The fitted curve as a table.

        Args:
            at: Where to evaluate the curve: times, abundances or distances, according to the
                model and in the units of its data. By default, where there are data.

        Returns:
            A table whose columns are listed by the function that made the fit.

        Raises:
            ValueError: The model does not take these values of ``at``.
        """
        return self._curve.predict(at)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the data and the fitted curve, with a note if an estimate is flagged.

        Args:
            ax: The axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        ax = self._curve.plot(ax)
        if self.flags:
            ax.set_title("Some estimates are flagged; see the summary of the fit", size="medium")
        return ax

    def to_frame(self) -> pd.DataFrame:
        """The estimates as a table.

        Returns:
            A row per parameter, with ``group, parameter, estimate, low, high, fixed, flag``.
            ``low`` and ``high`` are the ends of the interval, or NaN if there is none. ``group``
            and ``flag`` are empty strings where they do not apply.
        """
        groups = self.groups or {"": self}
        rows = []
        for group, fit in groups.items():
            for name, estimate in fit.params.items():
                low, high = fit.intervals.get(name, NO_INTERVAL)
                flag = fit.flags.get(name, "")
                rows.append((group, name, estimate, low, high, name in fit.fixed, flag))
        columns = ["group", "parameter", "estimate", "low", "high", "fixed", "flag"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> str:
        """The estimates with their intervals and flags, as text.

        Returns:
            A heading, a line per parameter, and a line per reason for dropping records.
        """
        heading = f"{self.model}: {self.n_observations:,} observations"
        if self.log_likelihood is not None:
            heading += f", ln L = {self.log_likelihood:.3f}, AIC = {self.aic:.2f}"
        lines = [heading]
        if not self.converged:
            lines.append("  NOT CONVERGED: these values are where the search stopped")
        width = max(len(name) for name in self.params)
        for name, estimate in self.params.items():
            lines.append(f"  {name:{width}} = {estimate:<9.4g} {self._remarks(name)}".rstrip())
        for reason, count in self.dropped.items():
            lines.append(f"  Dropped {count:,}: {reason}")
        return "\n".join(lines)

    def _remarks(self, name: str) -> str:
        """What the summary says after an estimate: its interval and its flag."""
        remarks = []
        low, high = self.intervals.get(name, NO_INTERVAL)
        if not math.isnan(low):
            remarks.append(f"{100 * self.level:g}% interval {low:.4g} to {high:.4g}")
        elif name in self.fixed:
            remarks.append("fixed")
        if name in self.flags:
            remarks.append(f"FLAG: {self.flags[name]}")
        return "  ".join(remarks)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from ecoabm.notebook.fits import fit_card

        return fit_card(self, self._curve.plot)

    def __getstate__(self) -> dict[str, Any]:
        # A read-only mapping cannot be pickled, so each is stored as a dict.
        return vars(self) | {name: dict(getattr(self, name)) for name in _MAPPINGS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        read_only = {name: MappingProxyType(state[name]) for name in _MAPPINGS}
        vars(self).update(state | read_only)


def aic(log_likelihood: float, n_params: int, *, n_observations: int | None = None) -> float:
    """Akaike's information criterion, 2k − 2 ln L. Lower is better.

    Args:
        log_likelihood: ln L, the natural logarithm of the maximum likelihood.
        n_params: k, the number of estimated parameters.
        n_observations: The sample size n. If given, the result is AICc, which adds the
            correction 2k(k + 1)/(n − k − 1) for a small sample.

    Returns:
        AIC or AICc. AICc is infinite unless n exceeds k + 1.

    Raises:
        TypeError: An argument is not a number.
        ValueError: ``log_likelihood`` is not finite, or a count is negative or not whole.

    References:
        Burnham & Anderson (2002), Model Selection and Multimodel Inference.

    >>> aic(-100, 2), aic(-100, 2, n_observations=15)
    (204.0, 205.0)
    """
    k = checks.whole("n_params", n_params)
    log_likelihood = checks.number("log_likelihood", log_likelihood, minimum=-math.inf)
    uncorrected = 2 * k - 2 * log_likelihood
    if n_observations is None:
        return uncorrected
    n = checks.whole("n_observations", n_observations)
    if n <= k + 1:
        return math.inf
    return uncorrected + 2 * k * (k + 1) / (n - k - 1)


def same_observations(first: Fit, second: Fit) -> bool:
    """Return whether the likelihoods of two fits are of the same observations."""
    return first._sample == second._sample
