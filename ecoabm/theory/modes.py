"""The covariance of the states of two sites, as a sum of modes that each fade with distance.

Away from displacement 0 the covariance C of a pair obeys, for each wave p,
(change + (1 − w(p))·travel)·C = 0, where both are linear maps of C. So C(x) = f(x, N)·C(0), where
N = change⁻¹·travel, and f(x, n) is the voter model's F when a lineage lives for n steps on average.
What is left is to take this function of a matrix, also where the matrix has too few eigenvectors.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg
from scipy.cluster import hierarchy

from ecoabm._support import memory

#: f(x, n) at every site, for one n.
Fading = Callable[[complex], np.ndarray]

_CIRCLE = np.exp(2j * np.pi * (np.arange(28) + 0.5) / 28)


def covariance(
    on_site: np.ndarray, spread: np.ndarray, cover: np.ndarray, fading: Fading
) -> np.ndarray:
    """C[site, i, j], from the rates [new, cause] of two or more states that all have cover."""
    copying = spread[0, 0]
    flux = on_site * cover
    copies = copying > 0 and np.array_equal(spread, copying * np.eye(cover.size))
    if copies and np.allclose(flux, flux.T, rtol=1e-13, atol=0):
        return _reversible(flux / copying, cover, fading)
    return _general(on_site, spread, cover, fading)


def _reversible(flux: np.ndarray, cover: np.ndarray, fading: Fading) -> np.ndarray:
    """With detailed balance, as in every marsh, the modes are real and orthogonal."""
    n, root = cover.size, np.sqrt(cover)
    # The rates, made symmetric, are BᵀB with a row of B for each pair of states. Jacobi's method
    # finds the small singular values of B to full precision beside large ones.
    first, second = np.nonzero(np.triu(flux, 1))
    rows = np.arange(first.size)
    factor = np.zeros((max(rows.size, n), n))
    factor[rows, first] = np.sqrt(flux[first, second]) / root[first]
    factor[rows, second] = -np.sqrt(flux[first, second]) / root[second]
    singular, _, vectors, work, _, failed = linalg.lapack.dgejsv(factor, joba=2, jobu=3, jobv=0)
    if failed:
        raise ArithmeticError("the eigenvalues of the changes on site did not converge")
    # The last is the stationary state itself. The others are uncorrelated at displacement 0, so
    # that Eq. F.35 is the identity and only like modes pair up.
    rates = (singular[:-1] * work[0] / work[1]) ** 2
    shapes = root[:, None] * vectors[:, :-1]
    curves = np.stack([fading(1 / rate) for rate in rates], axis=1)
    return (shapes * curves[:, None, :]) @ shapes.T


def _general(
    on_site: np.ndarray, spread: np.ndarray, cover: np.ndarray, fading: Fading
) -> np.ndarray:
    n = cover.size
    memory.require(48 * n**4, f"the pair correlations of {n} states", "use fewer states")
    # The diagonal comes from the other entries, since subtracting 1 would lose tiny rates.
    moves = (on_site + spread) * (1 - np.eye(n))
    change = np.diag(moves.sum(axis=0)) - moves
    # C is symmetric and its rows sum to zero, which leaves these coordinates.
    contrasts = linalg.helmert(n).T
    first, second = np.triu_indices(n - 1)
    basis = np.einsum("im,jm->mij", contrasts[:, first], contrasts[:, second])
    basis += basis.transpose(0, 2, 1)
    basis /= np.linalg.norm(basis, axis=(1, 2), keepdims=True)
    flat = basis.reshape(first.size, -1)
    change, travel = (flat @ (m @ basis).reshape(flat.shape).T for m in (change, spread))
    at_zero = flat @ (np.diag(cover) - np.outer(cover, cover)).ravel()
    terms = list(_terms(linalg.solve(change, travel), flat.T, at_zero))
    total = sum(np.outer(fading(life), weights).real for life, weights in terms)
    return np.reshape(total, (-1, n, n))


def _terms(
    matrix: np.ndarray, left: np.ndarray, right: np.ndarray
) -> Iterator[tuple[complex, np.ndarray]]:
    """Pairs (n, weights) such that left·f(matrix)·right is the sum of f(n)·weights."""
    size = len(matrix)
    centre = complex(np.trace(matrix)) / size
    shifted = matrix - centre * np.eye(size)
    # f is analytic and bounded this far around the centre. It is singular for n ≤ −1/2.
    room = centre.real + 0.5 if centre.real > 0 else abs(centre - min(centre.real, -0.5))
    if np.abs(shifted).max() <= 1e-14 * max(room, abs(centre)):
        if room < 1e-13:
            raise ValueError(
                "the pair correlation is not solved for rules whose neighbours alternate between "
                "states without fail, since a chequered pattern can then last for ever"
            )
        yield centre.real if abs(centre.imag) <= 1e-15 * room else centre, left @ right
        return
    values, vectors = linalg.eig(matrix)
    if np.linalg.cond(vectors) < 100:
        for value, column, amount in zip(
            values, vectors.T, linalg.solve(vectors, right), strict=True
        ):
            yield from _terms(np.array([[value]]), left @ column[:, None], np.array([amount]))
        return
    if np.abs(values - centre).max() <= room / 16:
        # Cauchy's integral around a cluster needs no eigenvectors.
        for offset in _CIRCLE * room / 4:
            inner = linalg.solve(offset * np.eye(size) - shifted, right)
            yield centre + offset, left @ inner * offset / _CIRCLE.size
        return
    # Part the eigenvalues at their widest gap, where the two parts are the least alike.
    points = np.column_stack([values.real, values.imag])
    gaps = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(size, 1)]
    group = hierarchy.to_tree(hierarchy.linkage(gaps, "single")).left.pre_order()
    upper, unitary, count = linalg.schur(
        matrix.astype(complex), "complex", sort=lambda z: np.abs(values - z).argmin() in group
    )
    top, bottom = upper[:count, :count], upper[count:, count:]
    coupling = linalg.solve_sylvester(top, -bottom, -upper[:count, count:])
    left, right = left @ unitary, unitary.conj().T @ right
    yield from _terms(top, left[:, :count], right[:count] - coupling @ right[count:])
    yield from _terms(bottom, left[:, :count] @ coupling + left[:, count:], right[count:])
