"""Ctrl-C, as a real signal. Each run here would last for days if it were not heard."""

import os
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest

import ecoabm as eco

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")


@contextmanager
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            yield
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def voter(backend, step_size, observers=()):
    lattice, rule = eco.SquareLattice(20), eco.Voter(0.01)
    return eco.EcoModel(lattice, rule, observers, backend=backend, step_size=step_size, rng=1)


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_between_short_steps_the_model_goes_on_exactly(backend):
    model = voter(backend, 1, [eco.Richness()])
    with ctrl_c():
        model.run(10**12)
    model.run(3)
    undisturbed = voter("fast", 1, [eco.Richness()])
    undisturbed.run(model.steps)
    np.testing.assert_array_equal(model.snapshot().state, undisturbed.snapshot().state)
    assert model.observers[0].to_frame().equals(undisturbed.observers[0].to_frame())


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_within_an_endless_step_it_stops_between_updates(backend):
    model = voter(backend, 1e12)
    for _ in range(2):
        before = model.elapsed
        with ctrl_c():
            model.step()
        assert model.elapsed > before
    undisturbed = voter("fast", model.elapsed)
    undisturbed.step()
    np.testing.assert_array_equal(model.snapshot().state, undisturbed.snapshot().state)


def test_python_code_that_never_returns_is_interrupted():
    class Stuck(eco.SiteDynamics):
        def update(self, site):
            while site.species:
                pass

    model = eco.EcoModel(eco.WellMixed(3), Stuck(), backend="agents")
    with ctrl_c():
        model.step()
    assert model.elapsed == 0


def test_an_interrupted_coalescent_records_nothing():
    richness = eco.Richness()
    eco.Coalescent(eco.SquareLattice(3), eco.Voter(0.5)).sample()
    coalescent = eco.Coalescent(
        eco.SquareLattice((10**6,)), eco.Voter(1e-15), [richness], leaps=False
    )
    with ctrl_c():
        coalescent.sample()
    assert richness.to_frame().empty


def test_a_model_runs_outside_the_main_thread():
    model = voter("fast", 1)
    thread = threading.Thread(target=model.run, args=(3,))
    thread.start()
    thread.join()
    assert model.elapsed == 3
