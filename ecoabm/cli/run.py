"""``ecoabm run``: from an experiment file to its tables and figures."""

import argparse
import json
import tomllib
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ecoabm._support import extras
from ecoabm.cli.arguments import add_command, at_least, list_files
from ecoabm.cli.inputs import files_named_in, protect_inputs


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = add_command(
        commands, "run", _run, purpose="run an experiment file", file_help="the experiment, in TOML"
    )
    parser.add_argument(
        "--workers", type=at_least(1), metavar="N", help="local processes (default: one per core)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler"
    )
    parser.add_argument(
        "--checkpoint-every",
        type=float,
        default=600,
        metavar="SECONDS",
        help="how long a run goes before it stores itself (default: 600)",
    )


def _run(options: argparse.Namespace) -> int:
    from ecoabm.experiments.sweeps import Experiment
    from ecoabm.experiments.sweeps.outputs import output_names

    if options.scheduler and options.workers:
        raise ValueError("give either --workers or --scheduler, but not both")
    experiment = Experiment.from_file(options.file)
    protect_inputs(_inputs(options.file), options.out, output_names(experiment))
    with _dask_client(options.scheduler) as client:
        results = experiment.run(
            options.out,
            workers=options.workers,
            client=client,
            overwrite=options.overwrite,
            checkpoint_every=options.checkpoint_every,
            progress=options.progress,
        )
    manifest = options.out / "manifest.json"
    names = json.loads(manifest.read_text(encoding="utf-8"))["files"]
    list_files([manifest, *(options.out / name for name in names)])
    if not results.complete:
        print("Some runs failed. Their errors are in runs.csv; running again tries them again.")
        return 1
    return 0


def _inputs(file: Path) -> list[Path]:
    """Return the experiment file and any file that it may name, even for a user's own class."""
    from ecoabm.io.tables.text import read_text

    document = tomllib.loads(read_text(file))
    return [file, *files_named_in(document, file.resolve().parent)]


def _dask_client(address: str | None) -> Any:
    """Return a context manager that gives a Dask client, or None if there is no address."""
    if address is None:
        return nullcontext()
    distributed = extras.require("distributed", extra="dask")
    return distributed.Client(address, set_as_default=False)
