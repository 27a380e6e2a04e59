"""A contract is a list of clauses. All are tried, and those that are broken make one error."""

import linecache
import sysconfig
import textwrap
import traceback
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ecoabm._support import checks
from ecoabm.core.clauses import Breach, Clause, Undecided

#: Code in these folders is not the user's: Python's own, installed packages, and ecoabm.
_LIBRARY_FOLDERS = (
    Path(sysconfig.get_path("stdlib")),
    Path(sysconfig.get_path("purelib")),
    Path(sysconfig.get_path("platlib")),
    Path(__file__).parents[1],
)


class ContractError(AssertionError):
    """A rule or a lattice breaks what the framework relies on.

    Args:
        message: The report on all broken clauses, with their causes and remedies.
        broken: The cause for each broken clause, by the clause's name. By default none.

    Attributes:
        broken: The cause for each broken clause, by the clause's name.
    """

    def __init__(self, message: str, broken: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.broken = dict(broken or {})


def skipped_clauses(skip: Iterable[str] | str, clauses: Iterable[Clause]) -> set[str]:
    """Return the names in ``skip``, each of which must be that of a clause."""
    if isinstance(skip, str):
        skip = [skip]
    valid = [clause.name for clause in clauses]
    return {checks.choice("clause", name, valid) for name in skip}


def enforce(subject: str, clauses: Sequence[Clause], skip: set[str]) -> None:
    """Try the clauses in order. Warn of those that are undecided, and raise if any is broken."""
    broken: dict[str, str] = {}
    postponed: list[str] = []
    undecided: dict[str, str] = {}
    for clause in clauses:
        if clause.name in skip:
            continue
        if any(name in broken or name in postponed for name in clause.needs):
            postponed.append(clause.name)
            continue
        try:
            clause.check()
        except (Undecided, MemoryError) as reason:
            undecided[clause.name] = str(reason)
        except Breach as cause:
            broken[clause.name] = str(cause)
        except Exception as error:  # The user's code can fail in any way.
            broken[clause.name] = describe_error(error)
    if broken:
        raise ContractError(_report(subject, clauses, broken, postponed), broken)
    for name, text in undecided.items():
        warnings.warn(
            f"{subject}: the clause {name!r} is undecided: {text}. To accept that, pass "
            f"skip=[{name!r}]",
            stacklevel=3,  # The caller of check_dynamics or check_lattice.
        )


def describe_error(error: Exception) -> str:
    """Return an error in words, with the innermost line of the user's own code that led to it."""
    text = f"{type(error).__name__}: {error}"
    frames = list(traceback.walk_tb(error.__traceback__))
    for frame, line in reversed(frames):
        file = frame.f_code.co_filename
        function = frame.f_code.co_name
        made_by_dataclass = file == "<string>" and function.startswith("__")
        in_library = any(Path(file).is_relative_to(folder) for folder in _LIBRARY_FOLDERS)
        if made_by_dataclass or in_library:
            continue
        location = f"{file}, line {line}, in {function}"
        source = linecache.getline(file, line).strip()
        if source:
            location += f": `{source}`"
        return f"{text} ({location})"
    return text


def _report(
    subject: str, clauses: Sequence[Clause], broken: Mapping[str, str], postponed: Sequence[str]
) -> str:
    noun = "clause" if len(broken) == 1 else "clauses"
    paragraphs = [f"{subject} breaks {len(broken)} {noun} of its contract."]
    for clause in clauses:
        if clause.name in broken:
            details = f"Cause: {broken[clause.name].rstrip('.')}.\nRemedy: {clause.remedy}"
            paragraphs.append(f"[{clause.name}] {clause.demand}\n{textwrap.indent(details, '  ')}")
    if postponed:
        paragraphs.append(f"Not checked until that is mended: {', '.join(postponed)}.")
    return "\n\n".join(paragraphs)
