"""What a state shows in a notebook, be it a community's or a running model's."""

from collections.abc import Mapping

import numpy as np

from ecoabm import _colors, _display
from ecoabm.lattices import Lattice, sketch

#: Counting species sorts the state, which beyond this size would keep a notebook waiting.
MOST_COUNTED = 2**22
_MOST_LISTED = 6


def html(
    title: str,
    facts: Mapping[str, object],
    lattice: Lattice,
    state: np.ndarray,
    head_counts: bool,
    names: Mapping[int, str],
) -> str:
    """A card with a map, the given ``facts``, the totals, and the commonest species."""
    by_site = state.reshape(lattice.n_sites, -1)
    top = max(1, int(state.max())) if head_counts else None

    def colors(sites: np.ndarray) -> np.ndarray:
        habitat = None if lattice.habitat is None else np.ravel(lattice.habitat)[sites]
        return _colors.of_sites(by_site[sites, 0], habitat, top)

    table: list[list[object]] = []
    totals: dict[str, object]
    if head_counts:
        totals = {"individuals": int(state.sum()), "occupied sites": np.count_nonzero(state)}
        caption = f"Head counts: white is empty, and purple to yellow runs up to {top:,}"
    else:
        totals = {"individuals": np.count_nonzero(state)}
        caption = "A colour for each species"
        caption += ", of each deme's first individual" * (by_site.shape[1] > 1)
        if state.size > MOST_COUNTED:
            totals["species"] = "not counted at this size; use analysis.richness"
        else:
            labels, counts = np.unique(state[state > 0], return_counts=True)
            totals["species"], table = labels.size, _commonest(labels, counts, names)
    picture = sketch.whole(lattice).painted(colors, caption)
    return _display.card(title, totals | dict(facts), [picture], table)


def _commonest(
    labels: np.ndarray, counts: np.ndarray, names: Mapping[int, str]
) -> list[list[object]]:
    table: list[list[object]] = [["commonest species", "individuals"]]
    for k in np.argsort(-counts, kind="stable")[:_MOST_LISTED]:
        color = _colors.as_bytes(_colors.of_species(labels[k : k + 1]))[0].tolist()
        table.append([_display.Swatch(color, str(names.get(labels[k], labels[k]))), counts[k]])
    return table
