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
from ecoabm.experiments.field.comparison import Comparison
from ecoabm.experiments.field.descriptions import CURVE_FITS, Findings, misfit
from ecoabm.experiments.field.patterns import PATTERNS
from ecoabm.experiments.fit_facts import fit_facts
from ecoabm.io.storage.results import ResultFolder, png
from ecoabm.plot_table import PlotTable

_PAGE = "report.html"
_STEMS = [*PATTERNS, "species_map", "plots", "accumulation", "octaves", "conspecific_curve", "fits"]


def result_folder(path: Path, overwrite: bool) -> ResultFolder:
    """The folder for a report, checked before the work is done."""
    return ResultFolder(path, "summary.json", _STEMS, overwrite, pages=[_PAGE])


class Report:
    """The patterns, the fits and the test that `analyze` made. Print it for a summary.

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
        comparison: Comparison | None,
        plots: PlotTable | None,
        seed: int,
    ) -> None:
        self._data, self._comparison, self._plots, self.seed = data, comparison, plots, seed
        self.tables: Mapping[str, pd.DataFrame] = findings.tables
        self.fits: Mapping[str, Fit] = findings.fits
        self.null = comparison.null if comparison else None
        self.fitted_to = comparison.outcome.fitted_to if comparison else None
        self.p_value = comparison.p_value if comparison else None
        self.p_values: Mapping[str, float] = comparison.p_values if comparison else {}
        self.notes = (*(comparison.outcome.notes if comparison else ()), *findings.notes)

    @property
    def dropped(self) -> Mapping[str, int]:
        """The number of field records left out, by reason."""
        beside = {} if self._plots is None else self._plots.dropped
        named = {f"{reason} (in the plots)": count for reason, count in beside.items()}
        return MappingProxyType(dict(self._data.dropped) | named)

    def figures(self) -> dict[str, Figure]:
        """A new Matplotlib figure for the map, for each pattern and for the fits."""
        band = self._comparison.band if self._comparison else ""
        return figures.draw(self._data, self.tables, self.fits, band)

    def summary(self) -> str:
        """The counts, the verdict, the fits and the notes, as text."""
        lines = [self._headline()]
        lines += [f"Dropped {count:,}: {reason}" for reason, count in self.dropped.items()]
        lines += [fit.summary() for fit in self.fits.values()]
        lines += self.notes
        if self._comparison:
            lines += [f"Fitted to {self.fitted_to}, which is no test.", self._comparison.verdict]
        return "\n".join(lines)

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the tables, the figures, ``summary.json`` and ``report.html``; return the last.

        A folder that already holds results is refused unless ``overwrite`` is true.
        """
        return self._write(result_folder(Path(folder), overwrite), {})[0].with_name(_PAGE)

    def __repr__(self) -> str:
        return self.summary()

    def _headline(self) -> str:
        unit = "cells" if self._is_raster else "individuals"
        where = f" in {len(self.tables['plots']):,} plots" if "plots" in self.tables else ""
        return f"{self._data.individuals:,} {unit} of {self._richness:,} species{where}"

    @property
    def _is_raster(self) -> bool:
        return isinstance(self._data, Community) and self._data.lattice.unit == "cells"

    @property
    def _richness(self) -> int:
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
        data, comparison = self._data, self._comparison
        facts = {"source": source, "individuals": data.individuals, "richness": self._richness}
        facts |= {"shannon": analysis.shannon(data), "simpson": analysis.simpson(data)}
        if isinstance(data, PlotTable):
            facts |= {"plots": len(self.tables["plots"]), "unit": data.unit}
        else:
            window = data.lattice.window
            facts |= {"window": None if window is None else window.tolist()}
            facts |= {"unit": data.lattice.unit}
            if size := getattr(data.lattice, "cell_size", None):
                facts |= {"cell_size": size, "cell_unit": vars(data.lattice)["cell_unit"]}
        fits = {name: fit_facts(fit) for name, fit in self.fits.items()}
        for name in set(CURVE_FITS) & set(fits):
            fits[name]["rms_residual"] = misfit(self.fits[name], self.tables["conspecific_curve"])
        facts |= {"dropped": dict(self.dropped), "fits": fits, "notes": self.notes}
        if comparison:
            outcome, fit = comparison.outcome, fits[comparison.null]
            fit |= fit["params"] | outcome.facts | {"fitted_to": outcome.fitted_to}
            facts["test"] = {
                "null": comparison.null,
                "p_value": comparison.p_value,
                "p_values": comparison.p_values,
                "simulations": len(outcome.records),
                "independent_simulations": comparison.independent,
                "seed": self.seed,
            }
        return facts


def write_report(report: Report, folder: ResultFolder, source: dict[str, Any]) -> list[Path]:
    """Write a report as `Report.save` does, with facts on its ``source``, and return the files."""
    return report._write(folder, source)
