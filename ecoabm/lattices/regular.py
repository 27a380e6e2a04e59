"""What square and triangular lattices share: a box of sites with one neighbourhood for all."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks, memory
from ecoabm.lattices.base import Lattice, as_mask
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.links import Stencil
from ecoabm.lattices.slots import VOID
from ecoabm.lattices.spread import Spread


class RegularLattice(Lattice):
    """A lattice whose neighbours are computed from offsets."""

    kernel: Kernel | None = None
    _DERIVED = ("shape", "habitat", "density", "radius", "boundary", "kernel", "neighborhood")

    def __init__(
        self,
        shape: int | Sequence[int],
        radius: int,
        boundary: str,
        habitat: ArrayLike | None,
        density: ArrayLike | None,
    ) -> None:
        sides: Any = shape if np.ndim(shape) else (shape, shape)
        super().__init__(sides, habitat=habitat)
        if density is not None:
            self._populate(density)
        self.radius = checks.whole("radius", radius, minimum=1)
        self.boundary = checks.choice("boundary", boundary, ("periodic", "closed", "infinite"))
        if (
            self.kernel is None
            and self.boundary == "periodic"
            and min(self.shape) <= 2 * self.radius
        ):
            raise ValueError(
                f"a neighbourhood of radius {self.radius} cannot tile a torus of shape "
                f"{self.shape}: it would wrap onto itself. Make every periodic side at least "
                f"{2 * self.radius + 1}, lower the radius, or use boundary='closed'"
            )

    @abstractmethod
    def _mesh(self) -> Grid:
        """The mesh that this class puts its sites on."""

    @abstractmethod
    def _steps(self) -> np.ndarray:
        """The steps to the neighbours, on the mesh."""

    def neighbors(self, index: int) -> np.ndarray:
        """The neighbouring habitat sites; on an infinite lattice, those inside the window."""
        slots = self._compact_links().row(self._site(index))
        return slots[slots != VOID]

    def weights(self, index: int) -> np.ndarray | None:
        """The chance of each neighbour under a kernel; None for a neighbourhood."""
        return None if self.kernel is None else self._spread.weights(self._site(index))

    def positions(self) -> np.ndarray:
        """Coordinates, one row per site, with nearest neighbours 1 apart."""
        memory.require(24 * len(self.shape) * self.n_sites, f"the positions of {self!r}")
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
        memory.require(
            200 * width**ndim, f"a neighbourhood of radius {self.radius}", "use a smaller radius"
        )
        box = np.indices((width,) * ndim).reshape(ndim, -1).T - self.radius
        return box[box.any(axis=1)]

    def _populate(self, density: ArrayLike) -> None:
        counts = np.asarray(density)
        if counts.shape != self.shape:
            raise ValueError(
                f"density must have the lattice's shape {self.shape}, got {counts.shape}"
            )
        if (bad := ~((counts >= 0) & (counts < 2**31) & (counts == np.floor(counts * 1.0)))).any():
            raise ValueError(
                f"density must hold whole numbers of individuals; found {counts[bad][0]}"
            )
        self.density = np.array(
            counts * (1 if self.habitat is None else self.habitat), np.int32, order="C"
        )
        self.density.flags.writeable = False
        self.habitat = as_mask("density", self.density > 0, self.shape)

    def _compact_links(self) -> Stencil | Spread:
        return self._stencil if self.kernel is None else self._spread

    @cached_property
    def _stencil(self) -> Stencil:
        offsets = self._mesh().index_steps(self._steps())
        return Stencil.of(self.shape, offsets, self.boundary == "periodic", self.habitat)

    @cached_property
    def _spread(self) -> Spread:
        assert self.kernel is not None
        return Spread.of(self.kernel, self.shape, self.boundary == "periodic", self.habitat)

    def _describe(self, **options: object) -> str:
        options = {"kernel": self.kernel} if self.kernel else options | {"radius": self.radius}
        listed = "".join(f", {key}={value!r}" for key, value in options.items())
        listed += f", boundary={self.boundary!r}"
        if self.density is not None:
            listed += f", density=<{self.density.sum()} individuals>"
        elif self.habitat is not None:
            listed += f", habitat=<{self._n_habitat} sites>"
        return f"{type(self).__name__}({self.shape}{listed})"
