"""The public names of ecoabm.io, for type checkers and for lazy importing."""

from .plot_tables.reader import read_plots
from .rasters.landscape import read_landscape
from .rasters.reader import read_raster
from .stems.reader import read_stems
from .surveys.reader import read_surveys

__all__ = ["read_landscape", "read_plots", "read_raster", "read_stems", "read_surveys"]
