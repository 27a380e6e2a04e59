"""Reading field data, and writing results."""

from ecoabm.io.stems import read_stems

__all__ = ["read_stems"]
