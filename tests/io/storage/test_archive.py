"""A damaged archive is called damaged, or else gives exactly what was stored."""

import io
import zipfile

import numpy as np
import pytest

import ecoabm as eco
from ecoabm.io.storage import archive

CONTENTS = {"first": np.arange(40, dtype=np.int8), "second": np.arange(50, dtype=np.int8)}
DAMAGED = "is not an ecoabm sample, or is damaged or cut short"


def written(contents):
    file = io.BytesIO()
    archive.Writer(other=None).write(file, "sample", 1, contents)
    return file.getvalue()


def read(file):
    return archive.read(file, "my file", "sample", 1, {})


def flipped(data, position, bit):
    changed = bytearray(data)
    changed[position] ^= 1 << bit
    return changed


@pytest.mark.slow
def test_every_flipped_bit_is_harmless_or_reported(tmp_path, monkeypatch):
    # A flip in a member's size must not be taken for a lack of memory.
    monkeypatch.setattr("ecoabm._support.memory.available", lambda: 10**8)
    data = written(CONTENTS)
    messages = []
    # A real file, since it answers a bad position with another error than a buffer does.
    with (tmp_path / "sample").open("w+b") as file:
        for position in range(len(data)):
            for bit in range(8):
                file.seek(0)
                file.write(flipped(data, position, bit))
                try:
                    np.testing.assert_equal(read(file), CONTENTS)
                except ValueError as error:
                    messages.append(str(error))
    assert len(messages) > 4 * len(data)
    for message in messages:
        assert message.startswith(f"my file {DAMAGED}")
        assert "password" not in message


def test_every_truncation_is_reported():
    data = written(CONTENTS)
    for length in range(len(data)):
        with pytest.raises(ValueError, match=f"^my file {DAMAGED}"):
            read(io.BytesIO(data[:length]))


def test_a_flip_in_the_shape_of_a_large_array_does_not_shorten_it():
    """Without compression, the digit that flips can be chosen."""
    uncompressed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(written(np.arange(30_000)))) as source,
        zipfile.ZipFile(uncompressed, "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name))
    assert len(read(uncompressed)) == 30_000
    data = uncompressed.getvalue()
    with pytest.raises(ValueError, match=DAMAGED):
        read(io.BytesIO(flipped(data, data.index(b"30000,"), 0)))


def test_the_most_compressible_array_is_not_taken_for_damage():
    assert not read(io.BytesIO(written(np.zeros(10**7, np.int8)))).any()


def test_a_document_that_is_nested_too_deeply_is_reported():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as target:
        target.writestr("contents.json", "[" * 10**6)
    with pytest.raises(ValueError, match=DAMAGED):
        read(file)


def test_a_checkpoint_with_a_flipped_flag_asks_for_no_password(tmp_path):
    path = tmp_path / "model.ecoabm"
    eco.EcoModel(eco.SquareLattice(6), eco.Voter(0.1), backend="agents", rng=1).save(path)
    data = path.read_bytes()
    flags_of_last_member = data.rindex(b"PK\x01\x02") + 8
    path.write_bytes(flipped(data, flags_of_last_member, 0))
    with pytest.raises(ValueError, match=r"model\.ecoabm is not .* damaged") as caught:
        eco.EcoModel.load(path)
    assert "password" not in str(caught.value)
