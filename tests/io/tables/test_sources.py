"""Workbooks, DataFrames and arrays, and the limit on size, for every reader of tables."""

import gzip
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm.io.tables import text
from tests.support import shared

STEMS = pd.DataFrame({"sp": ["oak", "ash", None], "x": [0.1 + 0.2, 2, 3], "y": [1.234, 5, 6]})
SURVEYS = pd.DataFrame({"species": ["a", "b"], 2001: [1, 0], 2003: [np.nan, 1]})
PLOTS = pd.DataFrame({"species": ["oak", "ash"], "A": [3, 0], "B": [1, 2]})
PLACES = pd.DataFrame({"plot": ["B", "A"], "x": [10, 0], "y": [6, 5]})


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2)
        return tmp_path / "book.xlsx"

    return book


def test_stems(book):
    notes = pd.DataFrame({"Notes": ["Measured in May"]})
    for source in (STEMS, STEMS.to_records(index=False), book(notes=notes, trees=STEMS)):
        census = eco.read_stems(source)
        assert [census.names[k] for k in census.state] == ["oak", "ash"]
        np.testing.assert_allclose(census.lattice.positions(), [[0.3, 1.234], [2, 5]], rtol=1e-15)
        assert census.dropped == {"no species": 1}
    census = eco.read_stems(np.array([[7, 0.5, 1], [7, 2, 3]]), species="1", x="2", y="3")
    assert (census.names, census.lattice.positions().tolist()) == ({1: "7"}, [[0.5, 1], [2, 3]])


def test_surveys(book):
    for source in (SURVEYS, SURVEYS.set_index("species"), book(fish=SURVEYS)):
        surveys = eco.read_surveys(source)
        np.testing.assert_array_equal(surveys.presence, [[1, np.nan], [0, 1]])
        assert surveys.times.tolist() == [2001, 2003]


def test_plots_are_found_among_other_sheets(book):
    notes = pd.DataFrame({"Item": ["Team", "Month"], "Note": ["North", "May"]})
    together = PLOTS.set_index("species").T.assign(x=[0, 10], y=[5, 6]).reset_index(names="plot")
    for sheets in ({"places": PLACES, "trees": PLOTS}, {"all": together}):
        plots = eco.read_plots(book(notes=notes, **sheets))
        assert plots.counts.to_numpy().tolist() == [[3, 0], [1, 2]]
        assert plots.positions.to_numpy().tolist() == [[0, 5], [10, 6]]


@pytest.mark.parametrize(
    "name", ["alonso15_agatti", *(f"simberloff_{k}" for k in ("E1", "E2", "E3", "E9", "ST2"))]
)
def test_real_surveys_read_alike_as_files_and_frames(name):
    path = shared(f"data/surveys/{name}.csv")
    frame = pd.read_csv(path)
    visits = frame.filter(regex=r"^(A\.)?\d+$")
    for surveys in (eco.read_surveys(path), eco.read_surveys(frame)):
        np.testing.assert_array_equal(surveys.presence, visits)
        assert surveys.times.tolist() == visits.columns.str.extract(r"(\d+)$")[0].map(int).tolist()


def test_a_census_on_each_sheet_needs_a_choice(book):
    path = book(first=STEMS, second=STEMS[:1])
    with pytest.raises(ValueError, match="choose with sheet"):
        eco.read_stems(path)
    assert eco.read_stems(path, sheet="second").individuals == 1
    with pytest.raises(ValueError, match=r"'Sheet 1'.*'first', 'second'"):
        eco.read_stems(path, sheet="Sheet 1")


def test_an_experiment_pasted_from_a_document(tmp_path):
    (tmp_path / "run.toml").write_bytes("seed =\xa01\r\n".encode("utf-16"))
    assert tomllib.loads(text.read_text(tmp_path / "run.toml")) == {"seed": 1}


def test_a_missing_library_is_named(book, monkeypatch):
    path = book(trees=STEMS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ModuleNotFoundError, match="extra 'sheets'"):
        eco.read_stems(path)


def test_the_limit_holds_for_what_a_file_unpacks_to(book, tmp_path, monkeypatch):
    (tmp_path / "stems.gz").write_bytes(gzip.compress(b"sp,x,y\n" + b"a,1,2\n" * 2000))
    monkeypatch.setattr(text, "MAX_BYTES", 10_000)
    for path in (tmp_path / "stems.gz", book(trees=STEMS)):
        assert path.stat().st_size < text.MAX_BYTES
        with pytest.raises(ValueError, match=r"limit of 0\.01 MB"):
            eco.read_stems(path)


@pytest.mark.filterwarnings("error")
def test_only_degrees_are_warned_of():
    eco.read_stems(shared("data/stems/lansing.csv"))
    with pytest.warns(UserWarning, match="degrees"):
        eco.read_stems(STEMS.assign(x=[-79.8512, -79.8498, -79.85], y=[9.1521, 9.1533, 9.15]))
