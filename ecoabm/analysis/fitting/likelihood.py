"""Maximum-likelihood estimates, with profile intervals and a flag on each doubtful estimate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecoabm.analysis.fitting.fit import NO_INTERVAL, NOT_CONVERGED
from ecoabm.analysis.fitting.newton import NewtonOptimizer
from ecoabm.analysis.fitting.profile_likelihood import ProfileLikelihood
from ecoabm.analysis.fitting.scales import FAR, Scale

#: Takes one array per parameter, by name, and gives ln L for each position in the arrays.
LogLikelihood = Callable[..., np.ndarray]


@dataclass(frozen=True)
class Estimates:
    """The result of `maximize`. All but ``optimum`` are as in a `Fit`.

    Attributes:
        optimum: The parameters at which the search ended. They are finite even where ``params``
            is NaN or infinite, so predictions use them.
    """

    params: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    flags: dict[str, str]
    optimum: dict[str, float]
    log_likelihood: float
    converged: bool


def maximize(
    log_likelihood: LogLikelihood,
    scales: Mapping[str, Scale],
    starts: Sequence[Mapping[str, float]],
    *,
    fixed: Mapping[str, float],
    level: float,
    max_iterations: int,
) -> Estimates:
    """Estimate parameters by maximum likelihood.

    Args:
        log_likelihood: ln L as a function of all parameters.
        scales: The range and the search scale of each parameter, fixed or not.
        starts: The points from which to search, each with a coordinate for every parameter.
        fixed: The values of the parameters that are not to be estimated.
        level: The confidence level of the intervals.
        max_iterations: The most Newton steps in each local search.

    Raises:
        ValueError: The likelihood is 0 at every start, since the fixed values rule out the data.
    """
    free = {name: scale for name, scale in scales.items() if name not in fixed}

    def parameters_at(points: np.ndarray) -> dict[str, np.ndarray]:
        parameters = {name: np.full(len(points), value) for name, value in fixed.items()}
        for axis, (name, scale) in enumerate(free.items()):
            parameters[name] = scale.value(points[:, axis])
        return parameters

    def log_likelihood_at(points: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            # fmax turns NaN into −∞, so that such a point is never chosen.
            return np.fmax(log_likelihood(**parameters_at(points)), -np.inf)

    # Starts that differ only in fixed parameters are the same start.
    distinct_starts = dict.fromkeys(tuple(start[name] for name in free) for start in starts)
    start_points = np.array(list(distinct_starts), dtype=float)
    if log_likelihood_at(start_points).max() == -np.inf:
        raise ValueError(f"these data are impossible with the fixed values {dict(fixed)}")

    optimizer = NewtonOptimizer(
        log_likelihood=log_likelihood_at,
        low=np.full(len(free), -FAR),
        high=np.array([scale.max_coordinate for scale in free.values()]),
        max_iterations=max_iterations,
    )
    profile = ProfileLikelihood(optimizer, list(free.values()), start_points, level)
    at_best = parameters_at(np.atleast_2d(profile.best.point))
    optimum = {name: float(at_best[name][0]) for name in scales}

    params = dict(optimum)
    intervals = {}
    flags = {}
    for axis, name in enumerate(free):
        if profile.converged:
            intervals[name] = profile.interval(axis)
            params[name], flag = profile.estimate_and_flag(axis, intervals[name])
        else:
            intervals[name] = NO_INTERVAL
            flag = NOT_CONVERGED
        if flag:
            flags[name] = flag
    return Estimates(
        params=params,
        intervals=intervals,
        flags=flags,
        optimum=optimum,
        log_likelihood=profile.best.log_likelihood,
        converged=profile.converged,
    )
