"""The public names and signatures of the installed ecoabm, as JSON.

To record a release, run ``python tests/public_names.py > tests/stored/names/<release>.json``.
"""

import functools
import importlib
import inspect
import json
import pkgutil
import re
import sys

PACKAGES = "analysis app community dynamics experiments.field experiments.sweeps io lattices models"
PACKAGES += " observers plot_table plots surveys testing theory"
PROPERTIES = (property, functools.cached_property)


def signature(function):
    """Each parameter as "name kind" or "name kind default". Private ones are left out."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        words = [parameter.name, parameter.kind.name]
        if parameter.default is not parameter.empty:
            default = getattr(parameter.default, "__name__", repr(parameter.default))
            words.append(re.sub(r" at 0x\w+", "", default))
        if not parameter.name.startswith("_"):
            described.append(" ".join(words))
    return described


def members(cls):
    """A signature for each public method that ecoabm gives a class, and None for other members."""
    found = {}
    for owner in reversed(cls.__mro__):
        if not owner.__module__.startswith("ecoabm"):
            continue
        found.update(dict.fromkeys(inspect.get_annotations(owner)))
        for name, member in vars(owner).items():
            is_method = inspect.isroutine(member) and not isinstance(member, PROPERTIES)
            found[name] = signature(getattr(cls, name)) if is_method else None
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name == "__init__"}


def describe(thing):
    """What programs can rely on in a class or a function."""
    if inspect.isclass(thing):
        bases = [base.__name__ for base in thing.__mro__[1:] if base.__name__[0] != "_"]
        return {"bases": bases, "members": members(thing)}
    return {"signature": signature(thing)} if callable(thing) else {}


def record():
    """Each public name under its package, with the modules that it can be imported from."""
    names = {"ecoabm.cli:main": {"homes": ["ecoabm.cli"]}}
    for package in [*(f"ecoabm.{name}" for name in PACKAGES.split()), "ecoabm"]:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            same = (key for key in names if pkgutil.resolve_name(key) is thing)
            entry = names.setdefault(next(same, f"{package}:{name}"), {"homes": []})
            definer = getattr(thing, "__module__", package)
            homes = {package, definer if definer.startswith(package + ".") else package}
            if package == "ecoabm":
                homes = {package}
            entry["homes"] = sorted({*entry["homes"], *homes})
    return {key: entry | describe(pkgutil.resolve_name(key)) for key, entry in names.items()}


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in record().items()]
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
