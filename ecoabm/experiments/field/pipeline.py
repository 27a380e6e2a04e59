"""`analyze`: the steps from field data to a `Report`."""

from typing import Any

import numpy as np

from ecoabm import analysis
from ecoabm._support import checks, streams
from ecoabm.analysis.pairs.counting import Bins, as_bins, default_bins
from ecoabm.community import Community
from ecoabm.experiments.field.comparison import compare
from ecoabm.experiments.field.descriptions import Findings, bins_between
from ecoabm.experiments.field.patterns import MapPatterns, ranked
from ecoabm.experiments.field.report import Report
from ecoabm.experiments.nulls import MODELS, Trial
from ecoabm.lattices import StemMap, structure
from ecoabm.plot_table import PlotTable

#: From this many individuals or cells on, a simulation takes a second or more, and fewer are made.
_LARGE = 100_000


def analyze(
    data: Community | PlotTable,
    *,
    null: str | None = None,
    plots: PlotTable | None = None,
    bins: Bins | None = None,
    simulations: int | None = None,
    dispersal: float | None = None,
    deme_size: int | None = None,
    radius: float | None = None,
    sweeps: int | None = None,
    rng: streams.Seed = None,
    progress: bool = False,
) -> Report:
    """Measure the patterns of field data, fit curves to them, and test a null model.

    Distances are in the unit of the data, which for a raster is the cell.

    Args:
        data: A stem map, a raster or a plot table. A plot table gets patterns and fits only.
        null: ``"voter"``, ``"stepping-stone"``, ``"janzen-connell"`` or ``"marsh"``. The model is
            fitted, simulated in the geometry of the data, and tested on the other patterns.
        plots: Plots with positions around a stem map, which carry its F(r) to longer distances.
        bins: The edges of the bins of distance.
        simulations: By default 199 of the voter model and 99 of the others, but 39 for more than
            100,000 individuals or cells.
        dispersal: For the voter and Janzen-Connell models, the standard deviation of a Gaussian
            step per axis. By default offspring come from the four nearest sites.
        deme_size: For the stepping stone. By default the largest power of 4 up to √individuals.
        radius: For the Janzen-Connell model. By default twice the spacing of the individuals.
        sweeps: For the Janzen-Connell model, the units of time between samples.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.
        progress: Whether to show progress bars.

    >>> import ecoabm as eco
    >>> plane = eco.SquareLattice(24, boundary="infinite")
    >>> forest = eco.Coalescent(plane, eco.Voter(nu=0.05), rng=1).sample()
    >>> report = analyze(forest, null="voter", simulations=19, rng=1)
    >>> report.fitted_to, list(report.p_values)
    ('richness', ['abundances', 'species_area', 'conspecific_probability'])
    """
    options = _options(null, dispersal=dispersal, deme_size=deme_size, radius=radius, sweeps=sweeps)
    edges, seed = None if bins is None else as_bins(bins), streams.plain_seed(rng)
    if simulations is not None:
        simulations = checks.whole("simulations", simulations, minimum=2)
    if not isinstance(data, PlotTable):
        checks.instance("data", data, Community, "the result of read_stems, or else a PlotTable")
    if not data.individuals:
        raise ValueError("there are no individuals to analyse")
    if plots is not None:
        _check_plots(data, plots)
    if isinstance(data, PlotTable):
        return Report(data, _of_plots(data, edges, null), None, None, seed)

    within = default_bins(data) if edges is None else edges
    patterns = MapPatterns(data, within)
    findings, comparison = Findings(patterns.tables), None
    if null is not None:
        places = structure.habitat_sites(data.lattice).size
        count = simulations or (39 if places > _LARGE else MODELS[null].simulations)
        trial = Trial(data, patterns.measure, within, count, np.random.default_rng(seed), progress)
        outcome = MODELS[null].simulate(trial, **options)
    if patterns.is_vegetation:
        findings.notes.append(
            "Laws of abundance and curves of F(r) are not fitted to so few classes."
        )
    else:
        findings.fit_abundances()
        sources = (data,) if plots is None else (data, plots)
        if plots is not None and edges is None:
            edges = bins_between(plots, within)
        curve = analysis.conspecific_curve(*sources, bins=within if edges is None else edges)
        findings.fit_curves(curve)
    if null is not None:
        comparison = compare(null, outcome, findings.tables)
        findings.fits = {null: outcome.fit} | findings.fits
    return Report(data, findings, comparison, plots, seed)


def _options(null: str | None, **given: Any) -> dict[str, Any]:
    """The options that were given, all of which must belong to the null model."""
    taken = () if null is None else MODELS[checks.choice("null", null, MODELS)].options
    options = {name: value for name, value in given.items() if value is not None}
    for name in options:
        if name not in taken:
            owners = " or ".join(key for key, model in MODELS.items() if name in model.options)
            raise ValueError(f"{name} is an option of the null model {owners} only")
    return options


def _check_plots(data: Community | PlotTable, plots: PlotTable) -> None:
    checks.instance("plots", plots, PlotTable, "the result of read_plots")
    if isinstance(data, PlotTable) or not isinstance(data.lattice, StemMap):
        raise ValueError("plots can only go beside a stem map")
    if plots.positions is None:
        raise ValueError("plots beside a stem map need positions, to give F(r) between them")


def _of_plots(table: PlotTable, edges: np.ndarray | None, null: str | None) -> Findings:
    counts = table.counts
    by_plot = counts.sum(axis=1).to_frame("individuals").assign(richness=(counts > 0).sum(axis=1))
    if table.positions is not None:
        by_plot[["x", "y"]] = table.positions.to_numpy()
    findings = Findings(
        {
            "abundances": ranked(analysis.abundances(table)),
            "plots": by_plot.reset_index(),
            "accumulation": analysis.species_accumulation(table),
        }
    )
    if null is not None:
        findings.notes.append(
            f"The {null} model was not simulated: a plot table does not say where its individuals "
            "stand or how large its plots are. Only its patterns and fits are given."
        )
    findings.fit_abundances()
    if table.positions is None:
        findings.notes.append("The plots have no positions, so there is no F(r) between them.")
    else:
        edges = bins_between(table) if edges is None else edges
        findings.fit_curves(analysis.conspecific_curve(table, bins=edges))
    return findings
