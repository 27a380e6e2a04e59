"""A file that cannot be written is named as the user named it, and nothing is left behind."""

import errno
import os
from pathlib import Path

import pytest

import ecoabm as eco
from ecoabm.io.storage import atomic


@pytest.mark.parametrize(
    ("name", "error", "message"),
    [
        ("absent/model", FileNotFoundError, "there is no folder .*absent$"),
        ("file/model", FileNotFoundError, "there is no folder .*file$"),
        ("folder", IsADirectoryError, "it is a folder"),
        ("m" * 300, OSError, None),
    ],
    ids=["no folder", "inside a file", "a folder", "too long"],
)
def test_saving_to_a_bad_place_names_it(name, error, message, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    model = eco.EcoModel(eco.SquareLattice(3), eco.Voter(0.1), backend="agents", rng=1)
    with pytest.raises(error, match=message) as caught:
        model.save(tmp_path / name)
    assert Path(name).name in str(caught.value)
    assert ".part" not in str(caught.value)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "folder"]


@pytest.mark.parametrize("operation", ["open", "replace"])
def test_a_refusal_names_the_file_and_keeps_the_old_one(operation, tmp_path, monkeypatch):
    def refuse(temporary, *_):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(temporary))

    path = tmp_path / "model"
    path.write_bytes(b"old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, operation, refuse)
        with pytest.raises(PermissionError) as caught, atomic.replacing(path) as file:
            file.write(b"new")
    assert caught.value.filename == str(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


def test_an_error_about_another_file_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="weather"), atomic.replacing(tmp_path / "model"):
        (tmp_path / "weather").read_text()


@pytest.mark.skipif(os.name == "nt", reason="Windows limits the whole path")
def test_the_longest_name_that_the_system_allows_can_be_written(tmp_path):
    path = tmp_path / ("m" * os.pathconf(tmp_path, "PC_NAME_MAX"))
    with atomic.replacing(path) as file:
        file.write(b"new")
    assert path.read_bytes() == b"new"
