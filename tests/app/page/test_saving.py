"""A saved file gives the very run that was on the page."""

import io
import zipfile
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import ecoabm as eco
from ecoabm.app.menu.menus import arguments_in, menu_of
from ecoabm.app.page.saving import experiment_file
from ecoabm.app.views.prepared import PreparedModel
from tests import exact
from tests.app.rules import Chain, Graded, Hunt
from tests.support import ROOT

MENU = menu_of()


def saved(prepared, folder, steps=3):
    name, content = experiment_file(prepared, steps, "unused")
    if name.endswith(".zip"):
        zipfile.ZipFile(io.BytesIO(content)).extractall(folder)
    else:
        (folder / name).write_bytes(content)
    return folder / "experiment.toml"


def after(model, steps=3):
    model.run(steps)
    return model.snapshot().state


def assert_the_file_repeats(settings, folder):
    prepared = PreparedModel(settings)
    path, shown = saved(prepared, folder), after(prepared.start().model)
    table = eco.Experiment.from_file(path).run(workers=1).table("snapshots")
    listed = shown.ravel() if "count" in table else shown[shown > 0]
    assert np.array_equal(table.iloc[:, -1], listed)
    reopened = PreparedModel(menu_of(**arguments_in(path)).start())
    assert np.array_equal(after(reopened.start().model), shown)
    return reopened


def moved(option):
    return {s.key: s.values[s.values.index(s.start) - 1] for s in option.sliders}


@pytest.mark.slow
@pytest.mark.parametrize("name", MENU.models)
def test_each_model_with_its_sliders_moved(name, tmp_path):
    settings = MENU.start(name)
    values = {key: value for key, value in moved(settings.model).items() if key != "migration"}
    assert_the_file_repeats(replace(settings, model_values=values, seed=2**62 + 1), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", MENU.lattices)
def test_each_lattice_with_its_sliders_moved(name, tmp_path):
    lattice = MENU.lattices[name]
    settings = replace(MENU.start().with_lattice(lattice), lattice_values=moved(lattice))
    assert_the_file_repeats(settings, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        {"dynamics": Hunt(0.3, hungry=False), "lattice": partial(Chain, length=30, skip=7)},
        {"dynamics": eco.HubbellDrift(0.2, eco.LogSeries(3, 500)), "lattice": eco.WellMixed(20)},
        {"dynamics": eco.Marsh([0.1], [0.2]), "lattice": eco.TriangularLattice(6)},
        {
            "dynamics": eco.Voter(0.1),
            "lattice": eco.SquareLattice(
                5, kernel=eco.GaussianKernel(1.5), boundary="closed", habitat=~np.eye(5, dtype=bool)
            ),
            "initial": np.arange(25).reshape(5, 5) % 3,
        },
    ],
    ids=["own classes", "log-series", "marsh", "arrays"],
)
def test_a_users_own_parts(arguments, tmp_path):
    assert_the_file_repeats(menu_of(**arguments).start(), tmp_path)


def test_a_graph_keeps_its_order_directions_weights_and_positions(tmp_path):
    graph = exact.irregular_graph()
    places = {node: (i, i * i) for i, node in enumerate(graph)}
    lattice = eco.GraphLattice(graph, weight="weight", pos=places)
    reopened = assert_the_file_repeats(menu_of(eco.Voter(0.1), lattice).start(), tmp_path)
    assert np.array_equal(reopened.lattice.positions(), lattice.positions())
    first = (tmp_path / "experiment.toml").read_text()
    assert saved(reopened, tmp_path).read_text() == first


def test_lineages_are_saved_as_a_coalescent_experiment(tmp_path):
    settings = replace(menu_of(eco.Voter(1), eco.SquareLattice(5)).start(), backward=True)
    results = eco.Experiment.from_file(saved(PreparedModel(settings), tmp_path)).run(workers=1)
    assert results.table("richness").richness.tolist() == [25] * 10


def test_the_page_opens_at_the_first_case_of_a_sweep():
    prepared = PreparedModel(menu_of(**arguments_in(ROOT / "examples/voter.toml")).start())
    assert (prepared.dynamics, prepared.lattice.neighborhood) == (eco.Voter(0.02), "moore")


def test_what_the_page_leaves_out_of_a_file_is_named(tmp_path):
    path = saved(PreparedModel(menu_of(eco.Voter(0), eco.WellMixed(5)).start()), tmp_path)
    path.write_text(f'stop = "consensus"\n{path.read_text()}')
    with pytest.warns(UserWarning, match="runs without the stop of"):
        arguments_in(path)


@pytest.mark.parametrize(
    ("dynamics", "lattice", "cause"),
    [
        (Graded(np.ones(9)), eco.WellMixed(9), "cannot hold quality"),
        (eco.Voter(0.1), Chain(9), r"functools.partial\(Chain"),
    ],
)
def test_what_a_file_cannot_hold_is_named(dynamics, lattice, cause):
    with pytest.raises(ValueError, match=cause):
        experiment_file(PreparedModel(menu_of(dynamics, lattice).start()), 1, "unused")
