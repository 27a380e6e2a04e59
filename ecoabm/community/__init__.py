"""Who lives where. A forward run, a coalescent sample and a field census all give a Community."""

from ecoabm.community.base import Community

__all__ = ["Community"]
