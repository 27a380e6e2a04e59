"""Reading field data, and writing results."""

import lazy_loader

from ecoabm._support.old_modules import keep_importable

# The public names are listed in __init__.pyi, and each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_importable(__name__, "landscape plot_counts raster survey_table")
