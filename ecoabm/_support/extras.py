"""Optional dependencies, imported when they are first needed."""

import importlib
from typing import Any


def require(module: str, *, extra: str) -> Any:
    """Import and return ``module``, which ecoabm's optional ``extra`` provides.

    Raises:
        ModuleNotFoundError: It is not installed. The message has the command that installs it.
    """
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise  # The module is installed, and one of its own imports is missing.
        raise ModuleNotFoundError(
            f"this needs {module}, from ecoabm's extra {extra!r}; install it with: "
            f"python -m pip install {module}",
            name=module,
        ) from None
