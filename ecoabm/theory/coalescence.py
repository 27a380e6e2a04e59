"""The probability F that two lineages coalesce before either speciates, on any finite graph.

Let P(t) be the transition matrix of one lineage's walk. For any vector σ of *source terms*,

    F = ∫ exp(−2νt)·P(t)·diag(σ)·P(t)ᵀ dt

satisfies the stationary master equation between distinct sites (on a square lattice, Eq. 3.21 of
Zillio's thesis). The n source terms are chosen to give the right diagonal, which leaves n unknowns
in place of n²/2.

1. The integral doubles its span with each squaring of P. It adds only positive terms, so a tiny ν
   costs no digits.
2. Once the walk has settled into its closed classes, the rest of the integral, its *tail*, is added
   in closed form, with one more unknown for each class.
3. The unknowns come from iterative refinement, with a coarse quadrature as the preconditioner.

The error of F is at most that of its diagonal, by the maximum principle, and that is checked.
"""

import itertools
import math

import numpy as np
from scipy import linalg, sparse, special
from scipy.sparse.linalg import LinearOperator, gmres

from ecoabm.lattices.links import Table
from ecoabm.theory import walks
from ecoabm.theory.neutral import VANISHING_NU, NeutralParameters

#: How many arrays of n × n numbers the solution may hold at once.
MATRICES_HELD = 24

#: The span of the integral before any doubling, in events per lineage.
_FIRST_SPAN = 0.5
#: The integral ends where νt passes this, since exp(−2νt) is then lost in rounding.
_MAX_NU_TIME = 20
_GAUSS_POINTS = 4
_MAX_REFINEMENTS = 8
#: Refinement aims for the first error, and accepts the second if it stops making progress.
_TARGET_ERROR = 1e-13
_ACCEPTED_ERROR = 1e-10
#: A refinement that leaves more than this share of the error calls for GMRES.
_SLOW_CONVERGENCE = 1e-4


def coalescence_probabilities(
    parents: sparse.csr_array, sourceless: np.ndarray, parameters: NeutralParameters
) -> np.ndarray:
    """Return F for every pair of sites.

    Args:
        parents: The probability that the random neighbour of each site (row) is each column.
        sourceless: Whether each site has no neighbour at all.
        parameters: Those of the rule.

    Raises:
        ArithmeticError: The solution did not converge.
    """
    n_sites = parents.shape[0]
    nu = max(parameters.nu, VANISHING_NU)
    deme_size = parameters.deme_size
    escape = np.where(sourceless, parameters.sourceless_escape, parameters.escape)
    if nu == 1:
        # No lineage migrates, so only those of one deme can coalesce.
        if deme_size == 1:
            return np.eye(n_sites)
        within_deme = (1 - escape / deme_size) / (1 + escape - escape / deme_size)
        return np.diag(within_deme)

    integral = _PairIntegral(parents, nu, resistance=escape * (1 - 1 / deme_size) / 2)
    probabilities, unknowns = _solve(integral)
    if deme_size == 1:
        np.fill_diagonal(probabilities, 1)
    else:
        np.fill_diagonal(probabilities, 1 - escape * unknowns[:n_sites] / 2)
    return np.clip((probabilities + probabilities.T) / 2, 0, 1)


class _PairIntegral:
    """F as a linear function of the unknowns: a source term per site, then a tail per class.

    There is one equation for each unknown:

    - For a site, F[i, i] + resistance[i]·σ[i] = 1. The resistance is 0 if the site holds one
      individual, since two lineages there have coalesced for certain.
    - For a closed class with the stationary distribution π, tail = Σ π²σ · ∫ exp(−2νt) dt, taken
      from the end of the last span onward.
    """

    def __init__(self, parents: sparse.csr_array, nu: float, resistance: np.ndarray) -> None:
        self.n_sites = parents.shape[0]
        self._nu = nu
        self._resistance = resistance
        # A matrix that is more than a twentieth full multiplies faster as a dense one.
        is_dense = parents.nnz > self.n_sites**2 / 20
        self._parents = parents.toarray() if is_dense else parents
        self._first_transition = walks.transition_matrix(self._parents, (1 - nu) * _FIRST_SPAN)

        self._n_doublings, limit = self._find_end()
        if limit is None:
            self._absorption = np.empty((self.n_sites, 0))
            self._stationary_squared = np.empty((0, self.n_sites))
            self._inverse_tail_integral = 0.0
        else:
            self._absorption, stationary = _absorption_and_stationary(parents, limit)
            self._stationary_squared = stationary**2
            end = _FIRST_SPAN * 2**self._n_doublings
            self._inverse_tail_integral = 2 * nu * math.exp(2 * nu * end)
        self.n_classes = len(self._stationary_squared)
        # A source term counts for the whole span. Divided by this, the residual of a class's
        # equation is an error of F, like that of a site's.
        self._class_scale = self._inverse_tail_integral + 1 / 2**self._n_doublings
        self._preconditioner = linalg.lu_factor(self._approximate_matrix())

    def solve_approximately(self, right_side: np.ndarray) -> np.ndarray:
        """Return unknowns that nearly solve the equations for this right-hand side."""
        return linalg.lu_solve(self._preconditioner, right_side)

    def evaluate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return F, and the left-hand sides of the equations."""
        source_terms, tails = np.split(unknowns, [self.n_sites])

        # The first span, as a series in the number of events of the two lineages together.
        total = np.zeros_like(self._first_transition)
        term = np.diag(source_terms)
        for n_events in range(walks.POISSON_TERMS):
            total += special.gammainc(n_events + 1, 2 * _FIRST_SPAN) / 2 * term
            moved = self._parents @ term
            term = (1 - self._nu) / 2 * (moved + moved.T)

        # The integral from T to 2T is that from 0 to T, moved on by P(T).
        spans = walks.doublings(_FIRST_SPAN, self._first_transition)
        for span, transition in itertools.islice(spans, self._n_doublings):
            total += math.exp(-2 * self._nu * span) * (transition @ total @ transition.T)
        total += (self._absorption * tails) @ self._absorption.T

        site_sides = total.diagonal() + self._resistance * source_terms
        class_sides = self._stationary_squared @ source_terms - self._inverse_tail_integral * tails
        return total, np.concatenate([site_sides, class_sides / self._class_scale])

    def _find_end(self) -> tuple[int, np.ndarray | None]:
        """Return how often to double the span, and P(∞); None if speciation comes first."""
        n_doublings = 0
        previous = np.zeros_like(self._first_transition)
        for span, transition in walks.doublings(_FIRST_SPAN, self._first_transition):
            if self._nu * span > _MAX_NU_TIME:
                break
            # The tolerance is relative, so that a slow leak through a weak link is not missed.
            if np.allclose(previous, transition, rtol=1e-9, atol=1e-60):
                return n_doublings, transition
            n_doublings += 1
            previous = transition
        return n_doublings, None

    def _approximate_matrix(self) -> np.ndarray:
        """Return the matrix of the equations, by Gauss-Legendre quadrature within each span."""
        nu = self._nu
        site_block = np.diag(self._resistance)
        nodes, weights = special.roots_sh_legendre(_GAUSS_POINTS)
        for time, weight in zip(nodes * _FIRST_SPAN, weights * _FIRST_SPAN, strict=True):
            transition = walks.transition_matrix(self._parents, (1 - nu) * time)
            site_block += weight * math.exp(-2 * nu * time) * transition**2
            # The same node in the second span; in each later span it lies twice as far.
            later_nodes = walks.doublings(1.0, self._first_transition @ transition)
            for scale, later_transition in itertools.islice(later_nodes, self._n_doublings):
                survival = math.exp(-2 * nu * scale * (_FIRST_SPAN + time))
                site_block += scale * weight * survival * later_transition**2

        tail_block = -self._inverse_tail_integral * np.eye(self.n_classes)
        site_rows = np.hstack([site_block, self._absorption**2])
        class_rows = np.hstack([self._stationary_squared, tail_block]) / self._class_scale
        return np.vstack([site_rows, class_rows])


def _absorption_and_stationary(
    parents: sparse.csr_array, limit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Read the closed classes of a walk from its limiting transition matrix.

    Returns:
        The probability to end in each class, as [start, class], and the stationary distribution
        of each class, as [class, site].
    """
    links = Table(start=parents.indptr, sources=parents.indices, cumulative=np.empty(0))
    classes = links.closed_classes()
    labels, first_sites = np.unique(classes, return_index=True)
    is_closed = labels >= 0
    membership = classes[:, None] == labels[is_closed]
    return limit @ membership, limit[first_sites[is_closed]]


def _solve(integral: _PairIntegral) -> tuple[np.ndarray, np.ndarray]:
    """Return F and the unknowns that give it, by iterative refinement."""
    right_side = np.concatenate([np.ones(integral.n_sites), np.zeros(integral.n_classes)])
    unknowns = integral.solve_approximately(right_side)
    error = 1.0
    for _ in range(_MAX_REFINEMENTS):
        probabilities, left_side = integral.evaluate(unknowns)
        residual = right_side - left_side
        previous_error = error
        error = np.abs(residual).max()
        has_stalled = error > previous_error / 2
        if error < _TARGET_ERROR or (has_stalled and error < _ACCEPTED_ERROR):
            break
        if error > _SLOW_CONVERGENCE * previous_error:
            # Flow in one direction makes the integrand oscillate, which the quadrature misses.
            residual = _preconditioned_gmres(integral, residual)
        unknowns = unknowns + integral.solve_approximately(residual)
    if not error < _ACCEPTED_ERROR:  # Written so that NaN fails too.
        raise ArithmeticError(f"the exact F did not converge on this graph (error {error:.1g})")
    return probabilities, unknowns


def _preconditioned_gmres(integral: _PairIntegral, residual: np.ndarray) -> np.ndarray:
    """Return the vector whose approximate solution has ``residual`` as its exact left side."""

    def apply(vector: np.ndarray) -> np.ndarray:
        _, left_side = integral.evaluate(integral.solve_approximately(vector))
        return left_side

    operator = LinearOperator((residual.size, residual.size), apply, dtype=float)
    solution, _ = gmres(operator, residual, rtol=1e-8, atol=1e-14, restart=300, maxiter=1)
    return solution
