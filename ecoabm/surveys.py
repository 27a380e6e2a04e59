"""Who was seen when. A simulated survey and a field table both give Surveys."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks

__all__ = ["Surveys"]

_VALUES_LISTED = 20


class Surveys:
    """A read-only table of repeated surveys: a row per species or site, a column per visit.

    Args:
        presence: Rows by columns of 1 (seen), 0 (not seen) or NaN (not surveyed).
        times: One time per column, in any unit. Replicate visits repeat a time. Columns are put
            in order of time, and visits at one time keep their order.
        attributes: What is known of each row, such as its species or guild, as a table or a
            mapping of names to one value per row. Fits group by these.
        dropped: For field data, how many records were left out, by reason.

    >>> surveys = Surveys([[0, 1, 1], [1, np.nan, 0]], [2000, 2000, 2001])
    >>> surveys
    Surveys(2 rows, 3 visits at 2 times from 2000 to 2001)
    >>> surveys.pool_visits().presence.tolist()
    [[1.0, 1.0], [1.0, 0.0]]
    """

    def __init__(
        self,
        presence: ArrayLike,
        times: ArrayLike,
        *,
        attributes: pd.DataFrame | Mapping[str, Any] | None = None,
        dropped: Mapping[str, int] | None = None,
    ) -> None:
        table = _as_presence(presence)
        when = as_times("times", times)
        if when.size != table.shape[1]:
            raise ValueError(
                f"times must give one time for each of the {table.shape[1]} columns, repeated "
                f"for replicate visits; got {when.size}"
            )
        order = np.argsort(when, kind="stable")
        self._presence, self._times = table[:, order], when[order]
        self._attributes = _as_attributes(attributes, len(table))
        self._dropped = dict(dropped or {})
        self.__setstate__({})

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

    def select(
        self, *, where: Mapping[str, Any] | None = None, times: ArrayLike | None = None
    ) -> "Surveys":
        """The rows with a value, or one of a list, in each named attribute, at these ``times``.

        >>> surveys = Surveys([[0, 1, 1], [1, 1, 0]], [0, 1, 5], attributes={"guild": ["a", "b"]})
        >>> surveys.select(where={"guild": "b"}, times=[0, 5]).presence.tolist()
        [[1.0, 0.0]]
        """
        chosen = self
        for name, wanted in (where or {}).items():
            chosen = chosen._rows(matching(name, chosen._attribute(name), wanted))
        if times is None:
            return chosen
        kept = as_times("times", times)
        if (unknown := np.setdiff1d(kept, self._times)).size:
            listing = _listing(f"{time:.12g}" for time in self._times)
            raise ValueError(f"there is no survey at time {unknown[0]:.12g}; there are {listing}")
        columns = np.isin(self._times, kept)
        return chosen._with(chosen._presence[:, columns], self._times[columns])

    def pool_visits(self) -> "Surveys":
        """One column per time: 1 if any visit saw the row, NaN if there was no visit, else 0."""
        times, visits, seen = self._tallies()
        return self._with(np.where(visits > 0, seen > 0, np.nan), times)

    def to_frame(self) -> pd.DataFrame:
        """A long table: ``row`` (from 0), the attributes, ``time``, ``visit`` and ``presence``."""
        rows, columns = np.indices(self._presence.shape).reshape(2, -1)
        visit = np.arange(self._times.size) - np.searchsorted(self._times, self._times) + 1
        own = {"time": self._times[columns], "visit": visit[columns]}
        own["presence"] = self._presence[rows, columns]
        clashes = {name: f"{name}_attribute" for name in ("row", *own)}
        table = self._attributes.rename(columns=clashes).iloc[rows].reset_index(drop=True)
        table.insert(0, "row", rows)
        return table.assign(**own)

    def _tallies(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct times, and the visits and the sightings of each row at each of them."""
        times, first = np.unique(self._times, return_index=True)
        visits = np.add.reduceat(~np.isnan(self._presence), first, axis=1, dtype=np.int64)
        return times, visits, np.add.reduceat(self._presence == 1, first, axis=1, dtype=np.int64)

    def _attribute(self, name: str) -> pd.Series:
        names = list(self._attributes.columns)
        alike = [other for other in names if other.casefold() == str(name).casefold()]
        if name not in names and len(alike) != 1:
            raise ValueError(checks.unknown("attribute", name, names))
        return self._attributes[name if name in names else alike[0]]

    def _rows(self, keep: np.ndarray) -> "Surveys":
        attributes = self._attributes[keep]
        return Surveys(
            self._presence[keep], self._times, attributes=attributes, dropped=self._dropped
        )

    def _with(self, presence: np.ndarray, times: np.ndarray) -> "Surveys":
        return Surveys(presence, times, attributes=self._attributes, dropped=self._dropped)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._presence, self._times = self._presence.copy(), self._times.copy()
        self._presence.flags.writeable = self._times.flags.writeable = False

    def __repr__(self) -> str:
        rows, visits = self._presence.shape
        return (
            f"Surveys({rows} rows, {visits} visits at {np.unique(self._times).size} times "
            f"from {self._times[0]:.12g} to {self._times[-1]:.12g})"
        )

    def _repr_html_(self) -> str:
        from ecoabm.notebook.surveys import surveys_card

        return surveys_card(self)


def visit_tallies(surveys: Surveys) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct times, and the visits and the sightings of each row at each of them."""
    return surveys._tallies()


def attribute_column(surveys: Surveys, name: str) -> pd.Series:
    """Return an attribute of the rows, whatever the case of its name, or raise ValueError."""
    return surveys._attribute(name)


def select_rows(surveys: Surveys, keep: np.ndarray) -> Surveys:
    """Return the rows for which ``keep`` is true."""
    return surveys._rows(keep)


def as_times(name: str, values: ArrayLike) -> np.ndarray:
    """Copy ``values`` into a list of finite times."""
    wanted = f"{name} must be a list of one or more finite numbers"
    if np.asarray(values).dtype.kind in "mM":
        raise TypeError(f"{wanted}; turn dates into days or years since a start")
    try:
        times = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{wanted}, got {values!r}") from None
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise ValueError(f"{wanted}, got {values!r}")
    return times


def matching(name: str, column: pd.Series, wanted: Any) -> np.ndarray:
    """Where ``column`` has the ``wanted`` value or one of a list. 7.0 matches 7, and A does a."""

    def plain(values: Iterable[Any]) -> pd.Series:
        text = pd.Series([str(value).strip().casefold() for value in values], dtype=str)
        return text.str.replace(r"^0*([0-9]+?)(?:[.,]0*)?$", r"\1", regex=True)

    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    keep = plain(column).isin(plain(wanted if several else [wanted])).to_numpy()
    if not keep.any():
        raise ValueError(f"no row has {name} = {wanted!r}; the values are {_listing(column)}")
    return keep


def _listing(values: Iterable[Any]) -> str:
    distinct = list(dict.fromkeys(map(str, values)))
    return ", ".join(distinct[:_VALUES_LISTED]) + (", …" if len(distinct) > _VALUES_LISTED else "")


def _as_presence(values: ArrayLike) -> np.ndarray:
    wanted = "presence must be a table of rows by columns that holds only 0, 1 and NaN"
    try:
        if isinstance(values, pd.DataFrame):
            values = values.astype(float)
        # A masked cell was not surveyed, whatever lies under the mask.
        table: np.ndarray = np.ma.array(values, dtype=float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}: {error}") from None
    if table.ndim != 2 or not table.size:
        raise ValueError(f"{wanted}; got the shape {table.shape}")
    if (bad := (table != 0) & (table != 1) & ~np.isnan(table)).any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"{wanted}; row {row}, column {column} (counted from 0) holds {table[row, column]:g}"
        )
    return table


def _as_attributes(given: pd.DataFrame | Mapping[str, Any] | None, rows: int) -> pd.DataFrame:
    if not isinstance(given, pd.DataFrame | Mapping | None):
        raise TypeError(f"attributes must be a table or a mapping, got {type(given).__name__}")
    columns: dict[str, Any] = {}
    for name, values in () if given is None else given.items():
        if np.ndim(values) != 1 or len(values) != rows:
            raise ValueError(f"attribute {name!r} must have one value for each of the {rows} rows")
        if str(name) in columns:
            raise ValueError(f"two attributes are called {name!r}; rename one")
        columns[str(name)] = list(values)
    return pd.DataFrame(columns, index=range(rows))
