"""From a stem map, a raster or a plot table to its patterns, its fits and a report."""

from ecoabm.experiments.field.pipeline import analyze
from ecoabm.experiments.field.report import Report

__all__ = ["Report", "analyze"]
