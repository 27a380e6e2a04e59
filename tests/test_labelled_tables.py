"""PlotTable and Surveys pair labelled arguments by their labels."""

import pandas as pd
import pytest

import ecoabm as eco

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame([[1, 0], [0, 0], [1, 1]], index=list("abc"), columns=["May", "June"])
POINTS = [[1, 10], [2, 20], [3, 30]]
PLACES = pd.DataFrame(POINTS, index=list("abc"), columns=["x", "y"])


@pytest.mark.parametrize(
    "places",
    [
        PLACES.iloc[::-1],
        PLACES[["y", "x"]],
        PLACES.set_axis(["Longitude", "Latitude"], axis=1).iloc[:, ::-1],
        PLACES.set_axis(["easting (m)", "northing (m)"], axis=1).iloc[:, ::-1].assign(z=0),
        PLACES.reindex(list("cdab"), fill_value=0),
        PLACES.iloc[::-1].reset_index(names="plot"),
        PLACES.reset_index(drop=True),
        pd.DataFrame(POINTS),
    ],
)
def test_positions_are_matched_by_the_names_of_rows_and_columns(places):
    assert eco.PlotTable(TABLE, positions=places).positions.to_numpy().tolist() == POINTS


def test_an_array_of_counts_takes_positions_in_order():
    plots = eco.PlotTable(TABLE.to_numpy(), positions=PLACES.set_axis([2, 0, 1]))
    assert plots.positions.to_numpy().tolist() == POINTS


def test_labels_that_do_not_settle_the_order():
    with pytest.warns(eco.ReadingWarning, match="matched by order.*no label 'a'"):
        eco.PlotTable(TABLE, positions=PLACES.set_axis(list("pqr")))
    with pytest.warns(eco.ReadingWarning, match="matched by order.*sort_index"):
        eco.PlotTable(TABLE.reset_index(drop=True), positions=PLACES.set_axis([2, 0, 1]))
    with pytest.raises(ValueError, match="no entry labelled 'b'"):
        eco.PlotTable(TABLE, positions=PLACES.set_axis(list("cza")))


def test_attributes_are_matched_by_the_names_of_rows():
    guild = pd.Series({"c": "seeds", "a": "fruit", "b": "insects"})
    for attributes in (guild.to_frame("guild"), {"guild": guild}):
        surveys = eco.Surveys(TABLE, [5, 6], attributes=attributes)
        assert surveys.attributes.guild.tolist() == ["fruit", "insects", "seeds"]


def test_times_are_matched_by_the_names_of_columns():
    for times in ({"June": 6, "May": 5}, pd.Series({"June": 6, "May": 5})):
        assert eco.Surveys(TABLE, times).presence.tolist() == TABLE.to_numpy().tolist()
    backwards = TABLE.set_axis([2002, 2001], axis=1)
    assert eco.Surveys(backwards, [2001, 2002]).presence[0].tolist() == [0, 1]
