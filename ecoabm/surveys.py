"""Presences and absences over repeated visits, from a simulation or from a field table."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm._support.account import account_view, plain_account
from ecoabm._support.alignment import has_labels, label_order

__all__ = ["Surveys"]

#: The most values that a message lists.
_VALUES_LISTED = 20
#: A whole number, whose group leaves out any zeros before it and after a decimal mark.
_WHOLE_NUMBER = r"^0*([0-9]+?)(?:[.,]0*)?$"


class Surveys:
    """A read-only table of repeated surveys: a row per species or site, a column per visit.

    Args:
        presence: Rows by columns of 1 (seen), 0 (not seen) or NaN (not surveyed).
        times: One time per column, in any unit. Replicate visits repeat a time. Columns are put
            in order of time, and visits at one time keep their order. Beside a DataFrame, a Series
            or a mapping is matched to its columns by their names.
        attributes: What is known of each row, such as its species or guild, as a table or a
            mapping of names to one value per row. Fits group by these. Beside a DataFrame, a table
            or a Series is matched to its rows by their labels, if both have any.
        dropped: For field data, how many records were left out, by reason.
        account: For field data, how the file was read.

    Raises:
        ValueError: If ``presence`` is not a table of 0, 1 and NaN, ``times`` does not give a finite
            time for each column, or an attribute does not give a value for each row.
        TypeError: If ``times`` holds dates or text, or ``attributes`` is not a table or a mapping.

    >>> surveys = Surveys([[0, 1, 1], [1, np.nan, 0]], [2000, 2000, 2001])
    >>> surveys
    Surveys(2 rows, 3 visits at 2 times from 2000 to 2001)
    >>> surveys.pool_visits().presence.tolist()
    [[1.0, 1.0], [1.0, 0.0]]
    """

    #: The default serves objects that were pickled without an account.
    _account: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        presence: ArrayLike,
        times: ArrayLike,
        *,
        attributes: pd.DataFrame | Mapping[str, Any] | None = None,
        dropped: Mapping[str, int] | None = None,
        account: Mapping[str, Any] | None = None,
    ) -> None:
        row_labels = None
        if isinstance(presence, pd.DataFrame):
            row_labels = presence.index
            times = _times_by_column(times, presence.columns)
        presence = _as_presence(presence)
        times = as_times("times", times)
        n_rows, n_visits = presence.shape
        if times.size != n_visits:
            raise ValueError(
                f"times must give one time for each of the {n_visits} columns, repeated "
                f"for replicate visits; got {times.size}"
            )
        order = np.argsort(times, kind="stable")
        self._presence = _read_only_copy(presence[:, order])
        self._times = _read_only_copy(times[order])
        self._attributes = _as_attributes(attributes, n_rows, row_labels)
        self._dropped = dict(dropped or {})
        self._account = plain_account(account)

    @property
    def presence(self) -> np.ndarray:
        """Rows by columns of 1, 0 or NaN, as a read-only array of floats."""
        return self._presence.view()

    @property
    def times(self) -> np.ndarray:
        """The time of each column, never decreasing, as a read-only array."""
        return self._times.view()

    @property
    def attributes(self) -> pd.DataFrame:
        """A copy of what is known of each row; it may have no columns."""
        return self._attributes.copy()

    @property
    def dropped(self) -> Mapping[str, int]:
        """The number of field records left out, by reason."""
        return MappingProxyType(self._dropped)

    @property
    def account(self) -> Mapping[str, Any]:
        """How the file was read, in plain JSON values; empty if there was no file."""
        return account_view(self._account)

    def select(
        self, *, where: Mapping[str, Any] | None = None, times: ArrayLike | None = None
    ) -> "Surveys":
        """Select rows by their attributes, and visits by their times.

        Args:
            where: Keep the rows with this value, or one of a list of values, in each named
                attribute. Case does not matter, and 7 matches "07" and "7.0". By default all rows.
            times: Keep the visits at these times. By default all visits.

        Returns:
            The surveys of those rows at those times.

        Raises:
            ValueError: If an attribute is unknown, no row has the wanted value, or there is no
                survey at one of the times.
            TypeError: If ``times`` holds dates or text.

        >>> surveys = Surveys([[0, 1, 1], [1, 1, 0]], [0, 1, 5], attributes={"guild": ["a", "b"]})
        >>> surveys.select(where={"guild": "b"}, times=[0, 5]).presence.tolist()
        [[1.0, 0.0]]
        """
        selected = self
        for name, wanted in (where or {}).items():
            column = attribute_column(selected, name)
            selected = select_rows(selected, match_values(name, column, wanted))
        if times is None:
            return selected

        wanted_times = as_times("times", times)
        unknown = np.setdiff1d(wanted_times, self._times)
        if unknown.size:
            known = list_values(f"{time:.12g}" for time in self._times)
            raise ValueError(f"there is no survey at time {unknown[0]:.12g}; there are {known}")
        keep = np.isin(self._times, wanted_times)
        return selected._with_visits(selected._presence[:, keep], self._times[keep])

    def pool_visits(self) -> "Surveys":
        """Merge the replicate visits at each time into one.

        Returns:
            Surveys with one column per time, which holds 1 if any visit saw the row, 0 if none
            did, and NaN if the row was not visited.
        """
        times, visits, sightings = visit_tallies(self)
        pooled = np.where(visits > 0, sightings > 0, np.nan)
        return self._with_visits(pooled, times)

    def to_frame(self) -> pd.DataFrame:
        """Convert the surveys to a long table.

        Returns:
            A line for each row at each visit. The columns are ``row`` (from 0), the attributes,
            ``time``, ``visit`` (from 1 at each time) and ``presence``. An attribute that has one of
            those names gets the suffix ``_attribute``.
        """
        rows, columns = np.indices(self._presence.shape).reshape(2, -1)
        first_column_at_time = np.searchsorted(self._times, self._times)
        visit_numbers = np.arange(self._times.size) - first_column_at_time + 1

        renamed = {name: f"{name}_attribute" for name in ("row", "time", "visit", "presence")}
        attributes = self._attributes.rename(columns=renamed)
        table = attributes.iloc[rows].reset_index(drop=True)
        table.insert(0, "row", rows)
        return table.assign(
            time=self._times[columns],
            visit=visit_numbers[columns],
            presence=self._presence[rows, columns],
        )

    def _with_visits(self, presence: np.ndarray, times: np.ndarray) -> "Surveys":
        """Return surveys of the same rows with other columns."""
        return Surveys(
            presence,
            times,
            attributes=self._attributes,
            dropped=self._dropped,
            account=self._account,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying make arrays writeable again.
        vars(self).update(state)
        self._presence = _read_only_copy(self._presence)
        self._times = _read_only_copy(self._times)

    def __repr__(self) -> str:
        n_rows, n_visits = self._presence.shape
        return (
            f"Surveys({n_rows} rows, {n_visits} visits at {np.unique(self._times).size} times "
            f"from {self._times[0]:.12g} to {self._times[-1]:.12g})"
        )

    def _repr_html_(self) -> str:
        from ecoabm.notebook.surveys import surveys_card

        return surveys_card(self)


def visit_tallies(surveys: Surveys) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count the visits and the sightings of each row at each time.

    Returns:
        The distinct times; the number of visits made, as rows by times; and the number of those
        visits that saw the row, in the same shape.
    """
    presence = surveys.presence
    # The columns are in order of time, so each time's visits are summed as one slice.
    times, first_columns = np.unique(surveys.times, return_index=True)
    visits = np.add.reduceat(~np.isnan(presence), first_columns, axis=1, dtype=np.int64)
    sightings = np.add.reduceat(presence == 1, first_columns, axis=1, dtype=np.int64)
    return times, visits, sightings


def attribute_column(surveys: Surveys, name: str) -> pd.Series:
    """Return an attribute of the rows. The case of its name matters only to tell two apart.

    Raises:
        ValueError: If there is no such attribute.
    """
    attributes = surveys.attributes
    names = list(attributes.columns)
    if name in names:
        return attributes[name]
    matches = [other for other in names if other.casefold() == str(name).casefold()]
    if len(matches) != 1:
        raise ValueError(checks.unknown("attribute", name, names))
    return attributes[matches[0]]


def select_rows(surveys: Surveys, keep: np.ndarray) -> Surveys:
    """Return the surveys of the rows for which the boolean array ``keep`` is true."""
    return Surveys(
        surveys.presence[keep],
        surveys.times,
        attributes=surveys.attributes[keep],
        dropped=surveys.dropped,
        account=surveys.account,
    )


def as_times(name: str, values: ArrayLike) -> np.ndarray:
    """Check the argument called ``name``, and copy it into an array of times.

    Raises:
        TypeError: If it holds dates, or anything else that is not a number.
        ValueError: If it is empty, not one-dimensional or not finite.
    """
    requirement = f"{name} must be a list of one or more finite numbers"
    if np.asarray(values).dtype.kind in "mM":  # timedelta64 or datetime64
        raise TypeError(f"{requirement}; turn dates into days or years since a start")
    try:
        times = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{requirement}, got {values!r}") from None
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise ValueError(f"{requirement}, got {values!r}")
    return times


def match_values(name: str, column: pd.Series, wanted: Any) -> np.ndarray:
    """Return which rows have the wanted value, comparing as `normalize_labels` does.

    Args:
        name: What a message calls the column.
        column: The value of each row.
        wanted: One value, or a list of values.

    Raises:
        ValueError: If no row has it.
    """
    is_list = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    wanted_values = wanted if is_list else [wanted]
    matches = normalize_labels(column).isin(normalize_labels(wanted_values))
    if not matches.any():
        raise ValueError(f"no row has {name} = {wanted!r}; the values are {list_values(column)}")
    return matches


def normalize_labels(labels: Iterable[Any]) -> pd.Index:
    """Return the labels as text in which 7, 07 and 7.0 are equal, and so are A and a."""
    text = pd.Index([str(label).strip().casefold() for label in labels], dtype=str)
    return text.str.replace(_WHOLE_NUMBER, r"\1", regex=True)


def list_values(values: Iterable[Any]) -> str:
    """Return the first few distinct values, for a message."""
    distinct = list(dict.fromkeys(str(value) for value in values))
    if len(distinct) > _VALUES_LISTED:
        distinct = [*distinct[:_VALUES_LISTED], "…"]
    return ", ".join(distinct)


def _read_only_copy(array: np.ndarray) -> np.ndarray:
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def _as_presence(values: ArrayLike) -> np.ndarray:
    """Check the argument ``presence``, and return it as floats."""
    requirement = "presence must be a table of rows by columns that holds only 0, 1 and NaN"
    try:
        if isinstance(values, pd.DataFrame):
            values = values.astype(float)
        # A masked cell was not surveyed, whatever lies under the mask.
        table: np.ndarray = np.ma.array(values, dtype=float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{requirement}: {error}") from None
    if table.ndim != 2 or not table.size:
        raise ValueError(f"{requirement}; got the shape {table.shape}")
    invalid = (table != 0) & (table != 1) & ~np.isnan(table)
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise ValueError(
            f"{requirement}; row {row}, column {column} (counted from 0) holds "
            f"{table[row, column]:g}"
        )
    return table


def _times_by_column(times: Any, columns: pd.Index) -> Any:
    """Put times in the order of a DataFrame's columns, where labels say what that is."""
    if isinstance(times, Mapping):
        times = pd.Series(times)
    is_labelled = isinstance(times, pd.Series) and has_labels(times.index)
    if is_labelled and times.index.astype(str).isin(columns.astype(str)).any():
        return times.iloc[label_order("times", times.index, columns)]
    if has_labels(columns):
        # Columns that are named by the very times need no other pairing.
        named = pd.to_numeric(columns.astype(str), errors="coerce")
        if np.array_equal(np.sort(named), np.sort(as_times("times", times))):
            return named
    return times


def _as_attributes(
    given: pd.DataFrame | Mapping[str, Any] | None, n_rows: int, row_labels: pd.Index | None
) -> pd.DataFrame:
    """Check the argument ``attributes``, and return it as a table with rows numbered from 0."""
    if given is None:
        given = {}
    if not isinstance(given, pd.DataFrame | Mapping):
        raise TypeError(f"attributes must be a table or a mapping, got {type(given).__name__}")
    columns: dict[str, Any] = {}
    for name, values in given.items():
        if row_labels is not None and isinstance(values, pd.Series):
            values = values.iloc[label_order(f"attribute {name!r}", values.index, row_labels)]
        if np.ndim(values) != 1 or len(values) != n_rows:
            raise ValueError(
                f"attribute {name!r} must have one value for each of the {n_rows} rows"
            )
        if str(name) in columns:
            raise ValueError(f"two attributes are called {name!r}; rename one")
        columns[str(name)] = list(values)
    return pd.DataFrame(columns, index=range(n_rows))
