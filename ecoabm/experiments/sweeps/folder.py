"""An experiment's folder: who may use it, and the tables and figures that it gets."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ecoabm.experiments.sweeps.fingerprints import digest
from ecoabm.experiments.sweeps.results import Results
from ecoabm.experiments.sweeps.store import FILE_NAME, Store
from ecoabm.io.storage.results import ResultFolder

MANIFEST = "manifest.json"
#: Bytecode differs between versions of Python, so code is compared only within one.
PYTHON_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
_ADVICE = "choose another folder, or pass overwrite=True (--overwrite) to replace its results"


@contextmanager
def locked_store(path: Path | None, table_names: list[str], overwrite: bool) -> Iterator[Store]:
    """Open or make the store of a folder, which no other process may use meanwhile.

    Args:
        path: The folder, or None for a temporary store.
        table_names: The tables that will be written there.
        overwrite: Whether to discard what the folder holds.

    Raises:
        FileExistsError: The folder has no store, but has files with the names of the tables.
        BlockingIOError: Another process has the folder.
    """
    if path is None:
        yield Store(None, create=True)
        return

    # Making a ResultFolder checks that it can be written. Without a store, whatever has the names
    # of our files is someone else's.
    may_replace_files = overwrite or (path / FILE_NAME).exists()
    ResultFolder(path, MANIFEST, ["runs", *table_names], may_replace_files)

    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise BlockingIOError(f"another process is running an experiment in {path}") from None
    try:
        if overwrite:
            (path / FILE_NAME).unlink(missing_ok=True)
            (path / f"{FILE_NAME}-journal").unlink(missing_ok=True)
        store = Store(path, create=True)
        store.hold_reserve()
        try:
            yield store
        finally:
            store.release_reserve()
    finally:
        lock.release()


def require_same_experiment(store: Store, facts: dict[str, Any]) -> None:
    """Refuse a store that holds another experiment than that of ``facts``.

    The experiment may have more cases and more replicates than the store.

    Raises:
        FileExistsError: The settings, the seed or the code differ, or the store has other runs.
    """
    stored_facts = store.facts()
    if not stored_facts:
        return
    differences = _differences(stored_facts, facts)
    if differences:
        raise FileExistsError(
            f"{store.folder} holds a different experiment (other {', '.join(differences)}); "
            f"{_ADVICE}"
        )
    case_keys = {case["key"] for case in facts["cases"]}
    for case_key, last_replicate in store.last_replicates().items():
        if case_key not in case_keys or last_replicate >= facts["replicates"]:
            raise FileExistsError(
                f"{store.folder} holds a different experiment, with runs that this one lacks; "
                f"{_ADVICE}"
            )


def _differences(stored_facts: dict[str, Any], facts: dict[str, Any]) -> list[str]:
    """Name the settings, the seed and the user's code that differ between two sets of facts."""
    stored_settings = stored_facts["settings"]
    # Compare the settings as they would be after being stored.
    settings = json.loads(json.dumps(facts["settings"]))
    differences = [
        name
        for name in stored_settings | settings
        if stored_settings.get(name) != settings.get(name)
    ]
    if stored_facts["seed"] != facts["seed"]:
        differences.append("seed")
    digests = facts["code"][PYTHON_VERSION]
    for name, stored_digest in stored_facts["code"].get(PYTHON_VERSION, {}).items():
        if name in digests and digests[name] != stored_digest:
            differences.append(f"code in {name}")
    return differences


def export(results: Results) -> None:
    """Write a CSV and a figure per observer, and the manifest, unless they are up to date."""
    store = results._store
    facts = results._facts
    assert store.folder is not None
    manifest = {
        "seed": facts["seed"],
        "settings": facts["settings"] | {"replicates": facts["replicates"]},
        "cases": [case["labels"] for case in facts["cases"]],
        "complete": results.complete,
        "finished": store.count("tables"),
        "failed": store.count("error"),
        "id": facts["id"],
    }
    if _is_up_to_date(store.folder, manifest):
        return
    tables = {name: results._table_chunks(name) for name in results.names}
    tables["runs"] = results._run_chunks()
    figures = {name: results._plotter(name).figure() for name in results.names}
    ResultFolder(store.folder, MANIFEST, [], overwrite=True).write(tables, figures, manifest)


def _is_up_to_date(path: Path, manifest: dict[str, Any]) -> bool:
    """Return whether the folder has this manifest already, and every file that it lists."""
    try:
        written = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        if digest({key: written[key] for key in manifest}) != digest(manifest):
            return False
        return all((path / name).exists() for name in written["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return False
