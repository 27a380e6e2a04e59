"""A report as one HTML file, with its pictures inside and no script."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import combinations
from typing import Any

from ecoabm._support import markup
from ecoabm._version import __version__
from ecoabm.analysis import Fit, compare_fits
from ecoabm.analysis.fitting.fit import same_observations
from ecoabm.experiments.field.comparison import Comparison
from ecoabm.experiments.field.descriptions import ABUNDANCE_FITS, CURVE_FITS
from ecoabm.experiments.field.patterns import PATTERNS

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2rem; border-bottom: 1px solid #ccc }
.verdict { background: #eef4f9; border-left: 4px solid #0072b2; padding: .7rem 1rem }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr));
        gap: 1rem }
figure { margin: 0 } img { width: 100% } .wide { grid-column: 1 / -1 }
figcaption, footer { color: #555; font-size: .9rem } footer { margin-top: 2rem }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #e4e4e4;
         overflow-wrap: normal }
"""
_CAPTIONS = {name: pattern.title for name, pattern in PATTERNS.items()} | {
    "species_map": "The map, coloured by species",
    "plots": "The plots",
    "accumulation": "Species accumulation over plots",
    "octaves": "Preston octaves and the laws fitted to them",
    "conspecific_curve": "F(r) and the curves fitted to it",
}
_WIDE = ("pair_correlations",)
_ON_ENVELOPES = (
    "A global envelope holds whole curves, so a pattern that leaves it anywhere is rejected by "
    "itself. The p-value above is for all tested patterns at once. A model that is not rejected is "
    "not thereby shown to be true."
)


def render(
    headline: str,
    facts: Mapping[str, Any],
    fits: Mapping[str, Fit],
    comparison: Comparison | None,
    pictures: Mapping[str, bytes],
) -> str:
    """The page. ``facts`` is the summary, and every piece of text is escaped here."""
    title = str(facts["source"].get("file", "Field data"))
    if "cell_size" in facts:
        headline += f"; a cell is {facts['cell_size']:.4g} {facts['cell_unit']} wide"
    parts = [_tag("h1", title), _tag("p", headline)]
    captions = dict(_CAPTIONS)
    if comparison:
        outcome = comparison.outcome
        roles = {name: _role(name, comparison) for name in outcome.records[0]}
        captions |= {name: f"{captions[name]}: {role}" for name, role in roles.items()}
        parts += [
            f'<p class="verdict">{escape(comparison.verdict)}</p>',
            _tag("p", f"The model was fitted to {outcome.fitted_to}. Agreement there is no test."),
            _table(("Pattern", "Result"), ((_CAPTIONS[name], roles[name]) for name in roles)),
            _tag("p", _ON_ENVELOPES) * (comparison.p_value is not None),
            _tag("h2", "The fitted null model"),
            _estimates([outcome.fit]),
        ]
    parts.append(f"<ul>{''.join(_tag('li', note) for note in facts['notes'])}</ul>")

    def gallery(names: Iterable[str]) -> str:
        shown = (
            _figure(name, pictures[name], captions[name]) for name in names if name in pictures
        )
        return f'<div class="grid">{"".join(shown)}</div>'

    order = sorted(("species_map", "plots", "accumulation", *PATTERNS), key=_WIDE.__contains__)
    parts += [_tag("h2", "Patterns"), gallery(order)]
    for heading, names, picture in (
        ("Fits of the abundances", ABUNDANCE_FITS, "octaves"),
        ("Fits of F(r)", CURVE_FITS, "conspecific_curve"),
    ):
        if picture in pictures:
            chosen = [fits[name] for name in names if name in fits]
            parts += [_tag("h2", heading), _estimates(chosen), _ranking(chosen), gallery([picture])]
    dropped = [(f"{count:,}", reason) for reason, count in facts["dropped"].items()]
    parts.append(_tag("h2", "What was dropped"))
    parts.append(_table(("Records", "Reason"), dropped) if dropped else _tag("p", "Nothing."))
    settings = dict(facts["source"]) | ({"seed": facts["test"]["seed"]} if comparison else {})
    listed = "".join(f"; {name}: {value}" for name, value in settings.items())
    parts.append(_tag("footer", f"ecoabm {__version__}{listed}"))
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', title)}<style>{_STYLE}</style>"
    )
    body = "\n".join(parts)
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _role(name: str, comparison: Comparison) -> str:
    if name in comparison.outcome.used:
        return "used for fitting, so no test"
    return f"p = {comparison.p_values[name]:.3g}" if name in comparison.p_values else "not tested"


def _estimates(fits: Sequence[Fit]) -> str:
    rows = []
    for fit in fits:
        for k, (name, value) in enumerate(fit.params.items()):
            low, high = fit.intervals.get(name, (math.nan, math.nan))
            interval = "none" if math.isnan(low) else f"{low:.3g} to {high:.3g}"
            interval = "given, not fitted" if name in fit.fixed else interval
            estimate = "none" if math.isnan(value) else f"{value:.4g}"
            rows.append(("" if k else fit.model, name, estimate, interval, fit.flags.get(name, "")))
    return _table(("Model", "Parameter", "Estimate", "95% interval", "Flag"), rows) if rows else ""


def _ranking(fits: Sequence[Fit]) -> str:
    """A sentence for each pair of fits that AIC can compare."""
    sentences = []
    for pair in combinations((fit for fit in fits if fit.aic is not None), 2):
        if same_observations(*pair):
            best, other = compare_fits({fit.model: fit for fit in pair}).itertuples()
            sentences.append(
                f"By AIC, {best.model} is ahead of {other.model} by {other.delta:.1f}."
            )
    return _tag("p", " ".join(sentences)) if sentences else ""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["".join(_tag("th", cell) for cell in header)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _figure(name: str, picture: bytes, caption: str) -> str:
    source = markup.data_url("image/png", picture)
    kind = ' class="wide"' * (name in _WIDE)
    image = f'<img alt="{escape(caption)}" src="{source}">'
    return f"<figure{kind}>{image}{_tag('figcaption', caption)}</figure>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
