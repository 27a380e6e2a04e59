"""The patterns of a map, as tables for the data and as bare curves for each simulation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from ecoabm import analysis
from ecoabm.analysis.pairs.counting import PairCounter, counter_for, share
from ecoabm.analysis.spatial.conspecific import conspecific_table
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
_MAX_VEGETATION_CLASSES = 12


class MapPatterns:
    """Measures the patterns of ``data``, and then of any map in its geometry at the same points.

    Attributes:
        tables: The observed patterns, by their names in `PATTERNS`.
        is_vegetation: Whether the data are a raster of a few classes. Only such a map has pair
            correlations and patch sizes.
    """

    def __init__(self, data: Community, bins: np.ndarray) -> None:
        self._counter, conspecific = _count_conspecifics(data, bins)
        self.tables = {
            "abundances": rank_table(analysis.abundances(data)),
            "species_area": analysis.species_area(data),
            "conspecific_probability": conspecific,
        }
        self.is_vegetation = (
            isinstance(data.lattice, SquareLattice)
            and data.state.ndim == len(data.lattice.shape) == 2
            and analysis.richness(data) <= _MAX_VEGETATION_CLASSES
        )
        if self.is_vegetation:
            self.tables["pair_correlations"] = _pair_correlation_table(data, bins)
            patches = _count_patches(data)
            sizes = 2 ** np.arange(patches.size)
            self.tables["patch_sizes"] = pd.DataFrame({"size": sizes, "patches": patches})

    def measure(self, community: Community, names: Sequence[str]) -> dict[str, np.ndarray]:
        """Return the named curves. For F(r), individuals must stand where those of the data do."""
        methods = {
            "abundances": self._abundances,
            "species_area": self._species_area,
            "conspecific_probability": self._conspecific_probability,
            "patch_sizes": _count_patches,
        }
        return {name: methods[name](community) for name in names}

    def _abundances(self, community: Community) -> np.ndarray:
        return analysis.abundances(community).to_numpy()

    def _species_area(self, community: Community) -> np.ndarray:
        areas = self.tables["species_area"].area
        return analysis.species_area(community, areas).richness.to_numpy()

    def _conspecific_probability(self, community: Community) -> np.ndarray:
        # The positions are those of the data, so only the conspecific pairs are counted again.
        all_pairs = self.tables["conspecific_probability"].pairs.to_numpy()
        places, labels = occupants(community)
        return share(self._counter.within(places, labels), all_pairs)


def rank_table(abundances: pd.Series) -> pd.DataFrame:
    """Return the columns ``rank, species, abundance`` for abundances that are in order."""
    return pd.DataFrame(
        {
            "rank": np.arange(1, abundances.size + 1),
            "species": abundances.index,
            "abundance": abundances.to_numpy(),
        }
    )


def _count_conspecifics(data: Community, bins: np.ndarray) -> tuple[PairCounter, pd.DataFrame]:
    """Return a counter, which always takes the same sample of pairs if any, and the F(r) table."""
    sites, labels = occupants(data)
    counter = counter_for(data.lattice, bins, may_sample=sites)
    return counter, conspecific_table(counter, bins, sites, labels)


def _pair_correlation_table(data: Community, bins: np.ndarray) -> pd.DataFrame:
    """Return F_ij(r) for each unordered pair of classes, without bare soil if there is none."""
    table = analysis.pair_correlations(data, bins).query("i <= j and pairs > 0")
    has_bare_soil = table.F[table.i == 0].any()
    if not has_bare_soil:
        table = table[table.i > 0]
    return table.reset_index(drop=True)


def _count_patches(community: Community) -> np.ndarray:
    """Count the patches of 1, 2 to 3, 4 to 7, … cells of one species that share sides."""
    counts = np.zeros(community.state.size.bit_length(), np.int64)
    for species in np.setdiff1d(pd.unique(community.state.ravel()), [0]):
        patch_of_cell, _ = ndimage.label(community.state == species)
        sizes = np.bincount(patch_of_cell.ravel())[1:]  # Patch 0 is all the other cells.
        octaves = np.log2(sizes).astype(int)
        counts += np.bincount(octaves, minlength=counts.size)
    return counts
