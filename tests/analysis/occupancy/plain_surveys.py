"""Surveys and their likelihoods by the plainest means, sharing no code with the package."""

from itertools import pairwise, product

import numpy as np
from scipy import linalg

import ecoabm as eco


def matrix(c, e, interval):
    return linalg.expm(np.array([[-c, c], [e, -e]]) * interval)


def simulate(rng, rows, times, *, c, e, d=1.0, p0=0.5, visits=1, missing=0.0, **options):
    states = [rng.random(rows) < p0]
    for interval in np.diff(times):
        states.append(rng.random(rows) < matrix(c, e, interval)[states[-1].astype(int), 1])
    present = np.repeat(np.transpose(states), visits, axis=1)
    seen = present & (rng.random(present.shape) < d)
    presence = np.where(rng.random(seen.shape) < missing, np.nan, seen)
    return eco.Surveys(presence, np.repeat(times, visits), **options)


def colonization_likelihood(surveys, c, e, empty_at=None):
    total = 0.0
    for row in surveys.presence:
        seen = [(t, int(x)) for t, x in zip(surveys.times, row, strict=True) if not np.isnan(x)]
        for (before, old), (after, new) in pairwise(
            [(empty_at, 0)] * (empty_at is not None) + seen
        ):
            total += np.log(matrix(c, e, after - before)[old, new])
    return total


def occupancy_likelihood(surveys, c, e, d, p0):
    """A sum over every sequence of true states."""
    total = 0.0
    for row in surveys.presence:
        made = ~np.isnan(row)
        times, occasion = np.unique(surveys.times[made], return_inverse=True)
        if not times.size:
            continue
        paths = np.array(list(product((0, 1), repeat=times.size)))
        chance = np.where(paths[:, 0], p0, 1 - p0)
        for k, interval in enumerate(np.diff(times)):
            chance = chance * matrix(c, e, interval)[paths[:, k], paths[:, k + 1]]
        sighting = d * paths[:, occasion]
        total += np.log(chance @ np.where(row[made], sighting, 1 - sighting).prod(axis=1))
    return total
