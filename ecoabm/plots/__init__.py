"""Figures of tables and maps.

Each function draws on ``ax``, or on a new pyplot figure, and returns the axes. No display is
needed, and text that comes from users is shown as it is.
"""

import lazy_loader

# The public names are listed in __init__.pyi, and each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
