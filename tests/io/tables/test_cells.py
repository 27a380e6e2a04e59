"""Code pages, headers, rows of units, the name NA, and the labels of a DataFrame."""

import pandas as pd
import pytest

import ecoabm as eco
from ecoabm.io.tables.sources import read_table
from ecoabm.io.tables.table import lacks_name

pytestmark = pytest.mark.filterwarnings("error::ecoabm.ReadingWarning")


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (tmp_path / "in.csv").write_text(text, encoding=encoding)
        return tmp_path / "in.csv"

    return file


def table_of(source):
    return read_table(source, lambda names: "sp" in names)


def test_a_japanese_file_is_told_its_likely_encoding(file):
    path = file("sp,x,y\nブナ,1,2\nコハウチワカエデ,3,4\n", "cp932")
    with pytest.raises(ValueError, match=r"neither UTF-8 \(line 2\).*encoding=.*cp932 \(Jap"):
        eco.read_stems(path)
    with pytest.raises(ValueError, match=r"is not cp1252 text \(line 3\)"):
        eco.read_stems(path, encoding="cp1252")
    assert eco.read_stems(path, encoding="cp932").names[2] == "ブナ"


def test_a_chinese_file_is_not_taken_for_damaged_utf8(file):
    # The bytes of the common species happen to be valid UTF-8.
    assert "杉木".encode("gbk").decode("utf-8")
    path = file("sp,x,y\n" + "杉木,1,2\n" * 9 + "马尾松,3,4\n", "gbk")
    with pytest.warns(eco.ReadingWarning, match=r"gbk \(simplified Chinese\)"):
        table_of(path)
    assert table_of(file("sp,x\n杉木,1\n")).cells.iat[0, 0] == "杉木"


@pytest.mark.parametrize(
    "top",
    [
        "sp,X coord. (m),Y coord. (m)",
        "sp,x\uff08m\uff09,y\uff08m\uff09",
        "sp,x,y\n,m,m",
        "sp,x,y\n(code),(m),(m)",
        "sp,x,y\nunits,[m],[m]",
    ],
)
def test_a_unit_is_read_from_the_header_or_from_beneath_it(file, top):
    census = eco.read_stems(file(f"{top}\noak,1,2\nash,3,4\n"))
    assert census.lattice.positions().tolist() == [[1, 2], [3, 4]]
    assert (census.lattice.unit, census.dropped) == ("m", {})


def test_counts_and_surveys_may_have_a_row_of_units(file):
    plots = eco.read_plots(file("plot,oak,ash\n,count,count\nA,3,0\nB,1,2\n"))
    assert plots.counts.to_numpy().tolist() == [[3, 0], [1, 2]]
    surveys = eco.read_surveys(file("species,2001,2002\n-,0/1,0/1\na,1,0\nb,1,1\n"))
    assert surveys.presence.tolist() == [[1, 0], [1, 1]]


def test_a_first_row_of_data_is_not_lost_as_units(file):
    for first in ("oak,m,2", "oak,NA,NA", "oak,lost,lost"):
        assert len(table_of(file(f"sp,x,y\n{first}\nash,3,4\n")).cells) == 2
    with pytest.warns(eco.ReadingWarning, match=r"line 2 \(oak, m\) was taken for a row of units"):
        table_of(file("sp,x,y\noak,m,m\nash,3,4\n"))


@pytest.mark.parametrize(
    ("text", "unnamed"),
    [
        ("sp,x\nQR,1\nNA,2\n,3\n", [False, False, True]),
        ("sp,x\nQuercus rubra,1\nNA,2\n,3\n", [False, True, True]),
        ('"sp","x"\n"Quercus rubra",1\n"NA",2\nNA,3\n', [False, False, True]),
        ('"sp","x"\n"Quercus rubra","1"\n"NA","2"\n', [False, True]),
    ],
)
def test_na_is_a_name_where_the_file_shows_it(file, text, unnamed):
    table = table_of(file(text))
    assert lacks_name(table, table.cells[0]).tolist() == unnamed


def test_na_as_a_code_and_as_a_gap_in_one_file_is_a_doubt(file):
    table = table_of(file("sp,dbh\nQR,NA\nNA,2\n"))
    with pytest.warns(eco.ReadingWarning, match="read as a code, like QR"):
        assert not lacks_name(table, table.cells[0]).any()


def test_the_index_of_a_frame_is_kept_once():
    frame = pd.DataFrame({"sp": ["oak", "ash"], "plot": ["A", "B"], "n": [3, 4]}, index=[7, 5])
    assert table_of(frame).row_labels.tolist() == ["7", "5"]
    for indexed in (frame.set_index(["sp", "plot"]), frame.set_index("sp", drop=False)):
        table = table_of(indexed)
        assert table.names == ["sp", "plot", "n"]
        assert table.cells.to_numpy().tolist() == [["oak", "A", "3"], ["ash", "B", "4"]]


def test_a_pivot_table_names_its_species():
    long = pd.DataFrame({"sp": ["oak", "ash"], "plot": ["A", "B"], "n": [3, 4]})
    pivot = long.pivot_table(index="plot", columns="sp", values=["n"], fill_value=0)
    assert eco.read_plots(pivot).counts.loc["A"].to_dict() == {"ash": 0, "oak": 3}
