"""A folder that release 0.1.0 left half finished, with a user's rule and observer, resumes.

Of its six runs, three have finished, one is at a checkpoint after three of its six steps, and two
have not begun. The files ``recorded-*.csv`` hold the rows that the release had recorded by then,
those in the checkpoint included. New runs may draw other random numbers than the release did.
"""

import shutil
import sys

import pandas as pd
import pytest

import ecoabm as eco
from tests.support import ROOT

pytestmark = pytest.mark.slow

MODULE = "grazed_meadow"
RUN_COLUMNS = ["dynamics.rate", "replicate"]
#: The version of Python whose bytecode the folder's fingerprints describe.
WRITTEN_WITH = (3, 11)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    stored = ROOT / "tests/stored/format-1-unfinished"
    copy = shutil.copytree(stored, tmp_path / "old", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.syspath_prepend(copy)
    yield copy
    sys.modules.pop(MODULE, None)


def resume(folder):
    return eco.Experiment.from_file(folder / "experiment.toml").run(folder, workers=1)


def edit_module(folder, old, new):
    module = folder / f"{MODULE}.py"
    source = module.read_text(encoding="utf-8")
    assert old in source
    module.write_text(source.replace(old, new), encoding="utf-8")


def test_it_opens_without_the_users_module(folder):
    results = eco.Results.open(folder)
    assert (results.complete, len(results.runs())) == (False, 3)
    assert len(results.summary("cover_by_half", final=True)) == 2 * 2 * 3
    assert MODULE not in sys.modules


def test_it_goes_on_where_it_stopped_and_gives_whole_tables(folder, done, monkeypatch):
    times_reached = []
    step = eco.EcoModel.step

    def noting_the_time(model):
        step(model)
        times_reached.append(model.elapsed)

    monkeypatch.setattr(eco.EcoModel, "step", noting_the_time)
    results = resume(folder)

    assert results.complete
    assert done == [(1, 1), (0, 2), (1, 2)]
    assert times_reached == [4, 5, 6] + [1, 2, 3, 4, 5, 6] * 2
    for name, times in [("cover_by_half", [0, 2, 4, 6]), ("cover", [0, 1, 2, 3, 4, 5, 6])]:
        table = results.table(name)
        recorded = pd.read_csv(folder / f"recorded-{name}.csv")
        assert len(table.merge(recorded)) == len(recorded)
        times_by_run = table.groupby(RUN_COLUMNS).time.unique()
        assert [list(found) for found in times_by_run] == [times] * 6
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv"), table)
    assert set(results.summary("cover_by_half").n) == {3}
    total_cover = results.table("cover").groupby([*RUN_COLUMNS, "time"]).cover.sum()
    assert total_cover.tolist() == pytest.approx([1] * 6 * 7)


def test_declaring_key_columns_does_not_make_it_another_experiment(folder):
    heading = "class CoverByHalf(eco.Observer):\n"
    edit_module(folder, heading, heading + '    key_columns = ("half", "species")\n')
    assert resume(folder).complete


@pytest.mark.skipif(sys.version_info[:2] != WRITTEN_WITH, reason="bytecode is not comparable")
def test_an_edited_function_makes_it_another_experiment(folder):
    edit_module(folder, "labels == species", "labels != species")
    with pytest.raises(FileExistsError, match="other code in CoverByHalf"):
        resume(folder)
