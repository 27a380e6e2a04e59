"""The account of a reading reaches the summary, the page and summary.json."""

import json

import pytest

import ecoabm as eco
from ecoabm.experiments.field.account_text import account_lines

ACCOUNT = {
    "warnings": ["<script> may be a covariate"],
    "columns": {"site": "plot", "oak": "count", "ash": "count"},
    "ignored": ["line\nbreak"],
    "status": {"A": {"count": 1200, "meaning": "alive"}},
    "window": [[0.0, 20.5], [0.0, 10.0]],
    "notes": [],
}


def test_each_entry_is_one_line():
    assert account_lines({}) == []
    assert account_lines(ACCOUNT) == [
        "How the file was read:",
        "  columns: 'site' as plot; 'oak', 'ash' as count",
        "  ignored: line break",
        "  status: A = alive (1,200)",
        "  window: (0, 20.5), (0, 10)",
        "  warning: <script> may be a covariate",
    ]
    assert account_lines({"times": list(range(100))})[1].endswith("29 and 70 more")


@pytest.mark.slow
def test_a_report_holds_the_account(tmp_path):
    report = eco.analyze(eco.PlotTable([[3, 0, 1], [2, 2, 9]], account=ACCOUNT))
    assert "\n".join(account_lines(ACCOUNT)) in report.summary()
    page = report.save(tmp_path).read_text(encoding="utf-8")
    assert "<script>" not in page
    assert (
        page.index("&lt;script&gt; may be") < page.index("Patterns") < page.index("alive (1,200)")
    )
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["account"] == ACCOUNT
