"""A rectangular mesh on which the sites of a regular lattice lie.

On a mesh, a displacement means the same everywhere, so sums over pairs of sites become Fourier
transforms. A square lattice is its own mesh. A triangular one takes every other cell, as the black
squares of a chessboard do; such a mesh is called staggered.
"""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Grid:
    """The mesh of a regular lattice.

    Attributes:
        shape: The number of sites along each axis.
        spacing: The size of a mesh cell along each axis, in the unit of positions.
        periodic: Whether the mesh wraps around.
        staggered: Whether only every other cell holds a site. The first axis then has two cells
            per site, and odd rows are shifted by one cell.
    """

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    periodic: bool
    staggered: bool = False

    @property
    def sides(self) -> tuple[int, ...]:
        """The number of mesh cells along each axis."""
        if self.staggered:
            return (2 * self.shape[0], self.shape[1])
        return self.shape

    def cells(self, sites: np.ndarray) -> np.ndarray:
        """Return the mesh coordinates of sites, one row for each flat index."""
        cells = np.stack(np.unravel_index(sites, self.shape), axis=-1)
        if self.staggered:
            cells[:, 0] = 2 * cells[:, 0] + cells[:, 1] % 2
        return cells

    def tally(self, sites: np.ndarray) -> np.ndarray:
        """Return how many of the flat indices ``sites`` fall in each cell of the mesh."""
        by_site = np.bincount(sites, minlength=math.prod(self.shape)).reshape(self.shape)
        if not self.staggered:
            return by_site
        by_cell = np.zeros(self.sides, np.int64)
        by_cell[0::2, 0::2] = by_site[:, 0::2]
        by_cell[1::2, 1::2] = by_site[:, 1::2]
        return by_cell

    def index_steps(self, steps: np.ndarray) -> np.ndarray:
        """Convert steps on the mesh to steps of array indices.

        Args:
            steps: One row of mesh cells per step. Steps to a cell without a site are left out.

        Returns:
            An array indexed by [parity of the starting site's last index, step, axis].
        """
        if not self.staggered:
            return np.stack([steps, steps])
        reaches_site = steps.sum(axis=1) % 2 == 0
        dx, dy = steps[reaches_site].T
        from_even_row = np.column_stack([dx // 2, dy])
        from_odd_row = np.column_stack([(dx + 1) // 2, dy])
        return np.stack([from_even_row, from_odd_row])


def steps_along(side: int, reach: float, periodic: bool) -> np.ndarray:
    """Return the steps within ``reach`` on one axis. Round a torus, each cell is reached once."""
    if periodic:
        longest_backward = (side - 1) // 2
        longest_forward = side // 2
    else:
        longest_backward = side - 1
        longest_forward = side - 1
    return np.arange(-int(min(longest_backward, reach)), int(min(longest_forward, reach)) + 1)
