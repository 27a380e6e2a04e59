import io

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from tests.support import shared

BY_PLOT = "plot,Acer rubrum,Pinus nigra\nP1,3,0\nP2,1,1200\nP3,0,2\n"
BY_SPECIES = "species,P1,P2,P3\nAcer rubrum,3,1,0\nPinus nigra,0,1200,2\n"
LONG = (
    "plot,species,count\nP1,Acer rubrum,3\nP2,Acer rubrum,1\nP2,Pinus nigra,1200\nP3,Pinus nigra,2"
)
COUNTS = {"Acer rubrum": {"P1": 3, "P2": 1, "P3": 0}, "Pinus nigra": {"P1": 0, "P2": 1200, "P3": 2}}
PLACES = [[0, 5], [10, 6], [20, 7]]


@pytest.mark.parametrize(
    "content",
    [
        BY_PLOT,
        BY_SPECIES,
        LONG,
        BY_PLOT.removeprefix("plot"),
        BY_SPECIES.removeprefix("species"),
        BY_SPECIES.replace("species", "Art"),
        BY_SPECIES.upper()
        .replace("ACER RUBRUM", "Acer rubrum")
        .replace("INUS NIGRA", "inus nigra"),
        BY_SPECIES.replace(",", ";").replace("1200", "1200,0").encode("utf-16"),
        BY_SPECIES.replace(",3", ",3.0").replace(",", " \t "),
        BY_SPECIES.replace(",0", ","),
        "Plot counts, Panama,,\n\n" + BY_PLOT.replace("\n", "\n,,\n"),
        "Species by plot\n" + BY_SPECIES + "Total,3,1201,2\n",
        '"P1" "P2" "P3"\n"Acer rubrum" 3 1 0\n"Pinus nigra" 0 1200 2\n',
    ],
)
def test_a_table_reads_alike_however_it_was_laid_out(read, content):
    assert read(content).counts.to_dict() == COUNTS


def test_frames_and_arrays_go_the_same_way():
    frame = pd.DataFrame(COUNTS)
    for table in (frame, frame.T, frame.astype(float), pd.read_csv(io.StringIO(LONG))):
        assert eco.read_plots(table).counts.to_dict() == COUNTS
    plots = eco.read_plots(frame.to_numpy().T, species_in="rows", positions=np.array(PLACES))
    assert plots.counts.to_numpy().tolist() == frame.to_numpy().tolist()
    assert plots.positions.to_numpy().tolist() == PLACES
    with pytest.raises(ValueError, match=r"row 2 of the data.*'2\.5'"):
        eco.read_plots(np.array([[1, 2], [2.5, 0]]))


def test_what_is_dropped_is_counted(read):
    plots = read(
        "site,x,y,soil,elev,depth,oak,ash,Total\nA,0,5,clay,9,1.5,1,2,3\nB,NA,6,sand,9,2,3,4,7\n"
        "C,20,7,sand,9,3,NULL,0,0\nTotal,,,,,,4,6,10\n",
        ignore=["depth"],
        missing="dropped",
    )
    assert plots.counts.to_dict() == {"oak": {"A": 1}, "ash": {"A": 2}}
    assert plots.positions.to_dict() == {"x": {"A": 0}, "y": {"A": 5}}
    assert len(plots.dropped) == sum(plots.dropped.values()) == 6


@pytest.mark.parametrize(
    "places",
    [
        "site,easting,northing\np3,20,7\nP9,1,1\nP1,0,5\nP2,10,6\n",
        "x,y\n0,5\n10,6\n20,7\n",
        "site,x,y\nplot01,0,5\nplot02,10,6\nplot03,20,7\n",
    ],
)
@pytest.mark.filterwarnings("error")
def test_positions_are_matched_by_name_or_else_by_order(read, places):
    assert read(BY_SPECIES, places).positions.to_numpy().tolist() == PLACES


def test_doubtful_positions_are_warned_of(read):
    with pytest.warns(UserWarning, match="matched by their order"):
        read(BY_PLOT, "site,x,y\nc,0,5\nb,10,6\na,20,7\n")
    for header in ("lon,lat", "x,y"):
        with pytest.warns(UserWarning, match="degrees"):
            read(BY_PLOT, f"{header}\n-79.851,9.152\n-79.702,9.311\n-79.955,9.004\n")


STACKED = "plot,census,oak\nA,1,3\nA,2,5\n"


def test_where_chooses_a_census(read):
    assert read(STACKED, where={"census": 2}).counts.to_dict() == {"oak": {"A": 5}}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BY_PLOT.replace("1200", "2.5"), {}, r"line 3 \(row 2.*'Pinus nigra': '2.5'"),
        (BY_PLOT.replace("1200", "-1"), {}, "'-1' is not a whole number"),
        (BY_PLOT.replace("1200", "many"), {}, "line 3.*'many'"),
        (BY_PLOT.replace("1200", "NA"), {}, "line 3.*set missing"),
        (BY_PLOT.replace("1200", ""), {}, "line 3.*set missing"),
        (BY_PLOT.replace("P2", "P1"), {}, "lists P1 more than once"),
        (STACKED, {}, "stacks several censuses"),
        (LONG + "\nP1,Acer rubrum,4", {}, "line 6: a second count"),
        (LONG.replace("count", "dbh"), {}, "none of counts"),
        (",a,b\nc,1,2\nd,3,4", {}, "set species_in"),
        ("1,2\n3,4", {}, "no header"),
        ("plot,oak\n", {}, "no rows"),
        (BY_PLOT, {"places": "x,y\n1,2"}, "1 positions for 3 plots"),
        (BY_PLOT, {"places": "a,b\n1,2"}, "no columns of coordinates"),
    ],
)
def test_a_bad_table_gets_its_cause_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.filterwarnings("error")
def test_real_tables():
    matrix, sites = (shared(f"data/plots/condit2002_{n}.csv") for n in ("fullmatrix", "site_info"))
    book = shared("data/plots/conditwebtable.xls")
    for plots in (
        eco.read_plots(book),
        eco.read_plots(book, positions="site info"),
        eco.read_plots(matrix, positions=sites),
    ):
        assert (plots.counts.shape, plots.individuals) == ((100, 802), 41_688)
        np.testing.assert_array_equal(plots.counts, pd.read_csv(matrix, index_col=0).T)
        np.testing.assert_allclose(plots.positions, pd.read_csv(sites).iloc[:, 1:3], rtol=1e-14)
    path = shared("data/plots/bci_50_plots.csv")
    assert eco.read_plots(path).counts.to_dict("list") == pd.read_csv(path).to_dict("list")
