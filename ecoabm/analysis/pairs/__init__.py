"""Counts of pairs of individuals by distance, with one method for each kind of lattice."""
