"""A raster that is too large for its report is refused before any work."""

from unittest import mock

import numpy as np
import pytest

import ecoabm as eco
from ecoabm._support import memory
from ecoabm.experiments.field import pipeline


def test_a_raster_is_refused_unless_80_bytes_a_cell_fit(monkeypatch):
    raster = eco.read_raster(np.ones((2000, 1000), np.int8))
    patterns = mock.Mock(side_effect=InterruptedError)
    monkeypatch.setattr(pipeline, "MapPatterns", patterns)

    # The raster holds 8 of the 80 bytes already.
    monkeypatch.setattr(memory, "available", lambda: 71 * raster.state.size)
    with pytest.raises(MemoryError, match=r"2,000,000 cells would need 0\.1 GB.*crop or coarsen"):
        eco.analyze(raster)
    patterns.assert_not_called()

    monkeypatch.setattr(memory, "available", lambda: 72 * raster.state.size)
    with pytest.raises(InterruptedError):
        eco.analyze(raster)
