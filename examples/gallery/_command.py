"""The command line that every script of the gallery shares."""

import argparse
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import get_args


def run(main: Callable[[Path, bool], object]) -> None:
    """Call ``main(out, quick)`` with what the command line asks for.

    A keyword-only argument such as ``plots: Path | None = None`` becomes the option ``--plots``.
    """
    parser = argparse.ArgumentParser(description=sys.modules[main.__module__].__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/gallery"), help="where to write")
    parser.add_argument("--quick", action="store_true", help="small settings, for a first look")
    for name, argument in inspect.signature(main).parameters.items():
        if argument.kind is argument.KEYWORD_ONLY and argument.default is None:
            parser.add_argument(f"--{name}", type=get_args(argument.annotation)[0])
    options = vars(parser.parse_args())
    out, quick = options.pop("out"), options.pop("quick")
    out.mkdir(parents=True, exist_ok=True)
    main(out, quick, **options)
    print(f"Figures and tables are in {out}")
