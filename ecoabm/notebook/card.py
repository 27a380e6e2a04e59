"""The card that an object shows in a notebook: a title, facts, small pictures and a table.

All text is escaped here, so callers hand over plain values and never write HTML.
"""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecoabm._support.markup import data_url, text

_MOST_ROWS = 30
_FIGURE_INCHES = (4.8, 3.3)
#: A figure is rendered finer than it is shown, to stay sharp on a dense screen.
_RENDERED_DPI = 120
_SHOWN_DPI = 80
#: In pixels. A caption gets this much room even under a narrower picture.
_NARROWEST_CAPTION = 160

_CARD_STYLE = "display:inline-block;padding:8px 12px;border:1px solid #8886;border-radius:6px"
_BODY_STYLE = "display:flex;flex-wrap:wrap;gap:16px;align-items:flex-start;margin-top:6px"
_CELL_STYLE = "text-align:left;vertical-align:top;padding:2px 10px 2px 4px;overflow-wrap:break-word"
_SWATCH_STYLE = (
    "display:inline-block;width:0.8em;height:0.8em;border:1px solid #888;margin-right:0.4em"
)


@dataclass(frozen=True)
class Picture:
    """A PNG, its width on the page in pixels, and its caption."""

    png: bytes
    width: int
    caption: str

    @classmethod
    def of_pixels(cls, pixels: np.ndarray, width: int, caption: str) -> "Picture":
        """Make a picture from rows of RGB bytes, the top row first."""
        from PIL import Image  # Here, so that only a notebook pays for the import.

        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "png")
        return cls(file.getvalue(), width, caption)

    @classmethod
    def of_plot(cls, plot: Callable[..., object], caption: str) -> "Picture":
        """Make a picture of what ``plot(ax=...)`` draws, without opening a pyplot figure."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=_FIGURE_INCHES, layout="constrained")
        plot(ax=figure.add_subplot())
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=_RENDERED_DPI)
        width = round(_FIGURE_INCHES[0] * _SHOWN_DPI)
        return cls(file.getvalue(), width, caption)


@dataclass(frozen=True)
class Swatch:
    """A cell that shows a small square of ``color`` (RGB from 0 to 255) before its ``value``."""

    color: Sequence[int]
    value: object


def render(
    title: str,
    facts: Mapping[str, object],
    pictures: Iterable[Picture] = (),
    table: Sequence[Sequence[object]] = (),
) -> str:
    """Return the HTML of a card. Long text and long tables are cut short.

    Args:
        title: The heading.
        facts: Names and values, listed one to a row. A value of None is left out.
        pictures: What to show beside the facts.
        table: A header and then rows, shown below the facts. A header alone is left out.
    """
    fact_rows = [
        _cells("th", [name]) + _cells("td", [value])
        for name, value in facts.items()
        if value is not None
    ]
    tables = _table(fact_rows)
    if len(table) > 1:
        header = _cells("th", table[0])
        rows = [_cells("td", row) for row in table[1:]]
        tables += _table([header, *rows])
    figures = "".join(_figure(picture) for picture in pictures)
    # The classes keep Jupyter from typesetting what stands between two dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="{_CARD_STYLE}">'
        f"<strong>{text(title)}</strong>"
        f'<div style="{_BODY_STYLE}">{figures}<div style="max-width:40em">{tables}</div></div>'
        "</div>"
    )


def describe_dropped(counts: Mapping[str, int]) -> str | None:
    """Say how many records were left out for each reason, or return None if none were."""
    if not counts:
        return None
    return "; ".join(f"{count:,} {reason}" for reason, count in counts.items())


def comma_list(names: Iterable[str]) -> str | None:
    """Join names with commas. Without any, return None, which leaves the fact out."""
    return ", ".join(names) or None


def _cells(tag: str, values: Iterable[object]) -> str:
    return "".join(f'<{tag} style="{_CELL_STYLE}">{_content(value)}</{tag}>' for value in values)


def _content(value: object) -> str:
    if not isinstance(value, Swatch):
        return text(value)
    square = f'<span style="{_SWATCH_STYLE};background:#{bytes(value.color).hex()}"></span>'
    return square + text(value.value)


def _table(rows: list[str]) -> str:
    n_hidden = len(rows) - _MOST_ROWS
    if n_hidden > 0:
        rows = [*rows[:_MOST_ROWS], _cells("td", [f"and {n_hidden:,} more"])]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table style="margin:0 0 8px;table-layout:auto">{body}</table>'


def _figure(picture: Picture) -> str:
    caption = text(picture.caption)
    source = data_url("image/png", picture.png)
    return (
        f'<div style="max-width:{max(picture.width, _NARROWEST_CAPTION)}px">'
        f'<img src="{source}" width="{picture.width}" alt="{caption}" '
        'style="border:1px solid #8886;margin:0">'
        f'<div style="font-size:smaller">{caption}</div>'
        "</div>"
    )
