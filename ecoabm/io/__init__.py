"""Reading field data, and writing results."""

from ecoabm.io.landscape import read_landscape
from ecoabm.io.stems import read_stems
from ecoabm.io.survey_table import read_surveys

__all__ = ["read_landscape", "read_stems", "read_surveys"]
