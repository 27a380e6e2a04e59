"""From a stem map, a raster, a plot table or surveys to their patterns, their fits and a report."""

from ecoabm.experiments.field.pipeline import analyze
from ecoabm.experiments.field.report import Report

__all__ = ["Report", "analyze"]
