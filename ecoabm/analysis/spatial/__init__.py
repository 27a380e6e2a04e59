"""Patterns in space, such as F(r) and species-area curves, and the fits of those patterns."""
