"""What a lattice shows in a notebook: its facts, its habitat, and the neighbours of one site."""

from typing import TYPE_CHECKING

import numpy as np

from ecoabm import _colors, _display
from ecoabm.lattices import sketch

if TYPE_CHECKING:
    from ecoabm.lattices.base import Lattice

_BLUE, _RED, _GREEN = _colors.rgb(*_colors.PALETTE[:3])
#: A close-up holds the neighbours that supply this share of a site's offspring, and a margin.
_SHARE_SHOWN, _MARGIN = 0.95, 3


def html(lattice: "Lattice") -> str:
    """The card."""
    grid, pictures = lattice._grid(), []
    facts = {"sites": lattice.n_sites} | lattice._facts()
    if grid is None or lattice.habitat is not None:
        caption = "The sites" if lattice.habitat is None else "Habitat in green"
        pictures.append(sketch.whole(lattice).painted(lambda at: _ground(lattice, at), caption))
    if grid is None and (ends := sketch.few_links(lattice)) is not None:
        counts = np.bincount(ends[:, 0], minlength=lattice.n_sites)[lattice._habitat_sites()]
        facts["neighbours per site"] = " to ".join(map(str, np.unique([min(counts), max(counts)])))
    if grid is not None and lattice._quick_neighbors():
        pictures.append(_neighborhood(lattice))
    return _display.card(type(lattice).__name__, facts, pictures)


def _ground(lattice: "Lattice", sites: np.ndarray) -> np.ndarray:
    if lattice.habitat is None:
        return np.tile(_GREEN, (len(sites), 1))
    return np.where(
        np.ravel(lattice.habitat)[sites, None], _GREEN, _colors.rgb(_colors.NOT_HABITAT)
    )


def _neighborhood(lattice: "Lattice") -> _display.Picture:
    grid = lattice._grid()
    assert grid is not None
    site = int(np.ravel_multi_index([side // 2 for side in lattice.shape], lattice.shape))
    if lattice.habitat is not None and not (habitat := np.ravel(lattice.habitat))[site]:
        site = (
            site + int(habitat[site:].argmax()) if habitat[site:].any() else int(habitat.argmax())
        )
    sources, weights = lattice._checked_row(site)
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
            shades[~np.ravel(lattice.habitat)[sites]] = _colors.rgb(_colors.NOT_HABITAT)
        shades[sites == site] = _RED
        return shades

    view = sketch.close_up(lattice, grid, site, np.ceil(distances[order[enough]]) + _MARGIN)
    return view.painted(colors, "One site in orange, and in blue where its parents come from")
