"""The card of a fit."""

import math
from collections.abc import Callable

from ecoabm.analysis import Fit
from ecoabm.notebook import card

#: The figure of a fit to more observations takes too long to come unasked.
_MOST_DRAWN = 100_000


def fit_card(fit: Fit, plot: Callable[..., object]) -> str:
    """Return HTML with the estimates, and what ``plot(ax=...)`` draws of the data and the fit."""
    facts = {
        "NOT CONVERGED": None if fit.converged else "these are where the search stopped",
        "FLAGGED": ", ".join(fit.flags) or None,
        "observations": fit.n_observations,
        "ln L": None if fit.log_likelihood is None else f"{fit.log_likelihood:.3f}",
        "AIC": None if fit.aic is None else f"{fit.aic:.2f}",
        "dropped": card.dropped(fit.dropped),
    }
    table: list[list[object]] = [["parameter", "estimate", f"{100 * fit.level:g}% interval"]]
    table[0] += ["flag"] * bool(fit.flags)
    for name, value in fit.params.items():
        low, high = fit.intervals.get(name, (math.nan, math.nan))
        span = "none" if math.isnan(low) else f"{low:.4g} to {high:.4g}"
        table.append([name, float(value), "fixed" if name in fit.fixed else span])
        table[-1] += [fit.flags.get(name, "")] * bool(fit.flags)
    pictures = []
    if fit.n_observations <= _MOST_DRAWN:
        pictures.append(card.Picture.of_plot(plot, "The data and the fit"))
    return card.render(f"Fit: {fit.model}", facts, pictures, table)
