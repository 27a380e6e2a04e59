"""Which stems are alive: finding the column that says so, and reading its codes."""

import re
from collections.abc import Iterable

import pandas as pd

from ecoabm._support.account import doubt, record
from ecoabm._support.options import option
from ecoabm.io.stems.rows import StemRows
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.table import MISSING, is_missing
from ecoabm.surveys import list_values, normalize_labels

_LIVING = "living"
_NOT_LIVING = "not living"
_UNKNOWN = "unknown, kept"
#: What an empty cell is called in the account.
_BLANK = "(blank)"

# Headers, and the words in them

_USUAL_COLUMNS = ("status", "df_status")
_STATUS_WORDS = {"condition", "state", "fate", "vitality", "health", "estado", "etat", "statut"}
#: In a column with one of these words in its header, "yes" means living; and then, not living.
_LIFE_WORDS = {"alive", "live", "living", "survived", "survival", "present", "presence"}
_DEATH_WORDS = {"dead", "died", "mortality", "mort", "snag"}
#: The only other words of such a header: ``is_dead`` is one, and ``dead_branches`` is not.
_FILLER_WORDS = {"is", "code", "tree", "stem", "plant", "status", "or", "y", "n", "current"}
_PAST_WORDS = {"previous", "prev", "prior", "last", "old", "initial", "former"}
_PRESENT_WORDS = {"current", "new", "final", "latest"}
_OTHER_TOPICS = {
    *("conservation", "iucn", "threat", "native", "invasive", "taxonomic", "taxon", "name"),
    *("reproductive", "repro", "flowering", "leaf", "crown", "canopy", "social", "tag", "dbh"),
}
_REMARK_WORDS = {"code", "codes", "tsm", "note", "notes", "comment", "comments", "remarks"}

# Codes

_LIVING_CODES = {"a", "au", "l", "li", "ok", "healthy", "recruit", "resprout", "broken below"}
_DEAD_CODES = {"d", "dc", "dn", "ds", "dt", "pd", "sd", "prior", "not found", "not alive"}
#: Gone, missing and prior. Under another header they may be good, multiple and poor.
_FORESTGEO_LETTERS = {"g", "m", "p"}
_LIVING_PHRASE = re.compile(r"(alive|live|living|present|vivant|viv[oa])\b")
_DEAD_PHRASE = re.compile(
    r"\b(dead|died|snag|stump|gone|missing|removed|harvested|absent|morte?|muert[oa])\b"
)
#: With one of these a phrase may speak of a part of a living tree, or deny that it is dead.
_QUALIFIER = re.compile(
    r"\b(not|half|part\w*|almost|nearly|top|crown|branch\w*|limbs?|tag|alive|live|\w*sprout\w*)\b|\?"
)
_YES = {"1", "true", "t", "yes", "y"}
_NO = {"0", "false", "f", "no", "n"}
_SEPARATOR = re.compile(r"\s*[;,|]\s*")


def drop_not_living(
    stems: StemRows, name: str | None, dead: Iterable[object] | None, keep_dead: bool
) -> None:
    """Drop the stems that are not alive, and record each status code with its count and meaning.

    Args:
        stems: The census.
        name: The column of status, or None to look for it.
        dead: The codes of stems that are not alive, or None for the usual ones.
        keep_dead: Only record the codes.

    Raises:
        ValueError: ``dead`` is given and there is no column for it, or no stem is left.
    """
    table = stems.table
    may_ask = not keep_dead and dead is None
    column = table.column_named(name) if name else _find_status(stems, warn=not keep_dead)
    if column is None:
        if dead is not None:
            raise ValueError(
                f"{table.path}: {option('dead')} needs a column of status; name it with "
                f"{option('status')}. The columns are {table.quoted_names()}"
            )
        if may_ask:
            _doubt_remarks(stems)
        return

    stems.roles[column] = "status"
    codes = stems.cells[column].mask(is_missing(stems.cells[column]), _BLANK)
    counts = codes.value_counts()
    if dead is None:
        meanings = _usual_meanings(stems, column)
    else:
        meanings = _given_meanings(counts.index, dead)
    record(
        status={code: {"count": n, "meaning": meanings[code]} for code, n in counts.items()},
    )
    if keep_dead:
        return
    dead_codes = [code for code in counts.index if meanings[code] == _NOT_LIVING]
    # A row without a species, such as a footnote, is dropped whatever its status.
    of_plants = set(codes[~is_missing(stems.cells[stems.column_with("species")])].unique())
    unknown_codes = [
        code for code in counts.index if meanings[code] == _UNKNOWN and code in of_plants
    ]
    if dead and not dead_codes and _is_dead(stems, column).any():
        doubt(
            f"{table.path}: no stem has a code of {option('dead', dead)}, so all were kept; the "
            f"column {table.names[column]!r} has {list_values(counts.index)}"
        )
    if unknown_codes and column not in stems.chosen:
        listed = list_values(f"{code!r} ({counts[code]:,})" for code in unknown_codes)
        doubt(
            f"{table.path}: the status column {table.names[column]!r} has codes of unknown "
            f"meaning, whose stems were kept as living: {listed}. List every code that is not "
            f"living, with NA for a blank, as in {option('dead', [*dead_codes, ...])}"
        )
    stems.drop("not living", codes.isin(dead_codes))


def _find_status(stems: StemRows, warn: bool) -> int | None:
    """Return the column of status, which is the latest if there are several."""
    table = stems.table
    usual = table.find_column(_USUAL_COLUMNS)
    if usual is not None and header_key(table.names[usual]) == "dfstatus":
        return usual
    candidates = [column for column in stems.free_columns() if _is_status(stems, column)]
    current = [column for column in candidates if stems.words(column) & _PRESENT_WORDS]
    # The usual header may hold something else, such as native or exotic.
    if usual is not None and not current and (not candidates or _says_who_lives(stems, usual)):
        return usual
    not_past = [column for column in candidates if not stems.words(column) & _PAST_WORDS]
    candidates = current or not_past or candidates
    candidates = [column for column in candidates if _says_who_lives(stems, column)] or candidates
    if not candidates:
        return None

    # Of status_2015 and status_2020 the later is meant, and otherwise the one further right.
    chosen = max(candidates, key=lambda column: (_number_in_header(stems, column), column))
    rivals = [column for column in candidates if column != chosen]
    is_dead = _is_dead(stems, chosen)
    if warn and any(not _is_dead(stems, rival).equals(is_dead) for rival in rivals):
        doubt(
            f"{table.path}: the columns {list_values(table.names[c] for c in candidates)} disagree "
            f"on which stems are alive, and {table.names[chosen]!r} was used; choose with "
            f"{option('status')}"
        )
    return chosen


def _is_status(stems: StemRows, column: int) -> bool:
    words = stems.words(column)
    if words & _OTHER_TOPICS or stems.values(column).empty:
        return False
    if "status" in header_key(stems.table.names[column]) or _meaning_of_yes(words):
        return True
    return bool(words & (_STATUS_WORDS | _LIFE_WORDS | _DEATH_WORDS)) and _is_plain(stems, column)


def _is_plain(stems: StemRows, column: int) -> bool:
    """Return whether a column's cells show that it is about life, as grades A to E do not."""
    codes = set(normalize_labels(stems.values(column).unique()))
    is_spelled_out = any(_LIVING_PHRASE.match(code) or _is_dead_phrase(code) for code in codes)
    return is_spelled_out or codes in ({"a", "d"}, {"l", "d"})


def _says_who_lives(stems: StemRows, column: int) -> bool:
    meanings = _usual_meanings(stems, column)
    return any(meanings[code] != _UNKNOWN for code in meanings if code != _BLANK)


def _is_dead(stems: StemRows, column: int) -> pd.Series:
    return stems.cells[column].map(_usual_meanings(stems, column)) == _NOT_LIVING


def _number_in_header(stems: StemRows, column: int) -> int:
    return max((int(word) for word in stems.words(column) if word.isdecimal()), default=0)


def _meaning_of_yes(words: set[str]) -> str | None:
    """Return what "yes" means under a header such as ``alive`` or ``is_dead``, or else None."""
    telling = {word for word in words - _FILLER_WORDS if not word.isdecimal()}
    if telling and telling <= _LIFE_WORDS:
        return _LIVING
    if telling and telling <= _DEATH_WORDS:
        return _NOT_LIVING
    return None


def _usual_meanings(stems: StemRows, column: int) -> dict[str, str]:
    """Return the meaning of each code in a column, and of a blank."""
    written = stems.values(column).unique()
    known = dict.fromkeys(_LIVING_CODES, _LIVING) | dict.fromkeys(_DEAD_CODES, _NOT_LIVING)
    if "status" in header_key(stems.table.names[column]):
        known |= dict.fromkeys(_FORESTGEO_LETTERS, _NOT_LIVING)
    yes = _meaning_of_yes(stems.words(column))
    if yes:
        no = _NOT_LIVING if yes == _LIVING else _LIVING
        known |= dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)

    meanings = {}
    for code, key in zip(written, normalize_labels(written), strict=True):
        phrase = " ".join(key.replace("_", " ").split())
        if phrase in known:
            meanings[code] = known[phrase]
        elif _LIVING_PHRASE.match(phrase):
            meanings[code] = _LIVING
        elif _is_dead_phrase(phrase):
            meanings[code] = _NOT_LIVING
        else:
            meanings[code] = _UNKNOWN
    # Where only the dead are marked a blank is alive. Elsewhere the stem may not have been visited.
    meanings[_BLANK] = _UNKNOWN if _LIVING in meanings.values() else _LIVING
    return meanings


def _is_dead_phrase(phrase: str) -> bool:
    # "Dead, broken top" says that the stem is dead before it says anything else.
    first_part = _SEPARATOR.split(phrase)[0]
    return any(
        _DEAD_PHRASE.search(part) and not _QUALIFIER.search(part) for part in (phrase, first_part)
    )


def _given_meanings(codes: Iterable[str], dead: Iterable[object]) -> dict[str, str]:
    """Return the meaning of each code: not living if it, or one of its parts, is in ``dead``."""
    listed = [dead] if isinstance(dead, str | int) else dead
    dead_keys = set(normalize_labels(_BLANK if str(code) in MISSING else code for code in listed))
    meanings = {}
    for code in codes:
        is_dead = dead_keys & set(normalize_labels([code, *_SEPARATOR.split(code)]))
        meanings[code] = _NOT_LIVING if is_dead else _LIVING
    return meanings


def _doubt_remarks(stems: StemRows) -> None:
    """Warn if a census without a status marks dead stems among its codes or notes."""
    for column in stems.free_columns():
        words = stems.words(column)
        if not words & _REMARK_WORDS or words & {"species", "plot", "site", "quadrat"}:
            continue
        cells = stems.values(column).unique()
        parts = sorted({part for cell in cells for part in _SEPARATOR.split(cell)})
        marks = [
            part
            for part in parts
            if part.casefold() in _DEAD_CODES or _is_dead_phrase(part.casefold())
        ]
        if marks:
            name = stems.table.names[column]
            doubt(
                f"{stems.table.path}: every stem was taken for living, but the column {name!r} has "
                f"{list_values(marks)}. If that marks the dead, give {option('status', name)} and "
                f"{option('dead', marks[:5])}; if not, {option('keep_dead', True)}"
            )
