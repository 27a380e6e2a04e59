"""Reading a census that has one row per mapped stem."""

from ecoabm.io.stems.reader import read_stems

__all__ = ["read_stems"]
