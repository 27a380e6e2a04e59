"""``ecoabm analyze``: from a field file to its patterns, its fits and a report."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecoabm.cli.analyze_options import BESIDE, MODELLING, READING, TAKEN, add_options
from ecoabm.cli.arguments import add_command, list_files

_RASTER_ENDINGS = (".tif", ".tiff", ".asc")


def register(commands: Any) -> None:
    """Add the command to the parser."""
    purpose = "find the patterns of field data and test a null model, or fit rates to surveys"
    file = "a census of mapped stems, a raster, a plot table or a table of surveys"
    add_options(add_command(commands, "analyze", _analyze, purpose, file))


def _analyze(options: argparse.Namespace) -> int:
    kinds = _kinds(options)
    if kinds[0] == "surveys":
        list_files(_analyze_surveys(options, _given(options, READING["surveys"])))
    else:
        list_files(_analyze_field(options, kinds))
    return 0


def _kinds(options: argparse.Namespace) -> list[str]:
    """What the file may be, by the options and then by its contents; the likeliest first."""
    from ecoabm.io.surveys.reader import kind_of_table

    kinds, cause = list(TAKEN), ""
    if options.kind:
        kinds, cause = [options.kind], f"--kind {options.kind}"
    elif options.file.name.lower().removesuffix(".gz").endswith(_RASTER_ENDINGS):
        kinds, cause = ["raster"], "a raster"
    for key in _given(options, dict.fromkeys(key for keys in TAKEN.values() for key in keys)):
        owners = [kind for kind, keys in TAKEN.items() if key in keys]
        if not (left := [kind for kind in kinds if kind in owners]):
            raise ValueError(
                f"{_flag(key)} is for --kind {' or '.join(owners)}, and cannot go with {cause}"
            )
        if left != kinds:
            kinds, cause = left, _flag(key)
    if len(kinds) == 1:
        return kinds
    try:
        found = kind_of_table(options.file, options.encoding)
    except ValueError:
        # It has the columns of both a census and surveys, which the options may have settled.
        if {"census", "surveys"} <= set(kinds):
            raise
        found = kinds[0]
    if found in kinds:
        return [found]
    return ["surveys"] if kinds[0] == "surveys" else ["census", "plots"]


def _given(options: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    """Those of the options that were given, in the form that the readers take."""
    given = {key: value for key in keys if (value := getattr(options, key)) is not None}
    if "where" in given:
        given["where"] = {c: [v for k, v in options.where if k == c] for c, _ in options.where}
    if "window" in given:
        given["window"] = [options.window[:2], options.window[2:]]
    if "classes" in given:
        given["classes"] = dict(options.classes)
        if len(given["classes"]) < len(options.classes):
            raise ValueError("--classes gives one value two meanings")
    return given


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _analyze_surveys(options: argparse.Namespace, reading: dict[str, Any]) -> list[Path]:
    from ecoabm.experiments.survey_report import STEMS, analyze_surveys
    from ecoabm.io import read_surveys
    from ecoabm.io.storage.results import ResultFolder

    folder = ResultFolder(options.out, "summary.json", STEMS, options.overwrite)
    fitting = {"by": options.by, "min_rows": options.min_rows or 1, "empty_at": options.empty_at}
    lines, files = analyze_surveys(
        read_surveys(options.file, **reading),
        folder,
        {"file": options.file.name} | reading | fitting,
        simulations=options.simulations or 199,
        seed=options.seed,
        **fitting,
    )
    print("\n".join(lines))
    return files


def _analyze_field(options: argparse.Namespace, kinds: list[str]) -> list[Path]:
    from ecoabm.experiments.field import analyze
    from ecoabm.experiments.field.report import result_folder, write_report
    from ecoabm.io import read_plots

    folder = result_folder(options.out, options.overwrite)
    kind, data = _read(options, kinds)
    beside = _given(options, BESIDE)
    if kind == "census" and beside and not options.plots:
        raise ValueError(f"{_flag(next(iter(beside)))} is for a plot table; name one with --plots")
    report = analyze(
        data,
        plots=options.plots and read_plots(options.plots, **beside),
        simulations=options.simulations,
        rng=options.seed,
        progress=options.progress,
        **_given(options, MODELLING),
    )
    source = {"file": options.file} | _given(options, TAKEN[kind])
    source = {key: item.name if isinstance(item, Path) else item for key, item in source.items()}
    files = write_report(report, folder, source)
    print(report.summary())
    return files


def _read(options: argparse.Namespace, kinds: list[str]) -> tuple[str, Any]:
    """The first of ``kinds`` that the file can be read as, and its data."""
    from ecoabm import io

    readers: dict[str, Any] = {
        "census": io.read_stems,
        "plots": io.read_plots,
        "raster": io.read_raster,
    }
    failures = []
    for kind in kinds:
        try:
            data = readers[kind](options.file, **_given(options, READING[kind]))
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
