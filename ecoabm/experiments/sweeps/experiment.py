"""Experiment: a model, swept over parameters and replicated."""

import copy
import dataclasses
import secrets
import sys
import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import loky

from ecoabm._support import checks, streams
from ecoabm.experiments.sweeps import exports, folder, pools
from ecoabm.experiments.sweeps.attempt import Attempt
from ecoabm.experiments.sweeps.cases import Case, make_cases
from ecoabm.experiments.sweeps.design import Design, model_class
from ecoabm.experiments.sweeps.dispatch import dispatch
from ecoabm.experiments.sweeps.file import read_file
from ecoabm.experiments.sweeps.fingerprints import Describer, describe
from ecoabm.experiments.sweeps.results import Results
from ecoabm.experiments.sweeps.store import Store
from ecoabm.experiments.sweeps.worker import Job
from ecoabm.models import parts
from ecoabm.models.forward import stationarity
from ecoabm.observers import Observer, Richness, recording

_MAX_RUNS = 10**9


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
        **options: ``steps``, which a forward backend needs, and the model's keywords, such as
            ``initial``, ``step_size``, ``stop`` or ``plots``.

    Raises:
        TypeError: An observer, its ``key_columns``, ``model`` or a number is of the wrong type.
        ValueError: The sweep or the cases are empty or repeat a value, a parameter or an option is
            unknown, ``steps`` is missing, there are over 10⁶ cases or 10⁹ runs, or the model of a
            case cannot be built. A note on the error names the case.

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
        if observers is None:
            observers = [Richness()]
        own_observers = copy.deepcopy(recording.checked(observers))
        if not own_observers:
            raise ValueError("an experiment needs at least one observer")
        if backend != "coalescent":
            options["backend"] = backend
        all_cases = make_cases(sweep, cases)
        self._design = Design(
            lattice=lattice,
            dynamics=dynamics,
            observers=own_observers,
            model=model_class(model, backend),
            options=options,
            cases=all_cases,
        )
        self._column_roles = _stored_column_roles(self._design)
        self._replicates = checks.whole("replicates", replicates, minimum=1)
        if len(all_cases) * self._replicates > _MAX_RUNS:
            raise ValueError(
                f"{self._replicates:,} replicates of each case are too many: an experiment may "
                f"have {_MAX_RUNS:,} runs in all"
            )
        self._has_given_seed = seed is not None
        self._seed = streams.plain_seed(seed)

        rules_built: set[type] = set()
        for case in all_cases:
            try:
                self._check_case(case, rules_built, stationary)
            except Exception as error:
                if case.labels:
                    values = ", ".join(f"{name} = {label}" for name, label in case.labels.items())
                    error.add_note(f"(for {values})")
                raise

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Experiment":
        """Read an experiment file. Any module that the file names is imported.

        Args:
            path: The file, in TOML.

        Returns:
            The experiment, checked but not run.

        Raises:
            OSError: The file, or one that it names, cannot be read.
            ValueError: It describes no valid experiment. The message begins with ``path``.
        """
        try:
            return cls(**read_file(Path(path)))
        except (TypeError, ValueError) as error:
            message = str(error)
            if not message.startswith(str(path)):
                message = f"{path}: {message}"
            error_with_path = ValueError(message)
            error_with_path.__notes__ = getattr(error, "__notes__", [])
            raise error_with_path from error

    @property
    def seed(self) -> int:
        """The int that repeats this experiment when passed as ``seed``."""
        return self._seed

    @property
    def cases(self) -> list[dict[str, Any]]:
        """The swept values of each case, as the tables show them."""
        return [dict(case.labels) for case in self._design.cases]

    def model(self, case: Mapping[str, Any] | None = None, replicate: int = 0) -> Any:
        """Build the model of one run, to repeat that run alone.

        Args:
            case: One of `cases`. It may be left out if nothing is swept.
            replicate: The number of the replicate, from 0.

        Returns:
            The model with that run's seed, not yet started.

        Raises:
            TypeError: ``replicate`` is not a number.
            ValueError: ``case`` is not among the cases, or ``replicate`` is negative or not whole.
        """
        wanted = describe(Case.from_mapping(case or {}).labels)
        for candidate in self._design.cases:
            if describe(candidate.labels) == wanted:
                replicate = checks.whole("replicate", replicate)
                seed = self._design.run_seed(self._seed, candidate, replicate)
                return self._design.build_model(candidate, seed)
        raise ValueError(f"{case} is not among the cases, of which the first is {self.cases[0]}")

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

        Returns:
            The results of all runs in the folder, those of earlier attempts included.

        Raises:
            TypeError: ``workers`` or ``checkpoint_every`` is not a number.
            ValueError: Either is out of range, both ``workers`` and ``client`` are given, the
                folder's store is damaged, or an observer's name is too long for a file.
            FileExistsError: The folder holds other results, and ``overwrite`` is false.
            BlockingIOError: Another process is running an experiment in the folder.
            PermissionError: A file that must be replaced is open in another program, on Windows.
            OSError: The disk is full. The runs that have finished are safe.
        """
        if workers is not None and client is not None:
            raise ValueError("give either workers or a Dask client, but not both")
        if workers is None:
            workers = loky.cpu_count()
        workers = checks.whole("workers", workers, minimum=1)
        checkpoint_every = checks.number("checkpoint_every", checkpoint_every)
        if progress is None:
            progress = sys.stderr.isatty() or "ipykernel" in sys.modules
        path = None if out is None else Path(out)

        with folder.locked_store(path, self._design.table_names(), overwrite) as store:
            definitions = self._register(store)
            job = Job(self._design, definitions, checkpoint_every)
            try:
                self._do_missing_runs(job, store, workers=workers, client=client, progress=progress)
                results = Results(store, self._design)
                if path is not None:
                    store.release_reserve()
                    exports.write(results)
            except KeyboardInterrupt as error:
                if path is not None:
                    finished = store.count("tables")
                    error.add_note(f"{finished} runs are in {path}; run it again to go on.")
                raise

        failed = store.count("error")
        if failed:
            cause = _exception_line(results.failures()["error"][0])
            warnings.warn(f"{failed} of the runs failed, the first with {cause}", stacklevel=2)
        return results

    def __repr__(self) -> str:
        return f"Experiment({len(self._design.cases)} cases × {self._replicates} replicates)"

    def _check_case(self, case: Case, rules_built: set[type], stationary: bool) -> None:
        """Check a case, and add the class of its rule to ``rules_built``."""
        lattice, dynamics, options = self._design.model_arguments(case)
        # Building a model is slow, so it is done once for each class of rule.
        self._design.check(case, build=type(dynamics) not in rules_built)
        rules_built.add(type(dynamics))
        if stationary and self._design.is_forward:
            end_time = self._design.steps(case) * options.get("step_size", 1)
            stationarity.warn_if_early(lattice, dynamics, end_time, "runs are read as stationary")

    def _register(self, store: Store) -> list[Any]:
        """Record this experiment in a new store, or check that it is the one in an old store.

        Returns:
            The user's classes and functions that occur in the experiment.
        """
        design = self._design
        stored_facts = store.facts()
        if not self._has_given_seed:
            self._seed = stored_facts.get("seed", self._seed)

        describer = Describer()
        settings = describer.describe(
            {
                "lattice": design.lattice,
                "dynamics": design.dynamics,
                "observers": design.observers,
                "model": design.model,
                **design.options,
                "swept": sorted(design.cases[0].labels),
            }
        )
        # Swept values are no settings, but the describer must meet the user's code in them.
        describer.describe([case.values for case in design.cases])
        code_digests = {folder.PYTHON_VERSION: describer.code_digests()}
        observer_classes = [parts.name_of(type(observer)) for observer in design.observers]

        facts = {
            "id": stored_facts.get("id", secrets.token_hex(8)),
            "settings": settings,
            "code": stored_facts.get("code", {}) | code_digests,
            "seed": self._seed,
            "replicates": self._replicates,
            "cases": [{"key": case.key, "labels": case.labels} for case in design.cases],
            "observers": dict(zip(design.table_names(), observer_classes, strict=True)),
            "columns": stored_facts.get("columns", {}),
            "column_roles": self._column_roles,
        }
        folder.require_same_experiment(store, facts)
        if any(stored_facts.get(name) != value for name, value in facts.items()):
            exports.withdraw(store, design.table_names())
            store.add([], facts)
        return list(describer.definitions.values())

    def _do_missing_runs(
        self, job: Job, store: Store, *, workers: int, client: Any, progress: bool
    ) -> None:
        attempt = Attempt(self._design, store, progress)
        workers = min(workers, attempt.runs_left)
        with attempt.bar:
            if attempt.runs_left > 0:
                exports.withdraw(store, self._design.table_names())
            pool: pools.Pool
            if client is not None:
                pool = pools.DaskPool(job, client)
            elif workers > 1:
                pool = pools.LocalPool(job, workers)
            else:
                pool = pools.InProcessPool(job, on_step=attempt.report_progress)
            dispatch(pool, attempt.tasks(), attempt.save)


def _stored_column_roles(design: Design) -> dict[str, dict[str, Any]]:
    """Check what the observers declare of their columns, and return it as JSON by table."""
    stored = {}
    for name, observer in zip(design.table_names(), design.observers, strict=True):
        roles = recording.column_roles(observer)
        if roles is not None:
            stored[name] = dataclasses.asdict(roles)
    return stored


def _exception_line(traceback: str) -> str:
    """Return the first line of a traceback that gives an exception and its message."""
    lines = traceback.strip().splitlines()
    return next(line for line in lines if not line.startswith((" ", "Traceback")))


def first_case(experiment: Experiment) -> dict[str, Any]:
    """Return the swept values of an experiment's first case, by parameter."""
    return experiment._design.cases[0].values
