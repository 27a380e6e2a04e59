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
from ecoabm.experiments.field.account_text import account_rows
from ecoabm.experiments.field.comparison import NullModelTest
from ecoabm.experiments.field.descriptions import ABUNDANCE_FITS, CURVE_FITS
from ecoabm.experiments.field.patterns import PATTERNS

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2rem; border-bottom: 1px solid #ccc }
.verdict { background: #eef4f9; border-left: 4px solid #0072b2; padding: .7rem 1rem }
.doubt { background: #fdf3e3; border-left: 4px solid #e69f00; padding: .7rem 1rem }
.account td { vertical-align: top } .account td + td { overflow-wrap: anywhere }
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
#: The keys of the accounts in ``summary.json``, and the heading of each.
_ACCOUNTS = {"account": "How the file was read", "plots_account": "How the plot table was read"}
#: Figures that take the whole width of the page.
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
    comparison: NullModelTest | None,
    pictures: Mapping[str, bytes],
) -> str:
    """Return the page as HTML. Every piece of text is escaped here.

    Args:
        headline: The counts of individuals and species, in a line.
        facts: The contents of ``summary.json``.
        fits: Each fit by name.
        comparison: The test of the null model, or None.
        pictures: Each figure by name, as PNG.
    """
    title = str(facts["source"].get("file", "Field data"))
    if "cell_size" in facts:
        headline += f"; a cell is {facts['cell_size']:.4g} {facts['cell_unit']} wide"
    parts = [_tag("h1", title), _tag("p", headline), *_doubts(facts)]

    captions = dict(_CAPTIONS)
    if comparison:
        outcomes = _outcome_of_each_pattern(comparison)
        parts += _null_model_section(comparison, outcomes)
        for name, outcome in outcomes.items():
            captions[name] += f": {outcome}"
    notes = "".join(_tag("li", note) for note in facts["notes"])
    parts.append(f"<ul>{notes}</ul>")

    narrow = [name for name in PATTERNS if name not in _WIDE]
    order = ["species_map", "plots", "accumulation", *narrow, *_WIDE]
    parts += [_tag("h2", "Patterns"), _gallery(order, pictures, captions)]
    for heading, fit_names, picture in (
        ("Fits of the abundances", ABUNDANCE_FITS, "octaves"),
        ("Fits of F(r)", CURVE_FITS, "conspecific_curve"),
    ):
        if picture in pictures:
            chosen = [fits[name] for name in fit_names if name in fits]
            parts += [
                _tag("h2", heading),
                _estimates_table(chosen),
                _aic_paragraph(chosen),
                _gallery([picture], pictures, captions),
            ]

    parts += _account_sections(facts)
    parts += [_tag("h2", "What was dropped"), _dropped_table(facts["dropped"]), _footer(facts)]
    return _document(title, parts)


def _document(title: str, parts: Iterable[str]) -> str:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', title)}<style>{_STYLE}</style>"
    )
    body = "\n".join(parts)
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _outcome_of_each_pattern(comparison: NullModelTest) -> dict[str, str]:
    """Return, for each simulated pattern, its p-value or the reason why it has none."""
    outcomes = {}
    for name in comparison.result.simulated[0]:
        if name in comparison.result.fitted_patterns:
            outcomes[name] = "used for fitting, so no test"
        elif name in comparison.p_values:
            outcomes[name] = f"p = {comparison.p_values[name]:.3g}"
        else:
            outcomes[name] = "not tested"
    return outcomes


def _null_model_section(comparison: NullModelTest, outcomes: Mapping[str, str]) -> list[str]:
    result = comparison.result
    rows = [(_CAPTIONS[name], outcome) for name, outcome in outcomes.items()]
    explanation = "" if comparison.p_value is None else _tag("p", _ON_ENVELOPES)
    return [
        f'<p class="verdict">{escape(comparison.verdict)}</p>',
        _tag("p", f"The model was fitted to {result.fitted_to}. Agreement there is no test."),
        _table(("Pattern", "Result"), rows),
        explanation,
        _tag("h2", "The fitted null model"),
        _estimates_table([result.fit]),
    ]


def _estimates_table(fits: Sequence[Fit]) -> str:
    rows = []
    for fit in fits:
        model = fit.model
        for name, value in fit.params.items():
            estimate = "none" if math.isnan(value) else f"{value:.4g}"
            rows.append((model, name, estimate, _interval_text(fit, name), fit.flags.get(name, "")))
            model = ""  # Only a model's first row names it.
    if not rows:
        return ""
    return _table(("Model", "Parameter", "Estimate", "95% interval", "Flag"), rows)


def _interval_text(fit: Fit, name: str) -> str:
    if name in fit.fixed:
        return "given, not fitted"
    low, high = fit.intervals.get(name, (math.nan, math.nan))
    if math.isnan(low):
        return "none"
    return f"{low:.3g} to {high:.3g}"


def _aic_paragraph(fits: Sequence[Fit]) -> str:
    """Return a sentence for each pair of fits that AIC can compare."""
    with_aic = [fit for fit in fits if fit.aic is not None]
    sentences = []
    for pair in combinations(with_aic, 2):
        if same_observations(*pair):
            best, other = compare_fits({fit.model: fit for fit in pair}).itertuples()
            sentences.append(
                f"By AIC, {best.model} is ahead of {other.model} by {other.delta:.1f}."
            )
    if not sentences:
        return ""
    return _tag("p", " ".join(sentences))


def _doubts(facts: Mapping[str, Any]) -> list[str]:
    """Return the readers' warnings, which go at the top since every number depends on them."""
    doubts = [text for key in _ACCOUNTS for text in facts.get(key, {}).get("warnings", ())]
    return [f'<p class="doubt">{escape(text)}</p>' for text in doubts]


def _account_sections(facts: Mapping[str, Any]) -> list[str]:
    parts = []
    for key, heading in _ACCOUNTS.items():
        rows = "".join(_table_row("td", row) for row in account_rows(facts.get(key, {})))
        if rows:
            parts += [_tag("h2", heading), f'<table class="account">{rows}</table>']
    return parts


def _dropped_table(dropped: Mapping[str, int]) -> str:
    if not dropped:
        return _tag("p", "Nothing.")
    rows = [(f"{count:,}", reason) for reason, count in dropped.items()]
    return _table(("Records", "Reason"), rows)


def _footer(facts: Mapping[str, Any]) -> str:
    """Return the version and the settings that repeat the analysis."""
    settings = dict(facts["source"])
    if "test" in facts:
        settings["seed"] = facts["test"]["seed"]
    items = [f"{name}: {value}" for name, value in settings.items()]
    return _tag("footer", "; ".join([f"ecoabm {__version__}", *items]))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(_table_row("td", row) for row in rows)
    return f"<table>{_table_row('th', header)}{body}</table>"


def _table_row(cell_tag: str, cells: Sequence[str]) -> str:
    content = "".join(_tag(cell_tag, cell) for cell in cells)
    return f"<tr>{content}</tr>"


def _gallery(
    names: Iterable[str], pictures: Mapping[str, bytes], captions: Mapping[str, str]
) -> str:
    """Return a grid of those of the named pictures that exist."""
    figures = [_figure(name, pictures[name], captions[name]) for name in names if name in pictures]
    return f'<div class="grid">{"".join(figures)}</div>'


def _figure(name: str, picture: bytes, caption: str) -> str:
    source = markup.data_url("image/png", picture)
    opening = '<figure class="wide">' if name in _WIDE else "<figure>"
    image = f'<img alt="{escape(caption)}" src="{source}">'
    return f"{opening}{image}{_tag('figcaption', caption)}</figure>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
