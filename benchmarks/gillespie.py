"""The Alonso-McKane model beside rebop, which has it as mass action among A and free places E."""

import numpy as np

import ecoabm as eco
from benchmarks.timing import agreement, in_turns, ratio

RULE = eco.AlonsoMcKane(beta=0.3, delta=0.3, mu=0.01, K=300)
START, REPLICATES, LONG = 50, 10_000, 1e6


def metapopulation(side):
    rule = eco.AlonsoMcKane(0.3, 0.3, 0.01, 300, migration=0.1)
    model = eco.EcoModel(
        eco.SquareLattice(side), rule, initial=START, step_size=3e4 / side**2, rng=1
    )
    return lambda: model.run(1)


def main():
    cost = in_turns({side: metapopulation(side) for side in (10, 100, 1000)}, rounds=3)
    for side in (100, 1000):
        ratio(f"cost per event with migration, {side}² sites against 10²", cost[side], cost[10])
    try:
        import rebop
    except ImportError:
        print("rebop is missing: python -m pip install rebop")
        return
    system, state = rebop.Gillespie(), {"A": START, "E": RULE.K - START}
    system.add_reaction(RULE.mu, ["E"], ["A"])
    system.add_reaction(RULE.beta / RULE.K, ["A", "E"], ["A", "A"])
    system.add_reaction(RULE.delta, ["A"], ["E"])
    finals = {}

    def ours(islands, steps, step_size):
        counts = eco.Counts()
        eco.EcoModel(
            eco.Islands(islands), RULE, [counts], initial=START, step_size=step_size, rng=1
        ).run(steps)
        finals["ecoabm", islands] = counts.to_frame()["count"].to_numpy()[-islands:]

    def theirs(islands, steps, step_size):
        runs = [system.run(state, steps * step_size, steps, rng=seed) for seed in range(islands)]
        finals["rebop", islands] = np.array(
            [run.A.values[-1] for run in runs[:: max(1, islands // 1000)]]
        )

    for label, work, target in [
        ("10,000 replicates", (REPLICATES, 50, 1), "15"),
        ("one long run", (1, 10, LONG / 10), "1.3"),
    ]:
        cost = in_turns(
            {job: lambda job=job, work=work: job(*work) for job in (ours, theirs)}, rounds=3
        )
        ratio(
            f"{label} ({np.median(cost[ours]):.2f} s): times rebop's speed",
            cost[theirs],
            cost[ours],
            target,
        )
    agreement("mean count at time 50", finals["ecoabm", REPLICATES], finals["rebop", REPLICATES])
