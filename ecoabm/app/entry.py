"""What Solara serves. Importing this reads the menu that `serve` left, and compiles its rule."""

import os
import pickle
import sys
from pathlib import Path

import solara

from ecoabm.app import page
from ecoabm.app.launch import FOLDER, REQUEST
from ecoabm.app.run import Run
from ecoabm.app.scenes import Stage

with Path(os.environ[FOLDER], REQUEST).open("rb") as _file:
    # The modules of the user's classes must be found before the classes are read.
    sys.path += [place for place in pickle.load(_file) if place not in sys.path]
    _menu, _main_module = pickle.load(_file)
_first = Stage(_menu.start())
Run(lambda: _first).pictures()


@solara.component
def Page() -> None:
    """The page of one visitor."""
    page.Page(_menu, _first, _main_module)
