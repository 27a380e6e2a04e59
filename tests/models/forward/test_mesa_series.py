"""What differs between the series of Mesa. `make test-mesa` runs this on each."""

import mesa
import pytest

import ecoabm as eco
from tests.support import ROOT

HAS_CLOCK = hasattr(mesa.Model(), "time")
HAS_EVENTS = hasattr(mesa.Model, "run_for")


def voter():
    return eco.EcoModel(eco.SquareLattice(4), eco.Voter(0.1), backend="agents", step_size=2, rng=1)


@pytest.mark.skipif(HAS_EVENTS, reason="needs a Mesa before 3.5")
@pytest.mark.parametrize("method", ["run_for", "run_until"])
def test_running_by_the_clock_says_which_mesa_it_needs(method):
    for model in (voter(), eco.Lineages(eco.SquareLattice(4), eco.Voter(0.1), rng=1)):
        message = rf"{method} needs Mesa 3\.5.*Mesa {mesa.__version__}.*model\.run\(steps\)"
        with pytest.raises(AttributeError, match=message):
            getattr(model, method)(3)
        assert model.steps == 0


def test_the_count_of_steps_and_the_clock_go_on_after_loading(tmp_path):
    model = voter()
    model.run(3)
    model.save(tmp_path / "model")
    loaded = eco.EcoModel.load(tmp_path / "model")
    for steps in (3, 4):
        assert (loaded.steps, loaded.elapsed) == (steps, 2 * steps)
        if HAS_CLOCK:
            assert loaded.time == steps
        loaded.step()


@pytest.mark.skipif(not HAS_CLOCK, reason="needs Mesa 3.4")
def test_a_stored_checkpoint_sets_the_clock():
    model = eco.EcoModel.load(ROOT / "tests/stored/format-1/voter.ecoabm", backend="agents")
    assert (model.steps, model.time) == (2, 2)


def test_an_agent_in_the_middle_of_an_action_is_not_saved_without_it(tmp_path):
    model = voter()
    model.agents.set("current_action", "grazing")
    with pytest.raises(TypeError, match="'current_action' of agents"):
        model.save(tmp_path / "model")


def test_a_cell_is_found_as_the_message_says():
    space = voter().space
    with pytest.raises(NotImplementedError, match=r"model\.space\[2, 3\]"):
        space.find_nearest_cell((2.2, 3.1))
    assert space[2, 3].coordinate == (2, 3)


def test_the_collector_accepts_the_reporters_of_observers():
    richness = eco.Richness()
    model = eco.EcoModel(eco.WellMixed(9), eco.Voter(0.1), [richness], backend="agents", rng=1)
    model.run(2)
    assert model.datacollector.model_vars["richness"] == richness.to_frame().richness.tolist()
