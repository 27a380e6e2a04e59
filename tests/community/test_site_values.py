"""A state keeps the meaning of its labels and of its mask."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco

pytestmark = pytest.mark.filterwarnings("error::ecoabm.ReadingWarning")

RIVER = eco.GraphLattice(nx.Graph([("c", "a"), ("a", "b")]))
BY_NODE = {"a": 1, "b": 2, "c": 3}
IN_ORDER = [3, 1, 2]


def start(lattice, initial, rule=None):
    model = eco.EcoModel(lattice, rule or eco.Voter(0), initial=initial, backend="agents")
    return model.snapshot().state.tolist()


@pytest.mark.parametrize(
    "given",
    [BY_NODE, pd.Series(BY_NODE), eco.Community(eco.GraphLattice(nx.path_graph("abc")), [1, 2, 3])],
)
def test_a_start_is_matched_by_node(given):
    assert start(RIVER, given) == IN_ORDER
    model = eco.EcoModel(RIVER, eco.Voter(0), backend="agents")
    model.set_state(given)
    assert model.snapshot().state.tolist() == IN_ORDER


def test_head_counts_are_matched_by_node():
    assert start(RIVER, BY_NODE, eco.Kendall(1, 1, 1)) == IN_ORDER


def test_a_community_its_demes_and_its_variables_are_matched_by_node():
    community = eco.Community(RIVER, BY_NODE, variables={"depth": pd.Series(BY_NODE) / 2})
    assert community.state.tolist() == IN_ORDER
    assert community.variables["depth"].tolist() == [1.5, 0.5, 1]
    demes = pd.DataFrame([[1, 4], [2, 5], [3, 6]], index=list("abc"))
    assert eco.Community(RIVER, demes).state.tolist() == [[3, 6], [1, 4], [2, 5]]


def test_row_numbers_are_labels_only_if_they_are_the_nodes():
    assert start(RIVER, pd.Series([7, 8, 9])) == [7, 8, 9]
    assert start(eco.GraphLattice(nx.path_graph([2, 0, 1])), pd.Series([7, 8, 9])) == [9, 7, 8]
    pairs = eco.GraphLattice(nx.path_graph([(1, 0), (0, 0)]))
    assert start(pairs, pd.Series({(0, 0): 5, (1, 0): 6})) == [6, 5]


@pytest.mark.parametrize(
    ("lattice", "given", "message"),
    [
        (RIVER, {"a": 1, "b": 2}, "has no value for 'c'"),
        (RIVER, BY_NODE | {"d": 4}, "no nodes: 'd'"),
        (RIVER, pd.Series([1, 2, 3, 4], index=list("abca")), "repeats 'a'"),
        (eco.WellMixed(3), BY_NODE, "only on a GraphLattice"),
    ],
)
def test_labels_that_are_not_the_nodes_are_refused(lattice, given, message):
    with pytest.raises(ValueError, match=message):
        start(lattice, given)


def test_what_lies_under_a_mask_is_no_species():
    cells = np.ma.masked_equal([[1, 255], [2, 1]], 255)
    emptied = [[1, 0], [2, 1]]
    whole = eco.SquareLattice(2, boundary="closed")
    with pytest.warns(eco.ReadingWarning, match="state is masked in 1 "):
        assert eco.Community(whole, cells).state.tolist() == emptied
    with pytest.warns(eco.ReadingWarning, match="initial is masked in 1 "):
        assert start(whole, cells) == emptied
    island = eco.SquareLattice(2, boundary="closed", habitat=~cells.mask)
    assert eco.Community(island, cells).state.tolist() == start(island, cells) == emptied
