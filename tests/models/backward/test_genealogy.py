import sys
from itertools import pairwise

import msprime
import numpy as np
import pandas as pd
import pytest
import tskit

import ecoabm as eco
from ecoabm import analysis
from tests import exact
from tests.support import assert_mean, assert_same_mean, fit_of_counts

PLANE = eco.SquareLattice(12, boundary="infinite")


@pytest.mark.slow
@pytest.mark.parametrize("drawn", [0, 0.02])
def test_a_pruned_sample_has_the_exact_distribution(drawn):
    graph = exact.irregular_graph()
    graph.remove_node("alone")
    coalescent = eco.Coalescent(eco.GraphLattice(graph, weight="weight"), eco.Voter(drawn), rng=1)
    states = [coalescent.genealogy().community(0.3).state for _ in range(12_000)]

    def fit(nu):
        patterns = exact.voter_patterns(exact.parent_matrix(graph), nu)
        return fit_of_counts(exact.pattern_counts(states, patterns), list(patterns.values()))

    assert fit(0.3) > 1e-4 > fit(0.33)


@pytest.mark.slow
def test_pruning_agrees_with_a_direct_sample():
    def statistics(drawn, seed):
        coalescent = eco.Coalescent(PLANE, eco.SteppingStone(drawn, 0.3, 2), rng=seed)
        for _ in range(600):
            genealogy = coalescent.genealogy()
            sizes = analysis.abundances(genealogy.community(0.1))
            yield len(sizes), sizes.iloc[0], (sizes == 1).sum(), genealogy.species_ages(0.1).mean()

    assert_same_mean(list(statistics(1e-3, 1)), list(statistics(0.1, 2)))


@pytest.mark.slow
@pytest.mark.parametrize(("drawn", "nu"), [(0.2, 0.2), (1e-7, 1e-7), (0, 0.4), (0.1, 1)])
def test_the_age_of_an_individuals_species_is_exponential(drawn, nu):
    coalescent, ages = eco.Coalescent(eco.SquareLattice(6), eco.Voter(drawn), rng=1), []
    for _ in range(2500):
        genealogy = coalescent.genealogy()
        ages.append(genealogy.species_ages(nu)[genealogy.community(nu).state.flat].to_numpy())
    scaled = nu * np.array(ages)
    assert_mean(np.c_[scaled.mean(1), (scaled > 1).mean(1)], [1, np.exp(-1)], unlike=[1.1, 0.4])


def test_communities_are_nested_and_repeatable():
    coalescent = eco.Coalescent(PLANE, eco.Voter(1e-9), rng=1)
    genealogy = coalescent.genealogy()
    rates = [1e-9, 1e-6, 1e-3, 0.1, 0.9, 1]
    states = [genealogy.community(nu).state.ravel() for nu in rates]
    for coarse, fine in pairwise(states):
        assert (pd.Series(coarse).groupby(fine).nunique() == 1).all()
    assert len(set(states[-1])) == 144
    np.testing.assert_array_equal(genealogy.community(0.1).state.ravel(), states[3])
    sample = eco.Coalescent(PLANE, eco.Voter(1e-9), rng=1).sample()
    np.testing.assert_array_equal(sample.state.ravel(), states[0])
    with pytest.raises(ValueError, match="no lower rate"):
        genealogy.community(1e-10)


@pytest.mark.parametrize(
    ("lattice", "rule", "nu"),
    [
        (PLANE, eco.Voter(1e-12), None),
        (PLANE, eco.SteppingStone(1e-3, 0.2, 3), 0.05),
        (eco.WellMixed(40), eco.Voter(0), 0.05),
        (eco.WellMixed(40), eco.HubbellDrift(0.1, [1, 2, 3]), 0.3),
        (PLANE, eco.Marsh([0.02, 0.01], [0.01, 0.03]), None),
    ],
)
def test_tskit_loads_the_export_and_finds_the_same_species(lattice, rule, nu, tmp_path):
    genealogy = eco.Coalescent(lattice, rule, rng=1).genealogy()
    genealogy.to_tskit(nu).dump(tmp_path / "sample.trees")
    sequence = tskit.load(tmp_path / "sample.trees")
    (variant,) = sequence.variants()
    assert [int(variant.alleles[k]) for k in variant.genotypes] == genealogy.community(
        nu
    ).state.ravel().tolist()
    if isinstance(rule, eco.Voter) and nu is None:
        tree = sequence.first()
        assert sorted(map(tree.num_samples, tree.roots)) == sorted(
            analysis.abundances(genealogy.community())
        )
        assert sorted(map(tree.time, tree.roots)) == pytest.approx(sorted(genealogy.species_ages()))
        assert sequence.individual(13).location.tolist() == [1, 1]


def test_a_missing_extra_gives_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "tskit", None)
    with pytest.raises(ModuleNotFoundError, match="pip install tskit"):
        eco.Coalescent(PLANE, eco.Voter(0.1)).genealogy().to_tskit()


@pytest.mark.slow
def test_a_small_stepping_stone_agrees_with_msprime():
    """msprime has no merger on arrival and no compartments, an error of order μ and 1/M."""
    size, mu, nu, count = 50, 0.01, 2e-3, 1500
    model = msprime.Demography.stepping_stone_model([(size - 1) / 2 / (1 - mu)] * 4, mu / 2)
    samples = {f"pop_{k}": 8 for k in range(4)}
    expected = []
    ancestries = msprime.sim_ancestry(
        samples, demography=model, ploidy=1, num_replicates=count, random_seed=1
    )
    for seed, ancestry in enumerate(ancestries, 1):
        mutated = msprime.sim_mutations(
            ancestry, rate=nu / (1 - nu), model=msprime.InfiniteAlleles(), random_seed=seed
        )
        expected.append(next(mutated.variants()).genotypes if mutated.num_sites else np.zeros(32))

    def statistics(states):
        states = np.reshape(states, (-1, 4, 8))
        within, beside = states == np.roll(states, 1, 2), states == np.roll(states, 1, 1)
        return np.c_[[len(set(s.flat)) for s in states], within.mean((1, 2)), beside.mean((1, 2))]

    coalescent = eco.Coalescent(eco.SquareLattice((4,)), eco.SteppingStone(nu, mu, size), rng=1)
    found = [coalescent.sample().state[:, :8] for _ in range(count)]
    assert_same_mean(statistics(found), statistics(expected))
