"""How a message spells an option: as a keyword in Python, and as a flag on the command line."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_IN_COMMAND: ContextVar[bool] = ContextVar("in_command", default=False)


def option(keyword: str, value: Any = None) -> str:
    """Spell an option in the words of whichever is running, Python or the command.

    Args:
        keyword: Its name in Python.
        value: A value to show with it, or ``...`` for one that the user must choose.

    >>> option("keep_dead", True), option("where", {"census": 7}), option("species_in")
    ('keep_dead=True', "where={'census': 7}", 'species_in=')
    >>> with command_words():
    ...     option("keep_dead", True), option("where", {"census": 7}), option("species_in")
    ('--keep-dead', '--where census=7', '--species-in')
    """
    if _IN_COMMAND.get():
        return _as_flag(keyword, value)
    if value is None:
        return f"{keyword}="
    return f"{keyword}={value!r}".replace("Ellipsis", "...")


def flag(keyword: str) -> str:
    """Return the command's flag for a keyword."""
    return f"--{keyword.replace('_', '-')}"


@contextmanager
def command_words() -> Iterator[None]:
    """Have `option` spell flags within the block."""
    token = _IN_COMMAND.set(True)
    try:
        yield
    finally:
        _IN_COMMAND.reset(token)


def _as_flag(keyword: str, value: Any) -> str:
    if value is None or value is True:
        return flag(keyword)
    if value is False:
        return flag(f"no_{keyword}")
    if not isinstance(value, Mapping):
        return " ".join([flag(keyword), *_words(value)])
    pairs = [
        f"{flag(keyword)} {_words(key)[0]}={word}"
        for key, items in value.items()
        for word in _words(items)
    ]
    return " ".join(pairs)


def _words(value: Any) -> list[str]:
    """Return a value, or the values in nested lists, as a shell takes them."""
    if isinstance(value, list | tuple):
        return [word for item in value for word in _words(item)]
    if value is ...:
        return ["..."]
    # Double quotes are the only ones that the shells of both Windows and Unix know.
    text = str(value)
    return [text if shlex.quote(text) == text else f'"{text}"']
