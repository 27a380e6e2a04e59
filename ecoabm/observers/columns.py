"""What the columns of an observer's table mean, for averaging it over replicates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

#: The columns that tell one record from another. Models and experiments add them.
RECORD_COLUMNS = ("time", "replicate")


@dataclass(frozen=True)
class ColumnRoles:
    """An observer's declaration of its columns. Experiments store the fields as JSON.

    Attributes:
        keys: The columns that tell the rows of one record apart.
        labels: Columns of numbers that only name something, and so have no mean.
        zero_if_absent: Columns whose value is 0 for a key that a record does not list.
        inherited: Whether a user's subclass has these from a built-in observer. Its table may
            then be another one, which they do not fit.
    """

    keys: list[str]
    labels: list[str]
    zero_if_absent: list[str]
    inherited: bool


def checked_key_columns(class_name: str, declared: Any) -> list[str]:
    """Return the ``key_columns`` of an observer as a list.

    Raises:
        TypeError: They are not a sequence of names.
        ValueError: They repeat a name, or include ``time`` or ``replicate``.
    """
    attribute = f"{class_name}.key_columns"
    is_sequence = isinstance(declared, Sequence) and not isinstance(declared, str)
    if not is_sequence or not all(isinstance(column, str) for column in declared):
        raise TypeError(
            f"{attribute} must be a tuple of column names, such as ('site',), or None; "
            f"got {declared!r}"
        )
    for column in RECORD_COLUMNS:
        if column in declared:
            raise ValueError(
                f"{attribute} tells the rows of one record apart, and {column!r} is the same in "
                "all of them; leave it out"
            )
    if len(set(declared)) < len(declared):
        raise ValueError(f"{attribute} names a column twice: {declared!r}")
    return list(declared)
