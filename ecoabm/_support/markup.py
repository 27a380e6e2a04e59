"""Users' text and files, made safe to put in an HTML page."""

import base64
import html

import numpy as np

#: Longer text is cut to this many characters.
_LONGEST_TEXT = 300


def text(value: object) -> str:
    """Return ``value`` as short HTML that shows as the text it is.

    Whole numbers get thousands separators, and real numbers four significant digits.
    """
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return f"{value:,}"
    plain = f"{value:.4g}" if isinstance(value, float) else str(value)
    if len(plain) > _LONGEST_TEXT:
        plain = plain[:_LONGEST_TEXT] + "…"
    return html.escape(plain)


def data_url(media_type: str, content: bytes) -> str:
    """Return a file as a URL that holds all of it, so that a page needs no other file."""
    encoded = base64.b64encode(content).decode()
    return f"data:{media_type};base64,{encoded}"
