"""What Solara serves: the page for the menu that `serve` left."""

import os
import pickle
import sys
from functools import cache
from pathlib import Path

import solara

from ecoabm.app.menu.settings import Menu
from ecoabm.app.page import layout
from ecoabm.app.serving.launch import FOLDER, REQUEST
from ecoabm.app.views.scenes import Stage


@cache
def prepared() -> tuple[Menu, Stage, str]:
    """The arguments of the page, with the first rule compiled and drawn once."""
    with Path(os.environ[FOLDER], REQUEST).open("rb") as file:
        # The modules of the user's classes must be found before the classes are read.
        sys.path += [place for place in pickle.load(file) if place not in sys.path]
        menu, main_module = pickle.load(file)
    first = Stage(menu.start())
    first.start().curves_picture()
    return menu, first, main_module


@solara.component
def Page() -> None:
    """The page of one visitor."""
    layout.Page(*prepared())
