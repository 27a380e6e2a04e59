"""The parts of a finite lattice that a lineage cannot leave."""

import numpy as np
from scipy import ndimage, special

from ecoabm.lattices import Lattice, SquareLattice
from ecoabm.lattices.regular import RegularLattice

#: A gap counts as impassable if a lineage crosses it with this chance in a lifetime, or, where
#: lineages never end, in one step.
_NEGLIGIBLE = 1e-9


def closed_classes(lattice: Lattice, ending: float) -> np.ndarray | None:
    """The number of each site's part, or -1 if it is in none. None if the lattice is one part."""
    if isinstance(lattice, RegularLattice) and not lattice._lists_own_links():
        kernel = lattice.kernel
        if kernel is None and lattice.habitat is None:
            return None
        if kernel is not None:
            longest = 0.5 - kernel.sigma * special.ndtri(_NEGLIGIBLE * (ending or 1))
            if kernel._tail < np.inf or (lattice.habitat is None and longest >= 1):
                return None
            return _patches(lattice, longest)
    return lattice._links.closed_classes()  # type: ignore[union-attr]


def _patches(lattice: RegularLattice, longest: float) -> np.ndarray:
    """Join habitat cells that are up to about ``longest`` apart, by growing each halfway."""
    if longest < 1 or lattice.habitat is None:
        return np.arange(lattice.n_sites)
    periodic = lattice.boundary == "periodic"
    pads = [min(side, int(longest)) * periodic for side in lattice.shape]
    padded = np.pad(lattice.habitat, [(pad, pad) for pad in pads], mode="wrap")
    inner = tuple(slice(pad, pad + side) for pad, side in zip(pads, lattice.shape, strict=True))
    grown = ndimage.distance_transform_edt(~padded)[inner] <= (longest + len(pads) ** 0.5) / 2
    boundary = "periodic" if periodic and min(lattice.shape) > 2 else "closed"
    if periodic and boundary == "closed":
        return np.zeros(lattice.n_sites, np.int64)
    joined = SquareLattice(grown.shape, neighborhood="moore", boundary=boundary, habitat=grown)
    return joined._stencil.closed_classes()
