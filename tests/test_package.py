"""The package as users get it: installed from a wheel or from git."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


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
