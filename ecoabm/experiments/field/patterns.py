"""The patterns of a map, as tables for the data and as bare curves for each simulation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from ecoabm import analysis
from ecoabm.analysis.pairs.counting import counter_for, share
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.lattices import SquareLattice


class Pattern(NamedTuple):
    """The title of a pattern, and the columns of its table that make its curve."""

    title: str
    x: str
    y: str


PATTERNS = {
    "abundances": Pattern("Abundances by rank", "rank", "abundance"),
    "species_area": Pattern("Species-area curve", "area", "richness"),
    "conspecific_probability": Pattern("F(r), the chance of being conspecific", "r", "F"),
    "pair_correlations": Pattern("Pair correlations F_ij(r)", "r", "F"),
    "patch_sizes": Pattern("Patch sizes", "size", "patches"),
}
#: A raster with more species is treated as a census, not as a map of vegetation classes.
_MOST_CLASSES = 12


class MapPatterns:
    """Measures ``data``, and then any map in its geometry at the same points."""

    def __init__(self, data: Community, bins: np.ndarray) -> None:
        self._counter = counter_for(data.lattice, bins)
        self.tables = {
            "abundances": ranked(analysis.abundances(data)),
            "species_area": analysis.species_area(data),
            "conspecific_probability": analysis.conspecific_probability(data, bins),
        }
        self.is_vegetation = (
            isinstance(data.lattice, SquareLattice)
            and data.state.ndim == len(data.lattice.shape) == 2
            and analysis.richness(data) <= _MOST_CLASSES
        )
        if self.is_vegetation:
            pairs = analysis.pair_correlations(data, bins).query("i <= j and pairs > 0")
            if not pairs.F[pairs.i == 0].any():
                pairs = pairs[pairs.i > 0]
            self.tables["pair_correlations"] = pairs.reset_index(drop=True)
            patches = _patches(data)
            self.tables["patch_sizes"] = pd.DataFrame(
                {"size": 2 ** np.arange(patches.size), "patches": patches}
            )

    def measure(self, community: Community, names: Sequence[str]) -> dict[str, np.ndarray]:
        """The named curves. For F(r), the individuals must stand where those of the data do."""
        areas, pairs = (
            self.tables["species_area"].area,
            self.tables["conspecific_probability"].pairs,
        )
        ways = {
            "abundances": lambda: analysis.abundances(community).to_numpy(),
            "species_area": lambda: analysis.species_area(community, areas).richness.to_numpy(),
            "conspecific_probability": lambda: share(
                self._counter.within(*occupants(community)), pairs.to_numpy()
            ),
            "patch_sizes": lambda: _patches(community),
        }
        return {name: ways[name]() for name in names}


def ranked(abundances: pd.Series) -> pd.DataFrame:
    """``rank, species, abundance`` from abundances that are in order."""
    columns = np.arange(1, abundances.size + 1), abundances.index, abundances.to_numpy()
    return pd.DataFrame(dict(zip(("rank", "species", "abundance"), columns, strict=True)))


def _patches(community: Community) -> np.ndarray:
    """How many patches have 1, 2 to 3, 4 to 7, … cells of one species that share sides."""
    counts = np.zeros(community.state.size.bit_length(), np.int64)
    for label in np.setdiff1d(pd.unique(community.state.ravel()), [0]):
        sizes = np.bincount(ndimage.label(community.state == label)[0].ravel())[1:]
        counts += np.bincount(np.log2(sizes).astype(int), minlength=counts.size)
    return counts
