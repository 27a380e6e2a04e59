"""Experiments: many runs over cases and replicates, which survive being stopped.

`design` says what each run is, `worker` does some of them, `dispatch` hands them out, and `store`
keeps what comes back. Only the process that dispatches touches the folder.
"""

from ecoabm.experiments.sweeps.experiment import Experiment
from ecoabm.experiments.sweeps.results import Results

__all__ = ["Experiment", "Results"]
