"""A rectangular mesh on which the sites of a regular lattice lie.

On a mesh, a displacement means the same everywhere, so sums over pairs of sites become Fourier
transforms. A square lattice is its own mesh; a triangular one takes every other cell.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Grid:
    """``shape`` sites, on a mesh whose cells measure ``spacing``."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    periodic: bool
    staggered: bool = False

    @property
    def sides(self) -> tuple[int, ...]:
        """The number of mesh cells along each axis."""
        return (2 * self.shape[0], self.shape[1]) if self.staggered else self.shape

    def cells(self, sites: np.ndarray) -> np.ndarray:
        """Mesh coordinates, one row for each flat site index."""
        cells = np.stack(np.unravel_index(sites, self.shape), axis=-1)
        if self.staggered:
            cells[:, 0] = 2 * cells[:, 0] + cells[:, 1] % 2
        return cells

    def index_steps(self, steps: np.ndarray) -> np.ndarray:
        """Steps on the mesh as steps of array indices: [parity of the last index, step, axis].

        Steps that lead from a site to a cell without one are left out.
        """
        if not self.staggered:
            return np.stack([steps, steps])
        across, up = steps[steps.sum(axis=1) % 2 == 0].T
        return np.stack([np.column_stack([(across + parity) // 2, up]) for parity in (0, 1)])


def steps_along(side: int, reach: float, periodic: bool) -> np.ndarray:
    """The steps within ``reach`` on one axis. Round a torus, each cell is reached only once."""
    back, forth = ((side - 1) // 2, side // 2) if periodic else (side - 1, side - 1)
    return np.arange(-int(min(back, reach)), int(min(forth, reach)) + 1)
