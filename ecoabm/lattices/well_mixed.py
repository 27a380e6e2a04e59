"""A community without space."""

import numpy as np

from ecoabm._support import checks
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.links import Complete


class WellMixed(Lattice):
    """``n`` sites, each a neighbour of all the others and one link away. No link is stored.

    Args:
        n: The number of sites.

    Raises:
        TypeError: ``n`` is not a number.
        ValueError: ``n`` is not a whole number of at least 1.

    >>> WellMixed(4).neighbors(1).tolist()
    [0, 2, 3]
    """

    def __init__(self, n: int) -> None:
        super().__init__(checks.whole("n", n, minimum=1))

    def neighbors(self, index: int) -> np.ndarray:
        """Return all the other sites.

        Args:
            index: The flat index of a site.

        Returns:
            Every flat index but ``index``, in increasing order.

        Raises:
            IndexError: ``index`` is not a site.
        """
        self._check_index(index)
        return self._compact_links().row(index)

    def _arguments(self) -> dict[str, int]:
        return {"n": self.n_sites}

    def _compact_links(self) -> Complete:
        return Complete(self.n_sites)
