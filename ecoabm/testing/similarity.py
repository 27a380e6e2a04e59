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

_SAMPLES, _MOST_SITES = 2000, 500
_RULE = Voter(nu=0.1)


def linked_pairs(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """Habitat sites, each beside some of its likeliest sources."""
    links, pairs = structure.links(lattice), []
    for site in structure.habitat_sites(lattice).tolist():
        row = links.row(site)
        likeliest = row[row != VOID][np.argsort(-links.weights(site), kind="stable")[:4]]
        pairs += [(site, source) for source in likeliest.tolist() if source != site]
    targets, sources = np.array(pairs, np.int64).reshape(-1, 2).T
    return targets, sources


def require_theory(lattice: Lattice, seed: int) -> None:
    """The share of conspecific pairs fits `theory.conspecific_matrix`, near and far."""
    coalescent = Coalescent(lattice, _RULE, rng=seed)
    if lattice.n_sites > _MOST_SITES:
        raise Undecided(f"exact theory is taken for up to {_MOST_SITES} sites; check a smaller one")
    try:
        exact = theory.conspecific_matrix(lattice, _RULE)
    except (ValueError, ArithmeticError) as refusal:
        raise Undecided(str(refusal)) from None
    sites = structure.habitat_sites(lattice)
    groups = {
        "neighbours": linked_pairs(lattice),
        "sites that follow each other": (sites[1:], sites[:-1]),
        "random sites": tuple(np.random.default_rng(seed).choice(sites, (2, 4 * sites.size))),
    }
    states = np.array([coalescent.sample(progress=False).state.ravel() for _ in range(_SAMPLES)])
    # Maurer and Pontil's empirical Bernstein bound, for numbers between 0 and 1, on both sides.
    level = math.log(4 * len(groups) / FALSE_ALARM)
    for name, (first, second) in groups.items():
        if first.size:
            shares = (states[:, first] == states[:, second]).mean(axis=1)
            margin = math.sqrt(2 * shares.var(ddof=1) * level / _SAMPLES)
            margin += 7 * level / (3 * (_SAMPLES - 1))
            if abs(shares.mean() - (wanted := exact[first, second].mean())) > margin:
                raise Breach(
                    f"under {_RULE!r}, two {name} are conspecific with the chance {wanted:.3f} in "
                    f"theory, and {shares.mean():.3f} in {_SAMPLES} samples of the coalescent"
                )
