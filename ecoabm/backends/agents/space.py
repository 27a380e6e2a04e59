"""A lattice as a Mesa space."""

from random import Random

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID

#: Rows of links longer than this are computed at each use, not kept for every site.
LONGEST_KEPT = 200


class LatticeSpace(DiscreteSpace):
    """The habitat of a lattice, as cells that `build_space` adds and connects."""

    def _connect_cells(self) -> None:
        """Do nothing: Mesa 4 requires this method, but the links come from the lattice."""

    def find_nearest_cell(self, position: np.ndarray) -> Cell:
        """Raise NotImplementedError, as Mesa's own spaces do where they have no geometry."""
        raise NotImplementedError("look a cell up by its coordinate, as in model.space[2, 3]")


def build_space(lattice: Lattice, random: Random) -> tuple[DiscreteSpace, dict[int, Cell]]:
    """A cell per habitat site, connected to its sources unless these are very many."""
    indices, points, links = (
        structure.habitat_sites(lattice),
        structure.points(lattice),
        structure.links(lattice),
    )
    coordinates = np.column_stack(np.unravel_index(indices, lattice.shape)).tolist()
    space, cells = LatticeSpace(random=random), {}
    for index, coordinate in zip(indices.tolist(), coordinates, strict=True):
        cell = cells[index] = Cell(tuple(coordinate), random=random)
        if points is not None:
            cell.position = points[index]
        space.add_cell(cell)
    for index, cell in cells.items():
        if links.width(index) <= LONGEST_KEPT:
            sources = (cells[source] for source in links.row(index).tolist() if source != VOID)
            cell.connections.update({source.coordinate: source for source in sources})
    return space, cells
