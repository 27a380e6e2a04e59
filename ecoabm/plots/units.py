"""The units in which a lattice measures distances and areas, for the axes of figures."""

from ecoabm.lattices import Lattice


def distance(lattice: Lattice | None) -> str:
    """The unit of r in F(r)."""
    return "links" if lattice is None or lattice.window is None else lattice.unit


def area(lattice: Lattice | None) -> str:
    """The unit of area in a species-area curve."""
    if lattice is None or (window := lattice.window) is None:
        return "sites"
    ndim = int((window[:, 1] > window[:, 0]).sum())
    return lattice.unit + {0: "", 1: "", 2: "²", 3: "³"}.get(ndim, f"^{ndim}")
