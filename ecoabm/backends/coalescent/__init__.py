"""The coalescent backend: stationary communities, drawn by following lineages backward in time.

Each sampled individual starts a lineage. Lineages move to their parents' places, merge when they
meet, and end in founders. `terrain` takes one step, `walk` steps all lineages while they are
dense, and `leaps` advances them in long strides, by the laws in `strides`, once they are sparse.
`sampler` drives these and returns a `Forest`, which `pruning` and `painting` give species to.

Time is counted here in events per lineage, moves and endings together.
"""
