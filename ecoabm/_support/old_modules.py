"""Keeps public names importable from the modules that defined them in earlier releases."""

import sys


def keep_importable(package_name: str, old_modules: str) -> None:
    """Let each of a package's former modules stand for the package, which has its public names.

    Programs, and the ``type = "module:Class"`` of experiment files, may name such a module.
    Call this at the end of the package's ``__init__``.

    Args:
        package_name: The package's ``__name__``.
        old_modules: The names of the modules that it no longer has, separated by spaces.
    """
    package = sys.modules[package_name]
    for name in old_modules.split():
        sys.modules[f"{package_name}.{name}"] = package
        # A public function may have the same name as its former module.
        if name not in package.__all__ and not hasattr(package, name):
            setattr(package, name, package)
