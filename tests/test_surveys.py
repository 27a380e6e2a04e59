"""Surveys as a value: checked, ordered and read-only."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco

NAN = np.nan


def test_surveys_are_a_read_only_copy_even_after_pickling():
    presence, names = np.array([[0.0, 1.0]]), pd.DataFrame({"sp": ["a"]}, index=[7])
    surveys = eco.Surveys(presence, [0, 1], attributes=names)
    presence[0, 0], names.iloc[0, 0], shown = 1, "b", surveys.attributes
    shown.iloc[0, 0] = "c"
    for each in (surveys, pickle.loads(pickle.dumps(surveys))):
        assert (each.presence.tolist(), each.attributes.sp[0]) == ([[0, 1]], "a")
        for array in (each.presence, each.times):
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.flags.writeable = True


def test_columns_go_in_order_of_time_and_pool_by_any_sighting():
    surveys = eco.Surveys([[1, 0, 0, NAN], [NAN, 1, NAN, 0]], [5, 2, 5, 2])
    np.testing.assert_equal(surveys.presence, [[0, NAN, 1, 0], [1, 0, NAN, NAN]])
    np.testing.assert_equal(surveys.pool_visits().presence, [[0, 1], [1, NAN]])
    first = surveys.to_frame().query("row == 0")
    assert (first.time.tolist(), first.visit.tolist()) == ([2, 2, 5, 5], [1, 2, 1, 2])


def test_masked_and_nullable_cells_were_not_surveyed():
    for given in (np.ma.array([[1, 9]], mask=[[0, 1]]), pd.DataFrame([[1, None]], dtype="Int64")):
        np.testing.assert_equal(eco.Surveys(given, [0, 1]).presence, [[1, NAN]])


@pytest.mark.parametrize(
    ("presence", "times", "attributes", "message"),
    [
        ([[0, 1], [0.1, 1]], [0, 1], None, r"row 1, column 0 .* holds 0\.1"),
        ([0, 1], [0, 1], None, "shape"),
        ([[0, 1]], [0], None, "each of the 2 columns"),
        ([[0, 1]], [0, NAN], None, "finite"),
        ([[0, 1]], pd.to_datetime(["2000", "2001"]), None, "turn dates into"),
        ([[0, 1]], [0, 1], {"sp": ["a", "b"]}, "each of the 1 rows"),
    ],
)
def test_refusals_name_their_cause(presence, times, attributes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        eco.Surveys(presence, times, attributes=attributes)
