"""What Solara serves: the page for the menu that `serve` wrote to the shared folder."""

import os
import pickle
import sys
from functools import cache
from pathlib import Path

import solara

from ecoabm.app.menu.settings import Menu
from ecoabm.app.page import layout
from ecoabm.app.serving.launch import FOLDER_VARIABLE, REQUEST_FILE
from ecoabm.app.views.prepared import PreparedModel


@cache
def page_arguments() -> tuple[Menu, PreparedModel, str]:
    """Return the arguments of the page, with the first rule compiled and drawn once."""
    with Path(os.environ[FOLDER_VARIABLE], REQUEST_FILE).open("rb") as file:
        # The modules of the user's classes must be found before the classes are read.
        parent_path = pickle.load(file)
        sys.path += [folder for folder in parent_path if folder not in sys.path]
        menu, main_module = pickle.load(file)
    first = PreparedModel(menu.start())
    first.start().curves_picture()
    return menu, first, main_module


@solara.component
def Page() -> None:
    """The page of one visitor."""
    layout.Page(*page_arguments())
