"""The account of how a file was read, in words, for the terminal and for the page."""

from collections.abc import Mapping
from typing import Any

#: The most items of one entry that are shown. summary.json has them all.
_ITEMS_SHOWN = 30
#: The entries that hold sentences, and what each sentence is called.
_SENTENCES = {"notes": "note", "warnings": "warning"}


def account_rows(account: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a heading and a text for each entry, with the notes and the warnings last."""
    rows = []
    for key, value in account.items():
        if key in _SENTENCES or value in (None, "", [], {}):
            continue
        text = _columns_text(value) if key == "columns" else _text(value)
        rows.append((key.replace("_", " "), text))
    for key, heading in _SENTENCES.items():
        rows += [(heading, sentence) for sentence in account.get(key, ())]
    return rows


def account_lines(account: Mapping[str, Any], what: str = "the file") -> list[str]:
    """Return the account as lines of text under a heading, or no lines if it is empty."""
    lines = [f"  {heading}: {_printable(text)}" for heading, text in account_rows(account)]
    return [f"How {what} was read:", *lines] if lines else []


def _columns_text(columns: Any) -> str:
    """List the columns by role, since hundreds of them may hold counts."""
    if not isinstance(columns, Mapping):
        return _text(columns)
    names_by_role: dict[str, list[str]] = {}
    for name, role in columns.items():
        names_by_role.setdefault(_text(role), []).append(repr(name))
    return _joined([f"{_joined(names)} as {role}" for role, names in names_by_role.items()], "; ")


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        if value.keys() == {"count", "meaning"}:
            return f"{value['meaning']} ({value['count']:,})"
        pairs = [f"{key or repr(key)} = {_inner_text(item)}" for key, item in value.items()]
        return _joined(pairs, "; ")
    if isinstance(value, list):
        return _joined([_inner_text(item) for item in value])
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value) or repr(value)


def _inner_text(value: Any) -> str:
    """Return the text of a value inside another, in brackets if it has parts of its own."""
    is_status = isinstance(value, Mapping) and value.keys() == {"count", "meaning"}
    has_parts = isinstance(value, Mapping | list) and not is_status
    return f"({_text(value)})" if has_parts else _text(value)


def _joined(items: list[str], separator: str = ", ") -> str:
    shown = separator.join(items[:_ITEMS_SHOWN])
    n_more = len(items) - _ITEMS_SHOWN
    return f"{shown} and {n_more:,} more" if n_more > 0 else shown


def _printable(text: str) -> str:
    """Keep line breaks and a terminal's control codes in a file's text from taking effect."""
    return "".join(character if character.isprintable() else " " for character in text)
