import pytest

import ecoabm as eco


@pytest.fixture
def read(tmp_path):
    def read(text, codec="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(codec))
        return eco.read_surveys(tmp_path / "table.csv", **options)

    return read
