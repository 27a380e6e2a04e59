"""The coalescent backend: stationary communities, drawn by following lineages backward in time.

Each sampled individual starts a lineage. A random lineage either ends, as the founder of a
species, or moves to its parent's site and merges with any lineage that is there. `walk` is the
compiled loop, `moves` takes one step on each kind of lattice, and `sampler` drives them.
"""
