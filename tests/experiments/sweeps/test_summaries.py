"""Which rows a summary averages: by declared key columns, and by inferred ones."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import observers

pytestmark = pytest.mark.filterwarnings("error:the summary of")

REPLICATES = 4
#: Stand for columns of measurements, which differ from one row and one run to the next.
COUNTS = "counts"
WEIGHTS = "weights"


class Listing(eco.Observer):
    """Returns the given columns, with measurements that depend on the community."""

    def __init__(self, columns):
        super().__init__()
        self.columns = columns

    def observe(self, community):
        rng = np.random.default_rng(community.state.ravel())
        size = max(len(values) for values in self.columns.values() if isinstance(values, list))
        measurements = {COUNTS: rng.choice(1000, size, replace=False), WEIGHTS: rng.random(size)}
        return {
            name: values if isinstance(values, list) else measurements[values]
            for name, values in self.columns.items()
        }


def listing(columns, key_columns=None):
    observer = Listing(columns)
    if key_columns is not None:
        observer.key_columns = key_columns
    return observer


def run(watching, out=None, **changes):
    options = {
        "lattice": eco.SquareLattice(4),
        "dynamics": eco.Voter(0.1),
        "steps": 1,
        "replicates": REPLICATES,
        "seed": 1,
        "backend": "agents",
    }
    return eco.Experiment(observers=watching, **options | changes).run(out, workers=1)


def assert_grouped_by(results, keys, value, name=None):
    summary = results.summary(name)
    expected = results.table(name).groupby(["time", *keys], dropna=False)[value].mean()
    found = summary.set_index(["time", *keys])[value].sort_index()
    pd.testing.assert_series_equal(found, expected)
    return summary


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"site": [0, 0], "species": [1, 2], "x": [100, 2]}, ["site", "species"]),
        ({"x": COUNTS, "site": [0, 0, 1], "species": [1, 2, 1]}, ["site", "species"]),
        ({"site": [0, 1], "x": COUNTS}, ["site"]),
        ({"species": [1, 2], "x": COUNTS}, ["species"]),
        ({"area": [0.5, 1.5], "x": COUNTS}, ["area"]),
        ({"stage": ["egg", "adult"], "x": COUNTS}, ["stage"]),
        ({"plot": [1, 2, 3], "x": WEIGHTS}, ["plot"]),
        ({"burnt": [True, False], "x": WEIGHTS}, ["burnt"]),
        ({"plot": [1, None], "x": WEIGHTS}, ["plot"]),
        ({"plot": [1, 1, 2, 2], "age": [0, 1, 0, 1], "x": WEIGHTS}, ["plot", "age"]),
        ({"sex": ["f", "f", "m"], "age": [0, 1, 0], "x": WEIGHTS}, ["sex", "age"]),
    ],
)
def test_evident_keys_are_inferred_without_a_warning(columns, keys):
    summary = assert_grouped_by(run([listing(columns)]), keys, "x")
    assert set(summary.n) == {REPLICATES}


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"plot": [1, 2], "x": COUNTS}, ["plot"]),
        ({"x": COUNTS, "plot": [1, 2]}, ["plot"]),
        ({"plot": [1, 1, 2, 2], "age": [0, 1, 0, 1], "x": COUNTS}, ["plot", "age"]),
        ({"site": [0, 0], "layer": [1, 2], "species": COUNTS, "x": WEIGHTS}, ["site", "layer"]),
    ],
)
def test_a_choice_between_whole_numbers_is_the_likeliest_and_warns(columns, keys):
    results = run([listing(columns)])
    with pytest.warns(UserWarning, match="guess.*key_columns.*by=") as caught:
        summary = assert_grouped_by(results, keys, "x")
    assert set(summary.n) == {REPLICATES}
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("columns", "key", "doubt"),
    [
        ({"depth": [0.5, 1.5], "x": WEIGHTS}, "depth", "averaged together"),
        ({"depth": [0.5, 1.5], "x": COUNTS}, "depth", "guess"),
        ({"species": [1, 2], "r": WEIGHTS, "x": WEIGHTS}, "species", "'r' was taken for a key"),
    ],
)
def test_a_declaration_or_by_settles_what_inference_cannot(columns, key, doubt):
    undeclared = run([listing(columns)])
    with pytest.warns(UserWarning, match=f"{doubt}.*key_columns.*by="):
        undeclared.summary()
    summary = assert_grouped_by(run([listing(columns, (key,))]), [key], "x")
    pd.testing.assert_frame_equal(undeclared.summary(by=["time", key]), summary)


def test_a_declaration_overrides_the_names_of_columns():
    results = run([listing({"site": [0, 1], "species": COUNTS}, ("site",))])
    assert_grouped_by(results, ["site"], "species")


@pytest.mark.parametrize(
    ("key_columns", "error", "message"),
    [
        ("site", TypeError, r"Listing.key_columns must be a tuple.*got 'site'"),
        ((0,), TypeError, "tuple of column names"),
        (("time", "site"), ValueError, "'time' is the same in all"),
        (("site", "site"), ValueError, "twice"),
    ],
)
def test_a_malformed_declaration_is_refused_before_any_run(key_columns, error, message, done):
    with pytest.raises(error, match=message):
        run([listing({"site": [0, 1]}, key_columns)])
    assert not done


@pytest.mark.parametrize(
    ("key_columns", "message"),
    [(("plot",), "no column 'plot'"), (("site",), "averaged together"), ((), "averaged together")],
)
@pytest.mark.slow
def test_a_wrong_declaration_is_named_and_costs_no_run(key_columns, message, tmp_path, done):
    columns = {"site": [0, 0], "age": [1, 2], "x": COUNTS}
    results = run([listing(columns, key_columns)], tmp_path)
    with pytest.raises(ValueError, match=f"key_columns.*{message}"):
        results.summary()
    assert len(results.summary(by=["site", "age"])) == 2

    run([listing(columns, ("site", "age"))], tmp_path)
    assert len(done) == REPLICATES
    assert_grouped_by(eco.Results.open(tmp_path), ["site", "age"], "x")


def test_every_built_in_observer_declares_its_keys():
    undeclared = [name for name in observers.__all__ if getattr(eco, name).key_columns is None]
    assert undeclared == ["Observer"]


@pytest.mark.slow
def test_the_keys_of_built_in_observers_fit_their_tables():
    results = run(
        [eco.SpeciesArea(), eco.ConspecificProbability(), eco.PairCorrelations(species=[1, 2])]
    )
    assert_grouped_by(results, ["area"], "richness", "species_area")
    assert_grouped_by(results, ["r"], "F", "conspecific_probability")
    assert_grouped_by(results, ["r", "i", "j"], "F", "pair_correlations")

    watching = [eco.Counts(), eco.Survey(0.5, visits=2), eco.Snapshots(), eco.Events()]
    results = run(watching, lattice=eco.Islands(3), dynamics=eco.Kendall(1, 1, 1), initial=2)
    assert_grouped_by(results, ["site"], "count", "counts")
    assert_grouped_by(results, ["site", "visit"], "present", "survey")
    assert_grouped_by(results, ["site"], "count", "snapshots")
    assert len(results.summary("events")) == len(results.table("events"))


class PlainCover(eco.Cover):
    pass


class NamedCover(eco.Cover):
    def observe(self, community):
        table = super().observe(community).reset_index()
        return table.assign(plant=table.species.map({0: "none", 1: "rush", 2: "sedge"}))


#: Each run ends with one of two species alone.
FIXATION = {
    "lattice": eco.WellMixed(4),
    "dynamics": eco.Voter(0),
    "initial": [1, 1, 2, 2],
    "steps": 60,
    "replicates": 8,
}


@pytest.mark.parametrize("cls", [PlainCover, NamedCover])
def test_a_subclass_of_cover_counts_an_absent_species_as_zero(cls):
    results = run([cls(at=[])], **FIXATION)
    winners = results.table().query("cover == 1").species
    summary = results.summary(final=True).set_index("species")
    assert 0 < summary.cover[1] == (winners == 1).mean() < 1
    assert summary.n.tolist() == [8, 8, 8]


def test_a_subclass_with_another_table_is_not_held_to_the_keys_that_it_inherits():
    class ByPlot(eco.Richness):
        def observe(self, community):
            return {"plot": [1, 2], "x": [0.5, super().observe(community)]}

    assert_grouped_by(run([ByPlot()]), ["plot"], "x")


@pytest.mark.slow
def test_a_folder_without_declarations_knows_the_built_in_observers(tmp_path):
    results = run([eco.Cover(at=[]), eco.Abundances(at=[])], tmp_path, **FIXATION)
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as store, store:
        assert store.execute("DELETE FROM facts WHERE name = 'column_roles'").rowcount == 1
    for name in results.names:
        pd.testing.assert_frame_equal(
            eco.Results.open(tmp_path).summary(name), results.summary(name)
        )
