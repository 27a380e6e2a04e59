"""A small experiment, and ways to look at its folder."""

import json

import ecoabm as eco


def small_sweep(observers=None, **options):
    defaults = {
        "sweep": {"dynamics.nu": [0.02, 0.3]},
        "replicates": 2,
        "steps": 3,
        "seed": 1,
        "backend": "agents",
    }
    return eco.Experiment(eco.SquareLattice(4), eco.Voter(0.1), observers, **defaults | options)


def run(experiment, *out, **options):
    return experiment.run(*out, workers=1, **options)


def exported(folder):
    """Return all that a folder holds besides the store and the lock, by name."""
    contents = {}
    for path in folder.iterdir():
        if path.name not in ("runs.sqlite", ".lock"):
            contents[path.name] = path.read_bytes() if path.is_file() else "a folder"
    if "manifest.json" in contents:
        manifest = json.loads(contents["manifest.json"])
        del manifest["id"]  # It is drawn for each new store.
        contents["manifest.json"] = manifest
    return contents
