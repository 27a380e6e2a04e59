"""`Report`: what `analyze` found, as Python objects, as text and as a folder."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecoabm import analysis
from ecoabm.analysis import Fit
from ecoabm.community import Community
from ecoabm.experiments.field import figures, page
from ecoabm.experiments.field.account_text import account_lines
from ecoabm.experiments.field.comparison import NullModelTest
from ecoabm.experiments.field.descriptions import CURVE_FITS, Findings, rms_residual
from ecoabm.experiments.field.fit_facts import fit_facts
from ecoabm.experiments.field.patterns import PATTERNS
from ecoabm.io.storage.results import ResultFolder, png
from ecoabm.plot_table import PlotTable

_PAGE = "report.html"
#: The names, without their endings, of all tables and figures that a report may write.
_FILE_STEMS = [
    *PATTERNS,
    "species_map",
    "plots",
    "accumulation",
    "octaves",
    "conspecific_curve",
    "fits",
]
#: The whole names of those files, and of the page.
REPORT_FILES = [_PAGE, *(f"{stem}.{ending}" for stem in _FILE_STEMS for ending in ("csv", "png"))]


def result_folder(path: Path, overwrite: bool) -> ResultFolder:
    """Return the folder for a report. Call this first, to fail before any work is done."""
    return ResultFolder(path, "summary.json", _FILE_STEMS, overwrite, pages=[_PAGE])


class Report:
    """The patterns, the fits and the test that `analyze` made. Print it for a summary.

    Get one from `analyze`, which supplies the arguments.

    Args:
        data: The field data.
        findings: Their patterns and fits, with notes.
        comparison: The test of the null model, or None.
        plots: The plots beside a stem map, or None.
        seed: The seed of the simulations.

    Attributes:
        tables: The patterns by name. Those that the null model simulated also have the columns
            ``null_low``, ``null_median`` and ``null_high``.
        fits: Each `Fit` by name. That of the null model has the model's name.
        null: The name of the null model, or None.
        fitted_to: What the null model was made to match, which therefore tests nothing; or None.
        p_value: That of the global envelope test of all other patterns at once. It is None without
            a null model, or with fewer than 19 independent simulations.
        p_values: That of each tested pattern by itself.
        notes: Sentences on the method, and on what could not be done.
        seed: The int that repeats the simulations when passed as ``rng``.
    """

    def __init__(
        self,
        data: Community | PlotTable,
        findings: Findings,
        comparison: NullModelTest | None,
        plots: PlotTable | None,
        seed: int,
    ) -> None:
        self._data = data
        self._comparison = comparison
        self._plots = plots
        self.seed = seed
        self.tables: Mapping[str, pd.DataFrame] = findings.tables
        self.fits: Mapping[str, Fit] = findings.fits
        self.notes = tuple(findings.notes)
        self.null: str | None = None
        self.fitted_to: str | None = None
        self.p_value: float | None = None
        self.p_values: Mapping[str, float] = {}
        if comparison is not None:
            self.notes = (*comparison.result.notes, *findings.notes)
            self.null = comparison.null
            self.fitted_to = comparison.result.fitted_to
            self.p_value = comparison.p_value
            self.p_values = comparison.p_values

    @property
    def dropped(self) -> Mapping[str, int]:
        """The number of field records left out, by reason."""
        dropped = dict(self._data.dropped)
        if self._plots is not None:
            for reason, count in self._plots.dropped.items():
                dropped[f"{reason} (in the plots)"] = count
        return MappingProxyType(dropped)

    def figures(self) -> dict[str, Figure]:
        """Draw the map, each pattern and the fits.

        Returns:
            A new Matplotlib figure for each, by the name under which `save` writes it.
        """
        envelope_label = self._comparison.envelope_label if self._comparison else ""
        return figures.draw(self._data, self.tables, self.fits, envelope_label)

    def summary(self) -> str:
        """Describe the results in words.

        Returns:
            Lines of text with the counts, how the file was read, the fits, the notes and the
            verdict on any null model.
        """
        lines = [self._headline()]
        lines += [f"Dropped {count:,}: {reason}" for reason, count in self.dropped.items()]
        lines += account_lines(self._data.account)
        if self._plots is not None:
            lines += account_lines(self._plots.account, "the plot table")
        lines += [fit.summary() for fit in self.fits.values()]
        lines += self.notes
        if self._comparison:
            lines += [f"Fitted to {self.fitted_to}, which is no test.", self._comparison.verdict]
        return "\n".join(lines)

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the tables, the figures, ``summary.json`` and ``report.html``.

        Args:
            folder: Where to write them. It is made if it does not exist.
            overwrite: Whether to replace earlier results in that folder.

        Returns:
            The path of ``report.html``.

        Raises:
            FileExistsError: The folder already holds results, and ``overwrite`` is false.
        """
        files = self._write(result_folder(Path(folder), overwrite), source={})
        return files[0].with_name(_PAGE)

    def __repr__(self) -> str:
        return self.summary()

    def _headline(self) -> str:
        unit = "cells" if self._is_raster else "individuals"
        headline = f"{self._data.individuals:,} {unit} of {self._richness:,} species"
        if "plots" in self.tables:
            headline += f" in {len(self.tables['plots']):,} plots"
        return headline

    @property
    def _is_raster(self) -> bool:
        return isinstance(self._data, Community) and self._data.lattice.unit == "cells"

    @property
    def _richness(self) -> int:
        # The table also has the ranks that only simulations reach.
        return int((self.tables["abundances"].abundance > 0).sum())

    def _write(self, folder: ResultFolder, source: dict[str, Any]) -> list[Path]:
        pictures = {name: png(figure) for name, figure in self.figures().items()}
        tables = dict(self.tables)
        if self.fits:
            frames = {name: fit.to_frame().drop(columns="group") for name, fit in self.fits.items()}
            tables["fits"] = pd.concat(frames, names=["fit"]).reset_index("fit")
        facts = self._facts(source)
        text = page.render(self._headline(), facts, self.fits, self._comparison, pictures)
        return folder.write(tables, pictures, facts, pages={_PAGE: text})

    def _facts(self, source: dict[str, Any]) -> dict[str, Any]:
        """Return the contents of ``summary.json``."""
        facts = {
            "source": source,
            "individuals": self._data.individuals,
            "richness": self._richness,
            "shannon": analysis.shannon(self._data),
            "simpson": analysis.simpson(self._data),
            **self._geometry_facts(),
            "dropped": dict(self.dropped),
            "account": dict(self._data.account),
            "fits": {name: self._fit_facts(name) for name in self.fits},
            "notes": self.notes,
        }
        if self._plots is not None:
            facts["plots_account"] = dict(self._plots.account)
        if self._comparison:
            facts["test"] = {
                "null": self.null,
                "p_value": self.p_value,
                "p_values": self.p_values,
                "simulations": len(self._comparison.result.simulated),
                "independent_simulations": self._comparison.n_independent,
                "seed": self.seed,
            }
        return facts

    def _geometry_facts(self) -> dict[str, Any]:
        if isinstance(self._data, PlotTable):
            return {"plots": len(self.tables["plots"]), "unit": self._data.unit}
        lattice = self._data.lattice
        window = None if lattice.window is None else lattice.window.tolist()
        facts = {"window": window, "unit": lattice.unit}
        # Only the lattice of a raster file has these two attributes.
        cell_size = getattr(lattice, "cell_size", None)
        if cell_size:
            facts["cell_size"] = cell_size
            facts["cell_unit"] = vars(lattice)["cell_unit"]
        return facts

    def _fit_facts(self, name: str) -> dict[str, Any]:
        facts = fit_facts(self.fits[name])
        if name in CURVE_FITS:
            facts["rms_residual"] = rms_residual(self.fits[name], self.tables["conspecific_curve"])
        if self._comparison and name == self.null:
            facts.update(facts["params"])
            facts.update(self._comparison.result.facts)
            facts["fitted_to"] = self.fitted_to
        return facts


def write_report(report: Report, folder: ResultFolder, source: dict[str, Any]) -> list[Path]:
    """Write a report as `Report.save` does, with facts on its ``source``, and return the files."""
    return report._write(folder, source)
