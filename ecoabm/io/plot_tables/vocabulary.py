"""What a name in a table of counts says of its row or column: a total, a covariate or a species.

A name describes a plot only if every word in it does, so that "soil depth (cm)" is a covariate,
and "Water vole" and "Sand martin" are species.
"""

import re

from ecoabm.io.tables.column_names import CENSUS, TOTAL, X, Y, header_key, header_keys

#: Words for when a count was made. Rows of one plot that differ in these are not one sample.
OCCASIONS = ("year", "yr", "season", "period", "session", "survey", "visit", "month", "date")

_DESIGN = """
    id plot site quadrat quad sample transect station releve subplot block replicate rep treatment
    trt observer obs recorder round census week day doy julian time hour
"""
_EFFORT = "effort trap traps ntraps trapnights nights duration minutes hours area size length width"
_ENVIRONMENT = """
    elev elevation altitude alt slope aspect depth distance dist meters metres precip precipitation
    rain rainfall
    temp temperature humidity moisture salinity conductivity wind cloud ph age cover canopy litter
    habitat zone stratum management grazing disturbance height mass weight biomass dbh
"""
_SUMMARIES = "richness nspecies nspp diversity shannon simpson evenness density"
_QUALIFIERS = """
    n no nr num number of code name mean avg min max annual start end soil water air tree stand
    body species spp sampling pct percent m cm mm km m2 ha g kg c deg asl in
"""
_COVARIATES = set(f"{_DESIGN} {_EFFORT} {_ENVIRONMENT} {_SUMMARIES}".split()) | set(OCCASIONS)
_WORDS_OF_COVARIATES = _COVARIATES | set(_QUALIFIERS.split())
_WHOLE_NAMES = header_keys(
    (*_COVARIATES, *CENSUS, *X, *Y, "n species", "no species", "no of species", "number of species")
)
_TOTALS = {*TOTAL, "subtotal", "totale", "totaal", "summe", "suma", "somme", "gesamt"}
_COUNTED = "individuals ind indiv abundance count counts stems trees catch all per row column"
_WORDS_OF_TOTALS = _TOTALS | _WORDS_OF_COVARIATES | set(_COUNTED.split())
_WHOLE_TOTALS = _TOTALS | header_keys(
    ("all species", "all plots", "all sites", "row sums", "col sums", "sum of individuals")
)

#: In "Plot C" the letter is no unit.
_LETTERED_PLACE = re.compile(r"(?i)(?:plot|site|quadrat|transect|station|block|zone)[ ._][a-z]2?")

#: Each pattern is a way to name species or plots. The first that fits is the name's style.
_STYLES = {
    "binomial": re.compile(r"[A-Z][a-z]+[ ._]+[A-Za-z]{2,}.*"),
    "numbered": re.compile(r".*[0-9]"),
    "capitals": re.compile(r"[A-Z]+"),
}


def names_total(name: str) -> bool:
    """Return whether a name is such as "Total individuals", "Oak total" or "All species"."""
    words = _words(name)
    if mentions_total(name) and (words[-1] == "total" or set(words) <= _WORDS_OF_TOTALS):
        return True
    return header_key(name) in _WHOLE_TOTALS


def mentions_total(name: str) -> bool:
    """Return whether a name may be a total's: "Total beetles" is, and "Total exclusion" is not."""
    return not {"total", "totals"}.isdisjoint(_words(name))


def names_covariate(name: str) -> bool:
    """Return whether a name is one of a study's design, its effort or its environment."""
    if _LETTERED_PLACE.fullmatch(name):
        return False
    words = set(_words(name))
    is_all_known = words <= _WORDS_OF_COVARIATES and not words.isdisjoint(_COVARIATES)
    return is_all_known or header_key(name) in _WHOLE_NAMES


def style_of(name: str) -> str:
    """Return how a name is formed, so that one unlike the others can be told.

    >>> [style_of(name) for name in ("Poa annua", "sp12", "AMRO", "oak")]
    ['binomial', 'numbered', '4 capitals', 'word']
    """
    for style, pattern in _STYLES.items():
        if pattern.fullmatch(name):
            return f"{len(name)} capitals" if style == "capitals" else style
    return "word"


def _words(name: str) -> list[str]:
    """Split at punctuation, and before the capitals of soilDepth. The H of pH stays."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name)
    return re.findall(r"[^\W_]+", spaced.casefold())
