"""The units in which a lattice measures distances and areas, for the axes of figures."""

from ecoabm.lattices import Lattice

_SUPERSCRIPTS = {0: "", 1: "", 2: "²", 3: "³"}


def distance(lattice: Lattice | None) -> str:
    """Return the unit of r in F(r), which is "links" if the sites have no positions."""
    if lattice is None or lattice.window is None:
        return "links"
    return lattice.unit


def area(lattice: Lattice | None) -> str:
    """Return the unit of area in a species-area curve, which is "sites" without positions."""
    if lattice is None or lattice.window is None:
        return "sites"
    low, high = lattice.window.T
    n_dimensions = int((high > low).sum())
    return lattice.unit + _SUPERSCRIPTS.get(n_dimensions, f"^{n_dimensions}")
