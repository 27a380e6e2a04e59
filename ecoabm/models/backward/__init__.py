"""Models that run backward in time: the coalescent, its genealogies, and lineages to watch."""
