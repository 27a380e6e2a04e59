"""An ancestry as a tskit tree sequence."""

from typing import Any

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._support import extras
from ecoabm.backends.coalescent.forest import NONE


def tree_sequence(
    parents: np.ndarray, times: np.ndarray, labels: np.ndarray, positions: np.ndarray | None
) -> Any:
    """One tree, with one site whose allele at each sample is its label.

    The first half of the nodes are the samples. A root that is infinitely old is left out.
    """
    tskit = extras.require("tskit", extra="tskit")
    n, kept = parents.size // 2, np.isfinite(times)
    number = np.where(kept, kept.cumsum() - 1, NONE).astype(np.int32)
    parents, labels = np.where(parents == NONE, NONE, number[parents])[kept], labels[kept]
    nodes = np.arange(parents.size, dtype=np.int32)
    tables = tskit.TableCollection(sequence_length=1)
    tables.time_units = "generations"
    places = np.empty((n, 0)) if positions is None else positions
    tables.individuals.set_columns(
        flags=np.zeros(n, np.uint32),
        location=places.ravel(),
        location_offset=np.arange(n + 1, dtype=np.uint64) * np.uint64(places.shape[1]),
    )
    tables.nodes.set_columns(
        flags=(nodes < n).astype(np.uint32) * np.uint32(tskit.NODE_IS_SAMPLE),
        time=_strictly_older(parents, times[kept]),
        individual=np.where(nodes < n, nodes, np.int32(NONE)),
    )
    children = nodes[parents != NONE]
    ones = np.ones(children.size)
    tables.edges.set_columns(0 * ones, ones, parents[children].astype(np.int32), children)
    tables.sites.add_row(position=0, ancestral_state="0")
    changed = nodes[labels != np.where(parents == NONE, 0, labels[parents])][::-1]
    alleles, offsets = tskit.pack_strings(labels[changed].astype(str).tolist())
    tables.mutations.set_columns(
        site=np.zeros(changed.size, np.int32),
        node=np.ascontiguousarray(changed),
        derived_state=alleles,
        derived_state_offset=offsets,
    )
    tables.sort()
    tables.build_index()
    tables.compute_mutation_parents()
    return tables.tree_sequence()


@kernel
def _strictly_older(parents: np.ndarray, times: np.ndarray) -> np.ndarray:
    """``times``, with any parent that rounding made as young as its child moved just above it."""
    for node in range(parents.size):
        if parents[node] != NONE and times[parents[node]] <= times[node]:
            times[parents[node]] = np.nextafter(times[node], np.inf)
    return times
