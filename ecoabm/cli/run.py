"""``ecoabm run``: from an experiment file to its tables and figures."""

import argparse
import json
from contextlib import nullcontext
from typing import Any

from ecoabm._support import extras
from ecoabm.cli.arguments import add_command, at_least, list_files


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(
        commands, "run", _run, "run an experiment file", "the experiment, in TOML"
    ).add_argument
    add("--workers", type=at_least(1), metavar="N", help="local processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add(
        "--checkpoint-every",
        type=float,
        default=600,
        metavar="SECONDS",
        help="how long a run goes before it stores itself (default: 600)",
    )


def _run(options: argparse.Namespace) -> int:
    from ecoabm.experiments.sweeps import Experiment

    if options.scheduler and options.workers:
        raise ValueError("give either --workers or --scheduler, but not both")
    experiment = Experiment.from_file(options.file)
    with _client(options.scheduler) as client:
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
    return 0 if results.complete else 1


def _client(address: str | None) -> Any:
    if address is None:
        return nullcontext()
    return extras.require("distributed", extra="dask").Client(address, set_as_default=False)
