"""Write docs/reference.md from the code: python docs/make_reference.py

A name is listed under the topic of the module that defines it. A module that `TOPICS` does not
mention becomes a topic of its own, headed by the first line of its docstring.
"""

import functools
import importlib
import importlib.util
import inspect
import re
import sys
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

PAGE = Path(__file__).with_name("reference.md")
NAMESPACES = ("", ".analysis", ".theory", ".plots", ".testing", ".app")
#: Each topic, and how the names of its modules begin after "ecoabm.". The longest match wins.
TOPICS = {
    "Lattices": ["lattices"],
    "Site rules": ["core", "dynamics.sites"],
    "Birth-death rules": ["dynamics.counts"],
    "Models": ["models", "core.errors"],
    "Ready-made models": ["models.forward.ready_made"],
    "Observers": ["observers"],
    "Communities and other data": ["community", "surveys", "plot_table"],
    "Reading files": ["io"],
    "Experiments and reports": ["experiments"],
    "Diversity": ["analysis.abundance"],
    "Spatial patterns": ["analysis.spatial"],
    "Fits of abundances": ["analysis.abundance.curve_fits", "analysis.abundance.neutral_fits"],
    "Spatial fits": [
        "analysis.spatial.conspecific_fits",
        "analysis.spatial.marsh",
        "analysis.spatial.scaling",
    ],
    "Colonization and extinction": ["analysis.occupancy"],
    "Results of fits and tests": ["analysis.fitting"],
    "Conspecific probability": ["theory.conspecific", "theory.curves"],
    "Abundances": ["theory.abundance", "theory.one_species"],
    "Populations": ["theory.populations", "theory.predation"],
    "Vegetation": ["theory.vegetation"],
    "Figures": ["plots"],
    "Checks of your own classes": ["testing"],
    "The browser app": ["app"],
}
INTRODUCTION = """\
# Reference

Every public name, with its signature and a summary. `help(name)` has the arguments and examples.
A class lists only the members that it adds to the one it extends. This page is written by
`python docs/make_reference.py`.
"""


def page() -> str:
    """The whole text."""
    names = [f"ecoabm{suffix}" for suffix in NAMESPACES]
    modules = [importlib.import_module(name) for name in names if importlib.util.find_spec(name)]
    public = {id(thing) for module in modules for thing in exported(module).values()}
    contents, body = ["| In | Topics |", "|---|---|"], []
    for module in modules:
        topics = by_topic(module)
        links = ", ".join(f"[{topic}](#{anchor(topic)})" for topic in topics)
        contents.append(f"| `{module.__name__}` | {links} |")
        body.append(f"\n## `{module.__name__}`")
        for topic, things in topics.items():
            body.append(f"\n### {topic}\n")
            for name, thing in things.items():
                body += entry(name, thing, public)
    return "\n".join([INTRODUCTION, *contents, *body, ""])


def exported(module: ModuleType) -> dict[str, Any]:
    """The public names of a module, but for other modules and the version."""
    things = {name: getattr(module, name) for name in module.__all__ if name[0] != "_"}
    return {name: thing for name, thing in things.items() if not isinstance(thing, ModuleType)}


def by_topic(module: ModuleType) -> dict[str, dict[str, Any]]:
    """The public names in groups. In each, base classes come first and functions last."""
    things = exported(module)

    def rank(item: tuple[str, Any]) -> tuple[bool, bool, str]:
        name, thing = item
        is_base = any(thing in getattr(other, "__bases__", ()) for other in things.values())
        return not is_base, not inspect.isclass(thing), name

    groups: dict[str, dict[str, Any]] = {topic: {} for topic in TOPICS}
    for name, thing in sorted(things.items(), key=rank):
        home = getattr(thing, "__module__", "")
        topic = topic_of(home if home.startswith("ecoabm.") else module.__name__)
        groups.setdefault(topic, {})[name] = thing
    return {topic: group for topic, group in groups.items() if group}


def topic_of(module: str) -> str:
    """The heading for what a module defines."""
    matches = [
        (len(start), topic)
        for topic, starts in TOPICS.items()
        for start in starts
        if module.startswith(f"ecoabm.{start}")
    ]
    return max(matches)[1] if matches else summary(sys.modules[module]).rstrip(".")


def entry(name: str, thing: Any, public: set[int]) -> list[str]:
    """The lines for one name."""
    if not inspect.isclass(thing):
        arguments = f"`{signature(thing)}`" if callable(thing) else ""
        return [f"- **`{name}`**{arguments}  ", f"  {summary(thing)}"]
    constructor = getattr(thing.__init__, "__module__", "").startswith("ecoabm")
    arguments = f"`{signature(thing.__init__, bound=True)}`" if constructor else ""
    base = next((cls for cls in thing.__mro__[1:] if id(cls) in public), None)
    extends = f" Extends `{base.__name__}`." if base else ""
    lines = [f"- **`{name}`**{arguments}  ", f"  {summary(thing)}{extends}"]
    for key, member in members(thing, base).items():
        if isinstance(member, property | functools.cached_property):
            called = ""
        else:
            bound = not isinstance(member, staticmethod)
            called = signature(getattr(member, "__func__", member), bound=bound)
        lines.append(f"  - `{key}{called}`: {summary(member)}".removesuffix(": "))
    return lines


def members(cls: type, base: type | None) -> dict[str, Any]:
    """The public methods and properties that our code gives a class beyond those of ``base``."""
    kinds = FunctionType | classmethod | staticmethod | property | functools.cached_property
    found: dict[str, Any] = {}
    for owner in cls.__mro__:
        if owner.__module__.startswith("ecoabm."):
            for key, member in vars(owner).items():
                if key[0] != "_" and isinstance(member, kinds) and not hasattr(base, key):
                    found.setdefault(key, member)
    return found


def signature(function: Any, bound: bool = False) -> str:
    """The arguments without their types, which each version of Python spells in its own way."""
    parameters = list(inspect.signature(function).parameters.values())[bound:]
    plain = [one.replace(annotation=one.empty) for one in parameters if one.name[0] != "_"]
    text = str(inspect.Signature(plain)).replace("<factory>", "...")
    return re.sub(r"<(?:function|class) '?(?:[\w.]*\.)?(\w+)[^>]*>", r"\1", text)


def summary(thing: Any) -> str:
    """The first paragraph of a docstring, on one line."""
    paragraph = inspect.cleandoc(thing.__doc__ or "").partition("\n\n")[0]
    return " ".join(paragraph.replace("``", "`").split())


def anchor(heading: str) -> str:
    """What a link to a heading ends in."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
