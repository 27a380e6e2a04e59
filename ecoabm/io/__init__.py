"""Reading field data, and writing results."""

from ecoabm.io.landscape import read_landscape
from ecoabm.io.plot_counts import read_plots
from ecoabm.io.raster import read_raster
from ecoabm.io.stems import read_stems
from ecoabm.io.survey_table import read_surveys

__all__ = ["read_landscape", "read_plots", "read_raster", "read_stems", "read_surveys"]
