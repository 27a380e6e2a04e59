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

_LIBRARIES = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_LIBRARIES.append(Path(__file__).parents[1])


class ContractError(AssertionError):
    """A rule or a lattice breaks what the framework relies on.

    Attributes:
        broken: The cause for each broken clause, by the clause's name.
    """

    def __init__(self, message: str, broken: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.broken = dict(broken or {})


def waived(skip: Iterable[str] | str, clauses: Iterable[Clause]) -> set[str]:
    """The names in ``skip``, each of which must be that of a clause."""
    names = [clause.name for clause in clauses]
    return {checks.choice("clause", n, names) for n in ([skip] if isinstance(skip, str) else skip)}


def enforce(subject: str, clauses: Sequence[Clause], skip: set[str]) -> None:
    """Try the clauses in order. Warn of those that are undecided, and raise if any is broken."""
    broken: dict[str, str] = {}
    postponed: list[str] = []
    undecided: dict[str, str] = {}
    for clause in clauses:
        if clause.name in skip:
            continue
        if {*broken, *postponed}.intersection(clause.needs):
            postponed.append(clause.name)
            continue
        try:
            clause.check()
        except (Undecided, MemoryError) as reason:
            undecided[clause.name] = str(reason)
        except Breach as cause:
            broken[clause.name] = str(cause)
        except Exception as error:  # The user's code can fail in any way.
            broken[clause.name] = located(error)
    if broken:
        raise ContractError(_report(subject, clauses, broken, postponed), broken)
    for name, text in undecided.items():
        message = f"{subject}: the clause {name!r} is undecided: {text}. To accept that, pass "
        warnings.warn(f"{message}skip=[{name!r}]", stacklevel=3)


def located(error: Exception) -> str:
    """An error in words, with the innermost line of the user's own code that led to it."""
    text = f"{type(error).__name__}: {error}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file, function = frame.f_code.co_filename, frame.f_code.co_name
        generated = file == "<string>" and function.startswith("__")
        if not generated and not any(Path(file).is_relative_to(home) for home in _LIBRARIES):
            source = linecache.getline(file, line).strip()
            return f"{text} ({file}, line {line}, in {function}{f': `{source}`' * bool(source)})"
    return text


def _report(
    subject: str, clauses: Sequence[Clause], broken: Mapping[str, str], postponed: Sequence[str]
) -> str:
    count = f"{len(broken)} clause{'s' * (len(broken) > 1)}"
    paragraphs = [f"{subject} breaks {count} of its contract."]
    for clause in clauses:
        if clause.name in broken:
            details = f"Cause: {broken[clause.name].rstrip('.')}.\nRemedy: {clause.remedy}"
            paragraphs.append(f"[{clause.name}] {clause.demand}\n{textwrap.indent(details, '  ')}")
    if postponed:
        paragraphs.append(f"Not checked until that is mended: {', '.join(postponed)}.")
    return "\n\n".join(paragraphs)
