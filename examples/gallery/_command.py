"""The command line that every script of the gallery shares."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path


def run(main: Callable[[Path, bool], object]) -> None:
    """Call ``main(out, quick)`` with what the command line asks for."""
    parser = argparse.ArgumentParser(description=sys.modules[main.__module__].__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/gallery"), help="where to write")
    parser.add_argument("--quick", action="store_true", help="small settings, for a first look")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    main(options.out, options.quick)
    print(f"Figures and tables are in {options.out}")
