"""The account of a reading, its warnings, and the spelling of options."""

import json
import pickle

import numpy as np
import pytest

import ecoabm as eco
from ecoabm._support.account import current_account, doubt, keeps_account, note, record
from ecoabm._support.options import command_words, option

HOLDERS = [
    lambda **given: eco.Community(eco.WellMixed(2), [1, 2], **given),
    lambda **given: eco.PlotTable([[1, 2]], **given),
    lambda **given: eco.Surveys([[1, 0]], [0, 1], **given).pool_visits(),
    lambda **given: eco.Surveys([[1]], [0], attributes={"a": [1]}, **given).select(where={"a": 1}),
]


@pytest.mark.parametrize("make", HOLDERS)
def test_an_account_is_plain_and_cannot_be_changed(make):
    assert make().account == {}
    data = make(account={"times": np.arange(2), "status": {np.int64(1): (np.nan,)}})
    data.account["times"].append(5)
    copied = pickle.loads(pickle.dumps(data))
    assert json.dumps(dict(copied.account)) == '{"times": [0, 1], "status": {"1": ["nan"]}}'


def test_each_reading_has_its_own_account_and_warns_at_the_users_line():
    @keeps_account
    def read(name):
        record(columns={name: "x"})
        record(columns={"b": "y"})
        note("once")
        note("once")
        doubt("unsure")
        return current_account()

    with pytest.warns(eco.ReadingWarning):
        read("earlier")
    with pytest.warns(eco.ReadingWarning, match="unsure") as caught:
        account = read("a")
    assert account == {"columns": {"a": "x", "b": "y"}, "notes": ["once"], "warnings": ["unsure"]}
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keyword", "value", "python", "command"),
    [
        ("id_column", "my plot", "id_column='my plot'", '--id-column "my plot"'),
        ("window", [(0, 5), (0, 2)], "window=[(0, 5), (0, 2)]", "--window 0 5 0 2"),
        ("where", {"a": [1, 2]}, "where={'a': [1, 2]}", "--where a=1 --where a=2"),
        ("where", {"a": ...}, "where={'a': ...}", "--where a=..."),
    ],
)
def test_an_option_is_spelled_for_whichever_is_running(keyword, value, python, command):
    with command_words():
        assert option(keyword, value) == command
    assert option(keyword, value) == python


def test_an_account_names_a_file_without_its_folder(tmp_path):
    (tmp_path / "in.csv").write_text("sp,x,y\n,m,m\noak,1,2\nash,3,4\n")
    account = eco.read_stems(tmp_path / "in.csv").account
    assert account["notes"][0].startswith("in.csv, line 2")
    assert tmp_path.name not in json.dumps(dict(account))
