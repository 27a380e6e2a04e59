"""Statistics of communities, and models fitted to communities and to repeated surveys.

A statistic takes a `Community`, whether simulated or read from a census. Empty sites are ignored,
except by `cover` and `pair_correlations`, to which they are bare soil. Each function whose name
starts with ``fit_`` returns a `Fit`.

The code is in five folders:

- ``abundance``: richness, diversity indices, and fits of abundance distributions.
- ``spatial``: F(r), species-area curves, cover, and the fits of those patterns.
- ``pairs``: the counts of pairs by distance that ``spatial`` rests on.
- ``occupancy``: colonization and extinction rates from `Surveys`.
- ``fitting``: `Fit`, and the searches, intervals and tests that the fits share.
"""

import lazy_loader

from ecoabm._support.old_modules import keep_importable

# The public names are listed in __init__.pyi, and each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_importable(
    __name__,
    "abundance_fits colonization colonization_chain conspecific conspecific_fits "
    "conspecific_sources diversity envelope fit fit_comparison indices marsh_fit neutral_fits "
    "scaling species_area subsamples survey_groupings survey_richness vegetation",
)
