"""Square lattices in one, two and three dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.regular import RegularLattice

#: The least share of a kernel's steps that must stay on a closed lattice.
_MIN_SHARE_INSIDE = 1e-4


class SquareLattice(RegularLattice):
    """Sites at whole coordinates: ``state[x, y]`` lives at (x, y).

    Args:
        shape: One to three sides. An int ``L`` means ``(L, L)``.
        neighborhood: ``"von_neumann"``, the sites with |dx| + |dy| ≤ radius, or ``"moore"``,
            those with max(|dx|, |dy|) ≤ radius. A site is not its own neighbour.
        radius: The reach of the neighbourhood, in sites.
        kernel: A `GaussianKernel` or `FatTailedKernel`, in place of a neighbourhood. A step onto
            non-habitat or past a closed edge is drawn again.
        boundary: ``"periodic"`` wraps around; at a ``"closed"`` edge a site has fewer
            neighbours; with ``"infinite"`` the shape is a window on an endless lattice, which
            only the coalescent can sample.
        habitat: Booleans of the lattice's shape; False stays empty and neighbours no one.
            On an infinite lattice the mask repeats in every direction.
        density: Whole numbers of individuals per site, for the coalescent. A site sends offspring
            in proportion to its individuals, and 0 is non-habitat. It repeats as a mask does.
            Here and in ``habitat``, the masked cells of a NumPy masked array count as 0.

    Raises:
        TypeError: A side or ``radius`` is not a number, or ``kernel`` is not a kernel.
        ValueError: An argument is outside the values described above; a kernel comes with a
            neighbourhood or radius; a periodic side is shorter than 2·radius + 1; or nearly every
            step of the kernel would leave a closed lattice.

    >>> SquareLattice(3, boundary="closed").neighbors(0).tolist()
    [1, 3]
    """

    #: For a map from `read_raster`: the side of a cell on the ground, and the unit of that.
    cell_size: float | None = None
    cell_unit: str | None = None

    def __init__(
        self,
        shape: int | Sequence[int],
        *,
        neighborhood: str = "von_neumann",
        radius: int = 1,
        kernel: Kernel | None = None,
        boundary: str = "periodic",
        habitat: ArrayLike | None = None,
        density: ArrayLike | None = None,
    ) -> None:
        if np.size(shape) > 3:
            raise ValueError(f"shape must have 1, 2 or 3 sides, got {shape}")
        self.neighborhood = checks.choice("neighborhood", neighborhood, ("von_neumann", "moore"))
        if kernel is not None:
            checks.instance("kernel", kernel, Kernel, "GaussianKernel(sigma=2)")
            if neighborhood != "von_neumann" or radius != 1:
                raise ValueError("give either a kernel, or a neighborhood and radius, but not both")
        self.kernel = kernel
        super().__init__(shape, radius=radius, boundary=boundary, habitat=habitat, density=density)
        if (
            kernel is not None
            and boundary == "closed"
            and kernel._share_within(self.shape) < _MIN_SHARE_INSIDE
        ):
            raise ValueError(
                f"{kernel!r} is so much wider than a closed lattice of shape {self.shape} that "
                "nearly every step leaves it; use boundary='periodic', or WellMixed"
            )

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._DERIVED}

    def _mesh(self) -> Grid:
        spacing = (1.0,) * len(self.shape)
        return Grid(self.shape, spacing, periodic=self.boundary == "periodic")

    def _steps(self) -> np.ndarray:
        steps = self._box_offsets()
        if self.neighborhood == "von_neumann":
            steps = steps[np.abs(steps).sum(axis=1) <= self.radius]
        return steps

    def __repr__(self) -> str:
        return self._repr_with(neighborhood=self.neighborhood)
