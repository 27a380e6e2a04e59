"""The colours of species and of head counts, the same in figures, thumbnails and animations.

In an array, a colour is red, green and blue from 0 to 1 along the last axis.
"""

from functools import cache

import numpy as np

#: The palette of Okabe and Ito, which stays distinct under colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
EMPTY = "#FFFFFF"
NOT_HABITAT = "#D9D9D9"
#: Matplotlib's colour map for head counts.
COUNT_COLORMAP = "viridis"
#: Its colour maps for the species that `PALETTE` does not reach.
SPECIES_COLORMAPS = ("viridis", "plasma")

_SHADES_PER_COLORMAP = 256
#: The bits of an index into the 512 shades of `SPECIES_COLORMAPS`.
_SHADE_BITS = 9
#: 2**64 divided by the golden ratio, the multiplier of Fibonacci hashing.
_FIBONACCI_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_FIRST_SCRAMBLED_LABEL = 32


def rgb(*colors: str) -> np.ndarray:
    """Return a row of RGB for each hexadecimal colour, such as ``"#0072B2"``."""
    return np.array([list(bytes.fromhex(color.removeprefix("#"))) for color in colors]) / 255


def as_bytes(colors: np.ndarray) -> np.ndarray:
    """Convert colours from 0 to 1 into whole numbers from 0 to 255."""
    return np.rint(255 * colors).astype(np.uint8)


@cache
def colormap_shades(*names: str) -> np.ndarray:
    """Return the 256 shades of each of these colour maps, one map after another."""
    from matplotlib import colormaps  # Here, so that lattices load without Matplotlib.

    levels = np.linspace(0, 1, _SHADES_PER_COLORMAP)
    return np.vstack([colormaps[name](levels)[:, :3] for name in names])


def of_species(labels: np.ndarray) -> np.ndarray:
    """Return RGB for each label. It depends on the label alone, so a species keeps its colour."""
    first_colors = rgb(EMPTY, *PALETTE)
    in_palette = labels < len(first_colors)
    palette_colors = first_colors[np.where(in_palette, labels, 0)]
    hashed_colors = colormap_shades(*SPECIES_COLORMAPS)[_hash_to_shade(labels)]
    return np.where(in_palette[..., None], palette_colors, hashed_colors)


def of_counts(counts: np.ndarray, scale_top: float) -> np.ndarray:
    """Return RGB for each head count, on a scale up to ``scale_top``. An empty site is white."""
    scaled = counts * (_SHADES_PER_COLORMAP / scale_top)
    shade = np.minimum(scaled, _SHADES_PER_COLORMAP - 1).astype(int)
    occupied = counts[..., None] > 0
    return np.where(occupied, colormap_shades(COUNT_COLORMAP)[shade], rgb(EMPTY)[0])


def of_sites(values: np.ndarray, habitat: np.ndarray | None, scale_top: float | None) -> np.ndarray:
    """Return RGB for each site.

    Args:
        values: The label or the head count of each site.
        habitat: Whether each site is habitat, or None if all are. The others are grey.
        scale_top: The head count at the top of the colour scale, or None for labels.
    """
    colors = of_species(values) if scale_top is None else of_counts(values, scale_top)
    if habitat is not None:
        colors[~habitat] = rgb(NOT_HABITAT)[0]
    return colors


def _hash_to_shade(labels: np.ndarray) -> np.ndarray:
    """Return an index into the shades of `SPECIES_COLORMAPS` for each label."""
    # Fibonacci hashing spreads consecutive labels evenly, which suits a few species. Unlike the
    # operator, np.multiply does not warn when the product of two scalars wraps round.
    evenly_spread = np.multiply(labels.astype(np.uint64), _FIBONACCI_MULTIPLIER)
    # Many species, numbered along the rows of a map, would draw stripes, so they are mixed again.
    mixed = evenly_spread ^ (evenly_spread >> np.uint64(29))
    scrambled = np.multiply(mixed, _FIBONACCI_MULTIPLIER)
    hashes = np.where(labels < _FIRST_SCRAMBLED_LABEL, evenly_spread, scrambled)
    return (hashes >> np.uint64(64 - _SHADE_BITS)).astype(int)
