"""The reference and the page of the command line say what the code does."""

import argparse
import re
import runpy
import sys
from types import ModuleType

import ecoabm as eco
from ecoabm import cli
from tests.support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs/make_reference.py"))


def test_the_reference_is_current():
    committed = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert committed == SCRIPT["page"](), "run: python docs/make_reference.py"


def test_a_name_from_a_new_module_gets_a_topic_of_its_own(monkeypatch):
    def nestedness(table: list, *, rng: int = 0) -> float:
        """How nested a table is.

        More words.
        """

    home = ModuleType("ecoabm.analysis.networks", "Networks of species.")
    nestedness.__module__ = home.__name__
    monkeypatch.setitem(sys.modules, home.__name__, home)
    monkeypatch.setattr(eco.analysis, "nestedness", nestedness, raising=False)
    monkeypatch.setattr(eco.analysis, "__all__", [*eco.analysis.__all__, "nestedness"])
    entry = "- **`nestedness`**`(table, *, rng=0)`  \n  How nested a table is.\n"
    assert f"### Networks of species\n\n{entry}\n## `ecoabm.theory`" in SCRIPT["page"]()


def flags_of(parser):
    found = set()
    for action in parser._actions:
        found.update(action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            found.update(*map(flags_of, action.choices.values()))
    return found


def test_the_page_of_the_command_line_has_every_flag_and_no_other():
    text = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?<=[` ])(?:--[a-z][a-z-]*|-h\b)", text)) == flags_of(cli._parser())
