"""The tables, figures and manifest that an experiment's folder gets from its store.

They never describe another state of the store than the present one: they are withdrawn before it
changes, and written at the end of an attempt.
"""

from pathlib import Path
from typing import Any

from ecoabm.experiments.sweeps.results import Results
from ecoabm.experiments.sweeps.store import Store
from ecoabm.io.storage.results import ResultFolder, is_device_name
from ecoabm.observers.base import unique_name

_MANIFEST = "manifest.json"
_RUNS_TABLE = "runs"


def result_folder(path: Path, table_names: list[str], *, overwrite: bool) -> ResultFolder:
    """Return the place of an experiment's exports, or raise as `ResultFolder` does."""
    stems = list(_file_stems(table_names).values())
    return ResultFolder(path, _MANIFEST, stems, overwrite, tables_only=[_RUNS_TABLE])


def withdraw(store: Store, table_names: list[str]) -> None:
    """Remove the exports of a store that is about to change."""
    if store.folder is not None:
        result_folder(store.folder, table_names, overwrite=True).clear()


def write(results: Results) -> None:
    """Write a CSV and a figure per observer, and the manifest, unless all are there and intact."""
    assert results.folder is not None
    folder = result_folder(results.folder, results.names, overwrite=True)
    stems = _file_stems(results.names)
    manifest = _manifest(results)
    tables = {stem: results._table_chunks(name) for name, stem in stems.items()}
    tables[_RUNS_TABLE] = results._run_chunks()
    if folder.holds(manifest, tables=list(tables), figures=list(stems.values())):
        return
    try:
        folder.clear()
        figures = {stem: results._plotter(name).figure() for name, stem in stems.items()}
        folder.write(tables, figures, manifest, checksums=True)
    except Exception as error:
        error.add_note(f"(while writing the tables; the runs are safe in {results._store.name})")
        raise


def _manifest(results: Results) -> dict[str, Any]:
    facts = results._facts
    return {
        "seed": facts["seed"],
        "settings": facts["settings"] | {"replicates": facts["replicates"]},
        "cases": [case["labels"] for case in facts["cases"]],
        "complete": results.complete,
        "finished": results._store.count("tables"),
        "failed": results._store.count("error"),
        "id": facts["id"],
    }


def _file_stems(table_names: list[str]) -> dict[str, str]:
    """Return the name of each table's files, which is its own unless Windows forbids that."""
    stems = {}
    for name in table_names:
        if is_device_name(name):
            stems[name] = unique_name(f"{name}_", table_names)
        else:
            stems[name] = name
    return stems
