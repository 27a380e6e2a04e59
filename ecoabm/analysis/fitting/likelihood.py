"""Maximum likelihood with profile intervals, and with a verdict on every estimate.

Parameters are searched on scales without ends (logarithms and log-odds). The likelihood is also
maximised with each parameter held at each of its limits. That tells an ordinary estimate from one
on a bound, one that grows for ever, and one that the data leave open.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ecoabm.analysis.fitting.likelihood_search import Peak, Surface

#: On the search scale, as good as infinitely far: exp(−30) is 1e-13.
_FAR = 30.0
#: Beyond this on the search scale a surface is too flat to start a climb from.
_NEAR = 6.0
#: How far below a ceiling, on the search scale, a surface may already be as good as level.
_APPROACH = 3.0
#: The half-width of an interval, on the search scale, from which on other ridges are sought.
_WEAK = 0.5
#: A wide search tries this many points, and climbs from a few that are this far apart.
_SCATTER, _CLIMBS, _APART = 128, 3, 2.5
#: Peaks whose ln L differ by less are equally good.
_TIE = 1e-5

#: Takes one array per parameter, by name, and gives ln L for each position in them.
LogLikelihood = Callable[..., np.ndarray]


@dataclass(frozen=True)
class Positive:
    """A parameter from 0 to infinity, of about ``typical`` size.

    From ``ceiling`` upward its profile likelihood no longer changes, which ``runaway`` explains.
    """

    typical: float
    ceiling: float
    runaway: str
    limits = (0.0, math.inf)

    @property
    def ends(self) -> tuple[float, float]:
        return -_FAR, math.log(self.ceiling / self.typical)

    def value(self, x: np.ndarray) -> np.ndarray:
        return self.typical * np.exp(x)


@dataclass(frozen=True)
class Probability:
    """A parameter from 0 to 1."""

    limits = (0.0, 1.0)
    ends = (-_FAR, _FAR)
    runaway = ""

    def value(self, x: np.ndarray) -> np.ndarray:
        return special.expit(x)


Scale = Positive | Probability


@dataclass(frozen=True)
class Estimates:
    """The numbers for a `Fit`. ``optimum`` is finite even where ``params`` is not."""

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
    """Estimate the parameters in ``scales`` that are not ``fixed``.

    Each of ``starts`` gives every parameter on the search scale, where 0 is typical or one half.
    """
    free = {name: scale for name, scale in scales.items() if name not in fixed}

    def values(points: np.ndarray) -> dict[str, np.ndarray]:
        given = {name: np.full(len(points), value) for name, value in fixed.items()}
        return given | {name: free[name].value(points[:, k]) for k, name in enumerate(free)}

    def heights(points: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(log_likelihood(**values(points)), -np.inf)

    # One rate may have to go far past its ceiling to keep its ratio to another.
    high = [s.ends[1] + _FAR * isinstance(s, Positive) for s in free.values()]
    surface = Surface(heights, np.full(len(free), -_FAR), np.array(high), max_iterations)
    points = np.array(list(dict.fromkeys(tuple(s[name] for name in free) for s in starts)), float)
    if heights(points).max() == -np.inf:
        raise ValueError(f"these data are impossible with the fixed values {dict(fixed)}")
    profile = _Profile(surface, list(free.values()), points, level)
    best = profile.best
    found = values(best.point[None])
    optimum = {name: float(found[name][0]) for name in scales}
    params, intervals, flags = dict(optimum), {}, {}
    for axis, name in enumerate(free):
        if not profile.converged:
            intervals[name], flags[name] = (math.nan, math.nan), "the search did not converge"
            continue
        intervals[name] = (profile.end(axis, 0), profile.end(axis, 1))
        params[name], flag = profile.verdict(axis, intervals[name])
        if flag:
            flags[name] = flag
    return Estimates(params, intervals, flags, optimum, best.height, profile.converged)


class _Profile:
    """The peaks of a surface, and the region around them that the data do not reject."""

    def __init__(
        self, surface: Surface, scales: list[Scale], starts: np.ndarray, level: float
    ) -> None:
        self._surface, self._scales = surface, scales
        # A fixed seed, so that a fit is a function of its data alone.
        self._scatter = np.random.default_rng(0).normal(-0.5, 2, (_SCATTER, len(scales)))
        self._positive = np.array([isinstance(scale, Positive) for scale in scales])
        self._depth = special.chdtri(1, 1 - level) / 2
        self._peaks = [
            surface.climb(start[None]) for start in (*starts, *self._promising(self._scatter, 2))
        ]
        for axis, scale in enumerate(scales):
            for end in scale.ends:
                floor = self.best.height - self._depth
                self._peaks.append(self._held(axis, end, self.best.point, floor))
                self._peaks.append(self._scour(axis, end, floor, 1))
        # The best point at a limit may only be a shoulder of a higher peak inside.
        self._peaks.append(surface.climb(np.clip(self.best.point, -_NEAR, _NEAR)[None]))
        self._peaks.append(surface.climb(self.best.point[None]))
        self._tied = [peak for peak in self._peaks if peak.height > self.best.height - _TIE]
        self.converged = any(peak.converged for peak in self._tied)
        self._floor = self.best.height - self._depth
        self._plausible = np.array([p.point for p in self._peaks if p.height >= self._floor])
        self._rough = bool((np.ptp(self._plausible, axis=0) > 0.01).any())

    @property
    def best(self) -> Peak:
        return max(self._peaks, key=lambda peak: peak.height)

    def end(self, axis: int, side: int) -> float:
        """The lower (0) or upper (1) value at which the profile falls to the floor."""
        scale, sign = self._scales[axis], 2 * side - 1
        inside = self._plausible[(sign * self._plausible[:, axis]).argmax()]
        while (edge := self._follow(axis, side, inside)) is not None:
            # Weak data can have several ridges, and another may stay above the floor for longer.
            if self._rough or abs(edge - self.best.point[axis]) > _WEAK:
                other = self._scour(axis, edge + sign * 1e-4, self._floor)
                if other.height > self._floor:
                    inside = other.point
                    continue
            return float(scale.value(np.array(edge)))
        return scale.limits[side]

    def _follow(self, axis: int, side: int, inside: np.ndarray) -> float | None:
        """Where the ridge through ``inside`` meets the floor, or None if it never does."""
        last, step = float(inside[axis]), 0.25
        sign, limit = 2 * side - 1, self._scales[axis].ends[side]
        known: dict[float, float] = {}

        def excess(x: float) -> float:
            nonlocal inside
            if x not in known:
                peak = self._held(axis, x, inside)
                if peak.height >= self._floor:
                    inside = peak.point
                # The root of the drop is nearly linear in x, so few evaluations are needed.
                drop = min(max(self.best.height - peak.height, 0), 1e12)
                known[x] = math.sqrt(drop) - math.sqrt(self._depth)
            return known[x]

        while sign * (limit - last) > 0:
            if excess(last) >= 0:
                return last
            beyond = last + sign * min(step, abs(limit - last))
            if excess(beyond) > 0:
                return optimize.brentq(excess, last, beyond, xtol=1e-6)
            last, step = beyond, 2 * step
        return None

    def verdict(self, axis: int, interval: tuple[float, float]) -> tuple[float, str]:
        """The estimate to report, and what is wrong with it, if anything."""
        scale = self._scales[axis]
        tied = np.array([peak.point[axis] for peak in self._tied])
        at_low, at_high = tied.min() <= scale.ends[0], tied.max() >= scale.ends[1]
        if at_high and not at_low and scale.runaway and all(map(self._is_far_out, self._tied)):
            return math.inf, f"{scale.runaway}, so the estimate grows without limit"
        # On a ridge, climbs from different starts end at different, equally good points.
        settled = [p.point[axis] for p in self._tied if p.converged]
        ridge = at_high and (at_low or scale.runaway)
        if ridge or np.ptp(special.expit(settled)) > 0.01:
            return math.nan, "not determined: different values fit the data equally well"
        if at_low or at_high:
            bound = scale.limits[int(at_high)]
            return bound, f"on its bound, {bound:g}"
        estimate = float(scale.value(self.best.point[axis]))
        if interval[1] == math.inf:
            return estimate, f"{scale.runaway}, so the interval has no upper end"
        if interval == scale.limits:
            return estimate, "barely determined: the interval holds every possible value"
        return estimate, ""

    def _is_far_out(self, peak: Peak) -> bool:
        """Whether a peak is on the approach to a ceiling, and not on a ridge that leads there."""
        return any(
            scale.runaway and x > scale.ends[1] - _APPROACH
            for scale, x in zip(self._scales, peak.point, strict=True)
        )

    def _held(self, axis: int, x: float, near: np.ndarray, floor: float = -np.inf) -> Peak:
        """The peak that is reached from ``near`` with one coordinate held at ``x``."""
        return self._surface.climb(self._moved(near[None], axis, x), axis, floor)

    def _scour(self, axis: int, x: float, floor: float, climbs: int = _CLIMBS) -> Peak:
        """The highest peak with one coordinate held at ``x``, from the best of many starts."""
        starts = self._promising(self._moved(self._scatter, axis, x), climbs)
        peaks = [self._surface.climb(start[None], axis, floor) for start in starts]
        return max(peaks, key=lambda peak: peak.height)

    def _promising(self, points: np.ndarray, count: int) -> list[np.ndarray]:
        """The highest of ``points``, each well apart from those before it."""
        points = points[np.argsort(-self._surface.heights(points), kind="stable")]
        chosen: list[np.ndarray] = []
        while len(points) and len(chosen) < count:
            chosen.append(points[0])
            points = points[np.linalg.norm(points - points[0], axis=1) > _APART]
        return chosen

    def _moved(self, points: np.ndarray, axis: int, x: float) -> np.ndarray:
        """``points`` with one coordinate at ``x``; positive ones both stay and scale with it."""
        shift = np.outer(x - points[:, axis], self._positive & self._positive[axis])
        moved = np.vstack([points, points + shift]) if self._positive[axis] else points.copy()
        moved[:, axis] = x
        return moved
