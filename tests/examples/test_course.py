"""The course: each notebook runs in a real kernel, and what its prose says of the outcome holds."""

import os
import re
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from scipy import stats

import ecoabm as eco
from tests.support import ROOT, Z, assert_mean, assert_same_mean, fit_of_counts

pytestmark = pytest.mark.slow

NOTEBOOKS = sorted((ROOT / "examples/course").glob("*.ipynb"))


def assert_estimate(fit, name, true):
    """Within Z standard errors, which are read off the fit's 95% interval."""
    low, high = fit.intervals[name]
    assert abs(fit.params[name] - true) < Z * (high - low) / (2 * 1.96)


# Each of these runs in a last cell of its notebook, and gets that notebook's variables.


def drift(lesson):
    richness = lesson.richness.to_frame().richness
    assert (richness.iloc[0], richness.iloc[-1]) == (400, 1)
    assert richness.is_monotonic_decreasing
    late = [one.to_frame().richness[40::20] for one in (lesson.from_many, lesson.from_one)]
    coalescent = eco.Coalescent(lesson.forest, lesson.rule, rng=1)
    stationary = [eco.analysis.richness(coalescent.sample()) for _ in range(100)]
    assert round(np.mean(stationary) / 50) * 50 == 150
    for values in late:
        assert abs(values.mean() - np.mean(stationary)) < Z * np.std(stationary) / np.sqrt(
            len(values)
        )
    assert_mean(lesson.measured, lesson.exact, unlike=1.1 * lesson.exact)
    assert np.array_equal(lesson.mine.snapshot().state, lesson.built_in.snapshot().state)
    assert_mean(lesson.wins, 1 / 4, unlike=1 / 2)


def predators(lesson):
    equations, large, small = lesson.curves.values()
    assert 0 < 64 * equations[1].min() < 1
    assert (large > 0).all(axis=None)
    assert (large.loc[100:].std() < equations.loc[100:].std() / 3).all()
    assert small[2].iloc[-1] == 0
    assert lesson.lasting[0] <= 0.1 < 0.9 <= lesson.lasting[-1]
    prey = lesson.by_species(lesson.mixed)[1].to_numpy()[21:].reshape(8, -1).mean(axis=1)
    assert_mean(prey, 0.1 / 0.9, unlike=0.1)
    assert large.loc[100:, 1].mean() > 1.1 * prey.mean()
    assert lesson.outcome.round().loc[[0.02, 0.2, 0.4]].to_numpy().tolist() == [
        [0, 0],
        [1, 1],
        [1, 0],
    ]


def river(lesson):
    exact, mixed = (np.array(lesson.exact_diversity(lesson.River(up))) for up in (0.02, 1))
    assert_mean(lesson.records, exact, unlike=1.1 * exact)
    assert (np.diff(exact) > 0).all()
    assert mixed[0] > exact[0]
    assert mixed[-1] < exact[-1]
    assert lesson.totals[1] < lesson.totals[0.02]


def coalescent(lesson):
    assert lesson.past.to_frame().walking[15] < 20
    assert_same_mean(*lesson.richness.values())
    for same in lesson.same.values():
        assert_mean(same, lesson.exact, unlike=1.1 * lesson.exact)
    for nu, lengths in lesson.lengths.items():
        exact = 1 / np.log((1 - nu) / (1 - np.sqrt(nu * (2 - nu))))
        assert_mean(lengths, exact, unlike=1.1 * exact)


def detection(lesson):
    assert lesson.events.to_frame()["count"].eq(0).sum() > 2
    # Linear births and deaths with immigration settle at a negative binomial.
    exact = stats.nbinom(0.4 / 0.8, 1 - 0.8).pmf(np.arange(200))
    assert np.allclose(lesson.exact[:13], exact[:13])
    assert fit_of_counts(np.bincount(lesson.counts, minlength=200), exact) > 1e-4
    for name, true in {"c": 0.2, "e": 0.1}.items():
        assert_estimate(lesson.ideal, name, true)
        assert_estimate(lesson.corrected, name, true)
        assert lesson.naive.intervals[name][0] > 2 * true
    assert_estimate(lesson.corrected, "d", 0.6)
    for visits, fit in zip(lesson.visits, lesson.pooled, strict=True):
        # Misses thin the occupancy of 2/3, and weaken the correlation between years.
        found = 1 - 0.4**visits
        seen = found * 2 / 3
        correlation = np.exp(-0.3) * found / 3 / (1 - seen)
        assert_estimate(fit, "e", -np.log(correlation) * (1 - seen))


def experiment(lesson):
    summary = lesson.summary
    assert ((summary.F - summary.theory).abs() < stats.t(19).isf(3e-5) * summary.F_se).all()
    richness = lesson.results.summary("richness").richness.to_numpy().reshape(3, 3)
    assert all((np.diff(richness, axis=axis) > 0).all() for axis in (0, 1))
    assert lesson.census.individuals == 1600
    for report in (lesson.report, lesson.mistaken):
        nearest = report.tables["conspecific_probability"].iloc[0]
        assert report.p_value < 0.05
        assert nearest.null_low > nearest.F
    nearest = lesson.fair.tables["conspecific_probability"].iloc[0]
    assert abs(nearest.F - nearest.null_median) < nearest.null_high - nearest.null_low


CHECKS = [drift, predators, river, coalescent, detection, experiment]


def check(number, variables):
    CHECKS[number - 1](SimpleNamespace(**variables))


def executed(notebook, folder):
    """Run it in the Python of this process, whatever kernels are installed."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, manager, timeout=600)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment["IPYTHONDIR"] = str(folder / ".ipython")
    return client.execute(cwd=folder, env=environment, cleanup_kc=True)


def test_the_manual_lists_every_lesson():
    manual = (ROOT / "docs/teaching.md").read_text(encoding="utf-8")
    assert len(NOTEBOOKS) == len(CHECKS)
    assert all(path.name in manual for path in NOTEBOOKS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_has_its_parts_and_no_stored_output(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert re.match(r"# \d\. .+\n\n\*\*.+\?\*\*", prose)
    assert re.findall(r"^## (.+)", prose, re.MULTILINE)[-2:] == ["Exercise", "Answer"]
    answer = [cell.source for cell in notebook.cells].index("## Answer")
    assert [notebook.cells[k].cell_type for k in (answer + 1, -1)] == ["code", "markdown"]
    for target in re.findall(r"\]\(([^)#]+)", prose):
        assert (path.parent / target).exists(), target


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_lesson_runs_quietly_shows_pictures_and_is_right(path, tmp_path):
    notebook = nbformat.read(path, 4)
    last = f"import sys\nsys.path.insert(0, {str(ROOT)!r})\n"
    last += f"from tests.examples.test_course import check\ncheck({path.name[0]}, globals())"
    notebook.cells.append(nbformat.v4.new_code_cell(last))
    outputs = [
        out for cell in executed(notebook, tmp_path).cells for out in cell.get("outputs", [])
    ]
    # A display that raises gives an output of the type "error", and does not stop the run.
    assert not [out for out in outputs if out.output_type == "error" or out.get("name") == "stderr"]
    shown = [out.data for out in outputs if "data" in out]
    assert sum("image/png" in data for data in shown) >= 2
    assert not [data for data in shown if set(data) == {"text/plain"} and "<" in data["text/plain"]]
