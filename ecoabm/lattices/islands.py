"""Sites that exchange nothing."""

from collections.abc import Sequence

import numpy as np

from ecoabm._support import checks
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.links import Table


class Islands(Lattice):
    """``n`` sites without neighbours: independent replicates, or the species of one island.

    Args:
        n: The number of sites.

    Raises:
        TypeError: ``n`` is not a number.
        ValueError: ``n`` is not a whole number of at least 1.

    >>> Islands(3).neighbors(0)
    ()
    """

    def __init__(self, n: int) -> None:
        super().__init__(checks.whole("n", n, minimum=1))

    def neighbors(self, index: int) -> Sequence[int]:
        """Return no sites, since islands have no neighbours.

        Args:
            index: The flat index of a site.

        Returns:
            An empty tuple.

        Raises:
            IndexError: ``index`` is not a site.
        """
        self._check_index(index)
        return ()

    def _arguments(self) -> dict[str, int]:
        return {"n": self.n_sites}

    def _compact_links(self) -> Table:
        return Table(
            start=np.zeros(self.n_sites + 1, np.int64),
            sources=np.empty(0, np.int64),
            cumulative=np.empty(0),
        )
