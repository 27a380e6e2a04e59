"""The card of a table of surveys."""

import numpy as np

from ecoabm.notebook import card
from ecoabm.plots import palette
from ecoabm.surveys import Surveys

_PICTURE_SIDE = 220


def surveys_card(surveys: Surveys) -> str:
    """Return HTML with the size of the table and a picture of it."""
    rows, visits = surveys.presence.shape
    first, last = surveys.times[[0, -1]]
    facts = {
        "rows": rows,
        "visits": visits,
        "times": f"{np.unique(surveys.times).size:,}, from {first:.12g} to {last:.12g}",
        "attributes": ", ".join(map(str, surveys.attributes.columns)) or None,
        "dropped": card.dropped(surveys.dropped),
    }
    picks = (np.arange(_PICTURE_SIDE) * n // _PICTURE_SIDE for n in (rows, visits))
    cells = np.nan_to_num(surveys.presence[np.ix_(*picks)], nan=2).astype(int)
    colors = palette.rgb(palette.EMPTY, palette.PALETTE[0], palette.NOT_HABITAT)
    caption = "Rows by visits: blue is seen, white not seen, grey not surveyed"
    picture = card.Picture.of_pixels(palette.as_bytes(colors)[cells], len(cells), caption)
    return card.render("Surveys", facts, [picture])
