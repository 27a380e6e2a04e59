"""A function of a matrix as a weighted sum of its values at numbers, even without eigenvectors.

The function is the f(n) of `modes`: the voter model's F for lineages that live n steps on average.
It is analytic everywhere but on the real line at n ≤ −1/2. The method is to diagonalize where that
is well conditioned, to take Cauchy's integral round a tight cluster of eigenvalues, and otherwise
to split the matrix into two blocks by its Schur form.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.cluster import hierarchy

#: f is singular for real n up to this.
_SINGULARITY = -0.5
#: The greatest condition number of the eigenvectors at which a matrix is diagonalized.
_MAX_CONDITION = 100
#: Nodes of the trapezoid rule on the unit circle. On a circle 4 times as wide as the cluster, and
#: a quarter as wide as f is analytic, the error is about 4^(−28), which is lost in rounding.
_UNIT_CIRCLE = np.exp(2j * np.pi * (np.arange(28) + 0.5) / 28)

#: Pairs of a number n and the weights of f(n).
Terms = Iterator[tuple[complex, np.ndarray]]


def expand(matrix: np.ndarray, left: np.ndarray, right: np.ndarray) -> Terms:
    """Yield pairs (n, weights) such that left·f(matrix)·right is the sum of f(n)·weights.

    Args:
        matrix: A square matrix.
        left: A matrix with as many columns.
        right: A vector with as many entries.

    Raises:
        ValueError: f is singular at an eigenvalue.
    """
    size = len(matrix)
    centre = complex(np.trace(matrix)) / size
    shifted = matrix - centre * np.eye(size)
    radius = _analytic_radius(centre)

    is_multiple_of_identity = np.abs(shifted).max() <= 1e-14 * max(radius, abs(centre))
    if is_multiple_of_identity:
        if radius < 1e-13:
            raise ValueError(
                "the pair correlation is not solved for rules whose neighbours alternate between "
                "states without fail, since a chequered pattern can then last for ever"
            )
        is_real = abs(centre.imag) <= 1e-15 * radius
        eigenvalue = centre.real if is_real else centre
        yield eigenvalue, left @ right
        return

    eigenvalues, eigenvectors = linalg.eig(matrix)
    if np.linalg.cond(eigenvectors) < _MAX_CONDITION:
        coefficients = linalg.solve(eigenvectors, right)
        for value, vector, coefficient in zip(
            eigenvalues, eigenvectors.T, coefficients, strict=True
        ):
            yield from expand(np.array([[value]]), left @ vector[:, None], np.array([coefficient]))
    elif np.abs(eigenvalues - centre).max() <= radius / 16:
        # Cauchy's integral around a cluster needs no eigenvectors.
        for offset in _UNIT_CIRCLE * radius / 4:
            resolved = linalg.solve(offset * np.eye(size) - shifted, right)
            yield centre + offset, left @ resolved * offset / _UNIT_CIRCLE.size
    else:
        yield from _expand_in_two_blocks(matrix, eigenvalues, left, right)


def _analytic_radius(centre: complex) -> float:
    """Return how far around ``centre`` f is analytic and bounded."""
    if centre.real > 0:
        return centre.real - _SINGULARITY
    nearest_singularity = min(centre.real, _SINGULARITY)
    return abs(centre - nearest_singularity)


def _expand_in_two_blocks(
    matrix: np.ndarray, eigenvalues: np.ndarray, left: np.ndarray, right: np.ndarray
) -> Terms:
    # Part the eigenvalues at their widest gap, which is the last merger of single linkage.
    points = np.column_stack([eigenvalues.real, eigenvalues.imag])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    tree = hierarchy.linkage(distances[np.triu_indices(len(matrix), 1)], "single")
    first_group = hierarchy.to_tree(tree).left.pre_order()

    def is_in_first_group(value: complex) -> bool:
        return np.abs(eigenvalues - value).argmin() in first_group

    # The sorted Schur form is block triangular. Sylvester's equation removes its upper right block.
    upper, unitary, split = linalg.schur(matrix.astype(complex), "complex", sort=is_in_first_group)
    top = upper[:split, :split]
    bottom = upper[split:, split:]
    coupling = linalg.solve_sylvester(top, -bottom, -upper[:split, split:])
    left = left @ unitary
    right = unitary.conj().T @ right
    yield from expand(top, left[:, :split], right[:split] - coupling @ right[split:])
    yield from expand(bottom, left[:, :split] @ coupling + left[:, split:], right[split:])
