"""``ecoabm analyze``: from a field file to its patterns, its fits and a report."""

import argparse
import warnings
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from ecoabm._support.options import flag
from ecoabm.cli.analyze_options import (
    MODEL_OPTIONS,
    OPTIONS_BY_KIND,
    PLOT_TABLE_OPTIONS,
    READER_OPTIONS,
    SURVEY_OR_PLOT_OPTIONS,
    add_options,
)
from ecoabm.cli.arguments import add_command, list_files
from ecoabm.cli.inputs import protect_inputs

_RASTER_ENDINGS = (".tif", ".tiff", ".asc")
_SURVEY_SIMULATIONS = 199


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = add_command(
        commands,
        "analyze",
        _analyze,
        purpose="find the patterns of field data and test a null model, or fit rates to surveys",
        file_help="a census of mapped stems, a raster, a plot table or a table of surveys",
    )
    add_options(parser)


def _analyze(options: argparse.Namespace) -> int:
    kinds = _kinds_by_options(options)
    if len(kinds) > 1:
        kinds = _kinds_by_contents(options, kinds)
    files = _analyze_surveys(options) if kinds == ["surveys"] else _analyze_field(options, kinds)
    list_files(files)
    return 0


def _kinds_by_options(options: argparse.Namespace) -> list[str]:
    """Return the kinds of file that its name and the given options allow."""
    kinds = list(OPTIONS_BY_KIND)
    narrowed_by = ""
    if options.kind:
        kinds = [options.kind]
        narrowed_by = f"--kind {options.kind}"
    elif options.file.name.lower().removesuffix(".gz").endswith(_RASTER_ENDINGS):
        kinds = ["raster"]
        narrowed_by = "a raster"

    all_keys = chain.from_iterable(OPTIONS_BY_KIND.values())
    for key in _given(options, all_keys):
        accepting = [kind for kind, keys in OPTIONS_BY_KIND.items() if key in keys]
        if key in SURVEY_OR_PLOT_OPTIONS and not options.plots:
            accepting.remove("census")
        remaining = [kind for kind in kinds if kind in accepting]
        if not remaining:
            raise ValueError(
                f"{flag(key)} is for --kind {' or '.join(accepting)}, and cannot go with "
                f"{narrowed_by}"
            )
        if remaining != kinds:
            kinds = remaining
            narrowed_by = flag(key)
    return kinds


def _kinds_by_contents(options: argparse.Namespace, kinds: list[str]) -> list[str]:
    """Narrow ``kinds`` down by the columns of the file. The likeliest comes first."""
    from ecoabm.io.surveys.reader import kind_of_table

    try:
        found = kind_of_table(options.file, options.encoding, options.sheet)
    except ValueError:
        # It has the columns of both a census and surveys, which the options may have settled.
        if {"census", "surveys"} <= set(kinds):
            raise
        found = kinds[0]
    if found in kinds:
        return [found]
    if kinds == ["surveys", "plots"]:
        return ["plots"] if _has_counts(options) else ["surveys"]
    return ["census", "plots"]


def _has_counts(options: argparse.Namespace) -> bool:
    """Return whether a table that does not look like surveys is one of counts in plots."""
    from ecoabm.io import read_plots

    if options.missing is not None:
        return options.missing in ("absent", "dropped")
    try:
        with warnings.catch_warnings(action="ignore"):  # The reader that follows repeats them.
            plots = read_plots(options.file, **_given(options, READER_OPTIONS["plots"]))
    except ValueError:
        return False
    return bool(plots.counts.to_numpy().max() > 1)


def _given(options: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    """Return those of the options that the user gave, in the form that the readers take."""
    values = {key: getattr(options, key) for key in keys}
    given = {key: value for key, value in values.items() if value is not None}
    if "where" in given:
        given["where"] = {}
        for column, value in options.where:
            given["where"].setdefault(column, []).append(value)
    if isinstance(given.get("window"), list):
        given["window"] = [options.window[:2], options.window[2:]]
    if "classes" in given:
        given["classes"] = dict(options.classes)
        if len(given["classes"]) < len(options.classes):
            raise ValueError("--classes gives one value two meanings")
    return given


def _inputs(options: argparse.Namespace) -> list[Path]:
    """Return every file that the options name."""
    paths = [
        value for key, value in vars(options).items() if key != "out" and isinstance(value, Path)
    ]
    if options.positions:  # It stays text, since it may name a sheet.
        paths.append(Path(options.positions))
    return paths


def _analyze_surveys(options: argparse.Namespace) -> list[Path]:
    from ecoabm.experiments.field.survey_report import SURVEY_FILES, analyze_surveys, survey_folder
    from ecoabm.io import read_surveys

    reading = _given(options, READER_OPTIONS["surveys"])
    protect_inputs(_inputs(options), options.out, SURVEY_FILES)
    folder = survey_folder(options.out, options.overwrite)
    fitting = {"by": options.by, "min_rows": options.min_rows or 1, "empty_at": options.empty_at}
    lines, files = analyze_surveys(
        read_surveys(options.file, **reading),
        folder,
        source={"file": options.file.name, **reading, **fitting},
        simulations=options.simulations or _SURVEY_SIMULATIONS,
        seed=options.seed,
        **fitting,
    )
    print("\n".join(lines))
    return files


def _analyze_field(options: argparse.Namespace, kinds: list[str]) -> list[Path]:
    from ecoabm.experiments.field import analyze
    from ecoabm.experiments.field.report import REPORT_FILES, result_folder, write_report
    from ecoabm.io import read_plots

    protect_inputs(_inputs(options), options.out, REPORT_FILES)
    folder = result_folder(options.out, options.overwrite)
    kind, data = _read(options, kinds)
    plot_options = _given(options, PLOT_TABLE_OPTIONS)
    plots = None
    if options.plots:
        plots = read_plots(options.plots, hidden=options.hidden, **plot_options)
    elif kind == "census" and plot_options:
        first = next(iter(plot_options))
        raise ValueError(f"{flag(first)} is for a plot table; name one with --plots")
    report = analyze(
        data,
        plots=plots,
        simulations=options.simulations,
        rng=options.seed,
        progress=options.progress,
        **_given(options, MODEL_OPTIONS),
    )
    source = {"file": options.file} | _given(options, OPTIONS_BY_KIND[kind])
    # A report may be shared, so it names files without their folders.
    source = {key: item.name if isinstance(item, Path) else item for key, item in source.items()}
    files = write_report(report, folder, source)
    print(report.summary())
    return files


def _read(options: argparse.Namespace, kinds: list[str]) -> tuple[str, Any]:
    """Return the first of ``kinds`` that the file can be read as, and its data."""
    from ecoabm import io

    readers: dict[str, Any] = {
        "census": io.read_stems,
        "plots": io.read_plots,
        "raster": io.read_raster,
    }
    failures = []
    for kind in kinds:
        try:
            data = readers[kind](options.file, **_given(options, READER_OPTIONS[kind]))
        except ValueError as error:
            if len(kinds) == 1:
                raise
            failures.append(f"As --kind {kind}: {error}.")
            continue
        # Two columns of whole numbers are more likely a census's coordinates than two plots.
        if not failures or min(data.counts.shape) > 2:
            return kind, data
        failures.append("For a table of two plots or species, pass --kind plots.")
    raise ValueError(f"{' '.join(failures)} For surveys, pass --kind surveys")
