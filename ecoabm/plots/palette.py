"""The colours of species and of head counts, the same in figures, thumbnails and animations."""

from functools import cache

import numpy as np

#: The palette of Okabe and Ito, which stays distinct under colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
EMPTY = "#FFFFFF"
NOT_HABITAT = "#D9D9D9"
#: Matplotlib's colour maps for head counts, and for the species that the palette does not reach.
COUNTS, FURTHER_SPECIES = "viridis", ("viridis", "plasma")
_GOLDEN, _EVENLY_SPREAD = np.uint64(0x9E3779B97F4A7C15), 32


def rgb(*colors: str) -> np.ndarray:
    """A row of red, green and blue from 0 to 1 for each colour such as ``"#0072B2"``."""
    return np.array([list(bytes.fromhex(color[1:])) for color in colors]) / 255


def as_bytes(colors: np.ndarray) -> np.ndarray:
    """Colours from 0 to 1 as whole numbers from 0 to 255."""
    return np.rint(255 * colors).astype(np.uint8)


@cache
def ramp(*names: str) -> np.ndarray:
    """The 256 shades of each of these colour maps, one after another."""
    from matplotlib import colormaps  # Here, so that lattices load without Matplotlib.

    return np.vstack([colormaps[name](np.linspace(0, 1, 256))[:, :3] for name in names])


def of_species(labels: np.ndarray) -> np.ndarray:
    """RGB for each label. It depends on the label alone, so a species keeps its colour."""
    # Multiples of an irrational number spread evenly over the colour maps, which suits a few
    # species. Among many, numbered along the rows of a map, they would draw stripes.
    bits = np.multiply(labels.astype(np.uint64), _GOLDEN)
    scrambled = np.multiply(bits ^ bits >> np.uint64(29), _GOLDEN)
    shade = (np.where(labels < _EVENLY_SPREAD, bits, scrambled) >> np.uint64(55)).astype(int)
    first = rgb(EMPTY, *PALETTE)
    few = labels < len(first)
    return np.where(few[..., None], first[np.where(few, labels, 0)], ramp(*FURTHER_SPECIES)[shade])


def of_counts(counts: np.ndarray, top: float) -> np.ndarray:
    """RGB for each head count, on a scale from 0 to ``top``. An empty site is white."""
    shade = np.minimum(counts * (256 / top), 255).astype(int)
    return np.where(counts[..., None] > 0, ramp(COUNTS)[shade], rgb(EMPTY)[0])


def of_sites(values: np.ndarray, habitat: np.ndarray | None, top: float | None) -> np.ndarray:
    """RGB for labels or, given the ``top`` of their scale, for head counts; grey off habitat."""
    colors = of_species(values) if top is None else of_counts(values, top)
    if habitat is not None:
        colors[~habitat] = rgb(NOT_HABITAT)[0]
    return colors
