"""The chance that two lineages merge, on any finite graph.

Let P(t) be the law of one lineage's walk. Then F = ∫ exp(−2νt)·P(t)·diag(σ)·P(t)ᵀ dt satisfies the
master equation between distinct sites for any sources σ, and the n sources are chosen to give the
right diagonal. That leaves n unknowns in place of n²/2. The integral doubles its span with each
squaring of P, and adds only positive terms, so a tiny ν costs no digits. What is left once the walk
has settled into its closed classes is added in closed form, with one more unknown for each.

The error of F is at most that of its diagonal, by the maximum principle, and that is checked.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg, sparse, special
from scipy.sparse.linalg import LinearOperator, gmres

from ecoabm.lattices.links import Table
from ecoabm.theory.lineages import RAREST, Lineages

#: How many arrays of n × n numbers the solution may hold at once.
MATRICES_HELD = 24

_FIRST_SPAN = 0.5
#: More steps than this within the first span are too rare to count.
_TERMS = 19


def merging_chances(
    parents: sparse.csr_array, sourceless: np.ndarray, lineages: Lineages
) -> np.ndarray:
    """F for every pair of sites, given the chance of each site (column) to be a row's parent."""
    nu, size = max(lineages.nu, RAREST), lineages.deme_size
    escape = np.where(sourceless, lineages.escape_alone, lineages.escape)
    n = parents.shape[0]
    if nu == 1:
        return np.eye(n) * (1 if size == 1 else (1 - escape / size) / (1 + escape - escape / size))
    integral = _Integral(parents, nu, escape * (1 - 1 / size) / 2)
    wanted = np.r_[np.ones(n), np.zeros(integral.n_unknowns - n)]
    unknowns, error = integral.solve_roughly(wanted), 1.0
    for _ in range(8):
        chances, reached = integral.evaluate(unknowns)
        residual = wanted - reached
        before, error = error, np.abs(residual).max()
        if error < 1e-13 or before / 2 < error < 1e-10:
            break
        if error > 1e-4 * before:
            # Flow in one direction makes the integrand oscillate, which the rough solution misses.
            residual = _krylov(lambda y: integral.evaluate(integral.solve_roughly(y))[1], residual)
        unknowns = unknowns + integral.solve_roughly(residual)
    if not error < 1e-10:
        raise ArithmeticError(f"the exact F did not converge on this graph (error {error:.1g})")
    np.fill_diagonal(chances, 1 if size == 1 else 1 - escape * unknowns[:n] / 2)
    return np.clip((chances + chances.T) / 2, 0, 1)


def walk(parents: sparse.csr_array | np.ndarray, steps: float) -> np.ndarray:
    """The law of a walk whose number of steps is Poisson, with a mean of at most one."""
    law = term = np.eye(parents.shape[0])
    for count in range(1, _TERMS):
        term = (steps / count) * (parents @ term)
        law = law + term
    return _normalized(law)


def twice(law: np.ndarray) -> np.ndarray:
    """The law of a walk that lasts twice as long."""
    return _normalized(law @ law)


def _normalized(law: np.ndarray) -> np.ndarray:
    # Squaring doubles any error in a row's sum, and numbers near underflow are slow to multiply.
    law[law < 1e-100] = 0
    return law / law.sum(axis=1, keepdims=True)


def _krylov(operator: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray) -> np.ndarray:
    matrix = LinearOperator((wanted.size,) * 2, operator, dtype=float)
    return gmres(matrix, wanted, rtol=1e-8, atol=1e-14, restart=300, maxiter=1)[0]


class _Integral:
    """F as a linear function of the sources, followed by one settled term per closed class."""

    def __init__(self, parents: sparse.csr_array, nu: float, resistance: np.ndarray) -> None:
        n = parents.shape[0]
        self._parents = parents.toarray() if parents.nnz > n**2 / 20 else parents
        self._nu, self._resistance = nu, resistance
        self._first = walk(self._parents, (1 - nu) * _FIRST_SPAN)
        self._doublings, settled = self._settle()
        self._fates, self._homes, self._inverse_rest = np.empty((n, 0)), np.empty((0, n)), 0.0
        if settled is not None:
            classes = Table(parents.indptr, parents.indices, np.empty(0)).closed_classes()
            labels, members = np.unique(classes, return_index=True)
            self._fates = settled @ (classes[:, None] == labels[labels >= 0])
            self._homes = settled[members[labels >= 0]] ** 2
            self._inverse_rest = 2 * nu * math.exp(2 * nu * _FIRST_SPAN * 2**self._doublings)
        self.n_unknowns = n + len(self._homes)
        self._factors = linalg.lu_factor(self._rough_equations())

    def solve_roughly(self, wanted: np.ndarray) -> np.ndarray:
        """The unknowns that give about these left-hand sides."""
        return linalg.lu_solve(self._factors, wanted)

    def evaluate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F, and the left-hand sides of the equations for the unknowns."""
        sources, settled = np.split(unknowns, [len(self._first)])
        term, total = np.diag(sources), np.zeros_like(self._first)
        for count in range(_TERMS):
            total += special.gammainc(count + 1, 2 * _FIRST_SPAN) / 2 * term
            moved = self._parents @ term
            term = (1 - self._nu) / 2 * (moved + moved.T)
        for span, law in itertools.islice(_doubling(_FIRST_SPAN, self._first), self._doublings):
            total += math.exp(-2 * self._nu * span) * (law @ total @ law.T)
        total += (self._fates * settled) @ self._fates.T
        diagonal = total.diagonal() + self._resistance * sources
        balance = self._homes @ sources - self._inverse_rest * settled
        return total, np.r_[diagonal, balance / self._balance_scale]

    @property
    def _balance_scale(self) -> np.ndarray:
        # In these units a residual is an error of F: a source counts for the whole span.
        return self._inverse_rest + np.full(len(self._homes), 1 / 2**self._doublings)

    def _settle(self) -> tuple[int, np.ndarray | None]:
        """How often to double the span, and the walk's final law unless speciation comes first."""
        doublings, before = 0, np.zeros_like(self._first)
        for span, law in _doubling(_FIRST_SPAN, self._first):
            if self._nu * span > 20:
                break
            if (np.abs(law - before) <= 1e-9 * law + 1e-60).all():
                return doublings, law
            doublings, before = doublings + 1, law
        return doublings, None

    def _rough_equations(self) -> np.ndarray:
        """The matrix of `evaluate`, from four Gauss points in each span."""
        diagonal = np.diag(self._resistance)
        for point, weight in zip(*special.roots_sh_legendre(4), strict=True):
            time, weight = point * _FIRST_SPAN, weight * _FIRST_SPAN
            law = walk(self._parents, (1 - self._nu) * time)
            diagonal += weight * math.exp(-2 * self._nu * time) * law**2
            laws = _doubling(1.0, self._first @ law)
            for scale, law in itertools.islice(laws, self._doublings):
                fading = math.exp(-2 * self._nu * scale * (_FIRST_SPAN + time))
                diagonal += scale * weight * fading * law**2
        balance = np.hstack([self._homes, -self._inverse_rest * np.eye(len(self._homes))])
        return np.block([[diagonal, self._fates**2], [balance / self._balance_scale[:, None]]])


def _doubling(span: float, law: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    while True:
        yield span, law
        span, law = 2 * span, twice(law)
