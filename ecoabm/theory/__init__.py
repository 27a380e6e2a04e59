"""Exact results, to set beside simulations."""

from ecoabm.theory.conspecific import conspecific_probability

__all__ = ["conspecific_probability"]
