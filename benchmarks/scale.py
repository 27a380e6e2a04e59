"""Time and memory of each backend at a usual size and at ten times it, each in a new process."""

import json
import sys
import time

import ecoabm as eco

RULE, POPULATION = eco.Voter(0.002), eco.AlonsoMcKane(0.3, 0.3, 0.01, 300)


def forward(backend):
    return lambda n: eco.EcoModel(
        eco.SquareLattice(round(n**0.5)), RULE, backend=backend, rng=1
    ).run(2)


JOBS = {
    "fast, 2 sweeps": (forward("fast"), (10**6, 10**7, 10**8)),
    "agents, 2 sweeps": (forward("agents"), (10**4, 10**5)),
    "coalescent, ν = 0.002": (
        lambda n: eco.Coalescent(eco.SquareLattice(round(n**0.5)), RULE, rng=1).sample(),
        (10**6, 10**7),
    ),
    "Gillespie, 20 units of time": (
        lambda n: eco.EcoModel(eco.Islands(n), POPULATION, initial=50, step_size=20, rng=1).run(1),
        (10**4, 10**5),
    ),
}


def main():
    from benchmarks.timing import in_new_process

    for name, (_, sizes) in JOBS.items():
        for size in sizes:
            cost = in_new_process(__file__, name, size)
            print(f"{name}, {size:,} sites: {cost['seconds']:.2f} s, {cost['megabytes']:.0f} MB")


if __name__ == "__main__":
    from peak import peak_megabytes

    job = JOBS[sys.argv[1]][0]
    job(100)  # Loading the compiled code counts as importing.
    before, began = peak_megabytes(), time.perf_counter()
    job(int(sys.argv[2]))
    seconds, peak = time.perf_counter() - began, peak_megabytes()
    print(json.dumps({"seconds": seconds, "megabytes": peak - before}))
