"""What `check_dynamics` demands of a site rule, beyond what all rules must keep."""

from functools import partial

import numpy as np

from ecoabm._support import checks
from ecoabm.core.clauses import Breach, Clause, FamilyContract, TrialRun
from ecoabm.dynamics.sites import initial


def site_contract(run: TrialRun) -> FamilyContract:
    """Return the clauses for the rule of ``run``.

    Raises:
        ValueError: The run's ``initial`` does not suit the rule, which is not the rule's fault.
    """
    if run.initial is not None:
        initial.flat_labels("initial", run.initial, run.lattice, run.rule)
    start = Clause(
        name="start",
        check=partial(_require_valid_start, run),
        demand="The default state is valid, and follows from the seed.",
        remedy="Let default_state(shape, rng) return 'distinct', or whole numbers from 0 to "
        "highest_label() in that shape, drawn from rng alone.",
    )
    labels = Clause(
        name="labels",
        check=partial(_require_labels_in_range, run),
        demand="Labels stay within highest_label().",
        remedy="Return the last label that update() can write, or None if it calls new_species().",
        needs=("runs",),
    )
    return FamilyContract(
        ready=start,
        check_run=partial(_require_no_result, run),
        further=(labels,),
        has_duals=True,
    )


def _require_valid_start(run: TrialRun) -> None:
    checks.method(run.rule, "highest_label")
    highest = run.rule.highest_label()
    if highest is not None:
        checks.whole("highest_label()", highest)
    if not np.array_equal(_default_labels(run), _default_labels(run)):
        raise Breach("default_state gives two different states for the same rng")


def _default_labels(run: TrialRun) -> np.ndarray:
    rule = run.fresh_rule()
    state = initial.default_state(run.lattice, rule, run.seed)
    return initial.flat_labels("initial", state, run.lattice, rule)


def _require_no_result(run: TrialRun) -> None:
    for result in run.engine_after(0).update_each_site():
        if result is not None:
            raise Breach(f"update() returns {result!r}, which is ignored; call site.become()")


def _require_labels_in_range(run: TrialRun) -> None:
    highest = run.rule.highest_label()
    if highest is None:
        return
    # The next unused label also remembers one that was gone again by the end of a step.
    used = run.engine_after(run.steps).export()["next_label"] - 1
    if used > highest:
        raise Breach(f"the run used the label {used}, and highest_label() is {highest}")
