"""The stationary probability F that two individuals are of one species."""

import numpy as np

from ecoabm._support import memory
from ecoabm.core.dynamics import Dynamics
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.theory import dispersal, fourier
from ecoabm.theory.coalescence import MATRICES_HELD, coalescence_probabilities
from ecoabm.theory.dispersal import StepDistribution
from ecoabm.theory.neutral import VANISHING_NU, NeutralParameters, neutral_parameters

#: For a lower ν, the last band of time in the Green function would overflow.
_MIN_NU = 1e-290


def conspecific_probability(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """Return the exact stationary F on a torus or an infinite lattice, for each displacement.

    For the voter model F(x) = G(x)/G(0), where G is the inverse Fourier transform of
    1/(1 − (1−ν)·w(p)) and w is the transform of one dispersal step. For a stepping stone with
    M ≥ 2, F(x) = G(x)/(1 + G(0)), where G is the inverse transform of
    (1−ν)[(1−μ)/(M−1) + μw/M] / (1 − (1−ν)(1−μ+μw)). At ν = 0 it is the limit of a vanishing ν.

    Args:
        lattice: A square or triangular lattice that is periodic or infinite, with no mask or
            density. A fat-tailed kernel needs a torus.
        dynamics: A neutral rule, such as `Voter` or `SteppingStone`.

    Returns:
        An array in the lattice's shape. ``F[i, j]`` is the probability that an individual at
        ``state[0, 0]`` and one at ``state[i, j]`` are conspecific. ``F[0, 0]`` is for two distinct
        individuals of one deme, and is 1 where a site holds only one.

    Raises:
        TypeError: ``lattice`` is not a lattice, or ``dynamics`` is not a rule.
        ValueError: The lattice or the rule is not of the kind described above.
        MemoryError: The calculation would not fit in memory.

    References:
        Zillio's thesis, Eq. 3.22, for the voter model. The formula for the stepping stone is
        derived from the process in Appendix S2, "Dual algorithm for the Stepping Stone Model".

    >>> from ecoabm import SquareLattice, Voter
    >>> conspecific_probability(SquareLattice((3,)), Voter(nu=0.5)).round(3).tolist()
    [1.0, 0.333, 0.333]
    >>> plane = SquareLattice(2, boundary="infinite")
    >>> conspecific_probability(plane, Voter(nu=1e-10)).round(4).tolist()
    [[1.0, 0.8749], [0.8749, 0.8407]]
    """
    advice = "; conspecific_matrix takes any finite lattice"
    step = dispersal.required_step(lattice, "the exact F", advice)
    parameters = neutral_parameters(dynamics, "the exact F")
    return fourier.at_sites(step.grid, _conspecific_on_mesh(step, parameters))


def conspecific_matrix(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """Return the exact stationary F for each pair of sites.

    For n sites the memory grows as n² and, except on a torus, the time as n³.

    Args:
        lattice: Any finite lattice without a density: closed, masked, or a directed and weighted
            graph. An infinite one must be as `conspecific_probability` describes.
        dynamics: A neutral rule, such as `Voter` or `SteppingStone`.

    Returns:
        A symmetric matrix over flat site indices. The diagonal is for two distinct individuals of
        one deme, and is 1 where a site holds only one. Non-habitat has NaN.

    Raises:
        TypeError: ``lattice`` is not a lattice, or ``dynamics`` is not a rule.
        ValueError: The lattice or the rule is not of the kind described above.
        MemoryError: The calculation would not fit in memory.
        ArithmeticError: The solution did not converge.

    References:
        The stationary equation of Zillio's thesis, Eq. 3.21, extended to graphs and to demes.

    >>> import networkx as nx
    >>> from ecoabm import GraphLattice, Voter
    >>> river = GraphLattice(nx.DiGraph([("spring", "mouth")]))
    >>> conspecific_matrix(river, Voter(nu=0.5)).round(3).tolist()
    [[1.0, 0.333], [0.333, 1.0]]
    """
    step = dispersal.uniform_step(lattice)
    parameters = neutral_parameters(dynamics, "the exact F")
    n_sites = lattice.n_sites
    what = f"the exact F for all pairs of sites of {lattice!r}"
    if step is not None:
        memory.require(8 * n_sites**2, what, "use conspecific_probability, or a smaller lattice")
        return _matrix_from_displacements(
            step.grid, _conspecific_on_mesh(step, parameters), n_sites
        )

    memory.require(8 * (n_sites**2 + MATRICES_HELD * structure.n_habitat(lattice) ** 2), what)
    parents = dispersal.parent_matrix(lattice, "the exact F with a habitat mask")
    probabilities = coalescence_probabilities(parents, dispersal.sourceless(lattice), parameters)
    habitat = structure.habitat_sites(lattice)
    matrix = np.full((n_sites, n_sites), np.nan)
    matrix[np.ix_(habitat, habitat)] = probabilities
    return matrix


def conspecific_abundance(lattice: Lattice, dynamics: Dynamics) -> float:
    """Return the stationary mean abundance of the species of a random individual, ⟨n²⟩/⟨n⟩.

    It is the sum of F over all individuals, that one included.

    Args:
        lattice: Any lattice that `conspecific_matrix` takes. On an infinite one the sum covers
            the whole lattice, not only the window.
        dynamics: A neutral rule, such as `Voter` or `SteppingStone`.

    Returns:
        A number of individuals. It is infinite for ν = 0 on an infinite lattice.

    Raises:
        TypeError: ``lattice`` is not a lattice, or ``dynamics`` is not a rule.
        ValueError: The lattice or the rule is not of the kind described above.
        MemoryError: The calculation would not fit in memory.
        ArithmeticError: The solution did not converge.

    References:
        Zillio's thesis, Eq. 3.42.

    >>> from ecoabm import SquareLattice, Voter
    >>> round(conspecific_abundance(SquareLattice((3,)), Voter(nu=0.5)), 3)
    1.667
    """
    step = dispersal.uniform_step(lattice)
    parameters = neutral_parameters(dynamics, "the exact ⟨n²⟩/⟨n⟩")
    deme_size = parameters.deme_size
    if step is None:
        matrix = conspecific_matrix(lattice, dynamics)
        # An individual has M others in each site, but M − 1 in its own.
        others = deme_size * np.nansum(matrix) - np.nansum(matrix.diagonal())
        return float(1 + others / structure.n_habitat(lattice))
    if parameters.nu == 0:
        return float(deme_size * lattice.n_sites) if step.grid.periodic else np.inf
    # The Green function sums to 1, so only its value at the origin is needed.
    _, denominator = _numerator_and_denominator(step, parameters, extent=(1,) * len(lattice.shape))
    return deme_size / denominator


def _conspecific_on_mesh(step: StepDistribution, parameters: NeutralParameters) -> np.ndarray:
    """Return F for each displacement on the mesh."""
    # In three dimensions two walks may never meet, so F stays below 1 as ν vanishes.
    is_recurrent = step.grid.periodic or len(step.grid.shape) < 3
    if parameters.nu == 0 and is_recurrent:
        memory.require(8 * np.prod(step.grid.sides, dtype=float), "the exact F")
        return np.ones(step.grid.sides)
    numerator, denominator = _numerator_and_denominator(step, parameters, extent=step.grid.sides)
    return np.clip(numerator / denominator, 0, 1)


def _numerator_and_denominator(
    step: StepDistribution, parameters: NeutralParameters, extent: tuple[int, ...]
) -> tuple[np.ndarray, float]:
    """Return F as a fraction, for displacements within ``extent``.

    With one individual per site it is G(x)/G(0). Larger demes add a term to the denominator, and
    to the numerator at the origin, since two lineages in one deme may part without coalescing.
    """
    nu = VANISHING_NU if parameters.nu == 0 else max(parameters.nu, _MIN_NU)
    deme_size = parameters.deme_size
    green = fourier.green_function(step, mean_steps=(1 - nu) / nu, extent=extent)
    denominator = float(green.flat[0] + nu * parameters.escape * (1 - 1 / deme_size))
    if deme_size > 1:
        green.flat[0] -= nu * parameters.escape / deme_size
    return green, denominator


def _matrix_from_displacements(grid: Grid, mesh_values: np.ndarray, n_sites: int) -> np.ndarray:
    """Return, for each pair of sites, the value that the mesh has at their displacement."""
    cells = grid.cells(np.arange(n_sites))
    matrix = np.empty((n_sites, n_sites))
    for site, cell in enumerate(cells):
        displacements = np.abs(cells - cell)
        matrix[site] = mesh_values[tuple(displacements.T)]
    return matrix
