"""Counts of pairs of individuals by distance, with one method for each kind of lattice.

Start with `counting`, which defines the bins and chooses among the counters: `on_grid` for regular
lattices, `in_space` for arbitrary positions, and `by_links` for sites without positions.
For very many points, `sampling` estimates the counts at long range.
"""
