"""Printing to a stream whose encoding lacks some characters, as a Windows code page does."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "ecoabm.spell_out"
_SYMBOLS = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "x",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "±": "+/-",
    "→": "->",
    "√": "sqrt ",
    "∞": "inf",
    "²": "^2",
    "…": "...",
}


def spell_out_unencodable() -> None:
    """Have standard output and standard error spell out what they cannot encode, and go on."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    characters = error.object[error.start : error.end]
    return "".join(map(_in_ascii, characters)), error.end


def _in_ascii(character: str) -> str:
    """Return the name of a Greek letter, a symbol's usual stand-in, or else Python's escape."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    match unicodedata.name(character, "").split():
        case ["GREEK", "SMALL", "LETTER", letter]:
            return letter.lower()
        case ["GREEK", "CAPITAL", "LETTER", letter]:
            return letter.title()
    return character.encode("ascii", "backslashreplace").decode("ascii")
