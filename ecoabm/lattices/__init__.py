"""Where individuals live: sites, their positions and their neighbours."""

from ecoabm.lattices.base import Lattice
from ecoabm.lattices.graph import GraphLattice
from ecoabm.lattices.islands import Islands
from ecoabm.lattices.kernels import FatTailedKernel, GaussianKernel
from ecoabm.lattices.sampled import SampledSites
from ecoabm.lattices.square import SquareLattice
from ecoabm.lattices.stem_map import StemMap
from ecoabm.lattices.triangular import TriangularLattice
from ecoabm.lattices.well_mixed import WellMixed

__all__ = [
    "FatTailedKernel",
    "GaussianKernel",
    "GraphLattice",
    "Islands",
    "Lattice",
    "SampledSites",
    "SquareLattice",
    "StemMap",
    "TriangularLattice",
    "WellMixed",
]
