"""No installation that pyproject.toml allows is too old for the compiler."""

import tomllib

from ecoabm.backends.compiler.versions import TESTED
from tests.support import ROOT


def test_the_lower_bounds_are_the_first_series_that_were_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = [*project["dependencies"], f"Python{project['requires-python']}"]
    for name, ((major, minor), _) in TESTED.items():
        assert f"{name}>={major}.{minor}" in bounds
