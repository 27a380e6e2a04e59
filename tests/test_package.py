"""The package as users get it: its names, its manual, and its installation."""

import re
import shutil
import subprocess
import sys

import pytest

import ecoabm as eco
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for module in (eco, eco.analysis, eco.plots, eco.theory):
        for name in set(module.__all__) - {"__version__"}:
            assert getattr(module, name).__doc__
            assert re.search(rf"\b{name}\b", manual), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_of_the_manual_runs_and_its_links_hold(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.validation
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation_runs_outside_the_checkout(source, tmp_path):
    def call(*command):
        subprocess.run(list(map(str, command)), cwd=tmp_path, check=True)

    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        (target,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "venv", "env")
    call(tmp_path / "env/bin/pip", "install", "--quiet", target)
    shutil.copy(ROOT / "examples/voter.toml", tmp_path)
    call(tmp_path / "env/bin/ecoabm", "run", "voter.toml", "--out", "out")
    assert (tmp_path / "out/richness.csv").read_text().startswith("dynamics.nu,replicate,time")
