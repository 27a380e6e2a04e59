"""From an experiment file to a folder of tables and figures."""

import math
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

from ecoabm.experiments.plan import Case, Plan, read_plan
from ecoabm.experiments.runner import Run, execute, work_per_run
from ecoabm.io.results import ResultFolder

_MOST_PANELS = 12


def run_experiment(
    file: Path, out: Path, *, workers: int, overwrite: bool, progress: bool
) -> list[Path]:
    """Run the experiment, and return the files written.

    If it stops early, the runs that finished are written all the same, but never over earlier
    results.
    """
    plan = read_plan(file)
    folder = ResultFolder(out, "manifest.json", list(plan.observers()), overwrite)
    total = len(plan.cases()) * plan.settings["replicates"] * work_per_run(plan)
    runs: list[Run] = []
    try:
        unit = "step" if plan.is_forward else "sample"
        with (
            tqdm(total=total, unit=unit, disable=not progress) as bar,
            closing(execute(plan, workers, bar.update)) as finished,
        ):
            runs.extend(finished)
    except BaseException as error:
        if runs:
            folder.keep_earlier_results()
            _write(plan, runs, folder, complete=False)
            error.add_note(f"The runs that finished ({len(runs)}) are in {folder.path}.")
        raise
    return _write(plan, runs, folder, complete=True)


def _write(plan: Plan, runs: list[Run], folder: ResultFolder, complete: bool) -> list[Path]:
    cases = plan.cases()
    by_case = [sorted((r for r in runs if r.case == c), key=lambda r: r.replicate) for c in cases]
    by_case = [group for group in by_case if group]
    tables, figures = {}, {}
    for name in runs[0].observers:
        parts = [pd.concat([_table(run, name) for run in group]) for group in by_case]
        tables[name] = pd.concat(parts, ignore_index=True)
        figures[name] = _figure(by_case, parts, name)
    listed = [
        {"parameters": r.case, "replicate": r.replicate, "seed": r.seed, "backend": r.backend}
        for group in by_case
        for r in group
    ]
    seed = plan.settings["seed"]
    facts = {"seed": seed, "settings": plan.settings, "complete": complete, "runs": listed}
    return folder.write(tables, figures, facts)


def _table(run: Run, name: str) -> pd.DataFrame:
    table = run.observers[name].to_frame().drop(columns="replicate", errors="ignore")
    leading: dict[str, Any] = run.case | {"replicate": run.replicate}
    for position, (key, value) in enumerate(leading.items()):
        table.insert(position, key, str(value) if isinstance(value, list | dict) else value)
    return table


def _figure(by_case: list[list[Run]], parts: list[pd.DataFrame], name: str) -> Figure:
    """All cases on one pair of axes, or a panel each for the first few where they are maps."""
    panels = 1 if by_case[0][0].observers[name]._overlays else min(len(parts), _MOST_PANELS)
    columns = math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    size = (6.4, 4.4) if panels == 1 else (4.2 * columns, 4.2 * rows)
    figure = Figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]
    if panels == 1:
        axes *= len(parts)
    for ax, group, table in zip(axes, by_case, parts, strict=False):
        case = group[0].case
        group[0].observers[name]._draw(table.drop(columns=list(case)), ax, _label(case))
    return figure


def _label(case: Case) -> str | None:
    return ", ".join(f"{key.partition('.')[2]} = {value}" for key, value in case.items()) or None
