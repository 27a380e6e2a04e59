"""What the columns, the rows and the labels of a table of counts mean."""

import pandas as pd
import pytest

import ecoabm as eco

pytestmark = pytest.mark.filterwarnings("error")

FRAME = pd.DataFrame(
    {"Poa annua": [3, 0, 9, 1], "Poa alpina": [0, 7, 2, 4], "Carex nigra": [5, 0, 0, 1]},
    index=pd.Index(["A", "B", "C", "D"], name="plot"),
)
LONG = "plot,species,count\nA,oak,3\nA,ash,1\nC,oak,2\n"
PLACES = "plot,x,y\nA,0,0\nB,50,0\nC,90,0\n"


def by_plot(plots):
    return {name: row[row > 0].to_dict() for name, row in plots.counts.iterrows()}


@pytest.mark.parametrize("species_in", ["rows", "columns"])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("treatment", [1, 2, 1, 2]),
        ("n_traps", [49, 49, 48, 49]),
        ("Soil depth (cm)", [10, 0, 30, 5]),
        ("meanTemp", [1.5, 2, 3, 4]),
        ("year", [2001, 2001, 2001, 2001]),
        ("Total individuals", [8, 7, 11, 99]),
        ("Total grasses", [8, 7, 11, 6]),
        ("Yhteensä", [8, 7, 11, 6]),
        ("", [8, 7, 11, 6]),
        ("No. of species", [2, 1, 2, 3]),
    ],
)
def test_covariates_and_totals_are_no_species(read, name, values, species_in):
    frame = FRAME.assign(**{name: values})
    if species_in == "rows":
        frame = frame.T.rename_axis("species")
    plots = read(frame.to_csv())
    assert plots.counts.to_dict() == FRAME.to_dict()
    assert sum(plots.dropped.values()) == 1


@pytest.mark.parametrize(
    "name", ["Water vole", "Sand martin", "Tringa totanus", "Day gecko", "Poaceae"]
)
def test_a_species_may_share_a_word_with_a_covariate(read, name):
    assert name in read(FRAME.assign(**{name: [1, 2, 1, 2]}).to_csv()).counts


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("jaar", [2001, 2003, 2001, 2002], "may hold years"),
        ("pots", [12, 12, 12, 12], "the same in every row"),
        ("shade", [3, 1, 2, 2], "named unlike the rest"),
        ("S", [2, 1, 2, 3], "richness of the others"),
        ("Total grasses", [3, 7, 11, 0], "named like a total"),
    ],
)
def test_numbers_unlike_counts_are_kept_with_a_warning(read, name, values, message):
    text = FRAME.assign(**{name: values}).to_csv()
    with pytest.warns(eco.ReadingWarning) as caught:
        assert name in read(text).counts
    assert message in str(caught[0].message)
    assert f"ignore=['{name}']" in str(caught[0].message)
    assert read(text, ignore=[name]).counts.to_dict() == FRAME.to_dict()
    assert name in read(text, columns=[*FRAME, name]).counts


def test_a_number_among_the_labels_is_warned_of(read):
    with pytest.warns(eco.ReadingWarning, match="'farm' stands among the labels"):
        read("farm,plot,oak,ash,elm\n7,A,1,0,2\n7,B,0,3,0\n9,C,4,4,1\n")


def test_codes_and_plots_that_are_spelt_like_something_else(read):
    plots = read("plot,DM,NA,PH,PX,RM\n1,3,1,7,0.0,2\n2,0,4,2,1.0,0\n")
    assert list(plots.counts) == ["DM", "NA", "PH", "PX", "RM"]
    plots = read("species,Ridge,Slope,Valley\noak,1,2,0\nash,0,4,1\n")
    assert list(plots.counts.index) == ["Ridge", "Slope", "Valley"]
    for header in ("Plot B,Plot C", "Canopy,Litter"):
        assert read(f"species,{header}\noak,1,2\nash,0,4\n").individuals == 7
    assert by_plot(read("plot,sp,n\n1,DM,2\n1,NA,3\n")) == {"1": {"DM": 2, "NA": 3}}
    with pytest.warns(eco.ReadingWarning, match="line 5: 'NA' was counted as one species"):
        read(LONG + "C,NA,4\n")


def test_the_true_header_may_be_the_first_row(read):
    plots = read('"","V1","V2","V3"\n"1","plot","oak","ash"\n"2","A",1,2\n"3","B",0,5\n')
    assert by_plot(plots) == {"A": {"oak": 1, "ash": 2}, "B": {"ash": 5}}
    with pytest.warns(eco.ReadingWarning, match="seem to be years"):
        read("V1,V2,V3\nSpecies,2001,2002\noak,1,0\nash,1,1\n")


def test_true_and_false(read):
    with pytest.warns(eco.ReadingWarning, match="TRUE and FALSE"):
        assert read((FRAME > 0).to_csv()).counts.to_dict() == (FRAME > 0).astype(int).to_dict()
    burnt = FRAME.assign(burnt=[True, False, True, False])
    for plots in (read(burnt.to_csv()), eco.read_plots(burnt)):
        assert plots.counts.to_dict() == FRAME.to_dict()


def test_row_numbers_from_r_are_neither_counts_nor_x(read):
    plots = read('"","X","plot","easting","northing","oak"\n1,1,A,500,20,3\n2,2,B,700,40,0\n')
    assert plots.counts.to_dict() == {"oak": {"A": 3, "B": 0}}
    assert plots.positions.x.tolist() == [500, 700]
    assert read("plot,X,Y,lon,oak\nA,1,5,9.5,3\nB,2,5,9.6,0\n").positions.x.tolist() == [1, 2]
    plots = read("X,Poa.annua,Poa.alpina\n1,3,0\n2,1,1\n")
    assert list(plots.counts) == ["Poa.annua", "Poa.alpina"]


@pytest.mark.parametrize(
    "text",
    [
        "plot,Genus,Species,n\nA,Alnus,rubra,1\nB,Morus,rubra,2\nB,Morus,alba,3\n",
        "Genus,Species,A,B\nAlnus,rubra,1,0\nMorus,rubra,0,2\nMorus,alba,0,3\n",
        "Genus,Species,A,B\nAlnus,Alnus rubra,1,0\nMorus,Morus rubra,0,2\nMorus,Morus alba,0,3\n",
    ],
)
def test_an_epithet_is_joined_to_its_genus(read, text):
    assert by_plot(read(text)) == {
        "A": {"Alnus rubra": 1},
        "B": {"Morus rubra": 2, "Morus alba": 3},
    }


@pytest.mark.parametrize(
    "text",
    [
        "plot,year,sp,n\nA,2015,oak,1\nA,2020,oak,2\nA,2020,ash,4\n",
        "plot,year,oak,ash\nA,2015,1,0\nA,2020,2,4\n",
    ],
)
def test_stacked_years_are_chosen_or_pooled(read, text):
    with pytest.raises(ValueError, match=r"where=\{'year': '2015'\}.*pool=True"):
        read(text)
    assert by_plot(read(text, where={"year": 2020})) == {"A": {"oak": 2, "ash": 4}}
    for options in ({"pool": True}, {"where": {"year": [2015, 2020]}}):
        assert by_plot(read(text, **options)) == {"A": {"oak": 3, "ash": 4}}


def test_a_code_is_not_joined_to_its_genus(read):
    assert list(read("plot,genus,sp,n\nA,Acer,acru,1\nA,Pinus,pist,2\n").counts) == ["acru", "pist"]


def test_stacking_is_seen_even_if_no_species_recurs(read):
    text = "plot,year,sp,n\nA,2015,oak,1\nA,2020,ash,4\n"
    with pytest.raises(ValueError, match="stacks several values of year"):
        read(text)
    with pytest.warns(eco.ReadingWarning, match="several values of visit"):
        read(text.replace("year", "visit"))
    assert read(text.replace("A,2020", "B,2020")).individuals == 5


def test_plots_numbered_afresh_in_each_site_stay_apart(read):
    plots = read("site,plot,sp,n\nN,1,oak,1\nS,1,ash,4\n", "site,plot,x,y\nS,1,9,9\nN,1,2,2\n")
    assert by_plot(plots) == {"N 1": {"oak": 1}, "S 1": {"ash": 4}}
    assert plots.positions.x.tolist() == [2, 9]


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("trap_line,species,count", {"id_column": "trap_line"}),
        ("pond,species,count", {}),
        ("ruta,art,antal", {"id_column": "ruta", "species": "art", "count": "antal"}),
    ],
)
def test_a_long_table_has_its_own_names_for_columns(read, header, options):
    plots = read(LONG.replace("plot,species,count", header), **options)
    assert by_plot(plots) == {"A": {"oak": 3, "ash": 1}, "C": {"oak": 2}}
    assert list(plots.account["columns"].values()) == ["plot", "species", "count"]


def test_each_row_may_be_one_individual(read):
    text = "plot,species,weight\nA,oak,3\nA,oak,1\nB,,\nC,ash,2\n"
    with pytest.raises(ValueError, match="count=False"):
        read(text)
    plots = read(text, count=False)
    assert by_plot(plots) == {"A": {"oak": 2}, "B": {}, "C": {"ash": 1}}
    assert plots.dropped == {"no species": 1}


def test_letters_against_numbers_do_not_show_which_are_species(read):
    with pytest.warns(eco.ReadingWarning, match="may be plots; set species_in"):
        read(",S1,S2\nA,1,0\nB,2,5\n")
    assert list(read(",OTU1,OTU2\nridge,1,0\nvalley,2,5\n").counts) == ["OTU1", "OTU2"]


def test_an_unknown_column_of_plots_is_asked_for(read):
    with pytest.raises(ValueError, match=r"id_column=.*'pond', 'net'"):
        read("pond,net,species,count\n1,1,oak,3\n2,1,oak,1\n")


@pytest.mark.parametrize("line", ["B,,0", "B,,", "B,NA,NA", "B,none,0", "B,,0e0"])
def test_a_row_may_say_that_a_plot_was_empty(read, line):
    plots = read(LONG + line, PLACES + "Z,1,1\n")
    assert plots.counts.to_dict("list") == {"oak": [3, 2, 0], "ash": [1, 0, 0]}
    assert plots.dropped == {"plots with a position and no counts": 1}


@pytest.mark.parametrize("text", [LONG, "plot,oak,ash\nA,3,1\nC,2,\n"])
def test_a_note_under_the_table_is_no_empty_plot(read, text):
    with pytest.warns(eco.ReadingWarning, match="'Source: our survey' was taken for a note"):
        assert list(read(text + "Source: our survey").counts.index) == ["A", "C"]
    assert list(read(text + "D").counts.index) == ["A", "C", "D"]


def test_a_listed_species_without_a_count_is_warned_of(read):
    with pytest.warns(eco.ReadingWarning, match="line 5: a species is listed without a count"):
        read(LONG + "C,ash,")
    assert list(read(LONG + "C,ash,", missing="dropped").counts.index) == ["A"]


def test_a_plot_with_a_position_and_no_row(read):
    with pytest.warns(eco.ReadingWarning, match="plots B.*taken as empty"):
        guessed = read(LONG, PLACES)
    for plots in (guessed, read(LONG, PLACES, unlisted="absent")):
        assert plots.counts.sum(axis=1).to_dict() == {"A": 4, "B": 0, "C": 2}
        assert plots.positions.x.to_dict() == {"A": 0, "B": 50, "C": 90}
    assert list(read(LONG, PLACES, unlisted="missing").counts.index) == ["A", "C"]
    chosen = read(LONG, PLACES, where={"plot": "A"}, unlisted="absent")
    assert list(chosen.counts.index) == ["A", "B"]


@pytest.mark.parametrize(
    ("counts", "places"),
    [
        (",Poa annua\n1,5\n2,4\n3,0\n", ",x,y\n3,30,0\n1,10,0\n2,20,0\n"),
        (",Poa annua\n3,5\n1,4\n2,0\n", ",x,y\n1,20,0\n2,30,0\n3,10,0\n"),
        (",plot,oak\n1,A,5\n2,B,4\n3,C,0\n", "X,x,y\n3,30,0\n1,10,0\n2,20,0\n"),
        (",plot,oak\n1,11,5\n2,12,4\n3,13,0\n", ",x,y\n13,30,0\n11,10,0\n12,20,0\n"),
        ("plot,oak\nA,5\nB,4\nC,0\n", "y,x,label\n0,30,C\n0,10,A\n0,20,B\n"),
        ("site,oak\nA,5\nB,4\nC,0\n", "plot,site,x,y\n1,C,30,0\n2,A,10,0\n3,B,20,0\n"),
        ("cell,sp,n\n7,oak,5\n8,oak,4\n9,oak,1\n", "cell,x,y\n9,30,0\n7,10,0\n8,20,0\n"),
    ],
)
def test_positions_follow_the_names_that_both_tables_have(read, counts, places):
    assert read(counts, places).positions.x.tolist() == [10, 20, 30]


def test_positions_follow_an_index_of_integers():
    counts = FRAME.set_axis([14, 11, 12, 13])
    places = pd.DataFrame({"y": 0, "x": [1, 2, 3, 4]}, index=[11, 12, 13, 14])
    assert eco.read_plots(counts, positions=places).positions.x.tolist() == [4, 1, 2, 3]


@pytest.mark.parametrize(
    ("counts", "places"),
    [
        ("plot,oak\n2,5\n1,4\n", ",x,y\n1,10,0\n2,20,0\n"),
        ("oak,ash\n5,1\n4,1\n", ",x,y\n2,10,0\n1,20,0\n"),
        ("oak,ash\n5,1\n4,1\n", "plot,x,y\n2,10,0\n1,20,0\n"),
    ],
)
def test_numbers_that_may_be_names_are_warned_of(read, counts, places):
    with pytest.warns(eco.ReadingWarning, match="matched by their order"):
        assert read(counts, places).positions.x.tolist() == [10, 20]


def test_a_plot_has_one_position_however_many_rows(read):
    text = "plot,x,y,sp,n\nA,,,oak,1\nA,3,4,ash,1\n"
    assert read(text).positions.to_numpy().tolist() == [[3, 4]]
    with pytest.warns(eco.ReadingWarning, match="several positions for the plots A"):
        read(text + "A,9,4,elm,1\n")


def test_one_decimal_mark_holds_for_the_whole_file(read):
    plots = read("plot;x;y;oak\nA;1,5;2;1.200\nB;3;4;7\n")
    assert (plots.individuals, plots.account["decimal"]) == (1207, ",")
    plots = read("plot\tx\ty\tph\toak\n1.1\t1.250\t2\t6,5\t3\n1.2\t3.500\t4\t7\t7\n")
    assert plots.positions.x.tolist() == [1250, 3500]


def test_the_account_gives_each_column_its_role(read):
    account = read("plot,x,y,year,effort,oak\nA,0,0,2001,3,1\n", where={"year": 2001}).account
    assert account["columns"] == {
        "plot": "plot",
        "x": "x",
        "y": "y",
        "year": "where",
        "oak": "counts of a species",
    }
    assert account["ignored"] == ["effort"]
