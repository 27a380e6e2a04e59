"""Agent-based models in ecology: compose a Lattice, a Dynamics and Observers into a model.

The public names are listed in ``__init__.pyi``. Each is imported when first used, so that the
command line starts without Mesa and Numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
