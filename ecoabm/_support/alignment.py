"""Pairing the entries of two pandas objects by their labels, where both have labels."""

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt


def has_labels(index: pd.Index) -> bool:
    """Return whether an index is more than the 0, 1, 2, … that pandas gives by default."""
    return any(index.names) or not index.equals(pd.RangeIndex(len(index)))


def label_order(name: str, given: pd.Index, wanted: pd.Index) -> np.ndarray:
    """Return the place in ``given`` of each wanted label, or all places if labels do not tell.

    Args:
        name: The argument that ``given`` labels, for messages.
        given: The labels of its entries.
        wanted: The labels of the rows, or the columns, that the entries describe.

    Raises:
        ValueError: If some labels are shared but out of place, and others are missing or repeated.

    >>> label_order("positions", pd.Index(["b", "c", "a"]), pd.Index(["a", "b"])).tolist()
    [2, 0]
    """
    as_given = np.arange(len(given))
    # One table may hold as text the numbers of the other.
    given_text = pd.Index([str(label) for label in given])
    wanted_text = pd.Index([str(label) for label in wanted])
    if given_text.equals(wanted_text):
        return as_given

    if not (has_labels(given) and has_labels(wanted)):
        if given_text.sort_values().equals(wanted_text.sort_values()):
            doubt(
                f"{name} was matched by order, though its index has the table's numbers in another "
                "order; call sort_index() on both to match by index, or reset_index(drop=True) to "
                "match by order"
            )
        return as_given

    is_shared = wanted_text.isin(given_text)
    if is_shared.all() and given_text.is_unique:
        return given_text.get_indexer(wanted_text)
    if len(given) == len(wanted) and (given_text == wanted_text)[is_shared].all():
        doubt(
            f"{name} was matched by order, since it has no label {wanted_text[~is_shared][0]!r}; "
            "give it the table's labels, or pass its values alone with to_numpy()"
        )
        return as_given
    if is_shared.all():
        raise ValueError(f"{name} has the label {given_text[given_text.duplicated()][0]!r} twice")
    raise ValueError(f"{name} has no entry labelled {wanted_text[~is_shared][0]!r}")
