"""The card of a table of surveys."""

import numpy as np

from ecoabm.notebook import card
from ecoabm.plots import palette
from ecoabm.surveys import Surveys

_PICTURE_SIDE = 220
#: The colours for a presence of 0, of 1 and of NaN, and the index of the last.
_CELL_COLORS = (palette.EMPTY, palette.PALETTE[0], palette.NOT_HABITAT)
_NOT_SURVEYED = 2


def surveys_card(surveys: Surveys) -> str:
    """Return HTML with the size of the table and a picture of it."""
    n_rows, n_visits = surveys.presence.shape
    times = surveys.times
    facts = {
        "rows": n_rows,
        "visits": n_visits,
        "times": f"{np.unique(times).size:,}, from {times[0]:.12g} to {times[-1]:.12g}",
        "attributes": card.comma_list(map(str, surveys.attributes.columns)),
        "dropped": card.describe_dropped(surveys.dropped),
    }
    return card.render("Surveys", facts, [_presence_picture(surveys.presence)])


def _presence_picture(presence: np.ndarray) -> card.Picture:
    # Stretch or thin the table to a square, by nearest-neighbour sampling.
    n_rows, n_visits = presence.shape
    rows = np.arange(_PICTURE_SIDE) * n_rows // _PICTURE_SIDE
    visits = np.arange(_PICTURE_SIDE) * n_visits // _PICTURE_SIDE
    cells = np.nan_to_num(presence[np.ix_(rows, visits)], nan=_NOT_SURVEYED).astype(int)
    colors = palette.as_bytes(palette.rgb(*_CELL_COLORS))
    caption = "Rows by visits: blue is seen, white not seen, grey not surveyed"
    return card.Picture.of_pixels(colors[cells], _PICTURE_SIDE, caption)
