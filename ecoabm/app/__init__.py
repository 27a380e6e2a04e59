"""The browser app: a live map beside live curves, with sliders, on Mesa's SolaraViz.

It needs the extra ``app``. The page is served on this computer alone, and needs no network.
"""

from ecoabm._support.old_modules import keep_importable
from ecoabm.app.serving.launch import Server, serve

__all__ = ["Server", "serve"]

keep_importable(__name__, "launch")
