"""What every way of sampling a species-area curve shares: its result, and its default sizes."""

from typing import NamedTuple

import numpy as np

#: Relative tolerance, so that rounding does not decide whether a sample fits.
TOLERANCE = 1e-9


class AreaSummary(NamedTuple):
    """The samples of one area. With the area alone, it says that there is no sample.

    Attributes:
        area: The area of each sample.
        richness: The mean number of species in a sample.
        individuals: The mean number of individuals in a sample.
        samples: The number of samples.
        sd: The standard deviation of the individuals among the samples, where it is known.
    """

    area: float
    richness: float = np.nan
    individuals: float = np.nan
    samples: int = 0
    sd: float = np.nan


def doublings(smallest: float, largest: float) -> np.ndarray:
    """Return ``smallest``, twice that, and so on as far as ``largest``."""
    n_doublings = np.floor(np.log2(largest / smallest) + TOLERANCE)
    return smallest * 2.0 ** np.arange(n_doublings + 1)
