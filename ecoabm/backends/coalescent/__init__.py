"""The coalescent backend: stationary communities, drawn by following lineages backward in time.

Each sampled individual starts a lineage. Lineages move to their parents' places, merge when they
meet, and end in founders. Start reading at `sampler`, which drives the rest.

- `landscape` holds any lattice in one form, and `dispersal` takes one step on it.
- `walk` steps all lineages while they are dense.
- `leaps` advances them over long spans once they are sparse. `groups` finds which of them could
  meet, and `displacements` how far each gets.
- `isolation` finds the parts of a lattice that lineages cannot leave.
- `forest` records the ancestry. `speciation` and `label_changes` put species on it, and `export`
  hands it to tskit.
- `python_walk` is the same process in plain Python, for `Lineages`.

Time is counted in events per lineage, moves and endings together, except in `python_walk`.
Compiled code draws from two generators: ``rng_state`` is the state of our own, which is the faster
for uniform numbers, and ``rng`` is a NumPy Generator for the other distributions.
"""
