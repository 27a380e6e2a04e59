"""What a lattice shows in a notebook: its facts, its habitat, and the neighbours of one site."""

import numpy as np

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.regular import RegularLattice
from ecoabm.notebook import card, thumbnails
from ecoabm.plots import palette

_BLUE, _ORANGE, _GREEN = palette.rgb(*palette.PALETTE[:3])
_GREY = palette.rgb(palette.NOT_HABITAT)[0]
#: A close-up holds the neighbours that supply this share of a site's offspring.
_SHARE_SHOWN = 0.95
#: The cells that it shows beyond those.
_MARGIN = 3
#: The most entries of a table of offsets that is built only to be shown.
_MOST_OFFSETS = 100_000


def lattice_card(lattice: Lattice) -> str:
    """Return the HTML of a lattice."""
    grid = structure.grid(lattice)
    facts = {"sites": lattice.n_sites, **_facts(lattice)}
    pictures = []
    # A grid that is all habitat would be a plain green box.
    if grid is None or lattice.habitat is not None:
        pictures.append(_habitat_picture(lattice))
    if grid is None:
        facts["neighbours per site"] = _degree_range(lattice)
    elif _has_quick_neighbors(lattice):
        pictures.append(_neighborhood_picture(lattice, grid))
    return card.render(type(lattice).__name__, facts, pictures)


def _facts(lattice: Lattice) -> dict[str, object]:
    """Return what is shown below the number of sites. None leaves a fact out."""
    n_habitat = None if lattice.habitat is None else structure.n_habitat(lattice)
    if not isinstance(lattice, RegularLattice):
        return {"habitat sites": n_habitat, "extent": _extent(lattice)}
    return {
        "shape": " × ".join(f"{side:,}" for side in lattice.shape),
        "boundary": lattice.boundary,
        "dispersal": _dispersal(lattice),
        "habitat sites": n_habitat,
        "individuals": None if lattice.density is None else int(lattice.density.sum()),
    }


def _extent(lattice: Lattice) -> str | None:
    window = lattice.window
    if window is None:
        return None
    spans = [f"{low:.7g} to {high:.7g}" for low, high in window]
    return f"{' by '.join(spans)} ({lattice.unit})"


def _dispersal(lattice: RegularLattice) -> object:
    if structure.has_own_links(lattice):
        return "the class's own"
    if lattice.kernel is not None:
        return lattice.kernel
    return f"{getattr(lattice, 'neighborhood', 'hexagonal')}, radius {lattice.radius}"


def _has_quick_neighbors(lattice: Lattice) -> bool:
    """Return whether the neighbours of a site can be listed without a noticeable wait."""
    if not isinstance(lattice, RegularLattice):
        return True
    if lattice.kernel is not None:
        # A kernel's table can be as large as the lattice.
        return lattice.n_sites <= _MOST_OFFSETS
    return (2 * lattice.radius + 1) ** len(lattice.shape) <= _MOST_OFFSETS


def _degree_range(lattice: Lattice) -> str | None:
    """Say how many neighbours a habitat site has, or return None if there are too many links."""
    links = thumbnails.drawable_links(lattice)
    if links is None:
        return None
    degrees = np.bincount(links[:, 0], minlength=lattice.n_sites)
    habitat_degrees = degrees[structure.habitat_sites(lattice)]
    fewest = habitat_degrees.min()
    most = habitat_degrees.max()
    if fewest == most:
        return str(most)
    return f"{fewest} to {most}"


def _grey_out_non_habitat(lattice: Lattice, sites: np.ndarray, colors: np.ndarray) -> None:
    if lattice.habitat is not None:
        is_habitat = np.ravel(lattice.habitat)[sites]
        colors[~is_habitat] = _GREY


def _habitat_picture(lattice: Lattice) -> card.Picture:
    def colors_of(sites: np.ndarray) -> np.ndarray:
        colors = np.tile(_GREEN, (len(sites), 1))
        _grey_out_non_habitat(lattice, sites, colors)
        return colors

    caption = "The sites" if lattice.habitat is None else "Habitat in green"
    return thumbnails.overview(lattice).paint(colors_of, caption)


def _neighborhood_picture(lattice: Lattice, grid: Grid) -> card.Picture:
    """Draw one site and its neighbours, each the bluer the more offspring it supplies."""
    focal_site = _central_habitat_site(lattice)
    sources, weights = _merged_links(lattice, focal_site)
    heaviest = weights.max() or 1

    def colors_of(sites: np.ndarray) -> np.ndarray:
        index = np.searchsorted(sources, sites).clip(max=len(sources) - 1)
        is_source = sources[index] == sites
        relative_weight = np.where(is_source, weights[index], 0) / heaviest
        # The square root keeps the tail of a kernel visible.
        saturation = np.sqrt(relative_weight)[:, None]
        colors = 1 - saturation * (1 - _BLUE)
        _grey_out_non_habitat(lattice, sites, colors)
        colors[sites == focal_site] = _ORANGE
        return colors

    reach = np.ceil(_dispersal_reach(grid, focal_site, sources, weights)) + _MARGIN
    thumbnail = thumbnails.close_up(lattice, grid, focal_site, reach)
    return thumbnail.paint(colors_of, "One site in orange, and in blue where its parents come from")


def _central_habitat_site(lattice: Lattice) -> int:
    """Return the first habitat site from the centre on, or else the first of all."""
    centre_cell = [side // 2 for side in lattice.shape]
    centre = int(np.ravel_multi_index(centre_cell, lattice.shape))
    if lattice.habitat is None:
        return centre
    habitat = np.ravel(lattice.habitat)
    if habitat[centre:].any():
        return centre + int(habitat[centre:].argmax())
    return int(habitat.argmax())


def _merged_links(lattice: Lattice, site: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a site's distinct sources in ascending order, and the total weight of each."""
    sources, weights = structure.declared_links(lattice, site)
    # The site itself is added with no weight, so that the result is never empty.
    distinct_sources, index = np.unique(np.append(sources, site), return_inverse=True)
    return distinct_sources, np.bincount(index, np.append(weights, 0))


def _dispersal_reach(grid: Grid, site: int, sources: np.ndarray, weights: np.ndarray) -> float:
    """Return half the side of the box round a site that holds `_SHARE_SHOWN` of the weight."""
    displacements = (grid.cells(sources) - grid.cells(np.array([site]))) * grid.spacing
    distances = np.abs(displacements).max(axis=1)
    nearest_first = np.argsort(distances)
    last_needed = np.searchsorted(weights[nearest_first].cumsum(), _SHARE_SHOWN * weights.sum())
    return distances[nearest_first[last_needed]]
