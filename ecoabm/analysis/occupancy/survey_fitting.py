"""What the fits of surveys share: their data sets, their groups, and the making of a Fit."""

import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.likelihood import maximize
from ecoabm.analysis.occupancy.expected_richness import RichnessCurve, Rows
from ecoabm.analysis.occupancy.likelihoods import Histories, Transitions
from ecoabm.surveys import Surveys, attribute_column, select_rows, visit_tallies

Merge = Sequence[Sequence[Any]]
#: The rows of one group, by the position of their data set.
Members = dict[int, Surveys]


def as_datasets(surveys: Surveys | Sequence[Surveys]) -> list[Surveys]:
    """One data set or several, as a list."""
    datasets = list(surveys) if isinstance(surveys, Sequence) else [surveys]
    if not datasets:
        raise ValueError("surveys is an empty list; give at least one Surveys")
    for dataset in datasets:
        checks.instance("surveys", dataset, Surveys, "Surveys(presence, times), or a list of them")
    return datasets


@dataclass(frozen=True)
class Fitter:
    """One model with its options, to be fitted to any rows."""

    likelihood: Callable[[list[Surveys]], Transitions | Histories]
    fixed: Mapping[str, float] | None
    level: float
    max_iterations: int
    empty_at: float | None = None

    def fit(
        self, datasets: list[Surveys], by: str | None, merge: Merge | None, min_rows: int
    ) -> Fit:
        """Fit all rows together, or each group apart."""
        min_rows = checks.whole("min_rows", min_rows, minimum=1)
        if by is None:
            if merge is not None or min_rows > 1:
                raise ValueError("merge and min_rows apply to groups; name an attribute with by")
            return self._fit_rows(dict(enumerate(datasets)), "these surveys")
        groups, dropped = _split(datasets, by, merge, min_rows)
        fits = {name: self._fit_rows(rows, f"the group {name!r}") for name, rows in groups.items()}
        return joined(fits, by, dropped)

    def _fit_rows(self, members: Members, whose: str) -> Fit:
        likelihood = self.likelihood(list(members.values()))
        if not likelihood.gaps.size:
            raise ValueError(f"no row of {whose} was surveyed at two times, so there are no rates")
        fixed = self._checked(likelihood.names)
        found = maximize(
            likelihood,
            likelihood.scales(),
            likelihood.starts(),
            fixed=fixed,
            level=checks.confidence_level(self.level),
            max_iterations=checks.whole("max_iterations", self.max_iterations, minimum=1),
        )
        reasons = {
            name: (likelihood.notes.get(name), found.flags.get(name)) for name in found.params
        }
        fitted = (Rows(k, rows, found.optimum, self.empty_at) for k, rows in members.items())
        return Fit(
            model=likelihood.model,
            params=found.params,
            intervals=found.intervals,
            level=self.level,
            log_likelihood=found.log_likelihood,
            n_observations=likelihood.n_observations,
            converged=found.converged,
            flags={
                name: "; ".join(filter(None, said))
                for name, said in reasons.items()
                if any(said) and name not in fixed
            },
            fixed=tuple(name for name in found.params if name in fixed),
            _curve=RichnessCurve(tuple(fitted)),
            _sample=(likelihood.model, self.empty_at, sum(map(_checksum, members.values()))),
        )

    def _checked(self, names: tuple[str, ...]) -> dict[str, float]:
        given = {} if self.fixed is None else self.fixed
        checks.instance("fixed", given, Mapping, "{'e': 0.1}")
        fixed = {}
        for name, value in given.items():
            is_rate = checks.choice("parameter", name, names) in ("c", "e")
            fixed[name] = (checks.number if is_rate else checks.probability)(name, value)
        return fixed


def parts(fit: Fit) -> tuple[Rows, ...]:
    """The rows behind a fit of surveys, with the finite point at which their search ended."""
    assert isinstance(fit._curve, RichnessCurve)
    return fit._curve.parts


def _checksum(surveys: Surveys) -> int:
    """A sum over rows, so that it does not depend on how they are ordered or grouped."""
    times, visits, seen = visit_tallies(surveys)
    return sum(
        zlib.crc32(times[n > 0].tobytes() + n[n > 0].tobytes() + k[n > 0].tobytes())
        for n, k in zip(visits, seen, strict=True)
    )


def _split(
    datasets: list[Surveys], by: str, merge: Merge | None, min_rows: int
) -> tuple[dict[str, Members], dict[str, int]]:
    """The groups in order of name, and the count of rows that are in none."""
    labels = [
        np.array(
            [
                "" if pd.isna(value) else str(value).strip()
                for value in attribute_column(surveys, by)
            ]
        )
        for surveys in datasets
    ]
    sizes = Counter(np.concatenate(labels).tolist())
    dropped = {f"rows with no {by}": sizes.pop("", 0)}
    small = {label for label, size in sizes.items() if size < min_rows}
    dropped[f"rows of a {by} with fewer than {min_rows}"] = sum(sizes[label] for label in small)
    alone = sorted(set(sizes) - small)
    if not alone:
        raise ValueError(f"no {by} has {min_rows} or more rows")
    groups = {}
    for values in sorted(_merged(by, alone, merge or [])):
        chosen = [np.isin(column, values) for column in labels]
        groups[" + ".join(values)] = {
            k: select_rows(datasets[k], keep) for k, keep in enumerate(chosen) if keep.any()
        }
    return groups, {reason: count for reason, count in dropped.items() if count}


def _merged(by: str, values: list[str], merge: Merge) -> list[list[str]]:
    if any(isinstance(part, str) or not isinstance(part, Sequence) for part in merge):
        raise TypeError(f"merge must be a list of lists, such as [['a', 'b']]; got {merge!r}")
    parts = [sorted(checks.choice(by, str(value), values) for value in part) for part in merge]
    named = Counter(value for part in parts for value in part)
    if repeated := [value for value, count in named.items() if count > 1]:
        raise ValueError(f"merge names {repeated[0]!r} more than once")
    return [*filter(None, parts), *([value] for value in values if value not in named)]


def joined(fits: dict[str, Fit], by: str, dropped: dict[str, int]) -> Fit:
    """Independent fits of groups as one model."""

    def keyed(field: str) -> dict[str, Any]:
        return {
            f"{name}[{group}]": value
            for group, fit in fits.items()
            for name, value in getattr(fit, field).items()
        }

    each: list[Any] = list(fits.values())
    return Fit(
        model=f"{each[0].model} by {by}",
        params=keyed("params"),
        intervals=keyed("intervals"),
        level=each[0].level,
        log_likelihood=sum(fit.log_likelihood for fit in each),
        n_observations=sum(fit.n_observations for fit in each),
        converged=all(fit.converged for fit in each),
        flags=keyed("flags"),
        fixed=tuple(f"{name}[{group}]" for group, fit in fits.items() for name in fit.fixed),
        groups=fits,
        dropped=dropped,
        _curve=RichnessCurve(tuple(part for fit in each for part in parts(fit))),
        _sample=(*each[0]._sample[:-1], sum(fit._sample[-1] for fit in each)),
    )
