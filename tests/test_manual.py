"""Every code block of the manual runs, its links hold, and it names all that is public."""

import re
import runpy
import shlex
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import ecoabm as eco
from ecoabm.app.page.run import Run
from ecoabm.app.serving import launch
from ecoabm.app.views.prepared import PreparedModel
from ecoabm.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", flags=re.DOTALL | re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(*pages):
    return "".join(page.read_text(encoding="utf-8") for page in pages)


def test_every_public_name_exists_and_is_explained_outside_the_reference():
    manual = text_of(*(page for page in PAGES if page.name != "reference.md"))
    for module in (eco, eco.analysis, eco.app, eco.plots, eco.testing, eco.theory):
        for name in set(module.__all__) - {"__version__"}:
            assert getattr(module, name).__doc__
            assert re.search(rf"\b{name}\b", manual), name


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_its_links_hold_and_it_is_linked_to(page):
    prose = re.sub(r"`[^`]*`", "code", BLOCK.sub("", text_of(page)))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / target if target else page
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"
    index = text_of(PAGES[0], ROOT / "docs/gallery.md")
    assert page == PAGES[0] or f"{page.parent.name}/{page.name})" in index


class PageWithoutServer:
    """Draws what the server would. The tests of the app start real ones, which take longer."""

    url = "nowhere"

    def __init__(self, menu, port):
        stage = PreparedModel(menu.start())
        run = Run(lambda: stage)
        run.step()
        assert all(run.pictures())
        assert not run.problem
        self.wait = self.stop = lambda: None


def write_data():
    """Simulated stand-ins for the files that a reader is supposed to have."""
    rng, plane = np.random.default_rng(1), eco.SquareLattice(24, boundary="infinite")
    forest = eco.Coalescent(plane, eco.Voter(0.05), rng=1).sample().state
    x, y = 5 * plane.positions().T
    stems = pd.DataFrame({"census": 7, "sp": [f"sp{k}" for k in forest.ravel()], "x": x, "y": y})
    stems.to_csv("census.csv", index=False)

    plots = pd.crosstab(rng.integers(12, size=forest.size), stems["sp"]).rename_axis("plot")
    plots.assign(x=rng.uniform(0, 9000, 12), y=rng.uniform(0, 9000, 12)).to_csv("plots.csv")

    marsh = eco.Coalescent(eco.SquareLattice(24), eco.Marsh([0.1, 0.1], [0.1, 0.1]), rng=1)
    header = "ncols 24\nnrows 24\nxllcorner 0\nyllcorner 0\ncellsize 0.5"
    classes = np.array([4, 1, 2])[marsh.sample().state]
    np.savetxt("marsh.asc", classes, "%d", header=header, comments="")

    seen = (rng.random((80, 1)) < 0.5) ^ (rng.random((80, 4)) < 0.2).cumsum(axis=1) % 2
    birds = pd.DataFrame(seen, columns=range(2001, 2005)).astype(object)
    birds.iloc[0, 1] = "-"
    birds.assign(guild=["insects", "seeds"] * 40).to_csv("birds.csv", index=False)


def run_command(line, monkeypatch):
    program, *arguments = words = shlex.split(line, comments=True)
    if program == "make":
        assert " ".join(words) in text_of(ROOT / ".ci/run").splitlines()
    elif program == "python":
        # The gallery's own tests run each script, and check what it gives.
        script = ROOT / arguments[0]
        assert re.search(rf"\b{script.stem}\b", text_of(*ROOT.glob("tests/examples/*.py")))
        monkeypatch.setattr(sys, "argv", [*arguments, "--help"])
        with pytest.raises(SystemExit, match="0"):
            runpy.run_path(str(script), run_name="__main__")
    else:
        assert program == "ecoabm", f"nothing runs {line!r}"
        if arguments[0] == "analyze":
            write_data()
            arguments += ["--simulations", "19"] * ("--null" in arguments)
        assert main(arguments) == 0


@pytest.mark.slow
@each_page
def test_its_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(launch, "Server", PageWithoutServer)
    monkeypatch.setattr(launch.webbrowser, "open", lambda url: None)
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples/voter.toml", tmp_path / "examples")
    namespace = {"__name__": "__main__"}
    for language, block in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "toml":
            (tmp_path / "block.toml").write_text(block, encoding="utf-8")
            assert eco.Experiment.from_file("block.toml").run(workers=1).complete
        else:
            assert language == "sh", f"nothing runs a block of {language!r}"
            for line in block.replace("\\\n", "").splitlines():
                run_command(line, monkeypatch)
    pyplot.close("all")


def test_every_script_of_the_gallery_is_on_a_page():
    pages = text_of(*ROOT.glob("docs/gallery/*.md"))
    for script in ROOT.glob("examples/gallery/[!_]*.py"):
        assert f"python examples/gallery/{script.name}" in pages
