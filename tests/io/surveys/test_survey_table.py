"""Survey tables as people save them."""

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from tests.support import shared

NAN = np.nan
WIDE = "Species,Guild,X2000,X2000.1,X2003\nwrasse,Récif,1,0.1,0\ngoby,sand,0,1,1\n"
LONG = "species,year,present\na,1,1\na,2,0\nb,1,0\n"


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        (WIDE, "utf-8-sig"),
        (WIDE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (WIDE.replace(",", ";").replace(".", ","), "utf-8"),
        ("Fish of 2000 and 2003,,,,\n\n" + WIDE.replace(",", " , ") + "\nSource: us\n", "utf-8"),
        (WIDE.replace("0.1,0", "NULL,0.0").replace("X2003", "x2003") + "Total,,1,1,2\n", "utf-8"),
        (WIDE.replace("wrasse", "1,wrasse").replace("goby", "2,goby"), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, text, codec):
    surveys = read(text, codec, missing=0.1)
    np.testing.assert_equal(surveys.presence, [[1, NAN, 0], [0, 1, 1]])
    assert surveys.times.tolist() == [2000, 2000, 2003]
    assert surveys.attributes.Guild.tolist() == ["Récif", "sand"]


@pytest.mark.parametrize(
    ("headers", "options", "times"),
    [
        ("0;1;2", {}, [0, 1, 2]),
        ("Kd.2000;Kd.2001;kd 2010", {}, [2000, 2001, 2010]),
        ("2000;2000;2001", {}, [2000, 2000, 2001]),
        ("2000;2000.1;2001", {}, [2000, 2000, 2001]),
        ("X7;X7.1;X14", {}, [7, 7, 14]),
        ("X0.5;X0.5.1;X2", {}, [0.5, 0.5, 2]),
        ("2000;2000.5;2001", {}, [2000, 2000.5, 2001]),
        ("0;0.1;0.2", {}, [0, 0.1, 0.2]),
        ("-5;0,3;1 200", {}, [-5, 0.3, 1200]),
        ("4 days;11 days;３０ days", {}, [4, 11, 30]),
        ("year-2000;year-2001;year-2002", {}, [2000, 2001, 2002]),
        ("2001.1;2001.2;2002.1", {"suffix": "visit"}, [2001, 2001, 2002]),
        ("2001_1;2001_2;2002_1", {"suffix": "visit"}, [2001, 2001, 2002]),
        ("1;1.1;2", {"suffix": "decimal"}, [1, 1.1, 2]),
        ("May;June;July", {"columns": ["May", "June", "July"], "times": [5, 6, 7]}, [5, 6, 7]),
    ],
)
def test_times_come_from_headers(read, headers, options, times):
    surveys = read(f"sp;size;{headers}\na;7;1;0;1\nb;3.5;0;0;1\n", **options)
    assert surveys.times.tolist() == times
    assert surveys.presence.tolist() == [[1, 0, 1], [0, 0, 1]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WIDE, {}, r"line 2 \(row 1 of the data\), column 'X2000.1': '0.1' .* missing"),
        (WIDE.replace("0,1,1", "0,1,2"), {"missing": 0.1}, r"line 3 .* 'X2003': '2'"),
        (WIDE, {"missing": 0}, "must differ from 0 and 1"),
        (WIDE, {"where": {"guild": "mud"}}, "Récif, sand"),
        (WIDE, {"columns": ["X2001"]}, "unknown column"),
        (WIDE, {"suffix": "visit", "time": "year"}, "give one kind"),
        ("sp,3,4\na,-,1\n", {}, "'-' is not 0 or 1"),
        ("sp,3,4\na,yes,no\n", {}, "'yes' is not 0 or 1"),
        ("sp,3,4\na,,1\n", {}, "absent or not surveyed"),
        ("sp,2001.1,2001.2,2002.1\na,0,1,1\n", {}, "may number a visit"),
        ("sp,1,1.1,2\na,0,1,1\n", {}, "may number a visit"),
        ("sp,3.5.2001,9.5.2001\na,0,1\n", {}, "may be a date"),
        ("sp,2001_05,2001_09\na,0,1\n", {}, "may be a date"),
        ("sp;44;1.200\na;0;1\n", {}, "decimals or thousands"),
        ("sp,A.1,A.2,B.1,B.2\na,0,1,1,0\n", {}, "several series"),
        ("sp,before,after\na,0,1\nb,1,0\n", {}, "neither two headers"),
        ("a,0,1,1\nb,1,0,0\n", {}, "neither two headers"),
        ("sp,3,4\n", {}, "no rows"),
        (LONG + "a,1,0\n", {}, "lines 2 and 5 are records of the same"),
        (LONG + ",2,0\n", {}, "line 5: the record has no species"),
        (LONG + "b,,0\n", {}, "line 5: the record has no time"),
        (LONG.replace(",0", ",1"), {}, "lists no absence"),
        ("sp,year,month,present\na,1,1,0\n", {}, "name one with time"),
    ],
)
def test_refusals_name_their_cause(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_likely_slips_are_pointed_out(read):
    with pytest.warns(UserWarning, match="2OO1"):
        assert len(read("sp,2000,2002,2OO1\na,0,1,1\n").dropped) == 1
    with pytest.warns(UserWarning, match="'b', 'B'"):
        read(LONG + "B,2,1\n")


def test_a_record_that_is_not_listed(read):
    np.testing.assert_equal(read(LONG).presence, [[1, 0], [0, NAN]])
    np.testing.assert_equal(read(LONG, unlisted="absent").presence, [[1, 0], [0, 0]])


def test_a_long_table_in_any_order_gives_back_the_surveys(read):
    rng = np.random.default_rng(1)
    names = {"species": list("aabb"), "site": list("xyxy"), "guild": list("gghh")}
    presence = rng.choice([0, 1, NAN], (4, 12))
    long = eco.Surveys(presence, [0.5] * 11 + [3], attributes=names).to_frame().drop(columns="row")
    long = long.assign(observer=rng.choice(list("pq"), 48)).sample(frac=1, random_state=1)
    surveys = read(long.to_csv(index=False))
    order = surveys.attributes.sort_values(["species", "site"])
    assert order.to_dict("list") == names
    np.testing.assert_equal(surveys.presence[order.index], presence)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "columns", "first", "last"),
    [
        ("alonso15_kadmat", slice(2, 8), 2000, 2011),
        ("alonso15_kavaratti", slice(2, 6), 2001, 2011),
        ("idaho_presence", slice(2, 23), 32, 56),
        ("lakshadweepPLUS", slice(3, 31), 2000, 2013),
        ("simberloff_E7", slice(2, 19), 22, 542),
    ],
)
def test_field_tables_need_only_their_missing_mark(name, columns, first, last):
    path = shared(f"data/surveys/{name}.csv")
    surveys = eco.read_surveys(path, missing=0.1)
    np.testing.assert_equal(
        surveys.presence, pd.read_csv(path).iloc[:, columns].replace(0.1, NAN).values
    )
    assert (surveys.times[0], surveys.times[-1]) == (first, last)
