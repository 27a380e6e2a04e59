"""The marsh as a null model: fitted to all F_ij, and sampled exactly under the map's own mask."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ecoabm.analysis.spatial.marsh_fit import MarshFitter
from ecoabm.community import Community
from ecoabm.dynamics import Marsh
from ecoabm.experiments.nulls.trial import LEVEL, Outcome, Record, Trial
from ecoabm.lattices import SquareLattice
from ecoabm.models import Coalescent, Genealogy


def simulate(trial: Trial) -> Outcome:
    """Each simulated map is fitted too, which gives intervals and a yardstick for the misfit."""
    data = trial.data
    fitter = MarshFitter([data], trial.bins)
    observed = fitter.measure(data)
    fit, best = fitter.fit(observed[None], LEVEL)
    rates, shape, habitat = np.exp(best.logs), data.lattice.shape, data.lattice.habitat
    mask = np.ones(shape, bool) if habitat is None else habitat
    plane = SquareLattice(shape, boundary="infinite")
    model = Coalescent(plane, Marsh(*np.split(rates, 2)), sample_mask=mask, rng=trial.rng)

    def use(genealogy: Genealogy) -> tuple[Record, Any]:
        state = np.zeros(shape, np.int64)
        state[mask] = fitter.labels[genealogy.community().state]
        sample = Community(data.lattice, state)
        curves = fitter.measure(sample)
        record = trial.measure(sample, ("species_area", "patch_sizes"))
        return record | {"pair_correlations": curves}, fitter.solve(curves, rates)

    records, refits = map(list, zip(*trial.simulate(model, use), strict=True))
    errors = np.sqrt(np.mean([(refit.logs - best.logs) ** 2 for refit in refits], axis=0))
    widths = stats.t.isf((1 - LEVEL) / 2, len(refits)) * errors
    # The simulations replace the rough verdict that a single map allows.
    flags = {name: flag for name, flag in fit.flags.items() if not flag.startswith("barely")}
    intervals = dict(fit.intervals)
    for name, rate, width in zip(fit.params, rates.tolist(), widths, strict=True):
        if name not in flags:
            intervals[name] = (rate * math.exp(-width), rate * math.exp(width))
            if width > math.log(100):
                flags[name] = "barely determined: simulated maps give very different values"
    misfits = np.array([refit.rms for refit in refits])
    worse = int((misfits >= best.rms).sum())
    notes = [
        "The map is a window on an endless marsh with four neighbours, at its stationary state. "
        "The intervals come from fitting the simulated maps, and hold only if the model does.",
        f"The fitted F_ij miss the observed ones by {best.rms:.2g} (root mean square), and by "
        f"{np.abs(best.residuals).max():.2g} at worst. Maps simulated from the model miss their "
        f"own fits by {np.median(misfits):.2g} (median), and {worse} of {misfits.size} fit as "
        "badly as the data.",
    ]
    facts = {
        "rms_residual": best.rms,
        "simulated_rms_residual": float(np.median(misfits)),
        "misfit_p_value": (worse + 1) / (misfits.size + 1),
    }
    fit = replace(fit, intervals=intervals, flags=flags)
    return Outcome(
        fit, records, "all pair correlations F_ij(r)", ("pair_correlations",), notes, facts
    )
