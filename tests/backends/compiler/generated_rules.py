"""Small random rules, each run on both backends. Python's own answer is the reference.

``python -m tests.backends.compiler.generated_rules FIRST LAST`` tries the seeds from FIRST up to
LAST, and prints every rule on which the backends differ.
"""

import collections
import gc
import json
import math
import random
import re
import sys
import textwrap
import warnings
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

import ecoabm as eco

#: Rules that are compiled into one loop, which costs more to compile than a rule does.
BATCH = 25
AGREEMENTS = ("same", "same error", "raises at a limit", "last bit of a NumPy power")
N_UPDATES = 24
LATTICE = eco.WellMixed(6)
START = [0, 2, 4, 1, 3, 0]
DTYPES = ["bool", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
DTYPES += ["float32", "float64"]


class State(IntEnum):
    EMPTY = 0
    GRASS = 1
    TREE = 3


def table(dtype, shift):
    """Small numbers and large ones, near enough to the limits of the narrow types to wrap."""
    values = np.roll([1, 2, 3, 100, 5, 0, 7, 120, 4, 9, 110, 6], shift)
    if dtype == "bool":
        return values % 2 == 1
    if dtype.startswith("float"):
        return (values * 0.3 - 1.1).astype(dtype)
    return (values if dtype.startswith("u") else values - 4).astype(dtype)


def halve(x, by=2):
    return x / by


def either(x, y):
    return x if x > y else y


GLOBALS = {
    "math": math,
    "np": np,
    "State": State,
    "halve": halve,
    "either": either,
    "COUNT": 3,
    "RATE": 0.35,
    "SMALL": np.float32(0.1),
    "BYTE": np.uint8(200),
    "MIXED": (1, 0.5, -2, True, 2.25),
    "WEIGHTS": [0.1, 0.7, 0.2, 1.3, 0.4],
    "SUCCESSOR": {0: 2, 1: 0, 2: 4, 3: 3, 4: 1},
    "COSTS": {"birth": 0.25, "death": 2},
    **{f"G_{dtype}": table(dtype, 5) for dtype in DTYPES},
}


class Writer:
    """Writes the body of one rule. Expressions are numbers, and often not what Numba expects."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.numbers = []
        self.lists = []

    def pick(self, *templates, depth=0):
        """One template, with a random expression in the place of each <kind>."""
        template = self.random.choice(templates)
        return re.sub(r"<(\w+)>", lambda slot: getattr(self, slot[1])(depth - 1), template)

    def dtype(self, depth):
        return self.random.choice(DTYPES)

    def wide(self, depth):
        return self.random.choice(["int64", "float64", self.dtype(0)])

    def constant(self, depth):
        return self.pick("0", "1", "2", "3", "(-1)", "(-3)", "7", "0.5", "0.1", "2.5", "(-1.5)",
                         "0.0", "1e-3", "True", "False", "255", "COUNT", "RATE")  # fmt: skip

    def place(self, depth):
        return self.pick("site.index", "other.index", "site.species", "-1 - other.species")

    def leaf(self, depth):
        if self.numbers and self.random.random() < 0.4:
            return self.random.choice(self.numbers)
        return self.pick(
            *["<constant>", "site.species", "site.random()", "self.f_<dtype>[<place>]"] * 2,
            *["G_<dtype>[<place>]"] * 2,
            "other.index", "self.rate", "self.count", "self.narrow", "SMALL", "BYTE", "State.TREE",
            "MIXED[site.species]", "WEIGHTS[other.species]", "SUCCESSOR[site.species]",
            "COSTS['death']", "self.pair[site.index % 2]", "self.derived[<place>]",
        )  # fmt: skip

    def whole(self, depth):
        if depth <= 0:
            return self.pick("site.species", "other.index", "2", "(-3)", "self.f_uint8[<place>]",
                             "G_int16[<place>]", "self.f_bool[<place>]",
                             "G_bool[<place>]")  # fmt: skip
        return self.pick(
            "(<whole> & <whole>)", "(<whole> | <whole>)", "(<whole> ^ <whole>)", "(~<whole>)",
            "(<whole> << site.species)", "(<whole> >> other.species)", "(<whole> - <whole>)",
            "int(<number>)", "round(<number>)", "math.floor(<number>)", "math.ceil(<number>)",
            "len(<items>)", "<truth>", "<whole>", depth=depth,
        )  # fmt: skip

    def comparison(self, depth):
        return self.random.choice(["<", "<=", "==", "!=", ">", ">="])

    def truth(self, depth):
        if depth <= 0:
            return self.pick("(<leaf> <comparison> <leaf>)", "(site.random() < 0.5)")
        return self.pick(
            *["(<number> <comparison> <number>)"] * 3,
            "(<leaf> <comparison> <leaf> <comparison> <leaf>)", "(not <number>)", "bool(<number>)",
            "(<truth> and <truth>)", "(<truth> or <truth>)", "(<number> in <items>)",
            "(other is site)", "(other.random_neighbor() is not site)", "(<leaf> in SUCCESSOR)",
            "any(<generator>)", "all(<generator>)", "isinstance(<number>, int)",
            "isinstance(<number>, float)", "(<truth> is True)", "(<leaf> in (1, 0.5, State.TREE))",
            depth=depth,
        )  # fmt: skip

    def operator(self, depth):
        return self.random.choice(["+", "+", "-", "-", "*", "*", "/", "//", "%"])

    def number(self, depth):
        if depth <= 0:
            return self.leaf(0)
        family = self.random.choice(
            [self.arithmetic] * 4 + [self.built_in] * 3 + [self.library] * 2
        )
        return family(depth)

    def arithmetic(self, depth):
        return self.pick(
            *["(<number> <operator> <number>)"] * 8,
            "(-<number>)", "(<number> ** 2)", "(<number> ** 3)", "(<number> ** -1)",
            "(<number> ** 0.5)", "(<leaf> ** (site.species - 2))", "(<leaf> ** -2.0)",
            "(<number> if <truth> else <number>)", "(<number> and <number>)",
            "(<number> or <number>)", "<whole>", "<truth>", "(<truth> + <truth>)", "<leaf>",
            depth=depth,
        )  # fmt: skip

    def built_in(self, depth):
        return self.pick(
            "abs(<number>)", "float(<number>)", "round(<number>, 1)", "round(<number>, 2)",
            "round(<number>, -1)", "min(<number>, <number>)", "max(<number>, <number>, <leaf>)",
            "divmod(<number>, <leaf>)[1]", "pow(<leaf>, 2)", "sum(<items>)", "sum(<generator>)",
            "max(<items>)", "min(<generator>)", "max((<generator>), default=<leaf>)",
            "next((<generator>), <leaf>)", "sum((<generator>), <leaf>)", "<items>[0]",
            "<items>[-1]", "<items>[site.species]", "max(<items>, key=abs)", "halve(<number>)",
            "min(site.neighbors(), key=lambda n: <of_neighbor>).index", "either(<leaf>, <number>)",
            "<items>.count(<leaf>)", "SUCCESSOR.get(<leaf>, <leaf>)", "math.prod(<items>)",
            "self.scaled(<number>)", "halve(by=<leaf>, x=<leaf>)", depth=depth,
        )  # fmt: skip

    def library(self, depth):
        return self.pick(
            "math.sqrt(<number>)", "math.exp(<number>)", "math.log(<number>)", "math.cos(<number>)",
            "math.log(<leaf>, <leaf>)", "math.pow(<leaf>, <leaf>)", "math.tanh(<number>)",
            "math.atan2(<leaf>, <number>)", "math.log1p(<number>)", "math.acos(<number>)",
            "math.erf(<number>)", "math.fabs(<number>)", "math.copysign(<leaf>, <number>)",
            "math.isnan(<number>)", "math.trunc(<number>)", "math.log10(<number>)",
            "np.sqrt(<number>)", "np.abs(<number>)", "np.floor(<number>)", "np.sign(<number>)",
            "np.maximum(<number>, <leaf>)", "np.<dtype>(<number>)", "np.mean(<items>)",
            "np.sum(<items>)", "np.argmax(<items>)", "np.array(<items>).max()",
            "<array>.sum()", "<array>.min()", "<array>.mean()", "<array>[1]", "np.argmin(<array>)",
            "np.count_nonzero(<array>)", "np.cumsum(<array>)[-1]", depth=depth,
        )  # fmt: skip

    def array(self, depth):
        slices = ["self.f_<wide>[site.species : site.species + 3]", "G_<wide>[2:5]"]
        if depth <= 0:
            return self.pick(*slices)
        return self.pick(
            *slices, "(<array> + <array>)", "(<array> * <leaf>)", "(<array> > <leaf>)",
            "np.array(<items>)", "np.where(<array> > 2, <array>, 0)", "np.sort(<array>)",
            "<array>.astype(np.float64)", depth=depth,
        )  # fmt: skip

    def of_neighbor(self, depth):
        return self.pick(
            "n.species", "n.species == <leaf>", "n.index <operator> <leaf>", "n.random()",
            "self.f_<dtype>[n.index]", "G_<dtype>[n.index]", "n.species * <leaf>",
            "n.random() < 0.4", "MIXED[n.species]",
        )  # fmt: skip

    def generator(self, depth):
        return self.pick(
            *["<of_neighbor> for n in site.neighbors()"] * 2,
            "<of_neighbor> for n in other.neighbors() if <of_neighbor>",
            "<of_neighbor> for m in site.neighbors() for n in m.neighbors()",
            "x <operator> <leaf> for x in <array>",
            "k * x for k, x in enumerate(MIXED)",
            "x + y for x, y in zip(WEIGHTS, <array>)",
        )

    def items(self, depth):
        if self.lists and self.random.random() < 0.6:
            return self.random.choice(self.lists)
        return self.pick("<new_list>", "<new_list>", "MIXED", "(<leaf>, <leaf>)", depth=depth + 1)

    def new_list(self, depth):
        return self.pick(
            "[<leaf>, <leaf>, <leaf>]", "[0, 0, 0]", "([0] * 3)", "[<generator>]",
            "list(<generator>)", "([<leaf>] + [<leaf>, 1])", "[0.0, <number>]",
            *["[<generator>]", "[<leaf>, <leaf>]"] * 2, "sorted(<generator>)",
        )  # fmt: skip

    def statements(self):
        """A few lines that set a new variable or change an old one."""
        name = f"v{len(self.numbers) + len(self.lists)}"
        if self.random.random() < 0.3:
            first = self.pick("<new_list>")
            self.lists.append(name)
            change = self.pick(
                "L[0] += <number>", "L[-1] = <number>", "L.append(<number>)", "L.insert(1, <leaf>)",
                "for n in site.neighbors(): L[n.index % 2] += <of_neighbor>", "L += [<leaf>]",
                "alias = L; alias[0] = <number>", "L.reverse()", "L.extend((<leaf>, <leaf>))",
                depth=2,
            )  # fmt: skip
            return [f"{name} = {first}", re.sub(r"\bL\b", name, change)]
        lines = self.pick(
            *["V = <number>"] * 3,
            "V = <leaf>\nif <truth>: V = <number>",
            "V = 0\nfor n in site.neighbors(): V <operator>= <of_neighbor>",
            "V = None\nfor n in site.neighbors():\n    if V is None or n.index > V: V = <leaf>",
            "buffer = np.zeros(2, np.<dtype>); buffer[0] = <number>; V = buffer[0]",
            "V, _ = (<leaf>, <leaf>) if <truth> else (<leaf>, 0)",
            depth=2,
        )
        self.numbers.append(name)
        return re.sub(r"\bV\b", name, lines).splitlines()

    def body(self):
        lines = []
        for _ in range(self.random.choice([0, 0, 0, 1, 1, 2])):
            lines += self.statements()
        result = self.pick("r = <number>", depth=self.random.choice([2, 2, 3]))
        return "\n".join([*lines, result])


@dataclass(frozen=True, eq=False)
class Base(eco.SiteDynamics):
    """Each update logs the result of one rule, and lets it change the state."""

    which: int
    log: np.ndarray
    rate: float = 0.6
    count: int = 4
    narrow: np.float32 = np.float32(1.7)  # noqa: RUF009
    pair: tuple = (2, 0.75)

    def __post_init__(self):
        for dtype in DTYPES:
            object.__setattr__(self, f"f_{dtype}", table(dtype, 0))

    @property
    def derived(self):
        return np.arange(12) % 3 == 0

    def scaled(self, x):
        return x * self.count

    def update(self, site):
        value, is_int, is_float = self.chosen_rule(site)
        row = int(self.log[0, 0]) + 1
        self.log[row, 0] = value
        self.log[row, 1] = is_int + 2 * is_float
        self.log[row, 2] = site.random()
        self.log[0, 0] = row
        site.become(int(value > 1) + 2 * (site.random() < 0.4) + row % 2)


def generated(first, last):
    """The rules of some seeds, by seed. Each is a few lines that set ``r``."""
    return {seed: Writer(seed).body() for seed in range(first, last)}


def method_source(seed, body):
    lines = ["other = site.random_neighbor()", *textwrap.dedent(body).strip().splitlines()]
    lines.append("return float(r), isinstance(r, int), isinstance(r, float)")
    return f"def rule_{seed}(self, site):\n" + "".join(f"    {line}\n" for line in lines)


def class_of(rules, names):
    """One class with all these rules, of which the field ``which`` chooses one."""
    namespace = GLOBALS | names
    chooser = "def chosen_rule(self, site):\n"
    for seed, body in rules.items():
        exec(compile(method_source(seed, body), f"rule_{seed}", "exec"), namespace)
        chooser += f"    if self.which == {seed}: return self.rule_{seed}(site)\n"
    exec(chooser + "    return 0.0, False, False", namespace)
    methods = ["chosen_rule", *(f"rule_{seed}" for seed in rules)]
    return type("Generated", (Base,), {name: namespace[name] for name in methods})


def run(cls, seed, backend):
    """The log of a run, the error that ended it, and whether NumPy warned."""
    log = np.zeros((1 + N_UPDATES, 3))
    model = eco.EcoModel(LATTICE, cls(seed, log), backend=backend, initial=START, rng=seed)
    error = None
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            model.run(N_UPDATES // LATTICE.n_sites)
        except Exception as raised:
            error = raised
    return log[1 : 1 + int(log[0, 0])], error, any(w.category is RuntimeWarning for w in warned)


def verdict(cls, seed, body):
    """One of `AGREEMENTS`, or what differs."""
    wanted, wanted_error, numpy_warned = run(cls, seed, "agents")
    found, error, _ = run(cls, seed, "fast")
    common = min(len(wanted), len(found))
    # A list that can hold ints and floats becomes an array of floats, of the same values.
    columns = [0, 2] if re.search(r"np\.|: ?5]|\+ 3]", body) else [0, 1, 2]
    for row in range(common):
        if not np.array_equal(wanted[row, columns], found[row, columns], equal_nan=True):
            # NumPy raises its integers to a real power by vectorized code, not by the C library.
            is_numpy_power = "**" in body and re.search(r"G_u?int|G_bool|BYTE|derived|np\.", body)
            if is_numpy_power and np.allclose(wanted[row], found[row], rtol=1e-15, atol=0):
                return "last bit of a NumPy power"
            values = wanted[row].tolist(), found[row].tolist()
            return f"DIFFERS in update {row}: Python gives {values[0]}, not {values[1]}"
    if len(wanted) == len(found) and isinstance(wanted_error, type(error)):
        return "same" if error is None else "same error"
    # The documented limits: 64 bits, what NumPy only warns of, complex numbers, and sorting NaN.
    at_limit = re.search("64 bits|not a real number|NaN has no place|does not fit", str(error))
    if len(found) <= len(wanted) and (at_limit or (numpy_warned and error is not None)):
        return "raises at a limit"
    return (
        f"DIFFERS: Python has {wanted_error!r} after {len(wanted)} updates, "
        f"and compiled code {error!r} after {len(found)}"
    )


def verdicts(rules, **names):
    """The verdict on each of ``rules``, which may use ``names`` too. Some begin with "refused"."""
    found = {}
    remaining = dict(rules)
    while remaining:
        cls = class_of(remaining, names)
        try:
            eco.EcoModel(LATTICE, cls(-1, np.zeros((1, 3))), backend="fast")
        except eco.CompileError as error:
            culprit = re.search(r"rule_(\d+), line", str(error))
            if culprit is None and len(remaining) > 1:
                for seed, body in remaining.items():
                    found |= verdicts({seed: body}, **names)
                return found
            seed = int(culprit[1]) if culprit else next(iter(remaining))
            # Numba's words alone would not tell a user what to write.
            is_explained = "Numba reports" not in str(error)
            found[seed] = f"{'refused' if is_explained else 'UNEXPLAINED'}: {error}"
            del remaining[seed]
        else:
            return found | {seed: verdict(cls, seed, body) for seed, body in remaining.items()}
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    gc.set_threshold(100_000)  # Collecting garbage would take a quarter of the time.
    first, last = map(int, sys.argv[1:3])
    tally = collections.Counter()
    for start in range(first, last, BATCH):
        batch = generated(start, min(start + BATCH, last))
        for seed, text in verdicts(batch).items():
            tally[text if text in AGREEMENTS else text.split()[0].rstrip(":")] += 1
            if text not in AGREEMENTS:
                print(f"{method_source(seed, batch[seed])}{text}\n", flush=True)
    print(json.dumps(tally))
