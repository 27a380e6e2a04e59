"""`ecoabm run`, as a user calls it."""

import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm.cli import main

FILE = """
seed = 1
backend = "fast"
steps = 5
replicates = 2

[lattice]
type = "SquareLattice"
shape = 8

[dynamics]
type = "Voter"
nu = 0.002

[[observers]]
type = "Richness"
every = 2

[sweep]
"dynamics.nu" = [0.5, 0.02]
"""


@pytest.fixture
def run(tmp_path):
    def run(text, *options, out="out"):
        (tmp_path / "experiment.toml").write_text(text, encoding="utf-8")
        paths = [str(tmp_path / "experiment.toml"), "--out", str(tmp_path / out)]
        return main(["run", *paths, "--workers", "1", *options])

    return run


def richness(folder):
    return pd.read_csv(folder / "richness.csv")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name[0] != "."}


def test_the_manifest_lets_each_run_be_repeated_alone(run, tmp_path):
    assert run(FILE) == 0
    table = richness(tmp_path / "out")
    assert list(table.columns) == ["dynamics.nu", "replicate", "time", "richness"]
    assert (tmp_path / "out/richness.png").read_bytes().startswith(b"\x89PNG")
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["complete"]) == (1, 1, True)
    assert {"ecoabm", "mesa", "numba"} <= set(manifest["versions"])
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert runs.seed.nunique() == 4
    for nu, replicate, seed, *_ in runs.itertuples(index=False):
        observer = eco.Richness(every=2)
        eco.EcoModel(eco.SquareLattice(8), eco.Voter(nu), [observer], rng=seed).run(5)
        rows = table[(table["dynamics.nu"] == nu) & (table.replicate == replicate)]
        assert rows[["time", "richness"]].values.tolist() == observer.to_frame().values.tolist()


@pytest.mark.slow
def test_results_do_not_depend_on_backend_workers_or_other_runs(run, tmp_path):
    run(FILE)
    run(FILE.replace('"fast"', '"agents"'), "--workers", "2", out="workers")
    run(FILE.replace("[0.5, 0.02]", "[0.02]").replace('"dynamics.nu"', "dynamics.nu"), out="fewer")
    table = richness(tmp_path / "out")
    assert table.equals(richness(tmp_path / "workers"))
    assert table.values[8:].tolist() == richness(tmp_path / "fewer").values.tolist()


def test_an_unseeded_experiment_records_its_seed(run, tmp_path):
    run(FILE.replace("seed = 1", ""))
    seed = json.loads((tmp_path / "out/manifest.json").read_text())["seed"]
    run(FILE.replace("seed = 1", f"seed = {seed}"), out="again")
    assert richness(tmp_path / "out").equals(richness(tmp_path / "again"))


@pytest.mark.slow
def test_the_coalescent_with_every_observer(run, tmp_path):
    names = ["Abundances", "SpeciesArea", "ConspecificProbability", "Snapshots", "Richness"]
    text = FILE.replace('"fast"', '"coalescent"').replace("= 8", '= 8\nboundary = "infinite"')
    assert run(text + "".join(f'[[observers]]\ntype = "{name}"\n' for name in names)) == 0
    assert len(contents(tmp_path / "out")) == 15
    table = pd.read_csv(tmp_path / "out/richness_2.csv")
    assert list(table.columns) == ["dynamics.nu", "replicate", "richness"]
    assert table.replicate.tolist() == [0, 1, 0, 1]


def test_graphs_and_masks_come_from_files(run, tmp_path):
    nx.write_graphml(nx.path_graph(7), tmp_path / "river.graphml")
    np.save(tmp_path / "mask.npy", np.eye(8))
    run(FILE.replace('"SquareLattice"\nshape = 8', '"GraphLattice"\ngraph = "river.graphml"'))
    run(FILE.replace("shape = 8", 'shape = 8\nhabitat = "mask.npy"'), out="masked")
    assert [richness(tmp_path / out).richness[0] for out in ("out", "masked")] == [7, 8]


def test_a_kernel_a_raster_and_plots(run, tmp_path):
    (tmp_path / "map.asc").write_text("ncols 3\nnrows 2\n5 0 1\n2 4 0\n")
    lattice = 'density = "map.asc"\nkernel = {type = "GaussianKernel"}'
    text = FILE.replace("shape = 8", lattice).replace("nu = 0.002", "nu = 1")
    text = text.replace('"fast"', '"coalescent"\nplots = [[[0, 1], [0, 2]]]')
    assert run(text.replace('"dynamics.nu"', '"lattice.kernel.sigma"')) == 0
    assert richness(tmp_path / "out").richness.tolist() == [7] * 4


def test_cases_whole_rules_and_a_stopping_condition(run, tmp_path):
    cases = """
[[cases]]
dynamics = {type = "Voter", nu = 0}
lattice.shape = 3
[[cases]]
dynamics = {type = "SteppingStone", nu = 0, mu = 0.5, deme_size = 2}
lattice.shape = [4]
"""
    assert (
        run(FILE[: FILE.index("[sweep]")].replace("= 5", '= 9999\nstop = "consensus"') + cases) == 0
    )
    table = eco.Results.open(tmp_path / "out").table()
    assert table[table.time == 0].richness.tolist() == [9, 9, 8, 8]
    assert (table.richness == 1).sum() == 4


def test_someone_elses_files_are_left_alone(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/richness.csv").write_text("theirs")
    assert run(FILE) == 2
    assert contents(tmp_path / "out") == {"richness.csv": b"theirs"}


def test_loading_data_runs_no_code(run, tmp_path, capsys):
    np.save(tmp_path / "mask.npy", np.array([{}], dtype=object))
    assert run(FILE.replace("shape = 8", 'shape = 8\nhabitat = "mask.npy"')) == 2
    assert "plain numbers" in capsys.readouterr().err


OWN = """
import ecoabm as eco

class Fragile(eco.Voter):
    def update(self, site):
        if self.nu < 0.1:
            raise RuntimeError("too low")
        site.become(1)
"""


def test_a_users_rule_runs_and_its_failure_loses_no_finished_run(run, tmp_path, capsys):
    (tmp_path / "own_rules.py").write_text(OWN)
    assert run(FILE.replace('"Voter"', '"own_rules:Fragile"')) == 1
    assert "too low" in capsys.readouterr().err
    assert set(richness(tmp_path / "out")["dynamics.nu"]) == {0.5}
    assert not json.loads((tmp_path / "out/manifest.json").read_text())["complete"]


def test_earlier_results_are_replaced_only_when_asked(run, tmp_path, capsys):
    run(FILE)
    (tmp_path / "out/notes.txt").write_text("mine")
    before, other = contents(tmp_path / "out"), FILE.replace('"Richness"', '"Abundances"')
    (tmp_path / "out/richness.csv").write_text("edited")
    assert run(FILE) == 0
    assert run(FILE.replace("seed = 1", "seed = 2")) == 2
    assert run(FILE.replace("replicates = 2", "replicates = 1")) == 2
    assert run(other) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert run(FILE.replace("0.5", "5"), "--overwrite") == 2
    assert contents(tmp_path / "out") == before
    assert run(other, "--overwrite") == 0
    expected = {
        "notes.txt",
        "manifest.json",
        "abundances.csv",
        "abundances.png",
        "runs.csv",
        "runs.sqlite",
    }
    assert set(contents(tmp_path / "out")) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps", "stpes", "unknown key 'stpes' (did you mean 'steps'?)"),
        ("steps = 5", "", "needs steps"),
        ("seed = 1", "seed = ", "not valid TOML"),
        ("seed = 1", "format_version = 99", "newer ecoabm"),
        ('"fast"', '"quick"', "'auto', 'fast', 'agents', 'coalescent'"),
        ('"Voter"', '"Votre"', "did you mean 'Voter'"),
        ('"Voter"', '"no_such_module:Rule"', "cannot import 'no_such_module'"),
        ('"Voter"', '"pathlib:Path"', "unknown dynamics type 'Path'"),
        ('"Richness"', '"Richnes"', "did you mean 'Richness'"),
        ("every", "evry", "did you mean 'every'"),
        ("shape = 8", "", "SquareLattice needs shape"),
        ("shape = 8", "shape = 1000000", "GB of memory"),
        ("shape = 8", 'shape = 8\nboundary = "infinite"', "cannot run forward"),
        ("0.02]", "1.5]", "nu must be a probability between 0 and 1, got 1.5"),
        ("[0.5, 0.02]", "[]", "one or more values"),
        ('"dynamics.nu"', '"dynamics.mu"', "unknown Voter key 'mu'"),
        ('"dynamics.nu"', '"nu"', "cannot sweep 'nu'"),
        ("[[observers]]", "[observers]", "double brackets"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, tmp_path, capsys, old, new, message):
    assert run(FILE.replace(old, new)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_help_imports_neither_mesa_nor_numba():
    command = [sys.executable, "-X", "importtime", "-m", "ecoabm", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "analyze" in done.stdout
    assert "argparse" in done.stderr
    assert not any(name in done.stderr for name in ("mesa", "numba"))
