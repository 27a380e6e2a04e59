"""`analyze`: the steps from field data to a `Report`."""

from typing import Any

import numpy as np

from ecoabm import analysis
from ecoabm._support import checks, memory, streams
from ecoabm.analysis.pairs.counting import Bins, as_bins, default_bins
from ecoabm.community import Community
from ecoabm.experiments.field.comparison import compare
from ecoabm.experiments.field.descriptions import Findings, bins_between_plots
from ecoabm.experiments.field.patterns import MapPatterns, rank_table
from ecoabm.experiments.field.report import Report
from ecoabm.experiments.nulls import MODELS, NullModelInput
from ecoabm.lattices import StemMap, structure
from ecoabm.plot_table import PlotTable

#: From this many individuals or cells on, a simulation takes a second or more, and fewer are made.
_LARGE_MAP = 100_000
_SIMULATIONS_OF_LARGE_MAP = 39
#: The most memory that the patterns and fits of a raster take, the raster itself included.
_BYTES_PER_CELL = 80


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

    Distances are in the unit of the data, which for a raster is the cell. For over 150,000
    stems, F(r) at long range is estimated from a sample of the pairs, and a note gives its error.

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

    Returns:
        The patterns, the fits and the test. Print it for a summary, or save it as a folder.

    Raises:
        TypeError: ``data`` or ``plots`` is of another type, or a number is not one.
        ValueError: There are no individuals; ``null`` is unknown or does not suit the data; an
            option is out of range or belongs to another null model; or ``plots`` has no positions
            or is not beside a stem map.
        MemoryError: A raster needs more memory than is available, at 80 bytes a cell.

    >>> import ecoabm as eco
    >>> plane = eco.SquareLattice(24, boundary="infinite")
    >>> forest = eco.Coalescent(plane, eco.Voter(nu=0.05), rng=1).sample()
    >>> report = analyze(forest, null="voter", simulations=19, rng=1)
    >>> report.fitted_to, list(report.p_values)
    ('richness', ['abundances', 'species_area', 'conspecific_probability'])
    """
    options = _null_options(
        null, dispersal=dispersal, deme_size=deme_size, radius=radius, sweeps=sweeps
    )
    edges = None if bins is None else as_bins(bins)
    seed = streams.plain_seed(rng)
    if simulations is not None:
        simulations = checks.whole("simulations", simulations, minimum=2)
    _check_data(data, plots)
    if isinstance(data, PlotTable):
        findings = _describe_plots(data, edges, null)
        return Report(data, findings, comparison=None, plots=None, seed=seed)

    _require_memory(data)
    map_edges = default_bins(data) if edges is None else edges
    patterns = MapPatterns(data, map_edges)
    findings = Findings(patterns.tables)
    findings.note_sampled_pairs(map_edges)

    # The null model goes before the other fits, so that its bad options are refused early.
    if null is not None:
        task = NullModelInput(
            data=data,
            measure=patterns.measure,
            bins=map_edges,
            simulations=simulations or _default_simulations(null, data),
            rng=np.random.default_rng(seed),
            progress=progress,
        )
        result = MODELS[null].simulate(task, **options)
        findings.fits[null] = result.fit

    if patterns.is_vegetation:
        findings.notes.append(
            "Laws of abundance and curves of F(r) are not fitted to so few classes."
        )
    else:
        findings.fit_abundances()
        if plots is None:
            curve = analysis.conspecific_curve(data, bins=map_edges, exact=False)
        else:
            all_edges = bins_between_plots(plots, map_edges) if edges is None else edges
            curve = analysis.conspecific_curve(data, plots, bins=all_edges, exact=False)
        findings.fit_curves(curve)

    comparison = None if null is None else compare(null, result, findings.tables)
    return Report(data, findings, comparison, plots, seed)


def _require_memory(data: Community) -> None:
    if structure.grid(data.lattice) is None:
        return
    n_cells = data.state.size
    n_bytes = _BYTES_PER_CELL * n_cells - data.state.nbytes
    memory.require(n_bytes, f"analysing a map of {n_cells:,} cells", "crop or coarsen it")


def _default_simulations(null: str, data: Community) -> int:
    if structure.habitat_sites(data.lattice).size > _LARGE_MAP:
        return _SIMULATIONS_OF_LARGE_MAP
    return MODELS[null].default_simulations


def _null_options(null: str | None, **given: Any) -> dict[str, Any]:
    """Return the options that are not None, all of which must belong to the null model."""
    accepted: tuple[str, ...] = ()
    if null is not None:
        checks.choice("null", null, MODELS)
        accepted = MODELS[null].options
    options = {name: value for name, value in given.items() if value is not None}
    for name in options:
        if name not in accepted:
            owners = " or ".join(key for key, model in MODELS.items() if name in model.options)
            raise ValueError(f"{name} is an option of the null model {owners} only")
    return options


def _check_data(data: Community | PlotTable, plots: PlotTable | None) -> None:
    if not isinstance(data, PlotTable):
        checks.instance("data", data, Community, "the result of read_stems, or else a PlotTable")
    if not data.individuals:
        raise ValueError("there are no individuals to analyse")
    if plots is None:
        return
    checks.instance("plots", plots, PlotTable, "the result of read_plots")
    if isinstance(data, PlotTable) or not isinstance(data.lattice, StemMap):
        raise ValueError("plots can only go beside a stem map")
    if plots.positions is None:
        raise ValueError("plots beside a stem map need positions, to give F(r) between them")


def _describe_plots(table: PlotTable, edges: np.ndarray | None, null: str | None) -> Findings:
    """Return the patterns and the fits of a plot table."""
    by_plot = table.counts.sum(axis=1).to_frame("individuals")
    by_plot["richness"] = (table.counts > 0).sum(axis=1)
    if table.positions is not None:
        by_plot[["x", "y"]] = table.positions.to_numpy()
    findings = Findings(
        {
            "abundances": rank_table(analysis.abundances(table)),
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
        if edges is None:
            edges = bins_between_plots(table)
        findings.fit_curves(analysis.conspecific_curve(table, bins=edges))
    return findings
