"""What the fits of surveys share: fitting each group of rows, and combining the groups' fits."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecoabm._support import checks
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.likelihood import Estimates, maximize
from ecoabm.analysis.occupancy.expected_richness import FittedRows, RichnessCurve
from ecoabm.analysis.occupancy.likelihoods import ColonizationLikelihood, OccupancyLikelihood
from ecoabm.analysis.occupancy.row_groups import Merge, RowsByDataset, split_into_groups
from ecoabm.surveys import Surveys, visit_tallies

_RATES = ("c", "e")


class _ObservationsKey(NamedTuple):
    """Equal for two fits of surveys if their likelihoods are of the same observations."""

    model: str
    empty_at: float | None
    checksum: int


def as_datasets(surveys: Surveys | Sequence[Surveys]) -> list[Surveys]:
    """Return one data set or several as a list, and refuse anything else."""
    datasets = list(surveys) if isinstance(surveys, Sequence) else [surveys]
    if not datasets:
        raise ValueError("surveys is an empty list; give at least one Surveys")
    for dataset in datasets:
        checks.instance("surveys", dataset, Surveys, "Surveys(presence, times), or a list of them")
    return datasets


@dataclass(frozen=True)
class SurveyFitter:
    """One model with its options, to be fitted to any rows.

    ``make_likelihood`` builds the model's likelihood for some data sets. The other attributes are
    the options of `fit_colonization`, as the user gave them.
    """

    make_likelihood: Callable[[list[Surveys]], ColonizationLikelihood | OccupancyLikelihood]
    fixed: Mapping[str, float] | None
    level: float
    max_iterations: int
    empty_at: float | None = None

    def fit(
        self, datasets: list[Surveys], *, by: str | None, merge: Merge | None, min_rows: int
    ) -> Fit:
        """Fit all rows together, or each group apart if there is an attribute to group ``by``."""
        min_rows = checks.whole("min_rows", min_rows, minimum=1)
        if by is None:
            if merge is not None or min_rows > 1:
                raise ValueError("merge and min_rows apply to groups; name an attribute with by")
            return self._fit_rows(dict(enumerate(datasets)), "these surveys")
        groups, dropped = split_into_groups(datasets, by=by, merge=merge, min_rows=min_rows)
        fits = {name: self._fit_rows(rows, f"the group {name!r}") for name, rows in groups.items()}
        return combine_fits(fits, by, dropped)

    def _fit_rows(self, rows: RowsByDataset, description: str) -> Fit:
        """Fit rows that share their parameters. ``description`` names them in an error."""
        likelihood = self.make_likelihood(list(rows.values()))
        if not likelihood.intervals.size:
            raise ValueError(
                f"no row of {description} was surveyed at two times, so there are no rates"
            )
        fixed = self._checked_fixed_values(likelihood.names)
        estimates = maximize(
            likelihood,
            likelihood.scales(),
            likelihood.starts(),
            fixed=fixed,
            level=checks.confidence_level(self.level),
            max_iterations=checks.whole("max_iterations", self.max_iterations, minimum=1),
        )
        parts = tuple(
            FittedRows(dataset, surveys, params=estimates.optimum, empty_at=self.empty_at)
            for dataset, surveys in rows.items()
        )
        checksum = sum(_checksum(surveys) for surveys in rows.values())
        return Fit(
            model=likelihood.model,
            params=estimates.params,
            intervals=estimates.intervals,
            level=self.level,
            log_likelihood=estimates.log_likelihood,
            n_observations=likelihood.n_observations,
            converged=estimates.converged,
            flags=_flags_with_notes(estimates, likelihood.notes, fixed),
            fixed=tuple(name for name in estimates.params if name in fixed),
            _curve=RichnessCurve(parts),
            _sample=_ObservationsKey(likelihood.model, self.empty_at, checksum),
        )

    def _checked_fixed_values(self, names: tuple[str, ...]) -> dict[str, float]:
        if self.fixed is None:
            return {}
        checks.instance("fixed", self.fixed, Mapping, "{'e': 0.1}")
        fixed = {}
        for name, value in self.fixed.items():
            checks.choice("parameter", name, names)
            if name in _RATES:
                fixed[name] = checks.number(name, value)
            else:
                fixed[name] = checks.probability(name, value)
        return fixed


def combine_fits(fits: dict[str, Fit], by: str, dropped: dict[str, int]) -> Fit:
    """Combine the independent fits of groups into the fit of one model.

    Args:
        fits: The fit of each group, by its name. A parameter ``c`` becomes ``c[name]``.
        by: The attribute that defines the groups.
        dropped: The number of rows that are in no group, by reason.
    """

    def with_group_names(field: str) -> dict[str, Any]:
        return {
            f"{name}[{group}]": value
            for group, fit in fits.items()
            for name, value in getattr(fit, field).items()
        }

    # Typed as Any, since a Fit in general may lack the likelihood and the key that these have.
    group_fits: list[Any] = list(fits.values())
    first = group_fits[0]
    checksum = sum(fit._sample.checksum for fit in group_fits)
    return Fit(
        model=f"{first.model} by {by}",
        params=with_group_names("params"),
        intervals=with_group_names("intervals"),
        level=first.level,
        log_likelihood=sum(fit.log_likelihood for fit in group_fits),
        n_observations=sum(fit.n_observations for fit in group_fits),
        converged=all(fit.converged for fit in group_fits),
        flags=with_group_names("flags"),
        fixed=tuple(f"{name}[{group}]" for group, fit in fits.items() for name in fit.fixed),
        groups=fits,
        dropped=dropped,
        _curve=RichnessCurve(tuple(part for fit in group_fits for part in fitted_rows(fit))),
        _sample=first._sample._replace(checksum=checksum),
    )


def fitted_rows(fit: Fit) -> tuple[FittedRows, ...]:
    """The rows behind a fit of surveys, with the finite parameters at which their search ended."""
    assert isinstance(fit._curve, RichnessCurve)
    return fit._curve.parts


def _flags_with_notes(
    estimates: Estimates, notes: Mapping[str, str], fixed: Mapping[str, float]
) -> dict[str, str]:
    """For each estimated parameter, what the data lack and then what the search found wrong."""
    flags = {}
    for name in estimates.params:
        reasons = [source[name] for source in (notes, estimates.flags) if name in source]
        if reasons and name not in fixed:
            flags[name] = "; ".join(reasons)
    return flags


def _checksum(surveys: Surveys) -> int:
    """A sum over rows, so that it does not depend on how they are ordered or grouped."""
    times, visits, sightings = visit_tallies(surveys)
    checksum = 0
    for row_visits, row_sightings in zip(visits, sightings, strict=True):
        surveyed = row_visits > 0
        history = (times[surveyed], row_visits[surveyed], row_sightings[surveyed])
        checksum += zlib.crc32(b"".join(array.tobytes() for array in history))
    return checksum
