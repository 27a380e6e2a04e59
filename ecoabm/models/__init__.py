"""A lattice, a dynamics and observers, composed into something that runs."""

import lazy_loader

from ecoabm._support.old_modules import keep_importable

# The public names are listed in __init__.pyi, and each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_importable(
    __name__,
    "animation coalescent genealogy lineages ready_made stationarity stopping",
)
