"""The range of species labels and head counts."""

import numpy as np
from numpy.typing import ArrayLike

#: Labels stay below this, so that no run is long enough to count past 64 bits.
LABEL_LIMIT = 2**62


def as_labels(name: str, values: ArrayLike, kind: str = "species labels") -> np.ndarray:
    """Copy ``values`` into a new array of 64-bit integers.

    Args:
        name: The argument, for messages.
        values: Whole numbers from 0 to below `LABEL_LIMIT`, of any numerical type.
        kind: What the numbers are, for messages.

    Raises:
        ValueError: Some value is not such a number, or is masked.
    """
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; fill them, as with .filled(0), or remove them")
    given = np.asarray(values)
    wanted = f"{name} must hold {kind}, which are whole numbers from 0 to below 2**62"
    if given.dtype.kind not in "biuf":
        raise ValueError(f"{wanted}; got values such as {given.ravel()[:1].tolist()}")
    if given.dtype.kind == "f":
        fractional = given != np.floor(given)
        if fractional.any():
            raise ValueError(f"{wanted}; found {given[fractional][0]}")
    if given.size:
        for extreme in (given.min().item(), given.max().item()):
            if not 0 <= extreme < LABEL_LIMIT:
                raise ValueError(f"{wanted}; found {extreme}")
    return np.array(given, dtype=np.int64, order="C")
