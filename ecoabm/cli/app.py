"""``ecoabm app``: the browser app."""

import argparse
from pathlib import Path
from typing import Any

from ecoabm.cli.arguments import add_traceback, at_least


def register(commands: Any) -> None:
    """Add the command to the parser."""
    purpose = "watch models run in a browser"
    sub = commands.add_parser("app", help=purpose, description=purpose, allow_abbrev=False)
    sub.set_defaults(command=_serve, progress=False)
    add = sub.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="an experiment file to start from")
    add("--port", type=at_least(0), default=0, metavar="N", help="default: a free one")
    add("--no-browser", action="store_true", help="only print the address")
    add_traceback(sub)


def _serve(options: argparse.Namespace) -> int:
    from ecoabm.app import serve
    from ecoabm.app.menu import menus

    given = {} if options.file is None else menus.arguments_in(options.file)
    serve(**given, port=options.port, browser=not options.no_browser, wait=True)
    return 0
