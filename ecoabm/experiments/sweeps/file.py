"""An experiment file, in TOML, as the arguments of an `Experiment`."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ecoabm._support import checks
from ecoabm.experiments.sweeps import components
from ecoabm.experiments.sweeps.design import Named
from ecoabm.io.tables.text import read_text

FORMAT_VERSION = 1
_FORWARD_KEYS = ("steps", "step_size", "initial", "stop", "stationary")
_COALESCENT_KEYS = ("sample_mask", "plots", "leaps")
_KEYS = (
    *("format_version", "seed", "backend", "replicates", *_FORWARD_KEYS, *_COALESCENT_KEYS),
    *("lattice", "dynamics", "observers", "model", "sweep", "cases"),
)


def read_file(path: Path) -> dict[str, Any]:
    """Read the file, and the maps and modules that it names, which are looked for beside it."""
    try:
        given = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}") from None
    if (version := checks.whole("format_version", given.pop("format_version", 1))) > FORMAT_VERSION:
        raise ValueError(f"format_version {version} needs a newer ecoabm")
    for key in given:
        checks.choice("key", key, _KEYS)
    folder = path.resolve().parent
    # So that one line switches a file between backends, what only paces a run is passed over.
    for key in _FORWARD_KEYS if given.get("backend") == "coalescent" else ("leaps",):
        given.pop(key, None)
    settings = {key: components.load(key, value, folder) for key, value in given.items()}
    for family in ("lattice", "dynamics"):
        if family not in given:
            raise ValueError(f"a [{family}] table is needed, with a type and its arguments")
        settings[family] = components.recipe(family, given[family], folder)
    if "observers" in given:
        tables = _tables("observers", given["observers"])
        settings["observers"] = [
            components.recipe("observers", t, folder).build({}) for t in tables
        ]
    if "model" in given:
        model = components.recipe("model", given["model"], folder)
        settings |= {"model": model.make, **model.arguments}
    if "cases" in given:
        tables = _tables("cases", given["cases"])
        settings["cases"] = [{k: _swept(k, v, folder) for k, v in _flat(t)} for t in tables]
    if isinstance(given.get("sweep"), dict):
        settings["sweep"] = {
            key: [_swept(key, value, folder) for value in values]
            if isinstance(values, list)
            else []
            for key, values in _flat(given["sweep"])
        }
    return settings


def _tables(key: str, value: Any) -> list[dict[str, Any]]:
    if not (isinstance(value, list) and value and all(isinstance(table, dict) for table in value)):
        raise ValueError(f"{key} must be one or more [[{key}]] tables, in double brackets")
    return value


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotation marks as a nested table; this undoes that."""
    for name, value in table.items():
        if isinstance(value, dict) and "type" not in value:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _swept(key: str, value: Any, folder: Path) -> Named:
    if key in ("lattice", "dynamics"):
        return Named(value, components.recipe(key, value, folder))
    return Named(value, components.load(key.rpartition(".")[2], value, folder))
