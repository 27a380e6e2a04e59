"""The triangular lattice, whose sites are hexagonal cells."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm.lattices.grid import Grid
from ecoabm.lattices.regular import RegularLattice


class TriangularLattice(RegularLattice):
    """Six neighbours, each at distance 1.

    ``state[i, j]`` lives at (i + (j mod 2)/2, j·√3/2): odd rows are shifted by half a site.

    Args:
        shape: Sites per row, and rows. An int ``L`` means ``(L, L)``. A torus needs an even
            number of rows.
        radius: Neighbours are the sites within this many links.
        boundary: ``"periodic"``, ``"closed"`` or ``"infinite"``, as for `SquareLattice`.
        habitat: Booleans of the lattice's shape, as for `SquareLattice`.
        density: Individuals per site, as for `SquareLattice`.

    Raises:
        TypeError: A side or ``radius`` is not a number.
        ValueError: An argument is outside the values described above; a periodic side is shorter
            than 2·radius + 1; or a torus or a repeating mask has an odd number of rows.

    >>> len(TriangularLattice(6, radius=2).neighbors(0))
    18
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        *,
        radius: int = 1,
        boundary: str = "periodic",
        habitat: ArrayLike | None = None,
        density: ArrayLike | None = None,
    ) -> None:
        if np.ndim(shape) > 0 and np.size(shape) != 2:
            raise ValueError(f"a triangular lattice has 2 sides, got shape {shape}")
        super().__init__(shape, radius=radius, boundary=boundary, habitat=habitat, density=density)
        repeats = boundary == "periodic" or (boundary == "infinite" and self.habitat is not None)
        if repeats and self.shape[1] % 2 == 1:
            raise ValueError(
                f"triangles cannot tile a periodic pattern with an odd number of rows, got shape "
                f"{self.shape}. Make the second side even, or use boundary='closed'"
            )

    def _arguments(self) -> dict[str, Any]:
        names = ("shape", "habitat", "density", "radius", "boundary")
        return {name: getattr(self, name) for name in names}

    def _mesh(self) -> Grid:
        spacing = (0.5, math.sqrt(3) / 2)
        return Grid(self.shape, spacing, periodic=self.boundary == "periodic", staggered=True)

    def _steps(self) -> np.ndarray:
        # Axial coordinates: (a, b) counts steps along two lattice directions that are 60° apart.
        # The number of links to that site is the greatest of |a|, |b| and |a + b|.
        offsets = self._box_offsets()
        a, b = offsets[np.abs(offsets.sum(axis=1)) <= self.radius].T
        return np.column_stack([2 * a + b, b])

    def __repr__(self) -> str:
        return self._repr_with()
