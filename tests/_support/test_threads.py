"""Results do not depend on the number of threads."""

import os
import threading

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis
from ecoabm.analysis.pairs import by_links, on_grid
from tests.models.forward.test_interrupts import ctrl_c

LABELS = np.random.default_rng(1).integers(1, 30, 90_000)


def replicates():
    abundances = eco.Abundances()
    coalescent = eco.Coalescent(eco.SquareLattice(50), eco.Voter(0.01), [abundances], rng=1)
    coalescent.run(7)
    coalescent.sample()
    return abundances.to_frame()


def islands():
    counts, rule = eco.Counts(), eco.AlonsoMcKane(0.3, 0.3, 0.01, 300)
    eco.EcoModel(eco.Islands(1000), rule, [counts], initial=50, step_size=20, rng=1).run(4)
    return counts.to_frame()


def envelopes():
    forest = eco.Coalescent(
        eco.SquareLattice(48, boundary="infinite"), eco.Voter(0.05), rng=1
    ).sample()
    return eco.analyze(forest, null="voter", simulations=19, rng=1).tables["species_area"]


def pairs():
    points = eco.StemMap(np.random.default_rng(1).random((9000, 2)))
    lattices = eco.SquareLattice(300), points, eco.GraphLattice(nx.cycle_graph(500))
    communities = (eco.Community(x, LABELS[: x.n_sites].reshape(x.shape)) for x in lattices)
    return pd.concat(map(analysis.conspecific_probability, communities))


@pytest.mark.slow
@pytest.mark.parametrize("work", [replicates, islands, envelopes, pairs])
def test_one_thread_and_three_agree(work, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(
        threading.Thread, "start", lambda self: started.append(self.name) or start(self)
    )
    for module in (by_links, on_grid):
        monkeypatch.setattr(module, "_WORK", 20_000)
    tables = []
    for threads in ("1", "3"):
        assert not any("ThreadPool" in name for name in started)
        monkeypatch.setenv("ECOABM_THREADS", threads)
        tables.append(work())
    assert any("ThreadPool" in name for name in started)
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_threads_too(monkeypatch):
    monkeypatch.setenv("ECOABM_THREADS", "2")
    eco.Coalescent(eco.SquareLattice(3), eco.Voter(0.5)).sample()
    endless = eco.Coalescent(eco.SquareLattice((10**6,)), eco.Voter(1e-15), leaps=False)
    with ctrl_c():
        endless.run(4)
    for thread in threading.enumerate():
        if "ThreadPool" in thread.name:
            thread.join(60)
            assert not thread.is_alive()


def test_richness_of_many_individuals_whose_labels_are_dense_or_sparse():
    for labels in (LABELS * 8 - 8, LABELS * 2**40):
        assert analysis.richness(eco.Community(eco.WellMixed(labels.size), labels)) == len(
            set(labels) - {0}
        )
