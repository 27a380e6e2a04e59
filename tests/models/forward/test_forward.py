import copy
import gc
import pickle
import tracemalloc
import weakref
from dataclasses import dataclass

import mesa
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis

both = pytest.mark.parametrize("backend", ["fast", "agents"])


def voter(observers=(), size=8, **options):
    options.setdefault("rng", 5)
    return eco.EcoModel(eco.SquareLattice(size), eco.Voter(0.05), observers, **options)


def state_after(model, steps):
    model.run(steps)
    return model.snapshot().state.tolist()


@both
def test_a_seed_fixes_the_run_however_it_is_cut_or_observed(backend):
    expected = state_after(voter(), 12)
    watched = voter([eco.Richness(every=0.37), eco.Abundances(at=[0.01, 5.5])], backend=backend)
    watched.run(5)
    watched.step()
    watched.random.random()
    assert state_after(watched, 6) == expected
    assert state_after(voter(backend=backend, step_size=0.1), 120) == expected
    assert state_after(voter(backend=backend, step_size=4), 3) == expected
    assert state_after(voter(backend=backend, rng=6), 12) != expected


@pytest.mark.slow
@both
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_goes_on_as_the_original(clone, backend):
    model = voter([eco.Richness()], size=40, backend=backend)
    model.run(3)
    twin = clone(model)
    assert state_after(twin, 4) == state_after(model, 4)
    assert (twin.steps, twin.elapsed, len(twin.agents)) == (7, 7, len(model.agents))
    pd.testing.assert_frame_equal(twin.observers[0].to_frame(), model.observers[0].to_frame())
    tables = [m.datacollector.get_model_vars_dataframe() for m in (twin, model)]
    pd.testing.assert_frame_equal(*tables)


def test_forms_of_one_seed_agree_and_every_run_records_its_own():
    expected = state_after(voter(rng=5), 3)
    for rng in (np.int32(5), np.uint64(5), np.random.SeedSequence(5)):
        assert state_after(voter(rng=rng), 3) == expected
    seeds = set()
    for rng in (None, None, *np.random.SeedSequence(5).spawn(2), np.random.default_rng(5)):
        model = voter(rng=rng)
        assert state_after(model, 3) == state_after(voter(rng=model.seed), 3) != expected
        seeds.add(model.seed)
    assert len(seeds) == 5


@dataclass(frozen=True)
class Counting(eco.SiteDynamics):
    def update(self, site):
        site.become(site.species + 1)


@both
def test_a_unit_of_time_is_one_update_per_individual_drawn_with_replacement(backend):
    habitat = np.arange(3600).reshape(60, 60) % 3 > 0
    lattice = eco.SquareLattice(60, habitat=habitat)
    model = eco.EcoModel(lattice, Counting(), backend=backend, initial=0, step_size=0.5, rng=1)
    updates = np.array(state_after(model, 2))[habitat]
    assert (model.elapsed, model.steps, updates.sum()) == (1, 2, 2400)
    missed = np.exp(-1)
    assert abs((updates == 0).mean() - missed) < 4 * np.sqrt(missed * (1 - missed) / 2400)


def test_the_agents_are_mesa_agents_in_a_mesa_space():
    model = voter(backend="agents")
    model.run(2)
    assert isinstance(model, mesa.Model)
    assert isinstance(model.space, mesa.discrete_space.DiscreteSpace)
    state = model.snapshot().state
    assert {agent.cell.coordinate: agent.species for agent in model.agents} == dict(
        np.ndenumerate(state)
    )
    assert set(model.space[0, 0].connections) == {(0, 1), (1, 0), (0, 7), (7, 0)}
    model.agents.set("species", 3)
    assert analysis.abundances(model.snapshot()).to_dict() == {3: 64}
    model.space[0, 0].agents[0].remove()
    assert model.snapshot().individuals == 63
    assert mesa.Agent(model).unique_id == 65


@pytest.mark.slow
@both
def test_a_finished_model_is_freed(backend):
    model = voter([eco.Richness()], backend=backend)
    model.run(1)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_the_fast_backend_keeps_eight_bytes_and_no_object_per_site():
    voter()
    tracemalloc.start()
    model = voter(size=1000)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert (len(model.agents), model.space, model.backend) == (0, None, "fast")
    assert kept < 8.2e6


class Harvested(eco.EcoModel):
    def step(self):
        if self.steps == 3:
            self.set_state(1)
        super().step()
        self.running = self.steps < 5


@both
def test_a_subclass_extends_step_and_stops_the_run(backend):
    richness = eco.Richness(every=3)
    model = Harvested(eco.SquareLattice(9), eco.Voter(0), [richness], backend=backend, rng=1)
    model.run(100)
    assert richness.to_frame().values.tolist() == [[0, 81], [3, 1], [5, 1]]


@both
@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_after_an_exception_the_model_goes_on_as_if_undisturbed(error, backend):
    class Flaky(eco.Richness):
        failed = False

        def observe(self, community):
            if community.time == 2.5 and not self.failed:
                self.failed = True
                raise error
            return super().observe(community)

    model = voter([Flaky(every=0.5)], backend=backend)
    with pytest.raises(error):
        model.run(10)
    assert (model.elapsed, model.steps) == (2.5, 2)
    assert state_after(model, 8) == state_after(voter(), 10)
    assert model.observers[0].to_frame().time.tolist() == (np.arange(21) / 2).tolist()


@pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")
def test_mesas_own_clock_drives_the_model_and_reports_errors(tmp_path):
    class Failing(eco.EcoModel):
        def step(self):
            super().step()
            if self.elapsed == 2:
                raise RuntimeError("once")

    model = Failing(eco.SquareLattice(8), eco.Voter(0.05), rng=5)
    with pytest.raises(RuntimeError, match="once"):
        model.run_for(5)
    model.run_until(6)
    assert model.snapshot().state.tolist() == state_after(voter(), 6)
    stopped = voter([eco.Richness(every=10)], stop=lambda community: community.time == 7)
    stopped.run_for(2.5)
    stopped.save(tmp_path / "model")
    loaded = eco.EcoModel.load(tmp_path / "model", using=[stopped._stop])
    loaded.run_for(0.5)
    loaded.run_for(99)
    assert loaded.observers[0].to_frame().time.tolist() == [0, 2, 3, 7]


def test_the_collector_has_a_row_per_step():
    model = voter([eco.Richness(every=2, start=2), eco.Richness(), eco.Abundances()])
    model.run(5)
    table = model.datacollector.get_model_vars_dataframe()
    assert isinstance(model.datacollector, mesa.DataCollector)
    assert table.time.tolist() == [0, 1, 2, 3, 4, 5]
    assert table.richness.tolist() == model.observers[1].to_frame().richness.tolist()
    assert table.richness_2.dropna().to_dict() == table.richness[[2, 4, 5]].to_dict()


def test_initial_states():
    labels = np.arange(64).reshape(8, 8) % 3
    community = eco.Community(eco.SquareLattice(8), labels)
    for initial in (labels, labels.astype(float), labels.T.copy().T, community):
        assert voter(initial=initial).snapshot().state.tolist() == labels.tolist()
    voter(initial=labels).run(2)
    assert labels.tolist() == community.state.tolist()
    assert analysis.abundances(voter(initial=7).snapshot()).to_dict() == {7: 64}
    assert analysis.richness(voter(initial="distinct").snapshot()) == 64


PLANE = eco.SquareLattice(5, boundary="infinite")


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: voter(backend="fats"), ValueError, "mean 'fast'.*'auto', 'fast', 'agents'"),
        (lambda: voter(initial="random"), ValueError, "'distinct'"),
        (lambda: voter(initial=np.ones((3, 3))), ValueError, r"shape \(8, 8\)"),
        (lambda: voter(initial=-1), ValueError, "found -1"),
        (lambda: voter(step_size=0), ValueError, "step_size"),
        (lambda: voter(rng=-1), ValueError, "rng"),
        (lambda: voter().run(1.5), ValueError, "steps"),
        (lambda: voter([eco.Richness]), TypeError, "got the class Richness"),
        (lambda: eco.EcoModel(eco.Voter(0.1), PLANE), TypeError, "lattice must be"),
        (lambda: eco.EcoModel(PLANE, eco.Voter(0.1)), ValueError, "infinite.*'closed'.*Coalescent"),
        (lambda: voter(size=10**6), MemoryError, "would need 24,000.0 GB"),
    ],
)
def test_bad_input_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_too_many_agents_are_refused(monkeypatch):
    monkeypatch.setattr("ecoabm._support.memory.available", lambda: 10**9)
    with pytest.raises(MemoryError, match=r"would need 1\.8 GB.*backend='fast'"):
        voter(size=1000, backend="agents")
