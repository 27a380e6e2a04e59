"""The card of an experiment's results."""

from typing import Any

from ecoabm.experiments.sweeps import Results
from ecoabm.notebook import card


def results_card(
    results: Results, *, cases: list[dict[str, Any]], replicates: int, finished: int, failed: int
) -> str:
    """Return HTML with the counts of runs, and the values of each parameter in ``cases``."""
    facts = {
        "runs finished": f"{finished:,} of {len(cases) * replicates:,}",
        "runs failed": failed or None,
        "replicates": replicates,
        "tables": ", ".join(results.names),
        "seed": str(results.seed),
        "folder": results.folder,
    }
    table = [["parameter", "values"]]
    for name in results.parameters:
        distinct_values = dict.fromkeys(str(case[name]) for case in cases)
        table.append([name, ", ".join(distinct_values)])
    return card.render("Results", facts, table=table)
