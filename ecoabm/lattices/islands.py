"""Sites that exchange nothing."""

from collections.abc import Sequence

import numpy as np

from ecoabm._support import checks
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.links import Table


class Islands(Lattice):
    """``n`` sites without neighbours: independent replicates, or the species of one island.

    >>> Islands(3).neighbors(0)
    ()
    """

    def __init__(self, n: int) -> None:
        super().__init__(checks.whole("n", n, minimum=1))

    def neighbors(self, index: int) -> Sequence[int]:
        self._site(index)
        return ()

    def _arguments(self) -> dict[str, int]:
        return {"n": self.n_sites}

    def _compact_links(self) -> Table:
        return Table(np.zeros(self.n_sites + 1, np.int64), np.empty(0, np.int64), np.empty(0))
