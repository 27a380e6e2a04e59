"""The ranges of parameters, and the unbounded scales on which they are searched.

A positive parameter is searched as a logarithm, and a probability as log-odds. A value on that
search scale is called a coordinate. The coordinate 0 stands for a typical value.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

#: A coordinate that is as good as infinite: exp(−30) is 1e-13.
FAR = 30.0


@dataclass(frozen=True)
class Positive:
    """A parameter from 0 to infinity.

    Attributes:
        typical: A value of the expected order of magnitude.
        ceiling: A value that is as good as infinite: above it the profile likelihood is flat.
        why_unbounded: What it means if the data allow an infinite value, in words for a flag.
    """

    typical: float
    ceiling: float
    why_unbounded: str

    limits = (0.0, math.inf)

    @property
    def coordinate_limits(self) -> tuple[float, float]:
        """The coordinates that stand for the two ``limits``."""
        return -FAR, math.log(self.ceiling / self.typical)

    @property
    def max_coordinate(self) -> float:
        """The bound of the search. A rate may go far past its ceiling to keep up with another."""
        return self.coordinate_limits[1] + FAR

    def value(self, coordinate: np.ndarray) -> np.ndarray:
        """The parameter at a coordinate."""
        return self.typical * np.exp(coordinate)


@dataclass(frozen=True)
class Probability:
    """A parameter from 0 to 1. Its members mean the same as those of `Positive`."""

    limits = (0.0, 1.0)
    coordinate_limits = (-FAR, FAR)
    max_coordinate = FAR
    why_unbounded = ""

    def value(self, coordinate: np.ndarray) -> np.ndarray:
        """The parameter at a coordinate."""
        return special.expit(coordinate)


Scale = Positive | Probability
