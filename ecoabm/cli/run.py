"""``ecoabm run``: from an experiment file to its tables and figures."""

import argparse
from typing import Any

from ecoabm.cli.arguments import add_command, at_least, list_files


def register(commands: Any) -> None:
    """Add the command to the parser."""
    add = add_command(
        commands, "run", _run, "run an experiment file", "the experiment, in TOML"
    ).add_argument
    add("--workers", type=at_least(1), default=1, metavar="N", help="processes (default: 1)")


def _run(options: argparse.Namespace) -> int:
    from ecoabm.experiments.experiment import run_experiment

    files = run_experiment(
        options.file,
        options.out,
        workers=options.workers,
        overwrite=options.overwrite,
        progress=options.progress,
    )
    list_files(files)
    return 0
