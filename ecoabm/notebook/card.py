"""The card that an object shows in a notebook: a title, facts, small pictures and a table.

All text passes through `text`, so callers hand over plain values and never write HTML.
"""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoabm._support.markup import data_url, text

_MOST_ROWS = 30
_FIGURE_INCHES, _FIGURE_DPI, _CSS_DPI = (4.8, 3.3), 120, 80
_CELL = "text-align:left;vertical-align:top;padding:2px 10px 2px 4px;overflow-wrap:break-word"


@dataclass(frozen=True)
class Picture:
    """A PNG, its width on the page in pixels, and what it shows."""

    png: bytes
    width: int
    caption: str

    @classmethod
    def of_pixels(cls, pixels: np.ndarray, width: int, caption: str) -> "Picture":
        """From rows of RGB bytes, the top row first."""
        from PIL import Image  # Here, so that only a notebook pays for the import.

        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "png")
        return cls(file.getvalue(), width, caption)

    @classmethod
    def of_plot(cls, plot: Callable[..., object], caption: str) -> "Picture":
        """What ``plot(ax=...)`` draws, on a figure that pyplot never learns of."""
        from matplotlib.figure import Figure

        figure, file = Figure(figsize=_FIGURE_INCHES, layout="constrained"), io.BytesIO()
        plot(ax=figure.add_subplot())
        figure.savefig(file, format="png", dpi=_FIGURE_DPI)
        return cls(file.getvalue(), round(_FIGURE_INCHES[0] * _CSS_DPI), caption)


@dataclass(frozen=True)
class Swatch:
    """A value after a small square of a colour, which is RGB from 0 to 255."""

    color: Sequence[int]
    value: object


def render(
    title: str,
    facts: Mapping[str, object],
    pictures: Iterable[Picture] = (),
    table: Sequence[Sequence[object]] = (),
) -> str:
    """HTML of bounded size. Facts that are None are left out; a table's first row heads it."""
    known = [(name, value) for name, value in facts.items() if value is not None]
    rows = [_cells("th", [name]) + _cells("td", [value]) for name, value in known]
    words = _table(rows)
    if len(table) > 1:
        words += _table([_cells("th", table[0]), *(_cells("td", row) for row in table[1:])])
    # The classes keep Jupyter from typesetting what stands between two dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="display:inline-block;padding:8px 12px;'
        f'border:1px solid #8886;border-radius:6px"><strong>{text(title)}</strong>'
        '<div style="display:flex;flex-wrap:wrap;gap:16px;align-items:flex-start;margin-top:6px">'
        f'{"".join(map(_figure, pictures))}<div style="max-width:40em">{words}</div></div></div>'
    )


def dropped(counts: Mapping[str, int]) -> str | None:
    """The records that were left out, as a fact."""
    return "; ".join(f"{count:,} {reason}" for reason, count in counts.items()) or None


def _cells(tag: str, values: Iterable[Any]) -> str:
    return "".join(f'<{tag} style="{_CELL}">{_content(value)}</{tag}>' for value in values)


def _content(value: object) -> str:
    if not isinstance(value, Swatch):
        return text(value)
    look = "display:inline-block;width:0.8em;height:0.8em;border:1px solid #888;margin-right:0.4em"
    return f'<span style="{look};background:#{bytes(value.color).hex()}"></span>{text(value.value)}'


def _table(rows: list[str]) -> str:
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_MOST_ROWS], _cells("td", [f"and {len(rows) - _MOST_ROWS:,} more"])]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table style="margin:0 0 8px;table-layout:auto">{body}</table>'


def _figure(picture: Picture) -> str:
    caption = text(picture.caption)
    return (
        f'<div style="max-width:{max(picture.width, 160)}px">'
        f'<img src="{data_url("image/png", picture.png)}" width="{picture.width}" alt="{caption}" '
        f'style="border:1px solid #8886;margin:0"><div style="font-size:smaller">{caption}</div>'
        "</div>"
    )
