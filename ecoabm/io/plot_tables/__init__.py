"""Reading counts by plot and species."""
