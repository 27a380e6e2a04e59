"""The rules of docs/architecture.md that the import linter cannot check."""

import ast
import subprocess
import sys
from collections import defaultdict

import pytest

import ecoabm as eco
from ecoabm._jit.caching import imported_modules
from tests.support import ROOT

SOURCES = {
    path.relative_to(ROOT / "ecoabm"): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "ecoabm").rglob("*.py"))
}
#: Members of named tuples, of the standard library and of Numba, which only look private.
FOREIGN = {"_replace", "_fields", "_asdict", "_make", "_exit", "_getframe", "_getvalue"}
FOREIGN |= {"_cache", "_reduce", "_rebuild", "_undef_var", "_definitions", "_data_layout"}
FOREIGN |= {"_in_try_block"}


def nodes(kind):
    return [
        (path, node)
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, kind)
    ]


def is_own(attribute):
    return ast.unparse(attribute.value) in ("self", "cls", "super()")


def test_no_package_uses_a_private_member_of_another():
    defined = defaultdict(set)
    for path, node in nodes(ast.FunctionDef):
        defined[path.parts[0]].add(node.name)
    for path, node in nodes(ast.ClassDef):
        for statement in node.body:
            if isinstance(statement, ast.Assign | ast.AnnAssign):
                names = (part for part in ast.walk(statement) if isinstance(part, ast.Name))
                defined[path.parts[0]].update(name.id for name in names)
    for path, node in nodes(ast.Attribute):
        if is_own(node) and isinstance(node.ctx, ast.Store):
            defined[path.parts[0]].add(node.attr)

    crossings = [
        f"{path}:{node.lineno} {ast.unparse(node)}"
        for path, node in nodes(ast.Attribute)
        if node.attr.startswith("_")
        and not node.attr.startswith("__")
        and not is_own(node)
        and node.attr not in FOREIGN | defined[path.parts[0]]
        # The members of a compiled Site are declared to Numba, and not in a class.
        and not path.name.startswith("compiled_")
    ]
    assert not crossings


def test_no_family_is_recognised_by_its_class_or_by_a_flag():
    families = {cls.__name__ for cls in (eco.SiteDynamics, eco.BirthDeath)}
    class_tests = ("isinstance", "issubclass", "checks.instance")
    found = []
    for path, node in nodes(ast.Call):
        if path.parts[0] != "dynamics" and ast.unparse(node.func) in class_tests:
            names = {ast.unparse(part).rpartition(".")[2] for part in ast.walk(node)}
            if names & families:
                found.append(f"{path}:{node.lineno}")
    for path, node in nodes(ast.Attribute):
        if node.attr == "head_counts":
            found.append(f"{path}:{node.lineno}")
    assert not found


def test_displays_are_imported_only_when_a_notebook_asks():
    allowed = {
        inner
        for _, node in nodes(ast.FunctionDef)
        if node.name == "_repr_html_"
        for inner in ast.walk(node)
    }
    early = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.ImportFrom)
        if "ecoabm.notebook" in ast.unparse(node).replace(" import ", ".")
        and path.parts[0] not in ("notebook", "app", "cli")
        and node not in allowed
    ]
    assert not early


def test_writing_a_rule_loads_neither_numba_nor_mesa():
    program = (
        "import sys, ecoabm as eco\n"
        "eco.Voter(0.1), eco.Kendall(1, 1, 1), eco.Community(eco.SquareLattice(3), [[1] * 3] * 3)\n"
        "assert not {'numba', 'mesa', 'matplotlib'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_digest_of_a_kernel_covers_every_module_that_python_imports_for_it():
    """A source that the digest missed could change, and leave stale machine code in use."""
    imports = defaultdict(set)
    for path, tree in SOURCES.items():
        module = ".".join(["ecoabm", *path.with_suffix("").parts]).removesuffix(".__init__")
        for node in tree.body:
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("ecoabm.") for alias in node.names), path
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, path
                if node.module.startswith("ecoabm"):
                    imports[module].update((node.module, alias.name) for alias in node.names)
    for module, names in imports.items():
        covered = imported_modules(module)
        for origin, name in names:
            assert {origin, f"{origin}.{name}"} & covered, (module, origin, name)


@pytest.mark.slow
def test_a_forward_run_loads_neither_figures_nor_fits_nor_the_coalescent():
    program = (
        "import sys, ecoabm as eco\n"
        "eco.EcoModel(eco.SquareLattice(3), eco.Voter(0.1), [eco.Richness()]).run(1)\n"
        "unused = ['matplotlib', 'ecoabm.theory', 'ecoabm.analysis.fitting']\n"
        "unused += ['ecoabm.backends.coalescent', 'ecoabm.io.stems']\n"
        "assert not set(unused) & set(sys.modules), set(unused) & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
