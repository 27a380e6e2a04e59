import pytest

import ecoabm as eco


@pytest.fixture
def read(tmp_path):
    def read(content, places=None, **options):
        (tmp_path / "plots.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        if places is not None:
            options["positions"] = tmp_path / "places.csv"
            options["positions"].write_text(places)
        return eco.read_plots(tmp_path / "plots.csv", **options)

    return read
