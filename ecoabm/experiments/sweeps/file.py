"""An experiment file, in TOML, as the arguments of an `Experiment`."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ecoabm._support import checks
from ecoabm.experiments.sweeps import components
from ecoabm.experiments.sweeps.cases import LabelledValue
from ecoabm.io.tables.text import read_text

FORMAT_VERSION = 1
_GENERAL_KEYS = ("format_version", "seed", "backend", "replicates")
_FORWARD_KEYS = ("steps", "step_size", "initial", "stop", "stationary")
_COALESCENT_KEYS = ("sample_mask", "plots", "leaps")
_SECTION_KEYS = ("lattice", "dynamics", "observers", "model", "sweep", "cases")
_KEYS = (*_GENERAL_KEYS, *_FORWARD_KEYS, *_COALESCENT_KEYS, *_SECTION_KEYS)
#: How many levels of lists and tables a file may have.
_MAX_DEPTH = 32
_TOO_DEEP = f"its lists or tables are nested more than {_MAX_DEPTH} deep"


def read_file(path: Path) -> dict[str, Any]:
    """Return the keywords of `Experiment` that a file gives.

    The maps and modules that the file names are looked for beside it, and are loaded.

    Raises:
        ValueError: The file is not valid TOML, is nested too deeply, is of a newer format, or has
            a wrong key or table.
    """
    document = _read_document(path)
    folder = path.resolve().parent

    # So that one line switches a file between backends, what only paces a run is passed over.
    ignored_keys = _FORWARD_KEYS if document.get("backend") == "coalescent" else ("leaps",)
    for key in ignored_keys:
        document.pop(key, None)

    settings = {key: components.load(key, value, folder) for key, value in document.items()}
    for section in ("lattice", "dynamics"):
        if section not in document:
            raise ValueError(f"a [{section}] table is needed, with a type and its arguments")
        settings[section] = components.recipe(section, document[section], folder)
    if "observers" in document:
        tables = _array_of_tables("observers", document["observers"])
        settings["observers"] = [
            components.recipe("observers", table, folder).build({}) for table in tables
        ]
    if "model" in document:
        model = components.recipe("model", document["model"], folder)
        settings["model"] = model.make
        settings.update(model.arguments)
    if "cases" in document:
        tables = _array_of_tables("cases", document["cases"])
        settings["cases"] = [_read_case(table, folder) for table in tables]
    if isinstance(document.get("sweep"), dict):
        settings["sweep"] = _read_sweep(document["sweep"], folder)
    return settings


def _read_document(path: Path) -> dict[str, Any]:
    """Parse the file, and check its version and its keys."""
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    _check_depth(document, depth=0)
    version = checks.whole("format_version", document.pop("format_version", 1))
    if version > FORMAT_VERSION:
        raise ValueError(f"format_version {version} needs a newer ecoabm")
    for key in document:
        checks.choice("key", key, _KEYS)
    return document


def _check_depth(value: Any, depth: int) -> None:
    if not isinstance(value, dict | list):
        return
    if depth > _MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    items = value.values() if isinstance(value, dict) else value
    for item in items:
        _check_depth(item, depth + 1)


def _array_of_tables(key: str, value: Any) -> list[dict[str, Any]]:
    if not (isinstance(value, list) and value and all(isinstance(table, dict) for table in value)):
        raise ValueError(f"{key} must be one or more [[{key}]] tables, in double brackets")
    return value


def _read_case(table: dict[str, Any], folder: Path) -> dict[str, LabelledValue]:
    return {name: _swept_value(name, value, folder) for name, value in _flatten(table)}


def _read_sweep(table: dict[str, Any], folder: Path) -> dict[str, list[LabelledValue]]:
    sweep = {}
    for name, values in _flatten(table):
        if isinstance(values, list):
            sweep[name] = [_swept_value(name, value, folder) for value in values]
        else:
            # `Experiment` refuses this, and says that it needs a list.
            sweep[name] = []
    return sweep


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield dotted names and values. TOML reads an unquoted dotted key as a nested table."""
    for name, value in table.items():
        if isinstance(value, dict) and "type" not in value:
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _swept_value(parameter: str, written: Any, folder: Path) -> LabelledValue:
    """Load a swept value, and label it with what the file says."""
    if parameter in ("lattice", "dynamics"):
        value = components.recipe(parameter, written, folder)
    else:
        argument = parameter.rpartition(".")[2]
        value = components.load(argument, written, folder)
    return LabelledValue(label=written, value=value)
