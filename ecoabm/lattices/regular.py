"""What square and triangular lattices share: a box of sites with one neighbourhood for all."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm import _checks, _memory
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import VOID, Stencil


class RegularLattice(Lattice):
    """A lattice whose neighbours are computed from offsets."""

    def __init__(
        self, shape: int | Sequence[int], radius: int, boundary: str, habitat: ArrayLike | None
    ) -> None:
        sides: Any = shape if np.ndim(shape) else (shape, shape)
        super().__init__(sides, habitat=habitat)
        self.radius = _checks.whole("radius", radius, minimum=1)
        self.boundary = _checks.choice("boundary", boundary, ("periodic", "closed", "infinite"))
        if self.boundary == "periodic" and min(self.shape) <= 2 * self.radius:
            raise ValueError(
                f"a neighbourhood of radius {self.radius} cannot tile a torus of shape "
                f"{self.shape}: it would wrap onto itself. Make every periodic side at least "
                f"{2 * self.radius + 1}, lower the radius, or use boundary='closed'"
            )

    @abstractmethod
    def _mesh(self) -> Grid:
        """The mesh that this class puts its sites on."""

    @abstractmethod
    def _offsets(self) -> np.ndarray:
        """Steps in array indices: [parity of the last index, neighbour, axis]."""

    def neighbors(self, index: int) -> np.ndarray:
        """The neighbouring habitat sites; on an infinite lattice, those inside the window."""
        slots = self._stencil.row(self._site(index))
        return slots[slots != VOID]

    def positions(self) -> np.ndarray:
        """Coordinates, one row per site, with nearest neighbours 1 apart."""
        _memory.require(24 * len(self.shape) * self.n_sites, f"the positions of {self!r}")
        mesh = self._mesh()
        return mesh.cells(np.arange(self.n_sites)) * mesh.spacing

    @property
    def window(self) -> np.ndarray | None:
        mesh = self._grid()
        if mesh is None:
            return super().window
        low = -np.array(mesh.spacing) / 2
        return np.column_stack([low, low + np.multiply(mesh.sides, mesh.spacing)])

    def _grid(self) -> Grid | None:
        return None if self._overrides("_mesh", "positions") else self._mesh()

    def _box(self) -> np.ndarray:
        """Every offset of at most ``radius`` along each axis, but for the null one."""
        width, ndim = 2 * self.radius + 1, len(self.shape)
        _memory.require(
            200 * width**ndim, f"a neighbourhood of radius {self.radius}", "use a smaller radius"
        )
        box = np.indices((width,) * ndim).reshape(ndim, -1).T - self.radius
        return box[box.any(axis=1)]

    def _compact_links(self) -> Stencil:
        return self._stencil

    @cached_property
    def _stencil(self) -> Stencil:
        return Stencil.of(self.shape, self._offsets(), self.boundary == "periodic", self.habitat)

    def _describe(self, **options: object) -> str:
        options |= {"radius": self.radius, "boundary": self.boundary}
        listed = "".join(f", {key}={value!r}" for key, value in options.items())
        masked = "" if self.habitat is None else f", habitat=<{self._n_habitat} sites>"
        return f"{type(self).__name__}({self.shape}{listed}{masked})"
