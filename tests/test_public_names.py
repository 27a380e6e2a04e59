"""A program written against any release keeps working: no name or argument may be lost."""

import importlib
import json
import pkgutil
import subprocess
import sys

import pytest

import ecoabm as eco
from tests.public_names import describe
from tests.support import ROOT

RELEASED = [
    pytest.param(key, entry, id=f"{file.stem}-{key}")
    for file in sorted((ROOT / "tests/stored/names").glob("*.json"))
    for key, entry in json.loads(file.read_text(encoding="utf-8")).items()
]


def takes_every_call(old, new):
    """Whether a signature only adds parameters that no existing call has to give or to move."""
    old_positional = [one for one in old if "POSITIONAL" in one]
    new_positional = [one for one in new if "POSITIONAL" in one]
    added = [one.split() for one in new if one not in old]
    return (
        set(old) <= set(new)
        and new_positional[: len(old_positional)] == old_positional
        and all(len(words) > 2 or words[1].startswith("VAR_") for words in added)
    )


@pytest.mark.parametrize(("key", "released"), RELEASED)
def test_a_released_name_is_where_it_was_and_takes_what_it_took(key, released):
    thing = pkgutil.resolve_name(key)
    for home in released["homes"]:
        assert getattr(importlib.import_module(home), key.partition(":")[2]) is thing

    now = describe(thing)
    assert takes_every_call(released.get("signature", []), now.get("signature", []))
    assert set(released.get("bases", [])) <= set(now.get("bases", []))
    for name, signature in released.get("members", {}).items():
        assert name in now["members"]
        assert (signature is None) == (now["members"][name] is None), name
        assert takes_every_call(signature or [], now["members"][name] or []), name


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        (["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1", "c KEYWORD_ONLY None"], True),
        (["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1", "c KEYWORD_ONLY"], False),
        (
            ["a POSITIONAL_OR_KEYWORD", "c VAR_POSITIONAL", "b POSITIONAL_OR_KEYWORD 1"],
            False,
        ),
        (["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 2"], False),
        (["a POSITIONAL_OR_KEYWORD", "b KEYWORD_ONLY 1"], False),
        (["a POSITIONAL_OR_KEYWORD"], False),
    ],
)
def test_the_comparison_notices_a_break(new, compatible):
    old = ["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1"]
    assert takes_every_call(old, new) == compatible


def test_a_former_module_imports_first_and_hides_no_function():
    program = (
        "from ecoabm.analysis.species_area import density_law\n"
        "import ecoabm.dynamics.voter\n"
        "assert callable(ecoabm.analysis.species_area)\n"
        "assert ecoabm.dynamics.voter.Voter is ecoabm.Voter\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_lazy_names_are_those_that_type_checkers_see():
    stub = (ROOT / "ecoabm/__init__.pyi").read_text(encoding="utf-8")
    declared = {}
    exec(stub[stub.index("__all__") :], declared)
    assert set(declared["__all__"]) == set(eco.__all__) == set(dir(eco))
