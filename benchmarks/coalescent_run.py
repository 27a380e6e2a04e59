"""One labelled sample of the infinite plane. Prints JSON, as `pycoalescence_run` does."""

import json
import resource
import sys
import time

import ecoabm as eco

size, sigma, nu, seed = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])


def sample(side):
    plane = eco.SquareLattice(side, kernel=eco.GaussianKernel(sigma), boundary="infinite")
    return eco.Coalescent(plane, eco.Voter(nu), rng=seed).sample()


sample(20)  # Loading the compiled code counts as importing.
before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
community = sample(size)
seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
memory = {"megabytes": (peak - before) / 1024, "peak": peak / 1024}
print(json.dumps({"seconds": seconds, **memory, "richness": eco.analysis.richness(community)}))
