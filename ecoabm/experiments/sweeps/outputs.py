"""The names of the files that an experiment writes in its folder."""

from ecoabm.experiments.sweeps.experiment import Experiment
from ecoabm.experiments.sweeps.store import FILE_NAME


def output_names(experiment: Experiment) -> list[str]:
    """Return the names of its tables, figures, store and working files, but not of its manifest."""
    stems = ["runs", *experiment._design.table_names()]
    results = [f"{stem}.{ending}" for stem in stems for ending in ("csv", "png")]
    store = [f"{FILE_NAME}{ending}" for ending in ("", "-journal", "-wal", "-shm")]
    return [*results, *store, ".lock", ".reserve"]
