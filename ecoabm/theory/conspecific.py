"""The stationary probability that two individuals are of one species."""

import numpy as np

from ecoabm._support import memory
from ecoabm.core.dynamics import Dynamics
from ecoabm.lattices import Lattice, structure
from ecoabm.theory import fourier
from ecoabm.theory.dispersal import Step, parent_matrix, required_step, sourceless, uniform_step
from ecoabm.theory.lineages import RAREST, Lineages, lineages_of
from ecoabm.theory.meeting import MATRICES_HELD, merging_chances


def conspecific_probability(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """The exact stationary F on a torus or an infinite lattice, for each displacement.

    For the voter model F(x) = G(x)/G(0), where G is the inverse Fourier transform of
    1/(1 − (1−ν)·w(p)) and w is the transform of one dispersal step. For a stepping stone with
    M ≥ 2, F(x) = G(x)/(1 + G(0)), where G is the inverse transform of
    (1−ν)[(1−μ)/(M−1) + μw/M] / (1 − (1−ν)(1−μ+μw)). At ν = 0 it is the limit of a vanishing ν.

    Returns:
        An array in the lattice's shape. ``F[i, j]`` is the probability that an individual at
        ``state[0, 0]`` and one at ``state[i, j]`` are conspecific. ``F[0, 0]`` is for two distinct
        individuals of one deme, and is 1 where a site holds only one.

    >>> from ecoabm import SquareLattice, Voter
    >>> conspecific_probability(SquareLattice((3,)), Voter(nu=0.5)).round(3).tolist()
    [1.0, 0.333, 0.333]
    >>> plane = SquareLattice(2, boundary="infinite")
    >>> conspecific_probability(plane, Voter(nu=1e-10)).round(4).tolist()
    [[1.0, 0.8749], [0.8749, 0.8407]]
    """
    step = required_step(lattice, "the exact F", "; conspecific_matrix takes any finite lattice")
    mesh, _ = _on_mesh(step, lineages_of(dynamics, "the exact F"))
    return fourier.at_sites(step.grid, mesh)


def conspecific_matrix(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """The exact stationary F of the voter model or the stepping stone, for each pair of sites.

    The lattice may be any finite one: closed, masked, or a directed and weighted graph. For n
    sites the memory grows as n² and, except on a torus, the time as n³.

    Returns:
        A symmetric matrix over flat site indices. The diagonal is for two distinct individuals of
        one deme, and is 1 where a site holds only one. Non-habitat has NaN.

    >>> import networkx as nx
    >>> from ecoabm import GraphLattice, Voter
    >>> river = GraphLattice(nx.DiGraph([("spring", "mouth")]))
    >>> conspecific_matrix(river, Voter(nu=0.5)).round(3).tolist()
    [[1.0, 0.333], [0.333, 1.0]]
    """
    step = uniform_step(lattice)
    lineages = lineages_of(dynamics, "the exact F")
    n, what = lattice.n_sites, f"the exact F for all pairs of sites of {lattice!r}"
    if step is not None:
        memory.require(8 * n**2, what, "use conspecific_probability, or a smaller lattice")
        return _by_displacement(step, _on_mesh(step, lineages)[0], n)
    memory.require(8 * (n**2 + MATRICES_HELD * structure.n_habitat(lattice) ** 2), what)
    parents = parent_matrix(lattice, "the exact F with a habitat mask")
    chances = merging_chances(parents, sourceless(lattice), lineages)
    matrix = np.full((n, n), np.nan)
    matrix[np.ix_(structure.habitat_sites(lattice), structure.habitat_sites(lattice))] = chances
    return matrix


def conspecific_abundance(lattice: Lattice, dynamics: Dynamics) -> float:
    """The mean abundance of the species of a random individual, ⟨n²⟩/⟨n⟩, in individuals.

    It is the sum of F over everyone, the individual itself included (Eq. 3.42 of Zillio's thesis).
    On an infinite lattice that is the whole lattice, not only the window.

    >>> from ecoabm import SquareLattice, Voter
    >>> round(conspecific_abundance(SquareLattice((3,)), Voter(nu=0.5)), 3)
    1.667
    """
    step = uniform_step(lattice)
    lineages = lineages_of(dynamics, "the exact ⟨n²⟩/⟨n⟩")
    size = lineages.deme_size
    if step is None:
        matrix = conspecific_matrix(lattice, dynamics)
        return float(
            1
            + (size * np.nansum(matrix) - np.nansum(matrix.diagonal()))
            / structure.n_habitat(lattice)
        )
    if lineages.nu == 0:
        return float(size * lattice.n_sites) if step.grid.periodic else np.inf
    # The Green function sums to one, so only its value at the origin is needed.
    _, scale = _on_mesh(step, lineages, (1,) * len(lattice.shape))
    return size / scale


def _on_mesh(
    step: Step, lineages: Lineages, extent: tuple[int, ...] | None = None
) -> tuple[np.ndarray, float]:
    """F for each displacement on the mesh, and what the Green function was divided by."""
    nu, size, escape, _ = lineages
    if nu == 0 and (step.grid.periodic or len(step.grid.shape) < 3):
        memory.require(8 * np.prod(step.grid.sides, dtype=float), "the exact F")
        return np.ones(step.grid.sides), 0.0
    # In three dimensions two walks may never meet, so F stays below 1 as ν vanishes.
    nu = max(nu or RAREST, 1e-290)  # Below this, the last band of time would overflow.
    green = fourier.green(step, (1 - nu) / nu, extent)
    scale = float(green.flat[0] + nu * escape * (1 - 1 / size))
    if size > 1:
        green.flat[0] -= nu * escape / size
    return np.clip(green / scale, 0, 1), scale


def _by_displacement(step: Step, mesh: np.ndarray, n_sites: int) -> np.ndarray:
    cells = step.grid.cells(np.arange(n_sites))
    matrix = np.empty((n_sites, n_sites))
    for site, cell in enumerate(cells):
        matrix[site] = mesh[tuple(np.abs(cells - cell).T)]
    return matrix
