"""Species-area samples on lattices without positions: the sites nearest in links to a centre."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from ecoabm._support import checks
from ecoabm.analysis.spatial.area_samples import AreaSummary, doublings
from ecoabm.lattices import Lattice, links, structure

_MAX_CENTRES = 32


def summarize_nearest_sites(
    lattice: Lattice, sites: np.ndarray, species: np.ndarray, areas: np.ndarray | None
) -> list[AreaSummary]:
    """Summarize, for each area A, the A sites nearest to each of some evenly spread centres.

    A centre that is connected to fewer than A sites gives no sample of that area.

    Args:
        lattice: Any lattice.
        sites: The site of each individual.
        species: The species of each individual, numbered from 0.
        areas: Numbers of sites. By default they double from 1, and end with all the habitat.
    """
    habitat = structure.habitat_sites(lattice)
    if areas is None:
        areas = np.union1d(doublings(1, habitat.size), [habitat.size])
    sizes = np.array([checks.whole("an area counted in sites", area) for area in areas])
    n_species = species.max(initial=-1) + 1
    unreached = lattice.n_sites

    total_richness = np.zeros(sizes.size)
    total_individuals = np.zeros(sizes.size)
    n_samples = np.zeros(sizes.size, np.int64)
    for nearest_first in _sites_by_distance_from_centres(lattice, habitat):
        # The sample of A sites holds whatever has a rank below A.
        site_ranks = np.full(lattice.n_sites, unreached)
        site_ranks[nearest_first] = np.arange(nearest_first.size)
        individual_ranks = site_ranks[sites]
        species_ranks = np.full(n_species, unreached)
        np.minimum.at(species_ranks, species, individual_ranks)

        fits = sizes <= nearest_first.size
        total_richness[fits] += np.sort(species_ranks).searchsorted(sizes[fits])
        total_individuals[fits] += np.sort(individual_ranks).searchsorted(sizes[fits])
        n_samples[fits] += 1

    # All the sites make one sample, whether or not they are connected.
    is_whole = sizes == habitat.size
    total_richness[is_whole] = n_species
    total_individuals[is_whole] = species.size
    n_samples[is_whole] = 1

    divisor = np.where(n_samples > 0, n_samples, np.nan)
    mean_richness = total_richness / divisor
    mean_individuals = total_individuals / divisor
    return [
        AreaSummary(area, mean_richness[k], mean_individuals[k], n_samples[k])
        for k, area in enumerate(areas)
    ]


def _sites_by_distance_from_centres(lattice: Lattice, habitat: np.ndarray) -> Iterator[np.ndarray]:
    """For each centre, yield the sites that are connected to it, the nearest first."""
    centres = np.unique(habitat[np.arange(_MAX_CENTRES) * habitat.size // _MAX_CENTRES])
    lattice_links = structure.links(lattice)
    if isinstance(lattice_links, links.Complete):
        # All the other sites are equally near, so any order will do.
        for centre in centres:
            yield np.roll(habitat, -centre)
    else:
        adjacency = links.adjacency(lattice_links, lattice.n_sites)
        for centre in centres:
            yield csgraph.breadth_first_order(
                adjacency, centre, directed=False, return_predecessors=False
            )
