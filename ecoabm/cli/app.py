"""``ecoabm app``: the browser app."""

import argparse
from pathlib import Path
from typing import Any

from ecoabm.cli.arguments import add_traceback, at_least


def register(commands: Any) -> None:
    """Add the command to the parser."""
    purpose = "watch models run in a browser"
    parser = commands.add_parser("app", help=purpose, description=purpose, allow_abbrev=False)
    parser.set_defaults(command=_serve, progress=False)
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="an experiment file to start from"
    )
    parser.add_argument(
        "--port", type=at_least(0), default=0, metavar="N", help="default: a free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_traceback(parser)


def _serve(options: argparse.Namespace) -> int:
    from ecoabm.app import serve
    from ecoabm.app.menu import menus

    arguments = {} if options.file is None else menus.arguments_in(options.file)
    serve(**arguments, port=options.port, browser=not options.no_browser, wait=True)
    return 0
