"""Experiment: a model, swept over parameters and replicated."""

import copy
import secrets
import sys
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import loky

from ecoabm._support import checks, streams
from ecoabm.experiments.sweeps import folder, pools, worker
from ecoabm.experiments.sweeps.attempt import Sitting
from ecoabm.experiments.sweeps.design import Case, Design, cases_of, model_class
from ecoabm.experiments.sweeps.dispatch import dispatch
from ecoabm.experiments.sweeps.file import read_file
from ecoabm.experiments.sweeps.fingerprints import Describer
from ecoabm.experiments.sweeps.results import Results
from ecoabm.experiments.sweeps.store import Store
from ecoabm.models import parts
from ecoabm.models.forward import stationarity
from ecoabm.observers import Observer, Richness, recording


class Experiment:
    """Runs of one model for each of some cases, with replicates. Every case is checked at once.

    A run's seed follows from the experiment's seed, its own swept values and its replicate number.
    So results do not depend on the workers, and adding values or replicates changes no other run.

    Args:
        lattice: A lattice, or a class or function that makes one from the swept keywords.
        dynamics: Likewise, the rule.
        observers: Each run gets its own copies. By default, richness.
        sweep: Values for each parameter, all combinations of which are run. A name is
            "lattice.<argument>", "dynamics.<argument>", "model.<option>", or "lattice" or
            "dynamics" as a whole. A mapping of values gives each a label for the tables.
        cases: Combinations to run, each a mapping of names to values. Any sweep applies to each.
        replicates: Runs per case.
        backend: That of `EcoModel`, or "coalescent".
        model: A subclass of `EcoModel` or `Coalescent` that takes its base's arguments.
        seed: An int or a SeedSequence. None draws one, or takes that of the folder being resumed.
        stationary: Say that the end of each forward run will be read as stationary, to be warned
            if it cannot be.
        options: ``steps``, which a forward backend needs, and the model's keywords, such as
            ``initial``, ``step_size``, ``stop`` or ``plots``.

    >>> import ecoabm as eco
    >>> sweep = {"dynamics.nu": [0.01, 0.1]}
    >>> experiment = Experiment(eco.WellMixed(99), eco.Voter, sweep=sweep, replicates=3, steps=5)
    >>> list(experiment.run(workers=1).summary(final=True).columns)
    ['dynamics.nu', 'time', 'time_se', 'richness', 'richness_se', 'n']
    """

    def __init__(
        self,
        lattice: Any,
        dynamics: Any,
        observers: Iterable[Observer] | None = None,
        *,
        sweep: Mapping[str, Any] | None = None,
        cases: Iterable[Mapping[str, Any]] | None = None,
        replicates: int = 1,
        backend: str = "auto",
        model: type | None = None,
        seed: streams.Seed = None,
        stationary: bool = False,
        **options: Any,
    ) -> None:
        watching = copy.deepcopy(
            recording.checked([Richness()] if observers is None else observers)
        )
        if not watching:
            raise ValueError("an experiment needs at least one observer")
        if backend != "coalescent":
            options["backend"] = backend
        made = cases_of(sweep, cases)
        self._design = Design(
            lattice, dynamics, watching, model_class(model, backend), options, made
        )
        self._replicates = checks.whole("replicates", replicates, minimum=1)
        self._seeded, self._seed = seed is not None, streams.plain_seed(seed)
        kinds: set[type] = set()
        for case in made:
            try:
                self._check(case, kinds, stationary)
            except Exception as error:
                if case.labels:
                    error.add_note(
                        f"(for {', '.join(f'{k} = {v}' for k, v in case.labels.items())})"
                    )
                raise

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Experiment":
        """The experiment in a TOML file. It imports any module that the file names."""
        try:
            return cls(**read_file(Path(path)))
        except (TypeError, ValueError) as error:
            located = ValueError(f"{path}: {error}".replace(f"{path}: {path}", str(path)))
            located.__notes__ = getattr(error, "__notes__", [])
            raise located from error

    @property
    def seed(self) -> int:
        """The int that repeats this experiment when passed as ``seed``."""
        return self._seed

    @property
    def cases(self) -> list[dict[str, Any]]:
        """The swept values of each case, as the tables show them."""
        return [dict(case.labels) for case in self._design.cases]

    def model(self, case: Mapping[str, Any] | None = None, replicate: int = 0) -> Any:
        """The model of one run, not yet started, to repeat it alone. ``case`` is one of `cases`."""
        describe = Describer().describe
        wanted = describe(Case.of(case or {}).labels)
        chosen = next((c for c in self._design.cases if describe(c.labels) == wanted), None)
        if chosen is None:
            raise ValueError(
                f"{case} is not among the cases, of which the first is {self.cases[0]}"
            )
        seed = self._design.seed(self._seed, chosen, checks.whole("replicate", replicate))
        return self._design.build(chosen, seed)

    def run(
        self,
        out: str | PathLike[str] | None = None,
        *,
        workers: int | None = None,
        client: Any = None,
        overwrite: bool = False,
        checkpoint_every: float = 600,
        progress: bool | None = None,
    ) -> Results:
        """Do the runs that ``out`` does not hold yet. One that fails is recorded, with a warning.

        Args:
            out: The folder for the runs as they finish, and for a CSV and a figure per observer.
                By default a temporary file, which lasts as long as the results.
            workers: Local processes; by default one per core. With 1, runs are done in this one.
            client: A ``distributed.Client``, to run on its cluster instead.
            overwrite: Discard what the folder holds, rather than resume or refuse it.
            checkpoint_every: Seconds after which a forward run stores itself, between two steps.
            progress: Whether to show a progress bar; by default on a terminal or in a notebook.
        """
        if workers is not None and client is not None:
            raise ValueError("give either workers or a Dask client, but not both")
        count = loky.cpu_count() if workers is None else checks.whole("workers", workers, minimum=1)
        pause = checks.number("checkpoint_every", checkpoint_every)
        if progress is None:
            progress = sys.stderr.isatty() or "ipykernel" in sys.modules
        design, path, describer = self._design, None if out is None else Path(out), Describer()
        with folder.claimed(path, design.observer_names(), overwrite) as store:
            self._register(store, describer)
            sitting, using = Sitting(design, store, progress), list(describer.code.values())
            try:
                with sitting.bar:
                    if client is None and min(count, sitting.left) <= 1:
                        pool = pools.Pool(
                            partial(worker.work_on, design, using, pause, report=sitting.report)
                        )
                    else:
                        job = worker.Job(
                            secrets.token_hex(), pools.pickled((design, using), using), pause
                        )
                        pool = (
                            pools.DaskPool(job, client)
                            if client
                            else pools.LocalPool(job, min(count, sitting.left))
                        )
                    dispatch(pool, sitting.tasks(), sitting.keep)
            except KeyboardInterrupt as error:
                if path is not None:
                    error.add_note(
                        f"{store.count('tables')} runs are in {path}; run it again to go on."
                    )
                raise
            results = Results(store, design)
            if path is not None:
                store.release_reserve()
                folder.export(results)
        if failed := store.count("error"):
            last_line = results.failures()["error"][0].strip().splitlines()
            cause = next(line for line in last_line if not line.startswith((" ", "Traceback")))
            warnings.warn(f"{failed} of the runs failed, the first with {cause}", stacklevel=2)
        return results

    def __repr__(self) -> str:
        return f"Experiment({len(self._design.cases)} cases × {self._replicates} replicates)"

    def _check(self, case: Case, kinds: set[type], stationary: bool) -> None:
        lattice, dynamics, options = self._design.parts(case)
        self._design.check(case, thoroughly=type(dynamics) not in kinds)
        kinds.add(type(dynamics))
        if stationary and self._design.is_forward:
            end = self._design.steps(case) * options.get("step_size", 1)
            stationarity.warn_if_early(lattice, dynamics, end, "runs are read as stationary")

    def _register(self, store: Store, describer: Describer) -> None:
        """Record this experiment in a new store, or check that it is the one in an old store."""
        design, earlier = self._design, store.facts()
        if not self._seeded:
            self._seed = earlier.get("seed", self._seed)
        fixed = {
            name: getattr(design, name) for name in ("lattice", "dynamics", "observers", "model")
        }
        settings = describer.describe(
            fixed | design.options | {"swept": sorted(design.cases[0].labels)}
        )
        describer.describe([case.values for case in design.cases])
        kinds = (parts.name_of(type(observer)) for observer in design.observers)
        facts = {
            "id": earlier.get("id", secrets.token_hex(8)),
            "settings": settings,
            "code": earlier.get("code", {}) | {folder.PYTHON: describer.code_digests()},
            "seed": self._seed,
            "replicates": self._replicates,
            "cases": [{"key": case.key, "labels": case.labels} for case in design.cases],
            "observers": dict(zip(design.observer_names(), kinds, strict=True)),
            "columns": earlier.get("columns", {}),
        }
        folder.require_same(store, facts)
        if any(earlier.get(name) != value for name, value in facts.items()):
            store.add([], facts)


def first_case(experiment: Experiment) -> dict[str, Any]:
    """Return the swept values of an experiment's first case, by parameter."""
    return experiment._design.cases[0].values
