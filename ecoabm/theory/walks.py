"""Transition matrices of a random walk in continuous time on a finite graph.

Only positive terms are ever added, so even the smallest probabilities keep their digits. That is
what `scipy.linalg.expm` does not promise.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

#: If the mean number of steps is at most 1, this many steps or more are too rare to count.
POISSON_TERMS = 19
#: Lower probabilities are set to 0, since numbers near underflow are slow to multiply.
_NEGLIGIBLE = 1e-100


def transition_matrix(parents: sparse.csr_array | np.ndarray, mean_steps: float) -> np.ndarray:
    """Return the transition matrix for a Poisson number of steps, by uniformization.

    Args:
        parents: The transition matrix of one step.
        mean_steps: The mean number of steps, at most 1. For more, use `squared`.
    """
    term = np.eye(parents.shape[0])
    total = term
    for n_steps in range(1, POISSON_TERMS):
        term = (mean_steps / n_steps) * (parents @ term)
        total = total + term
    return _normalize_rows(total)


def squared(transition: np.ndarray) -> np.ndarray:
    """Return the transition matrix for twice the time."""
    # Squaring doubles any error in a row's sum, so it is removed each time.
    return _normalize_rows(transition @ transition)


def doublings(time: float, transition: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """Yield a time and its transition matrix, then those for twice the time, and so on."""
    while True:
        yield time, transition
        time = 2 * time
        transition = squared(transition)


def _normalize_rows(matrix: np.ndarray) -> np.ndarray:
    matrix[matrix < _NEGLIGIBLE] = 0
    return matrix / matrix.sum(axis=1, keepdims=True)
