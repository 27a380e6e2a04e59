"""Compiled neighbours and draws, whose shortcuts must give exactly what plain arithmetic gives."""

import numpy as np
import pytest
from numba import njit

import ecoabm as eco
from ecoabm._jit.draws import fill_with_randints, randint
from ecoabm._support import streams
from ecoabm.backends.neighbors import slot_site
from ecoabm.lattices import structure
from ecoabm.lattices.interior import RowInterior

MASK = np.random.default_rng(1).random((9, 12)) < 0.7


@njit
def compiled_slots(links, n_sites):
    slots = np.empty((n_sites, links.shifts.shape[1]), np.int64)
    for site in range(n_sites):
        for slot in range(slots.shape[1]):
            slots[site, slot] = slot_site(links, site, slot)
    return slots


@njit
def compiled_randint(rng_state, count):
    return randint(rng_state, count)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_every_slot_of_a_stencil_holds_what_numpy_finds(boundary):
    shapes = [(7,), (64,), (1, 9), (9, 1), (2, 2), (3, 16), (16, 3), (9, 12), (1, 8, 7), (5, 6, 7)]
    lattices = [eco.TriangularLattice((8, 6), boundary=boundary)]
    lattices.append(eco.SquareLattice(MASK.shape, boundary=boundary, habitat=MASK))
    for shape in shapes:
        for neighborhood, radius in [("von_neumann", 1), ("moore", 1), ("moore", 3)]:
            if boundary == "periodic" and 2 * radius >= min(shape):
                continue  # Such a torus is refused.
            options = {"neighborhood": neighborhood, "radius": radius, "boundary": boundary}
            lattices.append(eco.SquareLattice(shape, **options))
    for lattice in lattices:
        links = structure.links(lattice)
        found = compiled_slots(links, lattice.n_sites)
        for site in structure.habitat_sites(lattice):
            assert found[site].tolist() == links.row(site).tolist(), (lattice, site)


@pytest.mark.parametrize("row_length", [3, 200, 1024, 1_000_003, 2_600_000])
def test_the_interior_of_rows_is_exact_up_to_the_last_row_of_a_huge_square(row_length):
    interior = RowInterior.of(row_length**2, row_length, margin=1)
    for row in (0, row_length // 2, row_length - 1):
        for column in (0, 1, row_length - 2, row_length - 1):
            site = row * row_length + column
            offset = (site * interior.multiplier - interior.start) % 2**64
            assert (offset < interior.width % 2**64) == (0 < column < row_length - 1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 6, 7, 1000, 40_001, 10**9 + 7, 2**52 + 1, 2**60 + 2**10])
def test_randint_rounds_as_floats_do_next_to_each_whole_number(count):
    for whole in np.linspace(1, count - 1, 40).astype(np.int64).tolist():
        boundary = whole * 2**53 // count
        for bits in range(max(boundary - 2, 0), min(boundary + 3, 2**53)):
            # From this state the generator gives its first word next.
            rng_state = np.array([bits * 2**11 + 2047, 0, 0, 0], np.uint64)
            assert compiled_randint(rng_state, count) == int(bits * 2.0**-53 * count)


@pytest.mark.slow
def test_a_block_of_draws_is_numpys_whatever_its_size():
    fill = njit(lambda rng_state, block: fill_with_randints(rng_state, block, block.size, 40_001))
    bit_generator = streams.stream(7, streams.Purpose.SCHEDULE)
    rng_state = streams.rng_state_of(bit_generator)
    generator = np.random.Generator(bit_generator)
    for size in (1, 3, 4, 5, 37, 1024):
        block = np.zeros(size, np.uint64)
        fill(rng_state, block)
        assert block.tolist() == (generator.random(size) * 40_001).astype(int).tolist()
