"""Experiments: many runs over cases and replicates, which survive being stopped.

A *case* is one value for each swept parameter, and a *run* is one replicate of one case. An
*attempt* is one call of `Experiment.run`, which does the runs that are still missing.

- `design` says what each run is. `file`, `components` and `recipes` make its parts.
- `dispatch` hands runs to one of the `pools`, whose processes do them in `worker`.
- `store` keeps what comes back. Only the process that dispatches touches the `folder`.
- `exports` makes the folder's tables and figures from the store.
- `fingerprints` and `code` tell whether a folder holds the same experiment.
- `results` reads the store, with the help of `summaries`, `keys` and `figures`.
"""

from ecoabm.experiments.sweeps.experiment import Experiment
from ecoabm.experiments.sweeps.results import Results

__all__ = ["Experiment", "Results"]
