"""The marsh as a null model: fitted to all F_ij, and sampled exactly under the map's own mask."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ecoabm.analysis import Fit
from ecoabm.analysis.spatial.marsh_fit import MarshFitter
from ecoabm.community import Community
from ecoabm.dynamics import Marsh
from ecoabm.experiments.nulls.base import LEVEL, NullModelInput, NullModelResult, PatternCurves
from ecoabm.lattices import SquareLattice
from ecoabm.models import Coalescent, Genealogy

#: An estimate is flagged if its interval reaches beyond this factor on each side.
_MAX_UNCERTAINTY_FACTOR = 100


def simulate(task: NullModelInput) -> NullModelResult:
    """Fit the marsh to the pair correlations, and simulate the map.

    Each simulated map is fitted too. This parametric bootstrap gives the intervals, and shows how
    large a misfit is to be expected if the model is true.
    """
    lattice = task.data.lattice
    fitter = MarshFitter([task.data], task.bins)
    observed = fitter.measure(task.data)
    fit, solution = fitter.fit(observed[None], LEVEL)
    rates = np.exp(solution.logs)
    gamma, zeta = np.split(rates, 2)

    mask = np.ones(lattice.shape, bool) if lattice.habitat is None else lattice.habitat
    plane = SquareLattice(lattice.shape, boundary="infinite")
    model = Coalescent(plane, Marsh(gamma, zeta), sample_mask=mask, rng=task.rng)

    def simulate_and_refit(genealogy: Genealogy) -> tuple[PatternCurves, Any]:
        state = np.zeros(lattice.shape, np.int64)
        state[mask] = fitter.labels[genealogy.community().state]
        sample = Community(lattice, state)
        curves = task.measure(sample, ("species_area", "patch_sizes"))
        curves["pair_correlations"] = fitter.measure(sample)
        return curves, fitter.solve(curves["pair_correlations"], rates)

    simulated, refits = zip(*task.map_genealogies(model, simulate_and_refit), strict=True)
    log_errors = np.array([refit.logs - solution.logs for refit in refits])
    misfits = np.array([refit.rms for refit in refits])
    typical_misfit = float(np.median(misfits))
    n_as_bad = int((misfits >= solution.rms).sum())
    notes = [
        "The map is a window on an endless marsh with four neighbours, at its stationary state. "
        "The intervals come from fitting the simulated maps, and hold only if the model does.",
        f"The fitted F_ij miss the observed ones by {solution.rms:.2g} (root mean square), and by "
        f"{np.abs(solution.residuals).max():.2g} at worst. Maps simulated from the model miss "
        f"their own fits by {typical_misfit:.2g} (median), and {n_as_bad} of {misfits.size} fit as "
        "badly as the data.",
    ]
    return NullModelResult(
        fit=_with_bootstrap_intervals(fit, rates, log_errors),
        simulated=list(simulated),
        fitted_to="all pair correlations F_ij(r)",
        fitted_patterns=("pair_correlations",),
        notes=notes,
        facts={
            "rms_residual": solution.rms,
            "simulated_rms_residual": typical_misfit,
            # In a Monte Carlo test the data count as one more sample.
            "misfit_p_value": (n_as_bad + 1) / (misfits.size + 1),
        },
    )


def _with_bootstrap_intervals(fit: Fit, rates: np.ndarray, log_errors: np.ndarray) -> Fit:
    """Return ``fit`` with Student's t intervals for the logarithms of its ``rates``.

    ``log_errors`` has a row for each simulated map, with log(refitted rate / rate).
    """
    rms_errors = np.sqrt(np.mean(log_errors**2, axis=0))
    half_widths = stats.t.isf((1 - LEVEL) / 2, len(log_errors)) * rms_errors
    # The simulations replace the rough verdict that a single map allows.
    flags = {name: flag for name, flag in fit.flags.items() if not flag.startswith("barely")}
    intervals = dict(fit.intervals)
    for name, rate, half_width in zip(fit.params, rates.tolist(), half_widths, strict=True):
        if name in flags:
            continue
        intervals[name] = (rate * math.exp(-half_width), rate * math.exp(half_width))
        if half_width > math.log(_MAX_UNCERTAINTY_FACTOR):
            flags[name] = "barely determined: simulated maps give very different values"
    return replace(fit, intervals=intervals, flags=flags)
