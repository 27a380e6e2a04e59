"""An experiment's folder: who may use it, and whether it holds the same experiment."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ecoabm.experiments.sweeps import exports
from ecoabm.experiments.sweeps.store import FILE_NAME, Store, delete_store, free_store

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
        ValueError: The name of a table is too long for a file.
        FileExistsError: The folder has no store, but has files with the names of the tables.
        BlockingIOError: Another process has the folder.
        PermissionError: A file that must go is open in another program, on Windows.
    """
    if path is None:
        yield Store(None, create=True)
        return

    # Without a store, whatever has the names of our files is someone else's.
    may_replace_files = overwrite or (path / FILE_NAME).exists()
    exported = exports.result_folder(path, table_names, overwrite=may_replace_files)

    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise BlockingIOError(f"another process is running an experiment in {path}") from None
    try:
        exported.try_names()
        if overwrite:
            free_store(path)
            # In this order, a kill leaves no table without its store.
            exported.clear()
            delete_store(path)
        store = Store(path, create=True)
        store.hold_reserve()
        try:
            yield store
        finally:
            store.release_reserve()
            store.release_file()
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
