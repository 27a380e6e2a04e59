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

#: The peak memory of building the positions, per coordinate, and of a neighbourhood, per offset.
_BYTES_PER_COORDINATE = 24
_BYTES_PER_OFFSET = 200
#: Densities are stored as 32-bit integers.
_DENSITY_LIMIT = 2**31


class RegularLattice(Lattice):
    """A lattice whose neighbours are computed from offsets.

    A subclass writes `_mesh` and `_steps`. `SquareLattice` describes the arguments.
    """

    #: The dispersal kernel, or None where a neighbourhood is used.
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
        sides: Any = shape
        if np.ndim(shape) == 0:
            sides = (shape, shape)
        super().__init__(sides, habitat=habitat)
        if density is not None:
            self._set_density(density)
        self.radius = checks.whole("radius", radius, minimum=1)
        self.boundary = checks.choice("boundary", boundary, ("periodic", "closed", "infinite"))
        wraps_onto_itself = self.boundary == "periodic" and min(self.shape) <= 2 * self.radius
        if self.kernel is None and wraps_onto_itself:
            raise ValueError(
                f"a neighbourhood of radius {self.radius} cannot tile a torus of shape "
                f"{self.shape}: it would wrap onto itself. Make every periodic side at least "
                f"{2 * self.radius + 1}, lower the radius, or use boundary='closed'"
            )

    @abstractmethod
    def _mesh(self) -> Grid:
        """Return the mesh that this class puts its sites on."""

    @abstractmethod
    def _steps(self) -> np.ndarray:
        """Return the step to each neighbour, as a row of mesh cells."""

    def neighbors(self, index: int) -> np.ndarray:
        """Return the habitat sites in a site's neighbourhood, or within reach of the kernel.

        Args:
            index: The flat index of a site.

        Returns:
            Their flat indices. On an infinite lattice, only those inside the window.

        Raises:
            IndexError: ``index`` is not a site.
        """
        self._check_index(index)
        slots = self._compact_links().row(index)
        return slots[slots != VOID]

    def weights(self, index: int) -> np.ndarray | None:
        """Return the relative probability with which each neighbour is drawn.

        Args:
            index: The flat index of a site.

        Returns:
            The kernel's weight for each of `neighbors`. Without a kernel, None: all are equal.

        Raises:
            IndexError: ``index`` is not a site, and the lattice has a kernel.
        """
        if self.kernel is None:
            return None
        self._check_index(index)
        return self._spread.weights(index)

    def positions(self) -> np.ndarray:
        """Return the coordinates of the sites.

        Returns:
            One row per site, in lattice units: nearest neighbours are 1 apart.

        Raises:
            MemoryError: The coordinates would not fit in memory.
        """
        n_coordinates = len(self.shape) * self.n_sites
        memory.require(_BYTES_PER_COORDINATE * n_coordinates, f"the positions of {self!r}")
        mesh = self._mesh()
        return mesh.cells(np.arange(self.n_sites)) * mesh.spacing

    @property
    def window(self) -> np.ndarray | None:
        """The box that the cells of the sites fill, as a row of (low, high) per axis."""
        grid = self._grid()
        if grid is None:
            return super().window
        low = -np.array(grid.spacing) / 2
        high = low + np.multiply(grid.sides, grid.spacing)
        return np.column_stack([low, high])

    def _grid(self) -> Grid | None:
        if self._overrides("positions", since="_mesh"):
            return None  # A subclass has moved the sites off the mesh.
        return self._mesh()

    def _box_offsets(self) -> np.ndarray:
        """Return every non-zero offset of at most ``radius`` along each axis, one to a row."""
        width = 2 * self.radius + 1
        ndim = len(self.shape)
        what = f"a neighbourhood of radius {self.radius}"
        memory.require(_BYTES_PER_OFFSET * width**ndim, what, "use a smaller radius")
        offsets = np.indices((width,) * ndim).reshape(ndim, -1).T - self.radius
        return offsets[offsets.any(axis=1)]

    def _set_density(self, density: ArrayLike) -> None:
        """Check and keep the individuals per site. The habitat becomes the sites that have some."""
        counts = np.asarray(np.ma.filled(density, 0))
        if counts.shape != self.shape:
            raise ValueError(
                f"density must have the lattice's shape {self.shape}, got {counts.shape}"
            )
        in_range = (counts >= 0) & (counts < _DENSITY_LIMIT)
        is_whole = counts == np.floor(counts * 1.0)  # The product turns booleans into floats.
        invalid = counts[~(in_range & is_whole)]
        if invalid.size:
            raise ValueError(f"density must hold whole numbers of individuals; found {invalid[0]}")
        if self.habitat is not None:
            counts = counts * self.habitat
        self.density = np.array(counts, dtype=np.int32, order="C")
        self.density.flags.writeable = False
        self.habitat = as_mask("density", self.density > 0, self.shape)

    def _compact_links(self) -> Stencil | Spread:
        if self.kernel is None:
            return self._stencil
        return self._spread

    @cached_property
    def _stencil(self) -> Stencil:
        offsets = self._mesh().index_steps(self._steps())
        periodic = self.boundary == "periodic"
        return Stencil.of(self.shape, offsets, periodic, self.habitat)

    @cached_property
    def _spread(self) -> Spread:
        assert self.kernel is not None
        periodic = self.boundary == "periodic"
        return Spread.of(self.kernel, self.shape, periodic, self.habitat)

    def _repr_with(self, **neighborhood_options: object) -> str:
        """Return the repr, with a subclass's own options unless a kernel takes their place."""
        parts = [str(self.shape)]
        if self.kernel is not None:
            parts.append(f"kernel={self.kernel!r}")
        else:
            parts.extend(f"{name}={value!r}" for name, value in neighborhood_options.items())
            parts.append(f"radius={self.radius!r}")
        parts.append(f"boundary={self.boundary!r}")
        if self.density is not None:
            parts.append(f"density=<{self.density.sum()} individuals>")
        elif self.habitat is not None:
            parts.append(f"habitat=<{self._n_habitat} sites>")
        return f"{type(self).__name__}({', '.join(parts)})"
