import gzip

import pytest

import ecoabm as eco
from ecoabm import analysis
from tests.support import shared

CLEAN = "sp,gx,gy\nAcer é,1.5,2\nPinus,1203.25,4\nAcer é,5,6\n"
TREES = [("Acer é", 1.5, 2), ("Pinus", 1203.25, 4), ("Acer é", 5, 6)]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "stems.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return eco.read_stems(path, **options)

    return read


def trees(community):
    places = community.lattice.positions().tolist()
    return [(community.names[k], *xy) for k, xy in zip(community.state, places, strict=True)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1203.25", '"1,203.25"'),
        CLEAN.replace("sp,gx,gy", "Species Code, X (m), Y (m)"),
        CLEAN.replace("é", "e\u0301", 1),
        "Plot 3, measured in May\n\n" + CLEAN.replace("\n", "\n,,\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN + "Total,1209.75,12\n",
        '"sp" "gx" "gy"\n"1" "Acer é" 1.5 2\n"2" "Pinus" 1203.25 4\n"3" "Acer é" 5 6\n',
    ],
)
def test_a_file_reads_alike_however_it_was_saved(read, content):
    assert trees(read(content)) == TREES


def test_a_code_page_is_never_guessed_in_silence(read):
    with pytest.warns(UserWarning, match="line 2.*Windows-1252"):
        assert trees(read(CLEAN.encode("cp1252"))) == TREES
    assert read("sp,x,y\nДуб,1,2".encode("cp1251"), encoding="cp1251").names == {1: "Дуб"}


def test_other_columns_can_be_named(read):
    content = CLEAN.replace("sp,gx,gy", "art,ost,nord")
    assert trees(read(content, species="art", x="OST", y="nord")) == TREES


def test_what_is_dropped_is_counted(read):
    content = (
        "treeID,sp,x,y,status\n1,a,1,1,A\n1,a,1,1,A\n2,a,2,2,D\n3,NULL,3,3,A\n4,b,NA,4,A\n"
        "5,b,50,5,A\n6,b,6,6,A\n"
    )
    census = read(content, window=[(0, 10), (0, 10)])
    assert trees(census) == [("a", 1, 1), ("b", 6, 6)]
    assert len(census.dropped) == sum(census.dropped.values()) == 5
    assert read(content, keep_dead=True, all_stems=True).individuals == 5


STACKED = "sp,x,y,census\na,1,1,1\nb,2,2,2.0\nc,3,3,10\n"


def test_where_selects_rows(read):
    assert trees(read(STACKED, where={"census": 2})) == [("b", 2, 2)]
    assert trees(read(STACKED, where={"Census": [1, "10"], "sp": "C"})) == [("c", 3, 3)]


def test_lookalike_names_are_pointed_out(read):
    with pytest.warns(UserWarning, match="ACER, acer"):
        assert analysis.richness(read("sp,x,y\nacer,1,1\nACER,2,2")) == 2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("sp,x,y\n", {}, "no rows"),
        ("name,x,y\na,1,2", {}, "no column for species.*'name', 'x', 'y'"),
        ("sp,x,x,y\na,1,2,3", {}, "2 columns called 'x'"),
        (CLEAN, {"x": "gz"}, "unknown column 'gz'"),
        (CLEAN + "a,about 3,4", {}, "line 5, column 'gx': 'about 3'"),
        (CLEAN + "a,inf,4", {}, "line 5"),
        (CLEAN + "a, b,3,4", {}, "line 5: 4 fields"),
        (CLEAN + '"a,3,4\nb,1,1', {}, "quotation mark after line 4"),
        ("sp;x;y\na;1,234;5", {}, "'1,234'.*decimals or thousands"),
        ("treeID,sp,x,y\n1,a,1,1\n1,b,9,9", {}, "does not identify trees"),
        (STACKED, {}, "stacks several censuses"),
        (STACKED, {"where": {"census": 7}}, "no row with census = 7; it has 1, 2.0, 10"),
        (CLEAN.encode() + "\néé,1,1\n".encode() + b"\xff,2,2", {}, "stray byte on line 7"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "incomplete gzip"),
        (b"PK\x03\x04", {}, "save the sheet as CSV"),
    ],
)
def test_a_bad_file_gets_its_cause_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "individuals", "species"),
    [
        ("bci_census1-7.csv.gz", {"where": {"census": 7}}, 20_802, 223),
        ("scbi_stem3.csv.gz", {}, 38_147, 63),
        ("scbi_stem3.csv.gz", {"all_stems": True}, 51_253, 63),
        ("paracou15.csv", {}, 4128, 332),
        ("lansing.csv", {}, 2251, 6),
    ],
)
def test_real_censuses(name, options, individuals, species):
    census = eco.read_stems(shared(f"data/stems/{name}"), **options)
    assert (census.individuals, analysis.richness(census)) == (individuals, species)
