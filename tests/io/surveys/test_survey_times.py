"""Times that are dates, packed years or a line of their own, and what else changes a survey."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm._support.options import command_words
from ecoabm.io.surveys.reader import kind_of_table

pytestmark = pytest.mark.filterwarnings("error")

SEEN = [[1, 0, 1, 1], [0, 0, 1, 0]]
DAYS = [date(1999, 5, 13), date(1999, 11, 2), date(2000, 3, 1), date(2001, 1, 1)]
#: Those dates are 132, 305, 60 and 0 days into their years.
YEARS = [1999 + 132 / 365, 1999 + 305 / 365, 2000 + 60 / 366, 2001]


def wide(headers):
    return f"site;{';'.join(headers)}\nA;1;0;1;1\nB;0;0;1;0\n"


def long(times, name="date"):
    lines = [
        f"{site};{time};{seen}"
        for site, row in zip("AB", SEEN, strict=True)
        for time, seen in zip(times, row, strict=True)
    ]
    return "\n".join([f"site;{name};detected", *lines])


@pytest.mark.parametrize("table", [wide, long])
@pytest.mark.parametrize(
    "style",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "X%Y.%m.%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"),
        *("%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%d%b%Y", "%m/%d/%y", "%Y-%m-%dT00:00:00"),
    ],
)
def test_dates_become_decimal_years(read, table, style):
    surveys = read(table([day.strftime(style) for day in DAYS]))
    np.testing.assert_allclose(surveys.times, YEARS, rtol=1e-15)
    assert surveys.presence.tolist() == SEEN
    assert "1999-05-13 to 2001-01-01" in surveys.account["time_unit"]


def test_dates_in_a_frame_or_in_three_columns(read):
    frame = pd.DataFrame(SEEN, index=["A", "B"], columns=pd.to_datetime(DAYS))
    melted = frame.reset_index(names="site").melt("site", var_name="date", value_name="seen")
    in_parts = long([day.strftime("%d;%m;%Y") for day in DAYS], "day;month;year")
    for surveys in (eco.read_surveys(frame), eco.read_surveys(melted), read(in_parts)):
        np.testing.assert_allclose(surveys.times, YEARS, rtol=1e-15)
        assert surveys.presence.tolist() == SEEN


@pytest.mark.parametrize("table", [wide, long])
def test_a_date_in_either_order_needs_its_format(read, table):
    text = table(["01/02/2001", "01/03/2001", "01/04/2001", "01/05/2001"])
    with pytest.raises(ValueError, match="date_format='%d/%m/%Y' or date_format='%m/%d/%Y'"):
        read(text)
    with command_words(), pytest.raises(ValueError, match="--date-format %d/%m/%Y or"):
        read(text)
    for date_format, days in (("%d/%m/%Y", [28, 31, 30]), ("%m/%d/%Y", [1, 1, 1])):
        times = read(text, date_format=date_format).times
        np.testing.assert_allclose(np.diff(times) * 365, days)


@pytest.mark.parametrize(
    ("headers", "options", "times"),
    [
        ("X98 X99 X00 X01", {}, [1998, 1999, 2000, 2001]),
        ("90 95 0 5", {}, [1990, 1995, 2000, 2005]),
        ("yr00 yr01 yr98 yr99", {}, [2000, 2001, 1998, 1999]),
        ("01 00 99 98", {}, [2001, 2000, 1999, 1998]),
        ("00 01 98 99", {"date_format": "%y"}, [2000, 2001, 1998, 1999]),
        ("65 68 69 72", {"date_format": "%y"}, [1965, 1968, 1969, 1972]),
        ("det991 det992 det001 det002", {}, [1999, 1999, 2000, 2000]),
        ("det051 det052 det071 det072", {}, [5, 5, 7, 7]),
        ("y20191 y20192 y20193 y20201", {}, [2019, 2019, 2019, 2020]),
        ("y99.1 y99.2 y00.1 y00.2", {"suffix": "visit"}, [1999, 1999, 2000, 2000]),
        ("y11 y12 y21 y22", {"suffix": "visit"}, [1, 1, 2, 2]),
        ("y11 y12 y21 y22", {"suffix": "decimal"}, [11, 12, 21, 22]),
        ("day101 day102 day111 day112", {}, [101, 102, 111, 112]),
        ("day00 day01 day98 day99", {}, [0, 1, 98, 99]),
        ("0 1 7 90", {}, [0, 1, 7, 90]),
        ("11 12 13 14", {}, [11, 12, 13, 14]),
        ("t1 t10 t2 t3", {}, [1, 10, 2, 3]),
        ("2003 2001 2002 2000", {}, [2003, 2001, 2002, 2000]),
        ("May2001 May2002 May2003 May2004", {}, [2001, 2002, 2003, 2004]),
        ("Jan2001 Jan2002 Jan2003 Feb2003", {}, [2001, 2002, 2003, 2003 + 31 / 365]),
        ("a b c d", {"times": {"d": 4, "b": 2, "a": 1, "c": 3}}, [1, 2, 3, 4]),
        ("a b a c", {"columns": list("abac"), "times": [1, 2, 3, 4]}, [1, 2, 3, 4]),
    ],
)
def test_what_whole_numbers_in_headers_mean(read, headers, options, times):
    surveys = read(wide(headers.split()), **options)
    order = np.argsort(times, kind="stable")
    assert surveys.times.tolist() == sorted(times)
    assert surveys.presence.tolist() == np.array(SEEN)[:, order].tolist()


def test_short_years_in_a_long_table(read):
    surveys = read(long([0, 1, 98, 99], "year"))
    assert surveys.times.tolist() == [1998, 1999, 2000, 2001]
    assert surveys.presence.tolist() == [[1, 1, 1, 0], [1, 0, 0, 0]]
    assert read(long([0, 1, 98, 99], "day")).times.tolist() == [0, 1, 98, 99]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wide(["X00", "X01", "X98", "X99"]), "years across 2000"),
        (wide(["y11", "y12", "y21", "y22"]), "suffix='visit'"),
        (wide(["det991", "det992", "det993", "det994"]), "suffix='visit'"),
        (wide(["V1", "V2", "V3", "V4"]), "only to number the columns"),
        (wide(["s1", "s2", "s1", "s2"]), "out of order"),
        (long([201905, 201909, 202005, 202009]), "date_format='%Y%m'"),
        (long([990513, 991102, "000301", "010101"]), "date_format='%y%m%d'"),
    ],
)
def test_numbers_that_may_not_be_times_are_warned_of(read, text, message):
    with pytest.warns(eco.ReadingWarning, match=message):
        surveys = read(text)
    assert len(surveys.account["warnings"]) == 1


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2001-02", "2002-03", "2003-04", "2004-05"], "a winter"),
        (["2001-01", "2001-02", "2002-01", "2002-02"], "a numbered visit"),
        (["2001-02-27", "2001-02-28", "2001-02-29", "2001-03-01"], "'2001-02-29' is no date"),
        (["2001-02-27", "2001-02-28", "spring", "2001-03-01"], "line 4.*'spring' is not a date"),
        (["5/13", "6/13", "7/13", "8/13"], "date_format"),
    ],
)
def test_bad_dates_are_refused(read, times, message):
    with pytest.raises(ValueError, match=message):
        read(long(times))


@pytest.mark.parametrize(
    "header",
    [
        "V1,V2,V3,V4,V5\nsite,2001,2001,2004,2004",
        "site,s1,s2,s3,s4\nyear,2001,2001,2004,2004",
        ",2001,,2004,\nsite,1,2,1,2",
        "site,2001,2001,2004,2004\n,v1,v2,v1,v2",
    ],
)
def test_the_years_may_have_a_line_of_their_own(read, header, tmp_path):
    surveys = read(f"{header}\nA,1,0,1,1\nB,0,0,1,0\n")
    assert surveys.times.tolist() == [2001, 2001, 2004, 2004]
    assert surveys.presence.tolist() == SEEN
    assert surveys.attributes.to_dict("list") == {"site": ["A", "B"]}
    assert kind_of_table(tmp_path / "table.csv", None) == "surveys"


def test_years_stacked_beside_replicate_visits(read):
    text = "site,year,y.1,y.2\nA,2001,1,0\nB,2001,0,0\nB,2004,1,0\nA,2004,1,1\n"
    with pytest.warns(eco.ReadingWarning, match="time='year'"):
        read(text)
    for columns in (None, ["y.1", "y.2"]):
        surveys = read(text, time="year", columns=columns)
        assert surveys.times.tolist() == [2001, 2001, 2004, 2004]
        assert surveys.presence.tolist() == SEEN


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "FALSE"), ("True", "False"), ("WAHR", "FALSCH")])
def test_true_and_false(read, yes, no):
    for text in (wide("5678"), long("5678", "year")):
        assert read(text.replace("1", yes).replace("0", no)).presence.tolist() == SEEN


def test_one_epithet_in_two_genera_is_two_rows(read):
    surveys = read("genus,species,year,seen\nAlnus,rubra,1,1\nMorus,rubra,2,0\n")
    np.testing.assert_equal(surveys.presence, [[1, np.nan], [np.nan, 0]])


def test_a_species_coded_na_keeps_its_name(read):
    for text in ("sp,year,seen\nDM,1,0\nNA,1,1\n", "sp,3,4\nDM,0,1\nNA,1,1\n"):
        assert read(text).attributes["sp"].tolist() == ["DM", "NA"]
    assert read("sp,3,4\nwren,0,1\nNA,1,1\n").attributes["sp"].isna().tolist() == [False, True]


def test_the_account_gives_each_column_its_role(read):
    surveys = read("X,nest,year,wind,seen\n1,a,2001,3,0\n2,a,2002,5,1\n", rows=["nest"])
    assert json.loads(json.dumps(dict(surveys.account))) == {
        "columns": {"nest": "row", "year": "time", "seen": "presence"},
        "ignored": ["X", "wind"],
        "times": [2001, 2002],
    }
    assert read(wide(["X98", "X99", "X00", "X01"])).account["columns"]["X00"] == "visit at 2000"
