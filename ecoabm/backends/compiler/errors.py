"""Why a rule did not compile, said in terms of the rule's own lines."""

import linecache
import re
from collections.abc import Iterable
from pathlib import PurePath
from types import CodeType

from ecoabm.core.errors import CompileError

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_PLACE = re.compile(r'File "([^"\n]+)", line (\d+)|(?: at|Raised from) (.+?) \((\d+)\)')
_NOISE = re.compile(
    r"Failed in \w+ mode|There are \d+ candidate|- Of which|Overload (in|of) |With argument"
    r"|Rejected as|- Resolution failure|No implementation of function Function\(<function"
    r"|Internal error at|>>> |None$"
)
#: Patterns in Numba's report, and what they mean for a rule.
_PLAIN_WORDS = {
    "yield in a closure": "a generator expression; write a for loop or a list comprehension",
    r"No definition for lowering Site\.\w+ =": "a Site is changed by site.become(label)",
    r"(parameters |>>> (?!typer)\w+)\(BoundFunction": "a method needs brackets: site.neighbors()",
    r">>> (eq|ne|lt|le|gt|ge)\((Site, (?!Site)|[^S\n]*, Site\))": "compare a Site's .species",
    r">>> contains\(sequence of Sites, (?!Site)": "look at the .species of each of these Sites",
    r">>> \w+\([^\n]*Enum<": "labels are whole numbers; use plain constants, not an Enum",
    r"Unknown attribute '\w+' of type Site\b": "a Site has no such member; see help(ecoabm.Site). "
    "For a position, look into an array field at site.index",
}


def at_line(code: CodeType, line: int, reason: str) -> CompileError:
    """An error that quotes one line of a rule."""
    text = linecache.getline(code.co_filename, line).strip()
    quoted = f" `{text}`" if text else ""
    return CompileError(f"{code.co_filename}, line {line}, in {code.co_name}:{quoted} ({reason})")


def explain(error: Exception, codes: Iterable[CodeType], entry: CodeType) -> CompileError:
    """Find, in Numba's report, the innermost line that belongs to one of ``codes``."""
    report = _COLOURS.sub("", str(error))
    owners = {
        (PurePath(code.co_filename).name, line): code
        for code in codes
        for line in (code.co_firstlineno, *(line for _, _, line in code.co_lines()))
    }
    for match in _PLACE.finditer(report):
        file, line = match[1] or match[3], int(match[2] or match[4])
        if code := owners.get((PurePath(file).name, line)):
            return at_line(code, line, _reason(report))
    return at_line(entry, entry.co_firstlineno, _reason(report))


def _reason(report: str) -> str:
    for phrase, plain in _PLAIN_WORDS.items():
        if re.search(phrase, report):
            return plain
    lines = (line.strip() for line in report.splitlines())
    first = next((line for line in lines if line and not _NOISE.search(line)), "unsupported code")
    first = re.sub(r"^\w*Error: | for signature:$|\.? Raised from .*", "", first)
    return re.sub(r"Function\(<[^>]*?(\w+)'?>\)", r"\1", first).rstrip(".:")
