"""Columns and codes that change what a row of a census means. Any other warning is an error."""

import io

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error")


def read(text, **options):
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return eco.read_stems(frame, **options)


def stems(n=3, /, **columns):
    """Return a census of oaks at random places, with some more columns."""
    if columns:
        n = len(next(iter(columns.values())))
    x, y = np.random.default_rng(1).uniform(0, 100, (2, n)).round(2)
    return pd.DataFrame({"sp": "oak", "x": x, "y": y, **columns})


def kept(frame, **options):
    """Return the rows of a frame from `stems` that are read."""
    x = eco.read_stems(frame, **options).lattice.positions()[:, 0]
    return np.flatnonzero(frame.x.isin(x)).tolist()


@pytest.mark.parametrize(
    ("header", "values", "names"),
    [
        ("Species", ["rubra", "rubra", "alba"], ["Alnus rubra", "Morus alba", "Morus rubra"]),
        ("sp", ["rubra", "rubra", "alba"], ["Alnus rubra", "Morus alba", "Morus rubra"]),
        ("epithet", ["Rubra", "Nigra", "sp.1"], ["Alnus Rubra", "Morus Nigra", "Morus sp.1"]),
        ("species", ["alru", "moru", "moal"], ["alru", "moal", "moru"]),
        ("species", ["Alnus x", "Morus y", "Morus z"], ["Alnus x", "Morus y", "Morus z"]),
        ("sp", ["alder", "red", "white"], ["alder", "red", "white"]),
    ],
)
def test_only_an_epithet_gets_its_genus(header, values, names):
    frame = stems(Genus=["Alnus", "Morus", "Morus"]).drop(columns="sp").assign(**{header: values})
    assert list(eco.read_stems(frame).names.values()) == names


def test_epithets_without_a_genus_are_doubted():
    frame = stems(sp=["rubra", "guianensis", "saccharum"], Genus=[None] * 3)
    with pytest.warns(eco.ReadingWarning, match=r"epithets \(rubra, guianensis\)"):
        eco.read_stems(frame)
    assert eco.read_stems(frame, species="sp").individuals == 3


def test_a_footnote_has_no_status_and_a_kind_of_tree_is_no_tag():
    assert read("sp,x,y,status\noak,1,2,A\n,,,see notes").dropped == {"no species": 1}
    assert read("tree,sp,x,y\noak,QURU,1,2\noak,QURU,1.1,2\noak,QURU,9,9").individuals == 3


def test_a_code_that_two_genera_share_is_doubted():
    frame = stems(genus=["Acer", "Actaea"], sp=["acru", "acru"])
    with pytest.warns(eco.ReadingWarning, match="acru.*more than one genus"):
        eco.read_stems(frame)
    assert eco.read_stems(frame, species="sp").names == {1: "acru"}


@pytest.mark.parametrize(
    ("columns", "living"),
    [
        ({"status": ["A", "AU", "PD", "Standing dead", "Dead, broken top"]}, [0, 1]),
        ({"plantStatus": ["Live, dead top", "Lost, presumed dead", "Removed"]}, [0]),
        ({"current_status": ["A", "D", "G"]}, [0]),
        ({"current_year_status": ["A", "DS", "DC"], "previous_year_status": ["A"] * 3}, [0]),
        ({"status": ["A", "A"], "new.status": ["A", "DS"]}, [0]),
        ({"status": ["native", "exotic"], "condition": ["dead", "alive"]}, [1]),
        ({"status": ["", "dead", ""]}, [0, 2]),
        ({"CodeAlive": [True, False, True]}, [0, 2]),
        ({"DEAD": ["N", "Y", "N"]}, [0, 2]),
        ({"is_dead": [1, 0]}, [1]),
        ({"dead_branches": [1, 0]}, [0, 1]),
        ({"condition": ["G", "F", "P", "D"], "state": ["MD", "DC", "SD", "VA"]}, [0, 1, 2, 3]),
        ({"iucn_status": ["LC", "DD"]}, [0, 1]),
    ],
)
def test_the_dead_are_dropped_where_the_file_says_which(columns, living):
    assert kept(stems(**columns)) == living


@pytest.mark.parametrize(
    ("columns", "message", "options", "living"),
    [
        ({"status": ["A", "X", "D"]}, r"'X' \(1\).*dead=\['D', ...\]", {"dead": ["X", "D"]}, [0]),
        ({"status": ["A", "dead top"]}, "'dead top'", {"dead": []}, [0, 1]),
        ({"status": ["A", None, "D"]}, "blank", {"dead": ["D", "NA"]}, [0]),
        ({"STATUSCD": [1, 2, 1]}, "STATUSCD", {"dead": [2]}, [0, 2]),
        (
            {"codes": ["M", "S;D", "R;M"]},
            "status='codes'",
            {"status": "codes", "dead": "D"},
            [0, 2],
        ),
        ({"notes": ["", "found dead"]}, "found dead", {"keep_dead": True}, [0, 1]),
        (
            {"status_2020": ["A", "D"], "status_2015": ["A", "A"]},
            "'status_2020' was used",
            {"status": "status_2015"},
            [0, 1],
        ),
    ],
)
def test_an_unclear_status_names_the_option_that_settles_it(columns, message, options, living):
    with pytest.warns(eco.ReadingWarning, match=message):
        eco.read_stems(stems(**columns))
    assert kept(stems(**columns), **options) == living


def test_dead_codes_that_match_nothing_are_pointed_out():
    with pytest.warns(eco.ReadingWarning, match="no stem has a code.*has A, D"):
        eco.read_stems(stems(status=["A", "A", "D"]), dead=["dead"])
    with pytest.raises(ValueError, match="needs a column of status"):
        eco.read_stems(stems(), dead=["D"])


def test_unidentified_plants_are_noted():
    census = eco.read_stems(stems(sp=["Inga alba", "Inga Indet.", "Funkia"]))
    assert census.account["notes"][0].endswith("count as species: Inga Indet..")


def test_the_account_says_how_the_file_was_read():
    frame = stems(tag=[1, 2, 3], year=[2020] * 3, state=["alive", "dead", "alive"], dbh=[5, 6, 7])
    assert eco.read_stems(frame, window=[(0, 100), (0, 200)], unit="m").account == {
        "columns": {"sp": "species", "x": "x", "y": "y"}
        | {"tag": "tree", "year": "census", "state": "status"},
        "ignored": ["dbh"],
        "status": {
            "alive": {"count": 2, "meaning": "living"},
            "dead": {"count": 1, "meaning": "not living"},
        },
        "times": ["2020"],
        "window": {"box": [[0, 100], [0, 200]], "area": 20_000, "unit": "m", "from": "given"},
    }


def test_a_row_stands_for_its_count():
    census = read("spp,x,y,count\nsedge,0,0,7.0\nrush,1,0,3\nsedge,1,1,2\nreed,0,1,0\nrush,1,1,")
    assert analysis.abundances(census).to_dict() == {"sedge": 9, "rush": 3}
    assert census.dropped == {"no count": 1, "a count of 0": 1}
    assert analysis.species_area(census, [1]).iloc[0].tolist() == [1, 0.75, 3, 4]


@pytest.mark.parametrize(
    "columns", [{"n": [2, 5, 1]}, {"plant_count": [2, 5, 1]}, {"count": [2, 5, 1], "dbh": [1] * 3}]
)
def test_what_may_be_a_count_is_doubted(columns):
    name = next(iter(columns))
    with pytest.warns(eco.ReadingWarning, match=f"count='{name}' or count=False"):
        assert eco.read_stems(stems(**columns)).individuals == 3
    assert eco.read_stems(stems(**columns), count=name).individuals == 8
    assert eco.read_stems(stems(**columns), count=False).individuals == 3


def test_what_is_no_count():
    assert eco.read_stems(stems(n=[1, 2, 3])).individuals == 3
    assert eco.read_stems(stems(stems=[2, 5, 1], tag=[1, 2, 3])).individuals == 3
    with pytest.warns(eco.ReadingWarning, match="does not hold whole counts"):
        eco.read_stems(stems(abundance=[0.5, 2]))
    with pytest.raises(ValueError, match=r"line 1, column 'abundance': '0\.5' is not a count"):
        eco.read_stems(stems(abundance=[0.5, 2]), count="abundance")
    with pytest.raises(ValueError, match="GB of memory"):
        eco.read_stems(stems(count=[10**15]))


def test_a_tag_with_several_stems_is_one_tree():
    text = "tag,StemTag,sp,gx,gy\n11,1,oak,1,1\n11,2,oak,1.2,1\n11,3,oak,1,1\n12,1,ash,6,4"
    assert read(text).dropped == {"further stems of one tree": 2}
    assert read(text, all_stems=True).individuals == 4


@pytest.mark.parametrize("header", ["tag", "treeID"])
def test_numbers_may_restart_in_each_quadrat(header):
    frame = stems(200)
    frame["quadrat"] = frame.x // 50
    frame[header] = frame.groupby("quadrat").cumcount()
    assert eco.read_stems(pd.concat([frame, frame[:30]])).individuals == 200


def test_a_tag_that_is_used_again_elsewhere_is_another_tree():
    frame = stems(tag=[*range(100)] * 2, sp=["oak"] * 100 + ["ash"] * 100)
    with pytest.warns(eco.ReadingWarning, match="100 rows share a tag"):
        assert eco.read_stems(frame).individuals == 200


@pytest.mark.parametrize("header", ["year", "CensusYear", "survey_no"])
@pytest.mark.parametrize("tags", [{}, {"treeID": [1, 2, 3]}])
def test_stacked_years_need_a_choice(header, tags):
    frame = pd.concat([stems(**tags).assign(**{header: year}) for year in (2015, 2020)])
    with pytest.raises(ValueError, match=rf"where=\{{'{header}': '2020'\}}"):
        eco.read_stems(frame)
    assert eco.read_stems(frame, where={header: 2020}).individuals == 3
    assert eco.read_stems(frame, where={header: [2015, 2020]}).individuals == 6


@pytest.mark.parametrize(
    ("header", "message"), [("ExactDate", "same plants recur"), ("Aufnahme", "30 of 60 rows")]
)
def test_other_signs_of_stacked_censuses_are_doubted(header, message):
    frame = pd.concat([stems(30).assign(**{header: day}) for day in ("2015-06-01", "2020-06-01")])
    with pytest.warns(eco.ReadingWarning, match=message):
        eco.read_stems(frame)


def test_one_census_may_take_two_years_but_not_on_the_same_ground():
    frame = stems(200)
    assert eco.read_stems(frame.assign(year=2015 + frame.x // 50)).individuals == 200
    assert eco.read_stems(frame.assign(year_planted=[1990, 1995] * 100)).individuals == 200
    with pytest.warns(eco.ReadingWarning, match="same ground"):
        eco.read_stems(frame.assign(year=[2015, 2016] * 100))


@pytest.mark.parametrize("header", ["plot", "PlotID", "quadrat"])
def test_plots_with_their_own_origins_are_doubted(header):
    frame = stems(**{header: ["A", "B", "C"] * 40})
    with pytest.warns(eco.ReadingWarning, match=f"on top of each other.*'{header}': 'A'"):
        eco.read_stems(frame)
    assert eco.read_stems(frame, where={header: "B"}).individuals == 40


def test_slanting_subplots_are_not_on_top_of_each_other():
    frame = stems(1000)
    assert eco.read_stems(frame.assign(plot=(frame.x + frame.y) // 40)).individuals == 1000


def test_the_row_numbers_of_r_are_not_x():
    census = read("X,species,easting,northing\n1,oak,10.5,20\n2,ash,30.5,40\n5,ash,3.5,4")
    assert census.lattice.positions()[:, 0].tolist() == [10.5, 30.5, 3.5]
    assert read("X,Y,sp\n1,7,oak\n2,3,ash").lattice.positions()[:, 0].tolist() == [1, 2]
    with pytest.warns(eco.ReadingWarning, match="row numbers"):
        read("X,sp,ost,y\n1,oak,10.5,20\n2,ash,30.5,40")


@pytest.mark.slow
def test_a_real_census_reads_alike_under_other_headers():
    frame = pd.read_csv(shared("data/stems/scbi_stem3.csv.gz"))
    frame = frame.drop(columns=["treeID", "stemID", "DFstatus"])
    census = eco.read_stems(frame.rename(columns={"status": "current_year_status"}))
    assert census.individuals == frame.tag[frame.status == "A"].nunique()
    assert analysis.richness(census) == 63
