import inspect
import subprocess
import sys

import mesa
import pytest

import ecoabm as eco


def batch(model, parameters, **options):
    """batch_run with seed 3, which each Mesa series wants in another place."""
    if not hasattr(mesa, "batch_run"):
        pytest.skip("Mesa 4 has no batch_run")
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        options["rng"] = [3]
    else:
        parameters = parameters | {"rng": 3}
    return mesa.batch_run(model, parameters, max_steps=6, display_progress=False, **options)


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_batch_run_reports_what_the_observer_saw(backend):
    parameters = {"size": 8, "nu": [0.01, 0.5], "neighborhood": "moore", "backend": backend}
    rows = batch(eco.VoterModel, parameters, data_collection_period=1)
    for nu in parameters["nu"]:
        richness = eco.Richness()
        lattice = eco.SquareLattice(8, neighborhood="moore")
        eco.EcoModel(lattice, eco.Voter(nu), [richness], rng=3).run(6)
        found = [[row["Step"], row["richness"]] for row in rows if row["nu"] == nu]
        assert found == richness.to_frame().values.tolist()


@pytest.mark.parametrize(
    ("model", "parameters", "rule", "column"),
    [
        (eco.SteppingStoneModel, {"mu": 0.3}, eco.SteppingStone(0.001, 0.3, 10), "richness"),
        (eco.JanzenConnellModel, {"strength": 0.1}, eco.JanzenConnell(0.01, 2, 0.1), "richness"),
        (eco.HubbellDriftModel, {"theta": 9}, eco.HubbellDrift(0.1, eco.LogSeries(9)), "richness"),
        (
            eco.MarshModel,
            {"species": 2, "zeta": 0.01},
            eco.Marsh([0.002] * 2, [0.01] * 2),
            "cover_2",
        ),
        (
            eco.SiteTransitionsModel,
            {"k": 0.2},
            eco.SiteTransitions(0.2, [[0, 1], [1, 0]], [[1, 0], [0, 1]]),
            "cover_1",
        ),
    ],
)
def test_every_rule_has_a_model_for_batch_run(model, parameters, rule, column):
    direct = model(**parameters, rng=3)
    direct.run(6)
    assert direct.dynamics == rule
    assert batch(model, parameters)[-1][column] == direct.datacollector.model_vars[column][-1] > 0


def test_a_misspelt_option_is_named():
    with pytest.raises(TypeError, match="mean 'neighborhood'"):
        eco.VoterModel(neighbourhood="moore")


def test_a_seed_under_the_wrong_keyword_points_to_rng():
    with pytest.raises(TypeError, match=r"'seed'.*takes its seed as rng"):
        eco.EcoModel(eco.WellMixed(4), eco.Voter(0.1), seed=1)
    with pytest.raises(TypeError, match=r"'seed'.*takes its seed as rng"):
        eco.VoterModel(seed=1)
    with pytest.raises(TypeError, match="did you mean 'step_size'"):
        eco.EcoModel(eco.WellMixed(4), eco.Voter(0.1), stepsize=1)


@pytest.mark.slow
def test_a_new_process_loads_a_ready_made_model_through_the_base_class(tmp_path):
    eco.VoterModel(size=4, backend="agents").save(tmp_path / "run.npz")
    program = "import ecoabm as eco; assert type(eco.EcoModel.load('run.npz')) is eco.VoterModel"
    subprocess.run([sys.executable, "-c", program], check=True, cwd=tmp_path)
