"""A lattice as a Mesa space."""

from random import Random

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ecoabm.backends.agents.site import LONGEST_KEPT
from ecoabm.lattices import Lattice
from ecoabm.lattices.slots import VOID


def build_space(lattice: Lattice, random: Random) -> tuple[DiscreteSpace, dict[int, Cell]]:
    """A cell per habitat site, connected to its sources unless these are very many."""
    indices, points, links = lattice._habitat_sites(), lattice._points(), lattice._links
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
