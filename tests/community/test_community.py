import pickle

import numpy as np
import pytest

import ecoabm as eco


def test_a_community_is_a_read_only_copy_even_after_pickling():
    labels = np.array([1, 2, 2])
    community = eco.Community(eco.WellMixed(3), labels, names={1: "oak"})
    labels[0] = 9
    for copy in (community, pickle.loads(pickle.dumps(community))):
        assert copy.state.tolist() == [1, 2, 2]
        assert copy.names == {1: "oak"}
        with pytest.raises(ValueError, match="read-only"):
            copy.state[0] = 5


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([1, 2], "shape"),
        ([1, -1, 0], "found -1"),
        ([1, 2.5, 0], "found 2.5"),
        ([1, np.nan, 0], "found nan"),
        (np.array([1, 2**63 + 5, 0], np.uint64), "found 9223372036854775813"),
        (["a", "b", "c"], "whole numbers"),
        ([1, 1, 1], "not habitat"),
    ],
)
def test_what_is_no_state_is_refused(state, message):
    with pytest.raises(ValueError, match=message):
        eco.Community(eco.SquareLattice((3,), habitat=[1, 1, 0]), state)
