"""A lattice as a Mesa space."""

from random import Random

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID

#: Rows of links longer than this are computed at each use, not kept for every site.
LONGEST_KEPT = 200


def build_space(lattice: Lattice, random: Random) -> tuple[DiscreteSpace, dict[int, Cell]]:
    """A cell per habitat site, connected to its sources unless these are very many."""
    indices, points, links = (
        structure.habitat_sites(lattice),
        structure.points(lattice),
        structure.links(lattice),
    )
    coordinates = np.column_stack(np.unravel_index(indices, lattice.shape)).tolist()
    space, cells = DiscreteSpace(random=random), {}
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
