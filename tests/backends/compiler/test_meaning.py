"""Compiled code gives the values and the errors that Python gives, or says why it cannot."""

import collections
import functools
import json
import operator
import os
import re
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from tests.backends.compiler.generated_rules import AGREEMENTS, generated, verdicts
from tests.support import ROOT

Trait = collections.namedtuple("Trait", "birth death")


@dataclass(frozen=True)
class Climate:
    rain: float

    def dryness(self):
        return 1 - self.rain


def apply(function, value):
    return function(value)


def labels_around(site):
    for other in site.neighbors():
        yield other.species


def total(*values):
    return sum(values)


def add_half(values):
    values[0] += 0.5


NAMES = {
    "functools": functools,
    "operator": operator,
    "apply": apply,
    "labels_around": labels_around,
    "total": total,
    "add_half": add_half,
    "Trait": Trait,
    "TRAITS": (Trait(0.1, 2), Trait(0.3, 1)),
    "CLIMATE": Climate(0.25),
    "PAYOFF": {(0, 0): 3, (0, 1): 0.5, (1, 0): 5, (1, 1): 1},
    "LARGE": {7 * key % 200: key / 3 for key in range(200)},
    "LONG": [0.1 * k for k in range(300)],
    "NOISE": np.random.default_rng(1).normal(size=1000),
    "GRID": np.arange(12, dtype=np.uint8).reshape(6, 2),
}

#: Each runs without an error, and gives Python's value and class at every update.
NUMBERS = {
    "a list of zeros takes floats": """
        seeds = [0, 0, 0]
        for n in site.neighbors():
            seeds[n.species % 3] += WEIGHTS[n.species]
        r = sum(seeds) + seeds[0]""",
    "an array of a list that has widened": """
        seeds = [0, 0]
        seeds.insert(1, site.random())
        r = np.array(seeds).max()""",
    "a list that may hold None": """
        best = None if site.species == 9 else COUNT
        seeds = [0] * 3
        seeds.append(best)
        seeds.append(0.5 if site.species else best)
        r = seeds[-1]""",
    "a repeated list and its alias": """
        seeds = [0] * 3
        alias = seeds
        alias[site.species % 3] = 0.9
        r = seeds[0]""",
    "unsigned fields subtract": "r = self.f_uint16[site.index] - self.f_uint16[other.index]",
    "narrow fields add": "r = self.f_uint8[3] + self.f_uint8[7] + self.f_uint8[10]",
    "float32 fields are widened": "r = self.f_float32[site.index] * 0.1 + self.narrow",
    "other float32 stay": "r = G_float32[site.index] * 0.1",
    "NumPy's booleans add as or": "r = (G_int64[site.index] > 0) + (G_int64[other.index] > 0)",
    "Python's booleans add": "r = (site.species > 0) + (other.species > 0)",
    "inverted booleans": "r = ~self.f_bool[site.index] + 10 * ~G_bool[site.index]",
    "an IntEnum is an int64 to NumPy": "r = SMALL * State.TREE",
    "is between Sites": "r = (other.random_neighbor() is site) + 2 * (other is not site)",
    "whole powers stay whole": "r = 2 ** (site.species - 2)",
    "powers to the last bit": "r = site.random() ** 3 + site.random() ** 2",
    "max keeps the class": "r = max(site.species, 1.5)",
    "large ints compare exactly": "r = 2**53 + site.species > 2.0**53",
    "round": """
        r = round(0.285 + site.species, 2) + round(site.random(), 3)
        r += round(25 * site.index, -1)""",
    "sums to the last bit": "r = sum(n.random() for n in site.neighbors())",
    "NumPy's sums to the last bit": "r = NOISE[: 1 + 190 * site.index].sum() + NOISE[:21].mean()",
}
NATURAL = {
    "sum": "r = sum(n.species == 1 for n in site.neighbors())",
    "any stops early": "r = any(n.random() < 0.3 for n in site.neighbors())",
    "all stops early": "r = all(n.random() < 0.8 for n in site.neighbors() if n.species)",
    "any of a list": "r = any([n.species == 2 for n in site.neighbors()])",
    "next": "r = next((n.index for n in site.neighbors() if n.species == 2), -1)",
    "next Site": """
        found = next((n for n in site.neighbors() if n.species == 2), None)
        r = -1 if found is None else found.index""",
    "min with a default": """
        r = min((n.index for n in site.neighbors() if n.species == 3), default=9)""",
    "max with a key": "r = max(site.neighbors(), key=lambda n: n.index % 3 + site.species).index",
    "a method as the key": "r = min((3, 1, site.species), key=self.scaled)",
    "max of Sites": "r = max(site, other, key=lambda n: n.species).index",
    "nested generators": """
        r = sum(any(m.species == n.species for m in n.neighbors()) for n in site.neighbors())""",
    "a generator of a generator": """
        labels = (n.species for n in site.neighbors())
        r = sum(label * RATE for label in labels)""",
    "a loop over a generator": """
        r = 0
        for label in (n.species for n in site.neighbors()):
            if label == 4:
                break
            r = 2 * r + label""",
    "a generator in a loop": """
        r = 0
        for label in range(3):
            r = 7 * r + sum(n.species == label for n in site.neighbors())""",
    "sorting": """
        ranked = sorted(site.neighbors(), key=lambda n: n.species, reverse=True)
        labels = [n.index for n in ranked]
        labels.sort(key=lambda label: label % 2)
        r = ranked[1].index + 10 * labels[0]""",
    "IntEnum": """
        state = State.TREE if site.species == State.EMPTY else State.GRASS
        r = state + (state is State.TREE) + State(1).value + sum(State) + len(State)""",
    "match on an IntEnum": """
        match site.species:
            case State.EMPTY | State.TREE:
                r = 1
            case _:
                r = 0.5""",
    "a dictionary comprehension": """
        shares = {label: 0 for label in range(5)}
        shares[site.species] += 0.5
        r = sum(shares.values())""",
    "a Site among the neighbors": "r = other in site.neighbors()",
    "map and filter": """
        r = sum(map(lambda n: n.index, filter(lambda n: n.species, site.neighbors())))""",
    "an error that the rule catches": """
        try:
            r = math.log(site.species)
        except Exception:
            r = -1""",
    "a named expression": "r = label * 2 if (label := site.species) else -1",
    "dictionaries": """
        r = SUCCESSOR[site.species] + COSTS["birth"] + SUCCESSOR.get(site.index, 0.5)
        r += sum(k * v for k, v in SUCCESSOR.items()) + (site.index in SUCCESSOR) + len(COSTS)""",
    "pairs as keys": "r = PAYOFF[site.species % 2, other.species % 2]",
    "a large dictionary and a long list": """
        r = LARGE[site.index] + LONG[-1 - site.index] + sum(LONG)""",
    "a dictionary of tallies": """
        tally = {}
        for n in site.neighbors():
            tally[n.species] = tally.get(n.species, 0) + 0.5
        r = max(tally.values())""",
    "arrays of lists": """
        labels = [n.species for n in site.neighbors()]
        r = np.array(labels).max() + np.mean(labels)
        r += np.array([n.random() for n in site.neighbors()])[1]""",
    "arrays of tuples": """
        r = np.mean(WEIGHTS) + np.array(MIXED, dtype=int)[1]
        r += np.array(GRID)[1, 1]""",
    "shapes": """
        r = np.zeros((2, site.species + 1)).size
        r += np.array([[1, 2], [3, 4]]).sum(axis=0)[1]""",
    "unpacking a row": "x, y = GRID[site.index]; r = x + y",
    "named tuples and objects": """
        r = TRAITS[site.index % 2].birth + Trait(1, 2).death
        r += CLIMATE.dryness()""",
    "local functions": """
        def shifted(x, by=1, times=2):
            return (x + by + site.species) * times
        r = shifted(1) + shifted(1, 0.5) + shifted(2, times=3) + apply(lambda x: x * RATE, 2)""",
    "a generator function": "r = sum(labels_around(site)) + total(1, 0.5, site.index)",
    "reduce": """
        r = functools.reduce(lambda a, b: 2 * a + b, [1, site.species])
        r += operator.mul(2, 0.5)""",
    "sets to count and to test": """
        r = len(set([n.species for n in site.neighbors()]))
        r += (site.species in {1, 2})""",
    "print": "r = 1\nif site.species > 9: print(G_int64[0], max(1, 0.5))",
    "text": "r = ('wet' if site.species else 'dry') == 'wet'",
    "reversed and lists of lists": """
        rows = [[n.species, n.index] for n in site.neighbors()]
        r = sum(k * row[0] for k, row in enumerate(reversed(rows)))""",
}
#: Each raises the same error at the same update.
ERRORS = {
    "zero to a negative power": "r = site.species**-2.0",
    "a power that overflows": "r = 10.0 ** (100 * site.species)",
    "max of nothing": "r = max(n.index for n in site.neighbors() if n.species == 9)",
    "next of nothing": "r = next(n.index for n in site.neighbors() if n.species == 9)",
    "a missing key": "r = SUCCESSOR[site.species + 3]",
    "an error with a number": """
        r = 1\nif site.species == 3: raise ValueError('label', site.species)""",
    "rounding one of NumPy's booleans": "r = round(G_bool[site.index], 1)",
    "no such member": "r = State(site.species)",
    "a float as an index": "r = WEIGHTS[max(site.species, 1.5)]",
    "a store that does not fit": "b = np.zeros(1, np.uint8); b[0] = 100 * site.species; r = b[0]",
    "math's domain": "r = math.gamma(site.species) + math.log(site.index)",
}
#: Python goes on with a larger number, a warning or a complex number, and compiled code raises.
LIMITS = {
    "beyond 64 bits": "r = (site.index + 3) * 2**62 % 7",
    "NumPy wraps": "r = G_uint8[site.index] - G_uint8[other.index]",
    "a complex root": "r = abs((site.species - 9) ** 0.5)",
}
#: With the words of the remedy.
REFUSED = {
    "rows = [[0], [0]]; rows[0][0] += 0.5; r = rows[0][0]": "0.0 for floats",
    "add_half([0, 1]); r = 0": "0.0 for floats",
    "r = (self.f_uint8[:3] + 200)[0]": r"astype\(np.int64\)",
    "r = site.random() is site.random()": "use ==",
    "r = len(range(site.random()))": r"use int\(\)",
    "r = G_int64[site.species > 1]": r"use int\(\)",
    "g = (n.index for n in site.neighbors()); r = next(g) + next(g)": "square brackets",
    "g = (n.index for n in site.neighbors())\nfor k in range(2): r = next(g)": "square brackets",
    "r = 1 if site.species else 'none'": "one type",
    "WEIGHTS[0] = 1.0; r = 0": "use an array field",
    "r = self.rtae": "did you mean|unknown attribute",
    "r = missing": "not defined",
    "r = f'{site.random():.2f}'": "print the number",
    "r = math.comb(5, site.species)": "as a loop",
    "try: r = 1 / site.species\nexcept ZeroDivisionError: r = 0": "test with if",
}


def verdict_on(name, group):
    """The rules of a group are compiled together, which is much quicker."""
    found = verdicts_of(tuple(group.values()))
    return found[list(group).index(name)]


@functools.cache
def verdicts_of(bodies):
    return verdicts(dict(enumerate(bodies)), **NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_are_pythons(name):
    assert verdict_on(name, NUMBERS) == "same"


@pytest.mark.slow
@pytest.mark.parametrize("name", NATURAL)
def test_natural_python_compiles(name):
    assert verdict_on(name, NATURAL) == "same"


@pytest.mark.slow
@pytest.mark.parametrize("name", ERRORS)
def test_errors_are_pythons(name):
    assert verdict_on(name, ERRORS | LIMITS) == "same error"


@pytest.mark.slow
@pytest.mark.parametrize("name", LIMITS)
def test_what_cannot_be_held_raises(name):
    assert verdict_on(name, ERRORS | LIMITS) == "raises at a limit"


@pytest.mark.slow
@pytest.mark.parametrize(("body", "remedy"), REFUSED.items())
def test_the_rest_is_refused_with_its_line_and_a_remedy(body, remedy):
    (found,) = verdicts({0: body}, **NAMES).values()
    assert re.fullmatch(rf"refused: .*, line \d+, in .*({remedy}).*", found)


@pytest.mark.slow
def test_a_few_generated_rules_agree():
    found = verdicts(generated(0, 20)).values()
    assert [text for text in found if text not in AGREEMENTS and "refused" not in text] == []
    assert sum(text == "same" for text in found) >= 10


@pytest.mark.validation
@pytest.mark.parametrize("first", range(0, 5000, 500))
def test_thousands_of_generated_rules_agree(first, tmp_path):
    # Optimizing would take most of the time, so only the first five hundred have it.
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0" if first else "3"}
    command = [sys.executable, "-m", "tests.backends.compiler.generated_rules"]
    printed = subprocess.check_output(
        [*command, str(first), str(first + 500)], cwd=ROOT, env=os.environ | settings, text=True
    )
    tally = json.loads(printed.splitlines()[-1])
    assert set(tally) <= {*AGREEMENTS, "refused"}, printed
    # A compiler that refused most rules, or a writer of rules that all fail, would show nothing.
    assert tally["same"] > 300
