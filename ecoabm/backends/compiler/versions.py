"""The versions of Numba, `bytecode` and Python that the compiler has been tested with.

It relies on their insides, which can change in any release. With another version a rule runs on
agents, since a slow run is better than a wrong one. Check this before importing the compiler, which
another version may not even allow.
"""

import importlib
import sys

from ecoabm.core.errors import CompileError

#: The first and the last series that were tested, as (major, minor).
TESTED = {
    "Python": ((3, 11), (3, 13)),
    "numba": ((0, 68), (0, 68)),
    "bytecode": ((0, 16), (0, 19)),
}


def require_tested_versions() -> None:
    """Raise CompileError if a version is outside `TESTED`. It names the remedy."""
    installed = {
        "Python": "{}.{}".format(*sys.version_info),
        "numba": importlib.import_module("numba").__version__,
        "bytecode": importlib.import_module("bytecode").__version__,
    }
    for name, (first, last) in TESTED.items():
        series = tuple(int(part) for part in installed[name].split(".")[:2] if part.isdecimal())
        if first <= series <= last:
            continue
        wanted = f"{name}>={first[0]}.{first[1]},<{last[0]}.{last[1] + 1}"
        remedy = f"use {wanted}" if name == "Python" else f'run: pip install "{wanted}"'
        raise CompileError(
            f"this release of ecoabm has not been tested with {name} {installed[name]}, so it "
            f"compiles no rule; upgrade ecoabm, or {remedy}"
        )
