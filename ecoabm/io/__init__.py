"""Reading field data, and writing results."""

from ecoabm._support.old_modules import keep_importable
from ecoabm.io.plot_tables.reader import read_plots
from ecoabm.io.rasters.landscape import read_landscape
from ecoabm.io.rasters.reader import read_raster
from ecoabm.io.stems.reader import read_stems
from ecoabm.io.surveys.reader import read_surveys

__all__ = ["read_landscape", "read_plots", "read_raster", "read_stems", "read_surveys"]

keep_importable(__name__, "landscape plot_counts raster survey_table")
