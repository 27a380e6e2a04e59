"""The card of a community, and the part of it that a model's card shares."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.community.layouts import HEAD_COUNTS, LABELS, MOST_COUNTED, StateLayout
from ecoabm.lattices import Lattice
from ecoabm.notebook import card, thumbnails
from ecoabm.plots import palette

_MOST_LISTED = 6


class _StateSummary(NamedTuple):
    """What a card says of a state, beside its map."""

    totals: dict[str, object]
    caption: str
    table: list[list[object]]


def community_card(community: Community) -> str:
    """Return the HTML of a community."""
    facts = {
        "time": None if community.time is None else f"{community.time:.10g}",
        "lattice": repr(community.lattice),
        "dropped": card.describe_dropped(community.dropped),
        "variables": card.comma_list(community.variables),
    }
    return state_card(
        "Community",
        facts,
        lattice=community.lattice,
        state=community.state,
        layout=layout_of(community),
        names=community.names,
    )


def state_card(
    title: str,
    facts: Mapping[str, object],
    *,
    lattice: Lattice,
    state: np.ndarray,
    layout: StateLayout,
    names: Mapping[int, str],
) -> str:
    """Return HTML with a map of ``state``, its totals, and the given ``facts``."""
    by_site = state.reshape(lattice.n_sites, -1)
    scale_top = layout.scale_top(state)

    def colors_of(sites: np.ndarray) -> np.ndarray:
        habitat = None if lattice.habitat is None else np.ravel(lattice.habitat)[sites]
        return palette.of_sites(by_site[sites, 0], habitat, scale_top)

    summary = _SUMMARIES[layout](by_site, names)
    totals = {"individuals": layout.count_individuals(state), **summary.totals}
    picture = thumbnails.overview(lattice).paint(colors_of, summary.caption)
    return card.render(title, totals | dict(facts), [picture], summary.table)


def _summarize_labels(by_site: np.ndarray, names: Mapping[int, str]) -> _StateSummary:
    caption = "A colour for each species"
    if by_site.shape[1] > 1:
        caption += ", of each deme's first individual"
    if by_site.size > MOST_COUNTED:
        advice = "not counted at this size; use analysis.richness"
        return _StateSummary(totals={"species": advice}, caption=caption, table=[])

    labels, counts = LABELS.abundances(by_site)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_LISTED]
    colors = palette.as_bytes(palette.of_species(labels[commonest])).tolist()
    table: list[list[object]] = [["commonest species", "individuals"]]
    for label, count, color in zip(labels[commonest], counts[commonest], colors, strict=True):
        name = str(names.get(label, label))
        table.append([card.Swatch(color, name), count])
    return _StateSummary(totals={"species": labels.size}, caption=caption, table=table)


def _summarize_counts(by_site: np.ndarray, names: Mapping[int, str]) -> _StateSummary:
    scale_top = HEAD_COUNTS.scale_top(by_site)
    caption = f"Head counts: white is empty, and purple to yellow runs up to {scale_top:,}"
    n_occupied = np.count_nonzero(by_site)
    return _StateSummary(totals={"occupied sites": n_occupied}, caption=caption, table=[])


_SUMMARIES: dict[StateLayout, Callable[[np.ndarray, Mapping[int, str]], _StateSummary]] = {
    LABELS: _summarize_labels,
    HEAD_COUNTS: _summarize_counts,
}
