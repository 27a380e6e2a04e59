"""Why a rule did not compile, said in terms of the rule's own lines."""

import linecache
import re
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core.errors import TypingError

from ecoabm.core.errors import CompileError

#: Numba wraps an error in its own reports, as text. These marks let ours be found in there.
_REASON = re.compile("<reason>(.*?)</reason>", re.DOTALL)
_PLACED = re.compile("<placed>(.*?)</placed>", re.DOTALL)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_BOILERPLATE = re.compile(r"Failed in \w+ mode|Internal error at|None$")

GENERAL_REMEDY = "write it with plain loops and numbers, or compute it in a property of the rule"


class Unsupported(TypingError):
    """A construct cannot be compiled to mean what it means in Python.

    Args:
        reason: What is wrong, and what to write instead.
    """

    def __init__(self, reason: str) -> None:
        super().__init__(f"<reason>{reason}</reason>")


def quote_line(file: str, line: int, function: str, reason: str) -> str:
    """Return a message that quotes one line of a rule."""
    text = linecache.getline(file, line).strip()
    quoted = f" `{text}`" if text else ""
    return f"{file}, line {line}, in {function}:{quoted} ({reason})"


def own_reason(error: BaseException) -> str | None:
    """Return the reason that was given to `Unsupported`, however Numba has wrapped it."""
    found = _REASON.search(str(error))
    return found[1] if found else None


def is_placed(error: BaseException) -> bool:
    """Return whether an error already names a line of the rule."""
    return bool(_PLACED.search(str(error)))


def place(error: Exception, file: str, line: int, function: str) -> TypingError:
    """Return ``error`` as one that names this line, unless it names one further in already."""
    found = _PLACED.search(str(error))
    message = found[1] if found else quote_line(file, line, function, _reason(error))
    return TypingError(f"<placed>{message}</placed>")


@contextmanager
def as_compile_error(file: str, line: int, function: str) -> Iterator[None]:
    """Turn any failure to compile into a CompileError. The arguments name the rule's entry."""
    try:
        yield
    except (CompileError, MemoryError):
        raise
    except Exception as error:  # Numba reports unsupported code by errors of many classes.
        (message,) = _PLACED.findall(str(place(error, file, line, function)))
        raise CompileError(message) from error


def _reason(error: Exception) -> str:
    reason = own_reason(error)
    if reason is not None:
        return reason
    lines = (line.strip() for line in _COLOURS.sub("", str(error)).splitlines())
    detail = next((line for line in lines if line and not _BOILERPLATE.search(line)), repr(error))
    return f"this cannot be compiled; {GENERAL_REMEDY}. Numba reports: {detail[:200]}"
