"""What a lattice shows in a notebook: its facts, its habitat, and the neighbours of one site."""

import numpy as np

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.regular import RegularLattice
from ecoabm.notebook import card, thumbnails
from ecoabm.plots import palette

_BLUE, _RED, _GREEN = palette.rgb(*palette.PALETTE[:3])
#: A close-up holds the neighbours that supply this share of a site's offspring, and a margin.
_SHARE_SHOWN, _MARGIN = 0.95, 3
#: The most entries of a table of offsets that is built only to be shown.
_MOST_OFFSETS = 100_000


def lattice_card(lattice: Lattice) -> str:
    """Return the HTML of a lattice."""
    grid, pictures = structure.grid(lattice), []
    facts = {"sites": lattice.n_sites} | _facts(lattice)
    if grid is None or lattice.habitat is not None:
        caption = "The sites" if lattice.habitat is None else "Habitat in green"
        pictures.append(thumbnails.whole(lattice).painted(lambda at: _ground(lattice, at), caption))
    if grid is None and (ends := thumbnails.few_links(lattice)) is not None:
        counts = np.bincount(ends[:, 0], minlength=lattice.n_sites)[
            structure.habitat_sites(lattice)
        ]
        facts["neighbours per site"] = " to ".join(map(str, np.unique([min(counts), max(counts)])))
    if grid is not None and _has_quick_neighbors(lattice):
        pictures.append(_neighborhood(lattice))
    return card.render(type(lattice).__name__, facts, pictures)


def _facts(lattice: Lattice) -> dict[str, object]:
    """What is shown beside the number of sites. None leaves a fact out."""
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
    """Whether the neighbours of a site can be listed without a noticeable wait."""
    if not isinstance(lattice, RegularLattice):
        return True
    if lattice.kernel is not None:
        # A kernel's table can be as large as the lattice.
        return lattice.n_sites <= _MOST_OFFSETS
    return (2 * lattice.radius + 1) ** len(lattice.shape) <= _MOST_OFFSETS


def _ground(lattice: Lattice, sites: np.ndarray) -> np.ndarray:
    if lattice.habitat is None:
        return np.tile(_GREEN, (len(sites), 1))
    return np.where(
        np.ravel(lattice.habitat)[sites, None], _GREEN, palette.rgb(palette.NOT_HABITAT)
    )


def _neighborhood(lattice: Lattice) -> card.Picture:
    grid = structure.grid(lattice)
    assert grid is not None
    site = int(np.ravel_multi_index([side // 2 for side in lattice.shape], lattice.shape))
    if lattice.habitat is not None and not (habitat := np.ravel(lattice.habitat))[site]:
        site = (
            site + int(habitat[site:].argmax()) if habitat[site:].any() else int(habitat.argmax())
        )
    sources, weights = structure.declared_links(lattice, site)
    sources, repeats = np.unique(np.append(sources, site), return_inverse=True)
    weights = np.bincount(repeats, np.append(weights, 0))
    distances = np.abs((grid.cells(sources) - grid.cells(np.array([site]))) * grid.spacing).max(1)
    order = np.argsort(distances)
    enough = np.searchsorted(weights[order].cumsum(), _SHARE_SHOWN * weights.sum())

    def colors(sites: np.ndarray) -> np.ndarray:
        nearest = np.searchsorted(sources, sites).clip(max=len(sources) - 1)
        depth = np.where(sources[nearest] == sites, weights[nearest], 0) / (weights.max() or 1)
        shades = 1 - np.sqrt(depth)[:, None] * (1 - _BLUE)
        if lattice.habitat is not None:
            shades[~np.ravel(lattice.habitat)[sites]] = palette.rgb(palette.NOT_HABITAT)
        shades[sites == site] = _RED
        return shades

    view = thumbnails.close_up(lattice, grid, site, np.ceil(distances[order[enough]]) + _MARGIN)
    return view.painted(colors, "One site in orange, and in blue where its parents come from")
