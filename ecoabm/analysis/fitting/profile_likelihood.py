"""Profile likelihood: the search for the global maximum, and the intervals around it.

The profile of a parameter is the highest ln L that the other parameters can reach while it is held
fixed. Its confidence interval holds the values whose profile is above a cutoff, which lies half a
chi-squared quantile below the maximum.

The profile is also evaluated at both limits of each parameter. That tells an ordinary estimate from
one on a bound, one that grows without limit, and one that the data do not determine.

Points and distances here are in the coordinates of `scales`, and an axis is one free parameter.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import optimize, special

from ecoabm.analysis.fitting.fit import NOT_DETERMINED
from ecoabm.analysis.fitting.newton import LocalMaximum, NewtonOptimizer
from ecoabm.analysis.fitting.scales import Positive, Scale

#: The two ends of an interval, as indices into a pair of limits, and the direction to each.
_LOWER = 0
_UPPER = 1
_DIRECTION = {_LOWER: -1, _UPPER: 1}

#: A multistart search evaluates this many random points, and starts from the best few.
_N_RANDOM_POINTS = 128
_MIN_DISTANCE_BETWEEN_STARTS = 2.5
#: Beyond this coordinate a likelihood is too flat to start a search from.
_MAX_START = 6.0
#: This far below a ceiling, a likelihood may already be as good as flat.
_NEAR_CEILING = 3.0

#: Maxima whose ln L differ by less are equally good.
_TIE_TOLERANCE = 1e-5
#: Maxima that are further apart than this are different points.
_SAME_POINT_TOLERANCE = 0.01

#: The first step outward in search of the end of an interval. Each further step is twice as long.
_FIRST_STEP = 0.25
#: An end this far from the estimate is a sign of weak data, which can have several ridges.
_WIDE_INTERVAL = 0.5
#: Another ridge is sought this far outside the end of an interval.
_JUST_OUTSIDE = 1e-4
#: Stands for an infinite drop in ln L, which the root finder cannot use.
_MAX_DROP = 1e12


class ProfileLikelihood:
    """The maxima of a likelihood, and the region around them that the data do not reject.

    Args:
        optimizer: The likelihood, with its local search.
        scales: The scale of each axis.
        starts: The points from which to search, as rows. Random ones are added.
        level: The confidence level of the intervals.

    Attributes:
        best: The highest maximum that was found.
        converged: Whether a search converged there, or at a point that is as good.
    """

    def __init__(
        self, optimizer: NewtonOptimizer, scales: list[Scale], starts: np.ndarray, level: float
    ) -> None:
        self._optimizer = optimizer
        self._scales = scales
        self._is_positive = np.array([isinstance(scale, Positive) for scale in scales])
        # A fixed seed, so that a fit is a function of its data alone.
        rng = np.random.default_rng(0)
        self._random_points = rng.normal(loc=-0.5, scale=2, size=(_N_RANDOM_POINTS, len(scales)))
        # Half the quantile of chi-squared with one degree of freedom: 1.92 at a level of 0.95.
        self._likelihood_ratio_threshold = special.chdtri(1, 1 - level) / 2

        maxima = self._find_maxima(starts)
        self.best = _highest(maxima)
        tie_cutoff = self.best.log_likelihood - _TIE_TOLERANCE
        self._tied = [maximum for maximum in maxima if maximum.log_likelihood > tie_cutoff]
        self.converged = any(maximum.converged for maximum in self._tied)

        self._cutoff = self.best.log_likelihood - self._likelihood_ratio_threshold
        self._plausible_points = np.array(
            [maximum.point for maximum in maxima if maximum.log_likelihood >= self._cutoff]
        )
        spread = np.ptp(self._plausible_points, axis=0)
        self._is_multimodal = bool((spread > _SAME_POINT_TOLERANCE).any())

    def interval(self, axis: int) -> tuple[float, float]:
        """The confidence interval of a parameter, in its own units."""
        return self._interval_end(axis, _LOWER), self._interval_end(axis, _UPPER)

    def estimate_and_flag(self, axis: int, interval: tuple[float, float]) -> tuple[float, str]:
        """The estimate to report, and what is wrong with it, or an empty string."""
        scale = self._scales[axis]
        tied_coordinates = np.array([maximum.point[axis] for maximum in self._tied])
        best_at_lower = tied_coordinates.min() <= scale.coordinate_limits[_LOWER]
        best_at_upper = tied_coordinates.max() >= scale.coordinate_limits[_UPPER]

        if best_at_upper and best_at_lower:
            return math.nan, NOT_DETERMINED
        if best_at_upper and self._is_positive[axis]:
            if all(self._is_near_a_ceiling(maximum) for maximum in self._tied):
                return math.inf, f"{scale.why_unbounded}, so the estimate grows without limit"
            # A flat ridge leads from ordinary values all the way to the ceiling.
            return math.nan, NOT_DETERMINED
        if self._searches_disagree(axis):
            return math.nan, NOT_DETERMINED
        if best_at_lower or best_at_upper:
            bound = scale.limits[_UPPER if best_at_upper else _LOWER]
            return bound, f"on its bound, {bound:g}"

        estimate = float(scale.value(self.best.point[axis]))
        if interval[_UPPER] == math.inf:
            return estimate, f"{scale.why_unbounded}, so the interval has no upper end"
        if interval == scale.limits:
            return estimate, "barely determined: the interval holds every possible value"
        return estimate, ""

    def _find_maxima(self, starts: np.ndarray) -> list[LocalMaximum]:
        """Search from every start, and then with each parameter held at each of its limits."""
        random_starts = self._best_starts(self._random_points, count=2)
        maxima = [self._optimizer.maximize(start) for start in (*starts, *random_starts)]

        for axis, scale in enumerate(self._scales):
            for limit in scale.coordinate_limits:
                best = _highest(maxima)
                cutoff = best.log_likelihood - self._likelihood_ratio_threshold
                maxima.append(self._local_profile(axis, limit, near=best.point, target=cutoff))
                maxima.append(self._multistart_profile(axis, limit, target=cutoff, n_starts=1))

        # The best point at a limit may only be a shoulder of a higher maximum inside.
        pulled_inside = np.clip(_highest(maxima).point, -_MAX_START, _MAX_START)
        maxima.append(self._optimizer.maximize(pulled_inside))
        maxima.append(self._optimizer.maximize(_highest(maxima).point))
        return maxima

    def _interval_end(self, axis: int, side: int) -> float:
        """The outermost value on one side at which the profile falls to the cutoff."""
        scale = self._scales[axis]
        direction = _DIRECTION[side]
        outermost = (direction * self._plausible_points[:, axis]).argmax()
        inside = self._plausible_points[outermost]
        while True:
            end = self._follow_ridge(axis, side, inside)
            if end is None:
                return scale.limits[side]
            # Weak data can have several ridges, and another may stay above the cutoff for longer.
            if self._is_multimodal or abs(end - self.best.point[axis]) > _WIDE_INTERVAL:
                outside = end + direction * _JUST_OUTSIDE
                other = self._multistart_profile(axis, outside, target=self._cutoff, n_starts=3)
                if other.log_likelihood > self._cutoff:
                    inside = other.point
                    continue
            return float(scale.value(np.array(end)))

    def _follow_ridge(self, axis: int, side: int, inside: np.ndarray) -> float | None:
        """The coordinate at which the ridge through ``inside`` falls to the cutoff, if it does."""
        evaluated: dict[float, float] = {}

        def excess_drop(coordinate: float) -> float:
            """Negative inside the interval, and positive outside."""
            nonlocal inside
            # Each search starts from the last point inside, so a repeat could differ in sign.
            if coordinate not in evaluated:
                maximum = self._local_profile(axis, coordinate, near=inside)
                if maximum.log_likelihood >= self._cutoff:
                    inside = maximum.point
                drop = min(max(self.best.log_likelihood - maximum.log_likelihood, 0), _MAX_DROP)
                # The square root of the drop is nearly linear, so few evaluations are needed.
                threshold = self._likelihood_ratio_threshold
                evaluated[coordinate] = math.sqrt(drop) - math.sqrt(threshold)
            return evaluated[coordinate]

        # Step outward until the end is bracketed.
        direction = _DIRECTION[side]
        limit = self._scales[axis].coordinate_limits[side]
        inner = float(inside[axis])
        step = _FIRST_STEP
        while direction * (limit - inner) > 0:
            if excess_drop(inner) >= 0:
                return inner
            outer = inner + direction * min(step, abs(limit - inner))
            if excess_drop(outer) > 0:
                return optimize.brentq(excess_drop, inner, outer, xtol=1e-6)
            inner = outer
            step *= 2
        return None

    def _searches_disagree(self, axis: int) -> bool:
        """Whether equally good maxima differ in this parameter, as they do on a flat ridge."""
        coordinates = [maximum.point[axis] for maximum in self._tied if maximum.converged]
        # The logistic function makes all coordinates near one limit count as the same.
        return bool(np.ptp(special.expit(coordinates)) > _SAME_POINT_TOLERANCE)

    def _is_near_a_ceiling(self, maximum: LocalMaximum) -> bool:
        """Whether any positive parameter is close to its ceiling, or above it."""
        return any(
            isinstance(scale, Positive)
            and coordinate > scale.coordinate_limits[_UPPER] - _NEAR_CEILING
            for scale, coordinate in zip(self._scales, maximum.point, strict=True)
        )

    def _local_profile(
        self, axis: int, coordinate: float, *, near: np.ndarray, target: float = -np.inf
    ) -> LocalMaximum:
        """The maximum with one coordinate held fixed, searched from the point ``near``."""
        starts = self._move_to(np.atleast_2d(near), axis, coordinate)
        return self._optimizer.maximize(starts, fixed_axis=axis, target=target)

    def _multistart_profile(
        self, axis: int, coordinate: float, *, target: float, n_starts: int
    ) -> LocalMaximum:
        """The maximum with one coordinate held fixed, searched from the best random points."""
        candidates = self._move_to(self._random_points, axis, coordinate)
        return _highest(
            self._optimizer.maximize(start, fixed_axis=axis, target=target)
            for start in self._best_starts(candidates, count=n_starts)
        )

    def _best_starts(self, points: np.ndarray, count: int) -> list[np.ndarray]:
        """The most likely of ``points``, each well apart from those before it."""
        best_first = np.argsort(-self._optimizer.log_likelihood(points), kind="stable")
        remaining = points[best_first]
        starts: list[np.ndarray] = []
        while len(remaining) and len(starts) < count:
            starts.append(remaining[0])
            distances = np.linalg.norm(remaining - remaining[0], axis=1)
            remaining = remaining[distances > _MIN_DISTANCE_BETWEEN_STARTS]
        return starts

    def _move_to(self, points: np.ndarray, axis: int, coordinate: float) -> np.ndarray:
        """Copies of ``points`` with one coordinate replaced.

        Data often determine the ratio of two positive parameters better than either. So if this
        one is positive, each point gets a second copy in which all such ratios are kept.
        """
        if self._is_positive[axis]:
            shifts = np.outer(coordinate - points[:, axis], self._is_positive)
            moved = np.vstack([points, points + shifts])
        else:
            moved = points.copy()
        moved[:, axis] = coordinate
        return moved


def _highest(maxima: Iterable[LocalMaximum]) -> LocalMaximum:
    return max(maxima, key=lambda maximum: maximum.log_likelihood)
