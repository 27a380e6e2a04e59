"""Whether the coalescent on a lattice makes sites as alike as exact theory says."""

import math

import numpy as np

from ecoabm import theory
from ecoabm.core.clauses import Breach, Undecided
from ecoabm.dynamics import Voter
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID
from ecoabm.models import Coalescent

#: A bound on the chance that a statistical clause calls something broken that is not.
FALSE_ALARM = 1e-6

_SAMPLES = 2000
_MAX_SITES = 500
_SOURCES_PER_SITE = 4
_RANDOM_PAIRS_PER_SITE = 4
_RULE = Voter(nu=0.1)


def linked_pairs(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """Pair each habitat site with its likeliest sources. Return the sites, and the sources."""
    links = structure.links(lattice)
    pairs = []
    for site in structure.habitat_sites(lattice).tolist():
        row = links.row(site)
        heaviest_first = np.argsort(-links.weights(site), kind="stable")
        likeliest = row[row != VOID][heaviest_first[:_SOURCES_PER_SITE]]
        pairs += [(site, source) for source in likeliest.tolist() if source != site]
    targets, sources = np.array(pairs, np.int64).reshape(-1, 2).T
    return targets, sources


def require_theory(lattice: Lattice, seed: int) -> None:
    """Raise `Breach` unless near and far pairs are as often conspecific as theory says."""
    coalescent = Coalescent(lattice, _RULE, rng=seed)
    if lattice.n_sites > _MAX_SITES:
        raise Undecided(f"exact theory is taken for up to {_MAX_SITES} sites; check a smaller one")
    try:
        exact = theory.conspecific_matrix(lattice, _RULE)
    except (ValueError, ArithmeticError) as refusal:
        raise Undecided(str(refusal)) from None
    sites = structure.habitat_sites(lattice)
    random_pairs = np.random.default_rng(seed).choice(
        sites, (2, _RANDOM_PAIRS_PER_SITE * sites.size)
    )
    groups = {
        "neighbours": linked_pairs(lattice),
        "sites that follow each other": (sites[1:], sites[:-1]),
        "random sites": tuple(random_pairs),
    }
    states = np.array([coalescent.sample(progress=False).state.ravel() for _ in range(_SAMPLES)])
    for name, (first, second) in groups.items():
        if not first.size:
            continue
        shares = (states[:, first] == states[:, second]).mean(axis=1)
        expected = exact[first, second].mean()
        if abs(shares.mean() - expected) > _bernstein_margin(shares, n_tests=len(groups)):
            raise Breach(
                f"under {_RULE!r}, two {name} are conspecific with the chance {expected:.3f} in "
                f"theory, and {shares.mean():.3f} in {_SAMPLES} samples of the coalescent"
            )


def _bernstein_margin(values: np.ndarray, n_tests: int) -> float:
    """Return how far the mean of ``values``, all in [0, 1], may be from its expectation.

    This is Maurer and Pontil's empirical Bernstein bound, on both sides, with `FALSE_ALARM` shared
    among ``n_tests``.
    """
    log_term = math.log(4 * n_tests / FALSE_ALARM)
    variance_term = math.sqrt(2 * values.var(ddof=1) * log_term / values.size)
    range_term = 7 * log_term / (3 * (values.size - 1))
    return variance_term + range_term
