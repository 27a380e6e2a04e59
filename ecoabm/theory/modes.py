"""The covariance of the states of two sites, as a sum of modes that each decay with distance.

Away from displacement 0 the covariance C of a pair obeys, for each wavenumber p,
(change + (1 − w(p))·travel)·C = 0, where both are linear maps of C. So C(x) = f(x, N)·C(0), where
N = change⁻¹·travel, and f(x, n) is the voter model's F when a lineage lives for n steps on average.
Where N has enough eigenvectors, this is Eq. F.30 with F.35 of Zillio's thesis.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ecoabm._support import memory
from ecoabm.theory import matrix_functions

#: A function that returns f(x, n) at every displacement x, for one n.
Fading = Callable[[complex], np.ndarray]


def covariance(
    on_site: np.ndarray, spread: np.ndarray, cover: np.ndarray, fading: Fading
) -> np.ndarray:
    """Return the stationary covariance of two states, indexed by [displacement, state, state].

    Args:
        on_site: The rates of change on a site, indexed by [new state, present state].
        spread: The rates of change through a neighbour, indexed by [new state, neighbour's state].
        cover: The stationary share of each state. There are two or more, and none is 0.
        fading: The voter model's F at the displacements wanted.

    Raises:
        ValueError: Neighbours alternate between states without fail.
        ArithmeticError: The eigenvalues did not converge.
    """
    copy_rate = spread[0, 0]
    only_copies = copy_rate > 0 and np.array_equal(spread, copy_rate * np.eye(cover.size))
    flux = on_site * cover
    if only_copies and np.allclose(flux, flux.T, rtol=1e-13, atol=0):
        return _reversible_covariance(flux / copy_rate, cover, fading)
    return _general_covariance(on_site, spread, cover, fading)


def _reversible_covariance(flux: np.ndarray, cover: np.ndarray, fading: Fading) -> np.ndarray:
    """With detailed balance, as in every marsh, the modes are real and orthogonal."""
    n_states = cover.size
    sqrt_cover = np.sqrt(cover)
    # The rate matrix, made symmetric, is BᵀB with a row of B for each pair of linked states.
    first, second = np.nonzero(np.triu(flux, 1))
    sqrt_flux = np.sqrt(flux[first, second])
    rows = np.arange(first.size)
    factor = np.zeros((max(rows.size, n_states), n_states))
    factor[rows, first] = sqrt_flux / sqrt_cover[first]
    factor[rows, second] = -sqrt_flux / sqrt_cover[second]
    singular_values, vectors = _jacobi_svd(factor)

    # The last mode is the stationary state itself. The others are uncorrelated at displacement 0,
    # so that Eq. F.35 is the identity and only like modes pair up.
    rates = singular_values[:-1] ** 2
    modes = sqrt_cover[:, None] * vectors[:, :-1]
    curves = np.stack([fading(1 / rate) for rate in rates], axis=1)
    return (modes * curves[:, None, :]) @ modes.T


def _jacobi_svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the singular values, largest first, and the right singular vectors as columns.

    Jacobi's method finds small singular values to full precision beside large ones.
    """
    # The options are LAPACK's JOBA='F' (rows and columns badly scaled), JOBU='N' and JOBV='V'.
    scaled_values, _, vectors, work, _, info = linalg.lapack.dgejsv(matrix, joba=2, jobu=3, jobv=0)
    if info != 0:
        raise ArithmeticError("the eigenvalues of the changes on site did not converge")
    return scaled_values * work[0] / work[1], vectors


def _general_covariance(
    on_site: np.ndarray, spread: np.ndarray, cover: np.ndarray, fading: Fading
) -> np.ndarray:
    n_states = cover.size
    what = f"the pair correlations of {n_states} states"
    memory.require(48 * n_states**4, what, "use fewer states")
    # The diagonal comes from the other entries, since subtracting 1 would lose tiny rates.
    off_diagonal = (on_site + spread) * (1 - np.eye(n_states))
    change_rates = np.diag(off_diagonal.sum(axis=0)) - off_diagonal

    # Write the two linear maps, and C(0), in the coordinates of a basis of covariances.
    basis = _covariance_basis(n_states)
    flat_basis = basis.reshape(len(basis), -1)
    change = flat_basis @ (change_rates @ basis).reshape(flat_basis.shape).T
    travel = flat_basis @ (spread @ basis).reshape(flat_basis.shape).T
    at_zero = flat_basis @ (np.diag(cover) - np.outer(cover, cover)).ravel()

    # List the terms first, so that a singular rule is refused before any curve is computed.
    terms = list(matrix_functions.expand(linalg.solve(change, travel), flat_basis.T, at_zero))
    total = sum(np.outer(fading(mean_steps), weights).real for mean_steps, weights in terms)
    return np.reshape(total, (-1, n_states, n_states))


def _covariance_basis(n_states: int) -> np.ndarray:
    """Return an orthonormal basis of the symmetric matrices whose rows sum to zero."""
    contrasts = linalg.helmert(n_states).T
    first, second = np.triu_indices(n_states - 1)
    basis = np.einsum("im,jm->mij", contrasts[:, first], contrasts[:, second])
    basis += basis.transpose(0, 2, 1)
    basis /= np.linalg.norm(basis, axis=(1, 2), keepdims=True)
    return basis
