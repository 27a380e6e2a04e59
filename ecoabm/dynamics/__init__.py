"""The rules by which communities change. Each is plain Python, and runs on every backend."""

from ecoabm.dynamics.base import Dynamics, SiteDynamics
from ecoabm.dynamics.site import Site
from ecoabm.dynamics.voter import Voter

__all__ = ["Dynamics", "Site", "SiteDynamics", "Voter"]
