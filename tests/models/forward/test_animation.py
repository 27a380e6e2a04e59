"""A run saved as an animation."""

import base64
import io
import os
import re
import shutil
import subprocess
import sys

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image, ImageSequence

import ecoabm as eco
from ecoabm.plots import style

SIZE = 200


class Slides(eco.EcoModel):
    """Shows the given states, one after each step."""

    def __init__(self, lattice, rule, states):
        super().__init__(lattice, rule, initial=states[0], backend="agents", rng=1)
        self.states = states

    def step(self):
        super().step()
        self.set_state(self.states[self.steps])


def frames_of(animation):
    if animation.path.suffix == ".html":
        found = re.findall(r"base64,([^\"]+)", animation.path.read_text())
        images = [Image.open(io.BytesIO(base64.b64decode(png))) for png in found]
        return np.array([image.convert("RGB") for image in images], dtype=int)
    with Image.open(os.fspath(animation)) as gif:
        return np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(gif)], dtype=int)


def voter(lattice=None, **options):
    observers = [eco.Richness(every=3)]
    return eco.EcoModel(
        lattice or eco.SquareLattice(8), eco.Voter(0.1), observers, rng=1, **options
    )


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_the_model_ends_as_after_a_plain_run(backend, tmp_path):
    filmed, plain = voter(backend=backend), voter(backend=backend)
    figures = pyplot.get_fignums()
    animation = filmed.save_animation(tmp_path / "run.gif", 7, every=2, fps=5, size=SIZE)
    plain.run(7)
    assert animation.times == (0, 2, 4, 6, 7)
    assert frames_of(animation).shape == (5, SIZE, SIZE, 3)
    with Image.open(os.fspath(animation)) as gif:
        assert (gif.info["duration"], gif.info["loop"]) == (200, 0)
    assert np.array_equal(filmed.snapshot().state, plain.snapshot().state)
    assert filmed.observers[0].to_frame().equals(plain.observers[0].to_frame())
    tables = [model.datacollector.get_model_vars_dataframe() for model in (filmed, plain)]
    assert tables[0].equals(tables[1])
    assert pyplot.get_fignums() == figures
    assert base64.b64encode(animation.path.read_bytes()).decode() in animation._repr_html_()


def test_it_ends_with_the_state_in_which_the_model_stops(tmp_path):
    model = eco.EcoModel(eco.WellMixed(6), eco.Voter(0), stop="consensus", rng=1)
    animation = model.save_animation(tmp_path / "run.gif", 1000, every=500, size=SIZE)
    assert animation.times == (0, model.elapsed)
    assert model.elapsed < 500
    assert model.save_animation(tmp_path / "run.gif", 5, size=SIZE).times == (model.elapsed,)


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "error"), [("gif", 4), ("html", 1)])
@pytest.mark.parametrize("label", [2, 12345])
def test_a_species_keeps_its_colour_whatever_surrounds_it(label, ending, error, tmp_path):
    states = np.random.default_rng(1).integers(1, [[[[3]]], [[[10**6]]], [[[40]]]], (3, 1, 60, 60))
    states = states[:, 0]
    states[:, 15:45, 15:45] = label
    model = Slides(eco.SquareLattice(60), eco.Voter(0), states)
    frames = frames_of(model.save_animation(tmp_path / f"run.{ending}", 2, size=SIZE))
    middle = frames[:, 85:115, 95:125].reshape(-1, 3)
    assert len(frames) == 3
    assert (middle == middle[0]).all()
    # A GIF's palette holds every fifth shade or so; neighbouring shades differ by 1 or 2 in 255.
    assert np.abs(middle[0] - 255 * style.species_colors(np.array(label))).max() < error


def test_head_counts_share_one_scale_that_reaches_the_highest(tmp_path):
    states = np.full((3, 3, 3), 5)
    states[1, 0, 0], states[2, 0, 0] = 20, 10
    model = Slides(eco.SquareLattice(3), eco.Kendall(0, 0, 0), states)
    frames = frames_of(model.save_animation(tmp_path / "run.gif", 2, size=SIZE))
    quarter = 255 * np.array(matplotlib.colormaps["viridis"](5 / 20)[:3])
    assert np.abs(frames[:, SIZE // 2, SIZE // 2] - quarter).max() < 3


@pytest.mark.parametrize(
    "lattice",
    [
        eco.SquareLattice((20,)),
        eco.SquareLattice((4, 4, 4)),
        eco.SquareLattice(6, habitat=np.tri(6)),
        eco.TriangularLattice(6),
        eco.GraphLattice(nx.path_graph(9)),
        eco.StemMap([[0, 0], [1, 2], [3, 1]]),
        eco.WellMixed(9),
        eco.Islands(1),
    ],
    ids=repr,
)
def test_every_kind_of_lattice_shows_its_changes(lattice, tmp_path):
    model = Slides(lattice, eco.Voter(0), [1, 2])
    first, second = frames_of(model.save_animation(tmp_path / "run.gif", 1, size=SIZE + 1))
    blue, orange = np.rint(255 * style.species_colors(np.array([1, 2])))
    was_blue = (first == blue).all(axis=-1)
    assert was_blue.any()
    assert (second[was_blue] == orange).all(axis=-1).mean() > 0.9
    assert not (second == blue).all(axis=-1).any()
    assert first.shape == (SIZE + 1, SIZE + 1, 3)


def test_a_cube_shows_the_slice_that_is_asked_for(tmp_path):
    model = Slides(eco.SquareLattice((3, 3, 3)), eco.Voter(0), [np.tile([1, 2, 3], (3, 3, 1))])
    (frame,) = frames_of(model.save_animation(tmp_path / "run.gif", 0, size=SIZE, layer=2))
    assert frame[SIZE // 2, SIZE // 2].tolist() == [0x00, 0x9E, 0x73]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"path": "run.avi"}, ValueError, "'.gif', '.mp4', '.html'"),
        ({"path": "run.mp4"}, FileNotFoundError, "needs the program ffmpeg"),
        ({"path": "absent/run.gif"}, FileNotFoundError, "no folder"),
        ({"path": "."}, IsADirectoryError, "is a folder"),
        ({"path": 100}, TypeError, "path must be"),
        ({"steps": -1}, ValueError, "steps"),
        ({"steps": 10**12}, MemoryError, "raise every="),
        ({"every": 0}, ValueError, "every"),
        ({"every": 1.5}, ValueError, "every"),
        ({"fps": 0}, ValueError, "fps"),
        ({"fps": 60}, ValueError, "fps"),
        ({"size": 5}, ValueError, "size"),
        ({"size": 10**5}, ValueError, "size"),
        ({"layer": 0}, ValueError, "three-dimensional"),
    ],
)
def test_bad_arguments_are_refused_before_the_run(arguments, error, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(matplotlib.rcParams, "animation.ffmpeg_path", "no-such-ffmpeg")
    model = voter()
    with pytest.raises(error, match=message):
        model.save_animation(**{"path": "run.gif", "steps": 3} | arguments)
    assert model.elapsed == 0
    assert not list(tmp_path.iterdir())


def test_a_run_that_fails_leaves_the_earlier_file(tmp_path):
    (path := tmp_path / "run.gif").write_bytes(b"earlier")
    with pytest.raises(IndexError):
        Slides(eco.WellMixed(3), eco.Voter(0), [1, 2]).save_animation(path, 5)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.skipif(sys.platform == "win32", reason="stands in for ffmpeg with a shell script")
def test_what_a_failing_ffmpeg_says_is_passed_on(tmp_path, monkeypatch):
    (program := tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
    program.chmod(0o700)
    monkeypatch.setitem(matplotlib.rcParams, "animation.ffmpeg_path", str(program))
    with pytest.raises(RuntimeError, match="no encoder"):
        voter().save_animation(tmp_path / "run.mp4", 3)
    assert list(tmp_path.iterdir()) == [program]


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the program ffmpeg")
def test_an_mp4_holds_the_frames(tmp_path):
    model = Slides(eco.SquareLattice(5), eco.Voter(0), [1, 2, 3])
    animation = model.save_animation(tmp_path / "run.mp4", 2, size=SIZE - 1)
    command = ["ffmpeg", "-i", animation, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    frames = np.frombuffer(subprocess.check_output(command), np.uint8).reshape(3, SIZE, SIZE, 3)
    expected = 255 * style.species_colors(np.array([1, 2, 3]))
    assert np.abs(frames[:, SIZE // 2, SIZE // 2] - expected).max() < 8
    assert animation._repr_html_().startswith("<video")
