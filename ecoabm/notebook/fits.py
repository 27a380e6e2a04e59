"""The card of a fit."""

import math
from collections.abc import Callable

from ecoabm.analysis import Fit
from ecoabm.notebook import card

#: The figure of a fit to more observations is too slow to draw for a card.
_MOST_DRAWN = 100_000


def fit_card(fit: Fit, plot: Callable[..., object]) -> str:
    """Return HTML with the estimates, and what ``plot(ax=...)`` draws of the data and the fit."""
    facts = {
        "NOT CONVERGED": None if fit.converged else "these are where the search stopped",
        "FLAGGED": card.comma_list(fit.flags),
        "observations": fit.n_observations,
        "ln L": None if fit.log_likelihood is None else f"{fit.log_likelihood:.3f}",
        "AIC": None if fit.aic is None else f"{fit.aic:.2f}",
        "dropped": card.describe_dropped(fit.dropped),
    }
    pictures = []
    if fit.n_observations <= _MOST_DRAWN:
        pictures.append(card.Picture.of_plot(plot, "The data and the fit"))
    return card.render(f"Fit: {fit.model}", facts, pictures, _parameter_table(fit))


def _parameter_table(fit: Fit) -> list[list[object]]:
    """Return a header and a row for each parameter, with a column of flags if there are any."""
    header: list[object] = ["parameter", "estimate", f"{100 * fit.level:g}% interval"]
    if fit.flags:
        header.append("flag")
    table = [header]
    for name, value in fit.params.items():
        row: list[object] = [name, float(value), _interval_text(fit, name)]
        if fit.flags:
            row.append(fit.flags.get(name, ""))
        table.append(row)
    return table


def _interval_text(fit: Fit, name: str) -> str:
    if name in fit.fixed:
        return "fixed"
    low, high = fit.intervals.get(name, (math.nan, math.nan))
    if math.isnan(low):
        return "none"
    return f"{low:.4g} to {high:.4g}"
