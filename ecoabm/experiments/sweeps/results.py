"""Results: the tables of an experiment, their means, and their figures."""

import itertools
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm._support import checks
from ecoabm.experiments.sweeps import figures, worker
from ecoabm.experiments.sweeps.design import Design
from ecoabm.experiments.sweeps.keys import RecordTable
from ecoabm.experiments.sweeps.store import Store
from ecoabm.experiments.sweeps.summaries import summarize
from ecoabm.observers import recording
from ecoabm.observers.columns import ColumnRoles
from ecoabm.plots import style

#: Tables are read in chunks, so that writing a CSV needs little memory. A chunk of an observer's
#: table ends with the run that reaches either of the first two limits.
_ROWS_PER_CHUNK = 200_000
_RUNS_PER_CHUNK = 200
_RUN_ROWS_PER_CHUNK = 5000


class Results:
    """What an `Experiment` has found. Tables are read from disk when they are asked for.

    Get one from `Experiment.run` or `Results.open`.

    Args:
        store: The file that holds the runs.
        design: The experiment's design if it is at hand, for figures that need the lattice.

    Attributes:
        folder: Where the results are, or None if they are temporary.

    Raises:
        ValueError: The store holds no experiment yet.
    """

    def __init__(self, store: Store, design: Design | None = None) -> None:
        self._store = store
        self._design = design
        self._facts = store.facts()
        self.folder = store.folder
        if "cases" not in self._facts:
            raise ValueError(f"{store.name} holds no experiment yet")

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Results":
        """Open the results in a folder, finished or not. Nothing is imported or run.

        Args:
            folder: The ``out`` of `Experiment.run`.

        Returns:
            The results of the runs that the folder holds.

        Raises:
            FileNotFoundError: The folder holds no experiment.
            ValueError: Its store is empty, foreign, damaged or of a newer format.
        """
        store = Store(Path(folder), create=False)
        store.release_file()
        return cls(store)

    @property
    def names(self) -> list[str]:
        """The name of each observer's table."""
        return list(self._facts["observers"])

    @property
    def parameters(self) -> list[str]:
        """The names of the swept parameters."""
        return list(self._facts["cases"][0]["labels"])

    @property
    def seed(self) -> int:
        """The experiment's seed."""
        return self._facts["seed"]

    @property
    def complete(self) -> bool:
        """Whether every run has finished without an error."""
        return self._store.count("tables") == self._planned_runs()

    def runs(self) -> pd.DataFrame:
        """List the runs that have finished or failed.

        Returns:
            A row per run: the parameters, ``replicate``, ``seed``, ``backend`` and ``error``.
        """
        return pd.concat(self._run_chunks(), ignore_index=True)

    def failures(self) -> pd.DataFrame:
        """List the runs that have failed.

        Returns:
            The rows of `runs` with an ``error``, which holds the traceback.
        """
        return self.runs().dropna(subset="error").reset_index(drop=True)

    def table(self, name: str | None = None, *, final: bool = False) -> pd.DataFrame:
        """Return an observer's records from all finished runs.

        Args:
            name: One of `names`. It may be left out if there is only one.
            final: Keep only the last time of each run.

        Returns:
            A tidy table: the parameters, ``replicate``, and the columns of the observer's table.

        Raises:
            ValueError: ``name`` is unknown, or is left out although there are several tables.
        """
        chunks = self._table_chunks(self._checked_name(name), final=final)
        return pd.concat(chunks, ignore_index=True)

    def summary(
        self, name: str | None = None, *, final: bool = False, by: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Average an observer's records over the replicates.

        Rows are grouped by the parameters, ``time``, and the observer's ``key_columns``. If it
        declares none they are inferred, with a warning where they are in doubt.

        Args:
            name: One of `names`. It may be left out if there is only one.
            final: Use the last time of each run, and average that time too.
            by: The columns to group by besides the parameters, in place of ``time`` and the key
                columns. Rows that agree in them are averaged, even within one run.

        Returns:
            A row per group, with the mean of each other column of numbers, its standard error in
            ``<column>_se``, and the number of rows ``n``.

        Raises:
            ValueError: ``name`` is as `table` refuses it, ``by`` names no column, or the declared
                ``key_columns`` are missing from the table or do not tell its rows apart.
        """
        name = self._checked_name(name)
        table = RecordTable(self.table(name, final=final), self.parameters)
        return summarize(table, name=name, roles=self._column_roles(name), final=final, by=by)

    def plot(
        self,
        name: str | None = None,
        *,
        against: str | None = None,
        column: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a table.

        By default it is drawn as its observer does, with a curve for each of the first 12 cases
        and the range of up to 100 replicates.

        Args:
            name: One of `names`. It may be left out if there is only one.
            against: A parameter: draw the mean and standard error of the final value against it.
            column: With ``against``, the column to draw. By default the first that has a mean.
            ax: Where to draw. By default, in a new figure.

        Returns:
            The axes.

        Raises:
            ValueError: The table, the parameter or the column is unknown, or a map is asked of
                results that were opened from a folder, which lack the lattice.
        """
        name = self._checked_name(name)
        if against is None:
            ax = style.axes(ax)
            self._plotter(name).draw([ax])
            return ax

        checks.choice("parameter", against, self.parameters)
        summary = self.summary(name, final=True)
        averaged = [heading for heading in summary if f"{heading}_se" in summary]
        if not column:
            column = next((heading for heading in averaged if heading != "time"), "time")
        checks.choice("column", column, averaged)
        # The columns that the summary is grouped by come before its first mean.
        grouped_by = summary.columns[: summary.columns.get_loc(averaged[0])]
        curves_by = [heading for heading in grouped_by if heading != against]
        ax = style.axes(ax)
        return figures.plot_means(summary, x=against, y=column, curves_by=curves_by, ax=ax)

    def __repr__(self) -> str:
        total = self._planned_runs()
        finished = self._store.count("tables")
        failed = self._store.count("error")
        return f"Results({finished} of {total} runs finished, {failed} failed; tables {self.names})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.experiments import results_card

        return results_card(
            self,
            cases=[case["labels"] for case in self._facts["cases"]],
            replicates=self._facts["replicates"],
            finished=self._store.count("tables"),
            failed=self._store.count("error"),
        )

    def _planned_runs(self) -> int:
        return len(self._facts["cases"]) * self._facts["replicates"]

    def _checked_name(self, name: str | None) -> str:
        if name is not None:
            return checks.choice("table", name, self.names)
        if len(self.names) > 1:
            raise ValueError(f"name one of the tables: {', '.join(map(repr, self.names))}")
        return self.names[0]

    def _column_roles(self, name: str) -> ColumnRoles | None:
        """Return what the observer of a table declares of its columns, if anything."""
        if "column_roles" not in self._facts:
            # A folder may lack this fact, but a built-in observer is known by its stored name.
            observer = figures.observer_for_stored_table(name, self._facts["observers"][name])
            return recording.column_roles(observer)
        stored = self._facts["column_roles"].get(name)
        return None if stored is None else ColumnRoles(**stored)

    def _plotter(self, name: str) -> figures.CasePlotter:
        """Return what draws the first replicates of the first cases of a table."""
        case_tables = []
        for number, case in enumerate(self._facts["cases"][: figures.MAX_CASES]):
            chunks = self._case_chunks(name, case, final=False, max_runs=figures.MAX_REPLICATES)
            first_chunk = next(chunks, None)
            if first_chunk is not None:
                table = first_chunk.drop(columns=self.parameters)
                case_tables.append(figures.CaseTable(number, case["labels"], table))
        return figures.CasePlotter(name, self._facts["observers"][name], case_tables, self._design)

    def _run_chunks(self) -> Iterator[pd.DataFrame]:
        """Yield the table of `runs` in chunks. There is at least one."""
        columns = [*self.parameters, "replicate", "seed", "backend", "error"]
        rows = self._ended_runs()
        yield pd.DataFrame(list(itertools.islice(rows, _RUN_ROWS_PER_CHUNK)), columns=columns)
        while chunk := list(itertools.islice(rows, _RUN_ROWS_PER_CHUNK)):
            yield pd.DataFrame(chunk, columns=columns)

    def _ended_runs(self) -> Iterator[list[Any]]:
        for case in self._facts["cases"]:
            for row in self._store.rows(case["key"], with_tables=False):
                # A run that is paused at a checkpoint has neither.
                if row.backend or row.error:
                    labels = case["labels"].values()
                    yield [*labels, row.replicate, row.seed, row.backend, row.error]

    def _table_chunks(self, name: str, *, final: bool = False) -> Iterator[pd.DataFrame]:
        """Yield an observer's table in chunks, all with the same columns. There is at least one."""
        columns = [*self.parameters, "replicate", *self._facts["columns"].get(name, [])]
        has_runs = False
        for case in self._facts["cases"]:
            for chunk in self._case_chunks(name, case, final=final, max_runs=_RUNS_PER_CHUNK):
                has_runs = True
                yield chunk.reindex(columns=columns)
        if not has_runs:
            yield pd.DataFrame(columns=columns)

    def _case_chunks(
        self, name: str, case: dict[str, Any], *, final: bool, max_runs: int
    ) -> Iterator[pd.DataFrame]:
        """Yield an observer's table from the finished runs of one case, in chunks."""
        tables: dict[int, pd.DataFrame] = {}
        row_count = 0
        for run in self._store.rows(case["key"], with_tables=True):
            if run.tables is None:
                continue
            table = worker.read_table(run.tables, name, source=self._store.name, final=final)
            tables[run.replicate] = table
            row_count += len(table)
            if row_count >= _ROWS_PER_CHUNK or len(tables) >= max_runs:
                yield _join_replicates(tables, case["labels"])
                tables = {}
                row_count = 0
        if tables:
            yield _join_replicates(tables, case["labels"])


def _join_replicates(tables: dict[int, pd.DataFrame], labels: dict[str, Any]) -> pd.DataFrame:
    """Join tables, given by replicate, into one led by a case's labels and the replicate."""
    joined = pd.concat(tables.values(), ignore_index=True)
    row_counts = [len(table) for table in tables.values()]
    joined.insert(0, "replicate", np.repeat(list(tables), row_counts))
    for position, (parameter, label) in enumerate(labels.items()):
        joined.insert(position, parameter, label)
    return joined
