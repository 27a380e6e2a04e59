"""The Janzen-Connell model as a null model. It has no dual, so one long run goes forward.

The run starts from a voter sample. Feedback tunes its parameters until richness and F among near
neighbours are the observed ones. It then burns in at the mean of the later parameters, and is
sampled at intervals. Nothing proves such a run stationary, so its autocorrelation time is measured
and decides how many of the samples count as independent.
"""

import math

import numpy as np

from ecoabm._support import checks
from ecoabm.analysis import Fit
from ecoabm.analysis.pairs.counting import all_pairs, counter_for
from ecoabm.community.base import occupants
from ecoabm.dynamics import JanzenConnell, Voter
from ecoabm.experiments.nulls.base import NullModelInput, NullModelResult
from ecoabm.experiments.nulls.embedding import LatticeEmbedding
from ecoabm.experiments.nulls.matching import NO_INTERVAL, MatchedStatistic, matched_fit
from ecoabm.experiments.nulls.neutral import SPECIES_PATTERNS
from ecoabm.experiments.nulls.richness import (
    LOWEST_NU,
    count_species,
    match_richness,
    pilot_estimate,
)
from ecoabm.models import EcoModel

#: The phases before the first sample, in intervals as long as those between samples.
_TUNING_INTERVALS = 80
_BURN_IN_INTERVALS = 20
#: The neighbours that a run of default length looks at, which takes about half a minute.
_WORK_BUDGET = 8e8
#: What an update costs beside its neighbours, in the same unit.
_WORK_PER_UPDATE = 12
_MAX_SWEEPS = 2000
#: From here on a single conspecific besides the parent kills every offspring.
_MAX_STRENGTH = 0.5
#: The change in log ν for each unit by which log richness falls short.
_NU_GAIN = 0.6
#: Added to the statistics, so that an F of 0 has a logarithm.
_LOG_OFFSET = 1e-4
#: An autocorrelation time that is at most this far above a whole number is rounded down.
_THINNING_SLACK = 0.25
#: A run matches the data if its mean is within this many of its standard deviations.
_MATCH_DEVIATIONS = 3


def simulate(
    task: NullModelInput,
    dispersal: float | None = None,
    radius: float | None = None,
    sweeps: int | None = None,
) -> NullModelResult:
    """Fit ν to the richness and the strength to F within the radius, and simulate the map."""
    embedding = LatticeEmbedding(task.data, dispersal=dispersal)
    radius = 2 * embedding.spacing if radius is None else checks.number("radius", radius)
    if radius < embedding.spacing:
        raise ValueError(
            f"radius must reach the nearest sites, which are {embedding.spacing:.4g} "
            f"{task.data.lattice.unit} away; got {radius:g}"
        )
    chain = _MarkovChain(task, embedding, radius, sweeps)
    rule = chain.tune()
    for _ in task.progress_range(_BURN_IN_INTERVALS, "settling"):
        chain.advance(rule)
    inherited = chain.inherited_share()

    simulated = []
    rows = []
    for _ in task.progress_range(task.simulations, "simulating"):
        labels = chain.advance(rule)
        simulated.append(task.measure(embedding.relabelled(labels), SPECIES_PATTERNS))
        _, abundances = np.unique(labels, return_counts=True)
        shares = abundances / labels.size
        rows.append([*chain.statistics(labels), shares @ shares])
    richness, near_f, simpson = np.transpose(rows)
    slowest = max(_autocorrelation_time(series) for series in (richness, near_f, simpson))
    thinning = math.ceil(slowest - _THINNING_SLACK)

    sweeps_before = (_TUNING_INTERVALS + _BURN_IN_INTERVALS) * chain.sweeps
    notes = [
        *embedding.notes(),
        "This model runs forward on the map alone, so ν also stands for immigration, and the "
        "estimates have no intervals.",
        f"Stationarity is not guaranteed. The run took {sweeps_before:,} sweeps before the first "
        f"sample and {chain.sweeps:,} between samples. At the first, {inherited:.0%} of the "
        f"individuals were of species from the start. Samples {thinning} apart are about "
        "independent.",
    ]
    return NullModelResult(
        fit=chain.to_fit(rule, richness, near_f),
        simulated=simulated,
        fitted_to="richness, and F(r) within the radius",
        fitted_patterns=("conspecific_probability",),
        notes=notes,
        facts={"sweeps": chain.sweeps, "inherited": inherited, **embedding.facts()},
        thinning=thinning,
    )


class _MarkovChain:
    """The state of the forward run, and the statistics that it is tuned to.

    Attributes:
        sweeps: The units of time in one interval.
    """

    def __init__(
        self, task: NullModelInput, embedding: LatticeEmbedding, radius: float, sweeps: int | None
    ) -> None:
        self._task = task
        self._embedding = embedding
        self._lattice = embedding.forward_lattice()
        self._radius = radius
        # The margin keeps sites at exactly the radius inside it, whatever the rounding.
        self._radius_in_sites = radius / embedding.spacing * (1 + 1e-9)
        self._n_nearby = _count_sites_within(self._radius_in_sites)
        # Where all the offspring of four neighbours can die, new species arise whatever ν is.
        self._max_strength = 1 / self._n_nearby if self._lattice.kernel is None else _MAX_STRENGTH

        self._places, _ = occupants(task.data)
        self._pair_counter = counter_for(task.data.lattice, np.array([0, radius]))
        self._n_near_pairs = max(1, all_pairs(self._pair_counter, self._places)[0])
        self._observed = self.statistics(embedding.labels)

        pilot = pilot_estimate(embedding, Voter, task.rng)
        self._initial_nu = pilot.nu
        self._state = self._voter_sample(pilot.floor)
        self._has_initial_species = np.ones(embedding.shape, bool)
        if sweeps is None:
            sweeps = self._default_sweeps()
        self.sweeps = checks.whole("sweeps", sweeps, minimum=1)

    def _voter_sample(self, lowest_nu: float) -> np.ndarray:
        """Return a stationary state of the voter model that has the observed richness."""
        embedding = self._embedding
        rng = self._task.rng
        genealogy = embedding.coalescent(Voter(lowest_nu), rng).genealogy(progress=False)
        _, labels = match_richness(embedding, genealogy, count_species(embedding.labels))
        # Sites without a stem take part unseen, and start as copies of random ones.
        state = rng.choice(labels, embedding.shape)
        state.flat[embedding.sites] = labels
        return state

    def _default_sweeps(self) -> int:
        """Return 1/ν, the time in which species turn over, or less if that takes too long."""
        work_per_sweep = self._embedding.labels.size * (self._n_nearby + _WORK_PER_UPDATE)
        n_intervals = _TUNING_INTERVALS + _BURN_IN_INTERVALS + self._task.simulations
        affordable = _WORK_BUDGET / work_per_sweep / n_intervals
        return math.ceil(min(affordable, 1 / self._initial_nu, _MAX_SWEEPS))

    def statistics(self, labels: np.ndarray) -> np.ndarray:
        """Return richness, and F within the radius at the real positions."""
        conspecific_pairs = self._pair_counter.within(self._places, labels)[0]
        return np.array([count_species(labels), conspecific_pairs / self._n_near_pairs])

    def advance(self, rule: JanzenConnell) -> np.ndarray:
        """Run for one interval, and return the species of the individuals."""
        model = EcoModel(
            self._lattice, rule, initial=self._state, step_size=self.sweeps, rng=self._task.rng
        )
        model.run(1)
        # A new model may reuse the label of an extinct species, so follow the survivors each time.
        initial_species = self._state[self._has_initial_species]
        self._state = model.snapshot().state
        self._has_initial_species = np.isin(self._state, initial_species)
        return self._state.ravel()[self._embedding.sites]

    def inherited_share(self) -> float:
        """Return the share of the individuals whose species was there at the start."""
        return float(self._has_initial_species.flat[self._embedding.sites].mean())

    def tune(self) -> JanzenConnell:
        """Find the rule that holds the statistics at their observed values, by feedback.

        Richness lags behind ν, so a sum of past errors alone would make it swing. log ν therefore
        has a proportional term beside that integral term. The strength has only an integral term.
        """
        integral = math.log(self._initial_nu)
        proportional = 0.0
        strength = 0.0
        history = []
        for _ in self._task.progress_range(_TUNING_INTERVALS, "fitting"):
            nu = _clip(math.exp(integral + proportional), LOWEST_NU, 1.0)
            history.append((nu, strength))
            labels = self.advance(JanzenConnell(nu, self._radius_in_sites, strength))

            ratios = (self.statistics(labels) + _LOG_OFFSET) / (self._observed + _LOG_OFFSET)
            excess_richness, excess_f = np.log(ratios)
            proportional = -_NU_GAIN * excess_richness
            integral = _clip(integral + proportional / 2, math.log(LOWEST_NU), 0.0)
            strength = _clip(strength + excess_f / (2 * self._n_nearby), 0.0, self._max_strength)

        later_half = history[_TUNING_INTERVALS // 2 :]
        nu, strength = np.mean(later_half, axis=0).tolist()
        return JanzenConnell(nu, self._radius_in_sites, strength)

    def to_fit(self, rule: JanzenConnell, richness: np.ndarray, near_f: np.ndarray) -> Fit:
        """Return the parameters of ``rule``, flagged by how well its samples match the data."""
        observed_richness, observed_f = self._observed.tolist()
        statistics = {
            "nu": MatchedStatistic("richness", observed_richness, richness),
            "strength": MatchedStatistic("F within the radius", observed_f, near_f),
        }
        flags = {}
        for parameter, (_, observed, simulated) in statistics.items():
            mean = simulated.mean()
            if abs(mean - observed) > _MATCH_DEVIATIONS * simulated.std():
                flags[parameter] = f"no match: the run has {mean:.3g}, and the data {observed:.3g}"

        # A bound explains a mismatch, so its flag replaces the one above.
        at_bound = f"at its bound, {rule.strength:.3g}: near neighbours are"
        if rule.strength == 0:
            flags["strength"] = f"{at_bound} no more mixed than a voter model's"
        elif rule.strength >= self._max_strength * (1 - 1e-9):
            flags["strength"] = f"{at_bound} more mixed still"
        if observed_richness in (1, self._embedding.labels.size):
            flags["nu"] = "at its bound, and no match to this richness"

        return matched_fit(
            "Janzen-Connell model",
            self._task.data,
            statistics.values(),
            params={"nu": rule.nu, "strength": rule.strength, "radius": self._radius},
            intervals={"nu": NO_INTERVAL, "strength": NO_INTERVAL},
            fixed=("radius",),
            flags=flags,
            converged=not any(flag.startswith("no match") for flag in flags.values()),
        )


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _count_sites_within(radius: float) -> int:
    """Return the sites of a square lattice within ``radius`` of one, itself included."""
    offsets = np.arange(-int(radius), int(radius) + 1)
    distances = np.hypot(offsets, offsets[:, None])
    return int((distances <= radius).sum())


def _autocorrelation_time(series: np.ndarray) -> float:
    """Return the integrated autocorrelation time in samples: 1 + 2 × the summed correlations."""
    if np.ptp(series) == 0:
        return 1.0
    centred = series - series.mean()
    covariances = np.correlate(centred, centred, "full")[series.size :]  # At the lags 1, 2, …
    correlations = covariances / (centred @ centred)
    # The first correlation that is within the noise of an independent series ends the sum.
    before_noise = np.logical_and.accumulate(correlations > 1 / math.sqrt(series.size))
    return 1 + 2 * float(correlations[before_noise].sum())
