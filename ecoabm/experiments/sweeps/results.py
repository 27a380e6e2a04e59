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
from ecoabm.experiments.sweeps.store import Store
from ecoabm.experiments.sweeps.summaries import summarize, with_absences
from ecoabm.plots import style

_ROWS_AT_ONCE, _RUNS_AT_ONCE = 200_000, 200


class Results:
    """What an `Experiment` has found. Tables are read from disk when they are asked for.

    Attributes:
        folder: Where they are, or None if that is temporary.
    """

    def __init__(self, store: Store, design: Design | None = None) -> None:
        self._store, self._design, self._facts = store, design, store.facts()
        self.folder = store.folder
        if "cases" not in self._facts:
            raise ValueError(f"{store.name} holds no experiment yet")

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Results":
        """The results in a folder, finished or not. Nothing is imported or run."""
        return cls(Store(Path(folder), create=False))

    @property
    def names(self) -> list[str]:
        """The name of each observer's table."""
        return list(self._facts["observers"])

    @property
    def parameters(self) -> list[str]:
        """The swept parameters."""
        return list(self._facts["cases"][0]["labels"])

    @property
    def seed(self) -> int:
        """The experiment's seed."""
        return self._facts["seed"]

    @property
    def complete(self) -> bool:
        """Whether every run has finished without an error."""
        return self._store.count("tables") == len(self._facts["cases"]) * self._facts["replicates"]

    def runs(self) -> pd.DataFrame:
        """A row per ended run: parameters, ``replicate``, ``seed``, ``backend`` and ``error``."""
        return pd.concat(self._run_pieces(), ignore_index=True)

    def failures(self) -> pd.DataFrame:
        """The rows of `runs` with an ``error``, which holds the traceback."""
        return self.runs().dropna(subset="error").reset_index(drop=True)

    def table(self, name: str | None = None, *, final: bool = False) -> pd.DataFrame:
        """An observer's records from all runs, led by the parameters and ``replicate``.

        Args:
            name: One of `names`. It may be left out if there is only one.
            final: Keep only the last time of each run.
        """
        return pd.concat(self._pieces(self._name(name), final), ignore_index=True)

    def summary(
        self, name: str | None = None, *, final: bool = False, by: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Means over replicates. Each has its standard error in ``<column>_se``, of ``n`` rows.

        Args:
            name: As for `table`.
            final: Use the last time of each run, and average that time too.
            by: The columns, besides the parameters, that tell rows apart. By default ``time``,
                those with text and, if a record has several rows, such as ``rank`` or ``area``.
        """
        table = self.table(name, final=final)
        if self._facts["observers"][self._name(name)] == "Cover":
            table = with_absences(table, self.parameters)
        return summarize(table, self.parameters, final, by)

    def plot(
        self,
        name: str | None = None,
        *,
        against: str | None = None,
        column: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a table, and return the axes.

        By default as its observer does, with a curve for each of the first 12 cases and the range
        of up to 100 replicates.

        Args:
            name: As for `table`.
            against: A parameter: draw the mean and standard error of the final value against it.
            column: With ``against``, the column to draw, if there are several.
            ax: Where to draw.
        """
        name = self._name(name)
        if against is None:
            ax = style.axes(ax)
            self._drawings(name).draw([ax])
            return ax
        checks.choice("parameter", against, self.parameters)
        summary = self.summary(name, final=True)
        values = [c for c in summary if f"{c}_se" in summary]
        column = checks.choice(
            "column", column or next((c for c in values if c != "time"), "time"), values
        )
        others = [c for c in summary.columns[: summary.columns.get_loc(values[0])] if c != against]
        return figures.means(summary, against, column, others, style.axes(ax))

    def __repr__(self) -> str:
        total = len(self._facts["cases"]) * self._facts["replicates"]
        finished, failed = self._store.count("tables"), self._store.count("error")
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

    def _name(self, name: str | None) -> str:
        if name is None and len(self.names) > 1:
            raise ValueError(f"name one of the tables: {', '.join(map(repr, self.names))}")
        return checks.choice("table", self.names[0] if name is None else name, self.names)

    def _drawings(self, name: str) -> figures.Drawings:
        cases = self._facts["cases"][: figures.MOST_CASES]
        tables = [
            (number, case["labels"], piece.drop(columns=self.parameters))
            for number, case in enumerate(cases)
            for piece in itertools.islice(
                self._case_pieces(name, case, False, figures.MOST_REPLICATES), 1
            )
        ]
        return figures.Drawings(name, self._facts["observers"][name], tables, self._design)

    def _run_pieces(self) -> Iterator[pd.DataFrame]:
        columns = ["replicate", "seed", "backend", "error"]
        rows = (
            [*case["labels"].values(), row.replicate, row.seed, row.backend, row.error]
            for case in self._facts["cases"]
            for row in self._store.rows(case["key"], with_tables=False)
            if row.backend or row.error
        )
        yield pd.DataFrame(list(itertools.islice(rows, 5000)), columns=self.parameters + columns)
        while piece := list(itertools.islice(rows, 5000)):
            yield pd.DataFrame(piece, columns=self.parameters + columns)

    def _pieces(self, name: str, final: bool = False) -> Iterator[pd.DataFrame]:
        """A table in pieces of bounded size, all with the same columns. There is at least one."""
        pieces = (p for case in self._facts["cases"] for p in self._case_pieces(name, case, final))
        columns = [*self.parameters, "replicate", *self._facts["columns"].get(name, [])]
        first = next(pieces, pd.DataFrame(columns=columns))
        for piece in itertools.chain([first], pieces):
            yield piece.reindex(columns=columns)

    def _case_pieces(
        self, name: str, case: dict[str, Any], final: bool, most_runs: int = _RUNS_AT_ONCE
    ) -> Iterator[pd.DataFrame]:
        tables: dict[int, pd.DataFrame] = {}
        size = 0
        for row in itertools.chain(self._store.rows(case["key"], with_tables=True), [None]):
            if row is not None and row.tables is not None:
                table = worker.unpack(row.tables, self._store.name, name, final)
                tables[row.replicate], size = table, size + len(table)
            if tables and (row is None or size >= _ROWS_AT_ONCE or len(tables) >= most_runs):
                piece = pd.concat(tables.values(), ignore_index=True)
                piece.insert(
                    0, "replicate", np.repeat(list(tables), list(map(len, tables.values())))
                )
                for position, (parameter, label) in enumerate(case["labels"].items()):
                    piece.insert(position, parameter, label)
                yield piece
                tables, size = {}, 0
