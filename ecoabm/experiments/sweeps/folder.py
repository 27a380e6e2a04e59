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
from ecoabm.experiments.sweeps.store import FILE, Store
from ecoabm.io.storage.results import ResultFolder

MANIFEST = "manifest.json"
#: Compiled Python differs between versions, so code is compared only within one.
PYTHON = "{}.{}".format(*sys.version_info)
_ADVICE = "choose another folder, or pass overwrite=True (--overwrite) to replace its results"


@contextmanager
def claimed(path: Path | None, names: list[str], overwrite: bool) -> Iterator[Store]:
    """The store of a folder, which no other process may use meanwhile."""
    if path is None:
        yield Store(None, create=True)
        return
    # Without a store, whatever has the names of our files is someone else's.
    ResultFolder(path, MANIFEST, ["runs", *names], overwrite or (path / FILE).exists())
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise BlockingIOError(f"another process is running an experiment in {path}") from None
    try:
        for ending in ("", "-journal") if overwrite else ():
            (path / f"{FILE}{ending}").unlink(missing_ok=True)
        store = Store(path, create=True)
        store.hold_reserve()
        try:
            yield store
        finally:
            store.release_reserve()
    finally:
        lock.release()


def require_same(store: Store, facts: dict[str, Any]) -> None:
    """Refuse a store of another experiment. This one may add cases and replicates to it."""
    if not (earlier := store.facts()):
        return
    old, new = earlier["settings"], json.loads(json.dumps(facts["settings"]))
    changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    changed += ["seed"] * (earlier["seed"] != facts["seed"])
    before, now = earlier["code"].get(PYTHON, {}), facts["code"][PYTHON]
    changed += [f"code in {name}" for name in before if now.get(name, before[name]) != before[name]]
    if changed:
        raise FileExistsError(
            f"{store.folder} holds a different experiment (other {', '.join(changed)}); {_ADVICE}"
        )
    keys = {case["key"] for case in facts["cases"]}
    if any(key not in keys or last >= facts["replicates"] for key, last in store.extent().items()):
        raise FileExistsError(
            f"{store.folder} holds a different experiment, with runs that this one lacks; {_ADVICE}"
        )


def export(results: Results) -> None:
    """Write a CSV and a figure per observer, and the manifest, unless they are up to date."""
    store, facts = results._store, results._facts
    assert store.folder is not None
    summary = {
        "seed": facts["seed"],
        "settings": facts["settings"] | {"replicates": facts["replicates"]},
        "cases": [case["labels"] for case in facts["cases"]],
        "complete": results.complete,
        "finished": store.count("tables"),
        "failed": store.count("error"),
    }
    try:
        manifest = json.loads((store.folder / MANIFEST).read_text(encoding="utf-8"))
        current = digest({key: manifest[key] for key in summary}) == digest(summary)
        if (
            current
            and manifest["id"] == facts["id"]
            and all((store.folder / name).exists() for name in manifest["files"])
        ):
            return
    except (OSError, ValueError, KeyError, TypeError):
        pass
    tables = {name: results._pieces(name) for name in results.names} | {
        "runs": results._run_pieces()
    }
    pictures = {name: results._drawings(name).figure() for name in results.names}
    ResultFolder(store.folder, MANIFEST, [], True).write(
        tables, pictures, summary | {"id": facts["id"]}
    )
