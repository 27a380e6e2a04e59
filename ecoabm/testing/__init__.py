"""Check your own rule or lattice against what the framework relies on, in your own tests.

Each check runs small models with fixed seeds, and raises one `ContractError` that lists all that
is broken. It needs no particular test runner.
"""

from ecoabm.testing.contract import ContractError
from ecoabm.testing.dynamics import check_dynamics
from ecoabm.testing.lattices import check_lattice

__all__ = ["ContractError", "check_dynamics", "check_lattice"]
