"""One step of a lineage: from the place of an individual to the place of its parent."""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from ecoabm._jit.draws import randint, uniform
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.landscape import (
    FAT_TAILED,
    INFINITE,
    LINK_TABLE,
    MAX_COORDINATE,
    NEIGHBORHOOD,
    PERIODIC,
    WELL_MIXED,
    Cell,
    Landscape,
    Place,
    apply_boundary,
    density_at,
)
from ecoabm.backends.neighbors import random_source
from ecoabm.lattices.links import Complete
from ecoabm.lattices.slots import VOID

#: In place of a compartment, for a lineage that has gone beyond MAX_COORDINATE.
ESCAPED = -1
#: After this many tries in a neighbourhood, check that the site has any neighbour at all.
_TRIES_BEFORE_ISOLATION_CHECK = 24

#: A standard normal number for each axis.
Normals = tuple[float, float, float]


@inline
def draw_normals(landscape: Landscape, rng: Any) -> Normals:
    """Return the normal numbers for one try of a kernel's step; zeros without a kernel."""
    if not landscape.sigma:
        return 0.0, 0.0, 0.0
    x = rng.standard_normal()
    y = rng.standard_normal() if landscape.n_axes > 1 else 0.0
    z = rng.standard_normal() if landscape.n_axes > 2 else 0.0
    return x, y, z


@inline
def draw_parent(
    landscape: Landscape, place: Place, normals: Normals, rng_state: Any, rng: Any
) -> Place:
    """Draw the place of the parent of the individual at ``place``.

    A cell is proposed by the lattice's dispersal, and accepted in proportion to its density.

    Args:
        landscape: The lattice.
        place: The individual's cell and compartment.
        normals: From `draw_normals`, for the first try. The caller draws them early, to prefetch.
        rng_state: The state of our own generator.
        rng: A NumPy Generator.

    Returns:
        The parent's place; ``place`` itself if there can be no parent. Its compartment is ESCAPED
        if the step went beyond MAX_COORDINATE on an infinite lattice.
    """
    if landscape.mu < 1 and uniform(rng_state) >= landscape.mu:
        return _draw_from_deme(landscape, place, rng_state)

    x, y, z, _ = place
    tries = 0
    while True:
        tries += 1
        if landscape.dispersal == NEIGHBORHOOD:
            slot = randint(rng_state, len(landscape.offsets))
            on_lattice, cell = _neighbor_cell(landscape, place, slot)
            if tries == _TRIES_BEFORE_ISOLATION_CHECK and not _has_neighbor(landscape, place):
                return place
        elif landscape.dispersal == LINK_TABLE or landscape.dispersal == WELL_MIXED:
            source = _draw_source(landscape, x, rng_state)
            if source == VOID:
                return place
            on_lattice = True
            cell = (source, 0, 0)
        else:
            if tries > 1:
                normals = draw_normals(landscape, rng)
            new_x, new_y, new_z = _draw_by_kernel(landscape, place, normals, rng_state, rng)
            # Written with `not`, so that NaN counts as too far.
            if not abs(new_x) + abs(new_y) + abs(new_z) < MAX_COORDINATE:
                if landscape.boundary == INFINITE:
                    return x, y, z, ESCAPED
                continue
            on_lattice, cell = apply_boundary(landscape, int64(new_x), int64(new_y), int64(new_z))

        density = density_at(landscape, cell) if on_lattice else 0
        if _accept(landscape, density, rng_state):
            n_residents = landscape.deme_size * density
            compartment = randint(rng_state, n_residents) if n_residents > 1 else 0
            return cell[0], cell[1], cell[2], compartment


@inline
def likely_parent(landscape: Landscape, place: Place, normals: Normals) -> Place:
    """Return where `draw_parent` usually leads under a Gaussian kernel, for prefetching."""
    x, y, z, compartment = place
    dx = int64(np.floor(landscape.sigma * normals[0] + 0.5))
    dy = int64(np.floor(landscape.sigma * normals[1] + 0.5))
    dz = int64(np.floor(landscape.sigma * normals[2] + 0.5))
    return x + dx, y + dy, z + dz, compartment


@inline
def _accept(landscape: Landscape, density: int, rng_state: Any) -> bool:
    """Accept a cell with the chance density / max_density, drawing only if that is not 0 or 1."""
    if density == landscape.max_density:
        return True
    return density != 0 and uniform(rng_state) * landscape.max_density < density


@inline
def _draw_from_deme(landscape: Landscape, place: Place, rng_state: Any) -> Place:
    """Draw another individual of the same cell, if there is one."""
    x, y, z, compartment = place
    n_others = landscape.deme_size * density_at(landscape, (x, y, z)) - 1
    other = randint(rng_state, n_others)
    if n_others == 0:
        return place
    # Skip the individual's own compartment, without a branch that could not be predicted.
    return x, y, z, other + int64(other >= compartment)


@inline
def _neighbor_cell(landscape: Landscape, place: Place, slot: int) -> tuple[bool, Cell]:
    """Return whether one slot of the neighbourhood is on the lattice, and its cell."""
    row = uint64(slot)
    x = place[0] + landscape.offsets[row, 0]
    y = place[1] + landscape.offsets[row, 1]
    z = place[2] + landscape.offsets[row, 2]
    return apply_boundary(landscape, x, y, z)


@inline
def _has_neighbor(landscape: Landscape, place: Place) -> bool:
    for slot in range(len(landscape.offsets)):
        on_lattice, cell = _neighbor_cell(landscape, place, slot)
        if on_lattice and density_at(landscape, cell):
            return True
    return False


@inline
def _draw_source(landscape: Landscape, site: int, rng_state: Any) -> int:
    """Draw a site that is linked to ``site``, or return VOID if there is none."""
    if landscape.dispersal == LINK_TABLE:
        return random_source(landscape.links, site, rng_state)
    return random_source(Complete(landscape.sides[0]), site, rng_state)


@inline
def _draw_by_kernel(
    landscape: Landscape, place: Place, normals: Normals, rng_state: Any, rng: Any
) -> tuple[float, float, float]:
    """Return the coordinates after a kernel's step, as floats that may be beyond any integer."""
    sigma = landscape.sigma
    if landscape.dispersal == FAT_TAILED:
        # Student's t is a normal whose variance has an inverse gamma distribution.
        sigma *= math.sqrt(landscape.tau / (2 * rng.standard_gamma(landscape.tau / 2)))
    nx, ny, nz = landscape.sides
    x = _gaussian_step(landscape, place[0], nx, sigma, normals[0], rng_state)
    y = 0.0
    z = 0.0
    if landscape.n_axes > 1:
        y = _gaussian_step(landscape, place[1], ny, sigma, normals[1], rng_state)
    if landscape.n_axes > 2:
        z = _gaussian_step(landscape, place[2], nz, sigma, normals[2], rng_state)
    return x, y, z


@inline
def _gaussian_step(
    landscape: Landscape, start: int, side: int, sigma: float, normal: float, rng_state: Any
) -> float:
    """Return one coordinate after a rounded Gaussian step."""
    if landscape.boundary == PERIODIC and sigma > 2 * side:
        # Wrapped, so wide a step is uniform to rounding. A huge float modulo the side would not be.
        return float(randint(rng_state, side))
    return start + np.floor(sigma * normal + 0.5)
