"""The Janzen-Connell model as a null model. It has no dual, so one long run goes forward.

The run starts from a voter sample. It is steered until richness and F among near neighbours are the
observed ones, then left alone at the mean of the later settings, and then sampled at intervals.
Nothing proves such a run stationary, so its memory is measured and decides how many samples count.
"""

import math

import numpy as np

from ecoabm._support import checks
from ecoabm.analysis.pairs.counting import all_pairs, counter_for
from ecoabm.community.base import occupants
from ecoabm.dynamics import JanzenConnell, Voter
from ecoabm.experiments.nulls.layout import Layout
from ecoabm.experiments.nulls.neutral import LOWEST_NU, PATTERNS, match, pilot
from ecoabm.experiments.nulls.trial import NO_INTERVAL, Outcome, Trial, count_species, matched
from ecoabm.models import EcoModel

_STEERING, _SETTLING = 80, 20
#: The neighbours that a run of default length looks at, which takes about half a minute.
_BUDGET = 8e8
#: What an update costs beside its neighbours, in the same unit.
_OVERHEAD = 12
#: From here on a single conspecific besides the parent kills every offspring.
_STRONGEST = 0.5
_MOST_SWEEPS = 2000


def simulate(
    trial: Trial,
    dispersal: float | None = None,
    radius: float | None = None,
    sweeps: int | None = None,
) -> Outcome:
    """Fit ν to the richness, and the strength to F within the radius."""
    layout = Layout(trial.data, dispersal=dispersal)
    radius = 2 * layout.spacing if radius is None else checks.number("radius", radius)
    if radius < layout.spacing:
        raise ValueError(
            f"radius must reach the nearest sites, which are {layout.spacing:.4g} "
            f"{trial.data.lattice.unit} away; got {radius:g}"
        )
    run = _Run(trial, layout, radius, sweeps)
    nu, strength = run.steer()
    rule = JanzenConnell(nu, run.reach, strength)
    for _ in trial.rounds(_SETTLING, "settling"):
        run.advance(rule)
    inherited = run.inherited()
    records, rows = [], []
    for _ in trial.rounds(trial.simulations, "simulating"):
        labels = run.advance(rule)
        records.append(trial.measure(layout.relabelled(labels), PATTERNS))
        shares = np.unique(labels, return_counts=True)[1] / labels.size
        rows.append([*run.statistics(labels), shares @ shares])
    series = np.transpose(rows)
    stride = math.ceil(max(map(_memory, series)) - 0.25)

    flags = {}
    for name, target, values in zip(("nu", "strength"), run.targets, series, strict=False):
        if abs(values.mean() - target) > 3 * values.std():
            flags[name] = f"no match: the run has {values.mean():.3g}, and the data {target:.3g}"
    if not 0 < strength < run.strongest * (1 - 1e-9):
        advice = "no more mixed than a voter model's" if strength == 0 else "more mixed still"
        flags["strength"] = f"at its bound, {strength:.3g}: near neighbours are {advice}"
    if run.targets[0] in (1, layout.labels.size):
        flags["nu"] = "at its bound, and no match to this richness"
    names = "richness", "F within the radius"
    fit = matched(
        "Janzen-Connell model",
        trial.data,
        dict(zip(names, zip(run.targets.tolist(), series, strict=False), strict=True)),
        params={"nu": nu, "strength": strength, "radius": radius},
        intervals={"nu": NO_INTERVAL, "strength": NO_INTERVAL},
        fixed=("radius",),
        flags=flags,
        converged=not any(flag.startswith("no match") for flag in flags.values()),
    )
    before = (_STEERING + _SETTLING) * run.sweeps
    notes = [
        *layout.notes(),
        "This model runs forward on the map alone, so ν also stands for immigration, and the "
        "estimates have no intervals.",
        f"Stationarity is not guaranteed. The run took {before:,} sweeps before the first sample "
        f"and {run.sweeps:,} between samples. At the first, {inherited:.0%} of the individuals "
        f"were of species from the start. Samples {stride} apart are about independent.",
    ]
    facts = {"sweeps": run.sweeps, "inherited": inherited} | layout.facts()
    fitted_to, used = "richness, and F(r) within the radius", ("conspecific_probability",)
    return Outcome(fit, records, fitted_to, used, notes, facts, stride)


class _Run:
    """The state of the forward run, and the statistics that it is steered by."""

    def __init__(self, trial: Trial, layout: Layout, radius: float, sweeps: int | None) -> None:
        self._trial, self._layout, self._island = trial, layout, layout.island()
        self.reach = radius / layout.spacing * (1 + 1e-9)
        self._places = occupants(trial.data)[0]
        self._counter = counter_for(trial.data.lattice, np.array([0, radius]))
        self._pairs = max(1, all_pairs(self._counter, self._places)[0])
        self.targets = self.statistics(layout.labels)
        self._nu, floor = pilot(layout, Voter, trial.rng)
        genealogy = layout.coalescent(Voter(floor), trial.rng).genealogy(progress=False)
        labels = match(layout, genealogy, int(self.targets[0]))[1]
        # Sites without a stem take part unseen, and start as copies of random ones.
        self._state = trial.rng.choice(labels, layout.shape)
        self._state.flat[layout.sites] = labels
        self._old = np.ones(layout.shape, bool)
        steps = np.arange(-int(self.reach), int(self.reach) + 1)
        self._nearby = int((np.hypot(steps, steps[:, None]) <= self.reach).sum())
        # Where all the offspring of four neighbours can die, new species arise whatever ν is.
        self.strongest = 1 / self._nearby if self._island.kernel is None else _STRONGEST
        if sweeps is None:
            cost = labels.size * (self._nearby + _OVERHEAD)
            affordable = _BUDGET / cost / (_STEERING + _SETTLING + trial.simulations)
            sweeps = math.ceil(min(affordable, 1 / self._nu, _MOST_SWEEPS))
        self.sweeps = checks.whole("sweeps", sweeps, minimum=1)

    def statistics(self, labels: np.ndarray) -> np.ndarray:
        """Richness, and F within the radius at the real positions."""
        same = self._counter.within(self._places, labels)[0]
        return np.array([count_species(labels), same / self._pairs])

    def advance(self, rule: JanzenConnell) -> np.ndarray:
        """Run for one interval, and return the species of the individuals."""
        model = EcoModel(
            self._island, rule, initial=self._state, step_size=self.sweeps, rng=self._trial.rng
        )
        model.run(1)
        survivors = self._state[self._old]
        self._state = model.snapshot().state
        self._old = np.isin(self._state, survivors)
        return self._state.ravel()[self._layout.sites]

    def inherited(self) -> float:
        """The share of the individuals whose species was there at the start."""
        return float(self._old.flat[self._layout.sites].mean())

    def steer(self) -> tuple[float, float]:
        """The ν and the strength that hold the statistics at their targets."""
        log_nu, strength, lack, settings = math.log(self._nu), 0.0, 0.0, []
        for _ in self._trial.rounds(_STEERING, "fitting"):
            # Richness lags behind ν, so a sum of past errors alone would make it swing.
            nu = min(max(math.exp(log_nu + lack), LOWEST_NU), 1.0)
            settings.append((nu, strength))
            found = self.statistics(self.advance(JanzenConnell(nu, self.reach, strength)))
            lack, excess = np.log((found + 1e-4) / (self.targets + 1e-4)) * (-0.6, 1)
            log_nu = min(max(log_nu + lack / 2, math.log(LOWEST_NU)), 0.0)
            strength = min(max(strength + excess / (2 * self._nearby), 0.0), self.strongest)
        nu, strength = np.mean(settings[_STEERING // 2 :], axis=0).tolist()
        return nu, strength


def _memory(series: np.ndarray) -> float:
    """The integrated autocorrelation time, in samples: 1 + twice the sum up to the first dip."""
    centred = series - series.mean()
    if not np.ptp(series):
        return 1.0
    correlations = np.correlate(centred, centred, "full")[series.size :] / (centred @ centred)
    # Correlations within the noise of an independent series end the sum.
    kept = np.logical_and.accumulate(correlations > 1 / math.sqrt(series.size))
    return 1 + 2 * float(correlations[kept].sum())
