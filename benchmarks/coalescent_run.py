"""One labelled sample of the infinite plane. Prints JSON, as `pycoalescence_run` does."""

import json
import sys
import time

from peak import peak_megabytes

import ecoabm as eco

size, sigma, nu, seed = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])


def sample(side):
    plane = eco.SquareLattice(side, kernel=eco.GaussianKernel(sigma), boundary="infinite")
    return eco.Coalescent(plane, eco.Voter(nu), rng=seed).sample()


sample(20)  # Loading the compiled code counts as importing.
before, began = peak_megabytes(), time.perf_counter()
community = sample(size)
seconds, peak = time.perf_counter() - began, peak_megabytes()
memory = {"megabytes": peak - before, "peak": peak}
print(json.dumps({"seconds": seconds, **memory, "richness": eco.analysis.richness(community)}))
