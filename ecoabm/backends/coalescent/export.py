"""An ancestry as a tskit tree sequence."""

from typing import Any

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._support import extras
from ecoabm.backends.coalescent.forest import NONE


def tree_sequence(
    parents: np.ndarray, times: np.ndarray, labels: np.ndarray, positions: np.ndarray | None
) -> Any:
    """Return one tree, with one site whose allele at each sample is its label.

    Args:
        parents: The parent of each node, or NONE. The first half of the nodes are the samples.
        times: The age of each node. A root that is infinitely old is left out.
        labels: The species of each node.
        positions: A row of coordinates for each sample, or None.

    Raises:
        ModuleNotFoundError: tskit is not installed.
    """
    tskit = extras.require("tskit", extra="tskit")
    n_samples = parents.size // 2

    # Leave out the infinitely old nodes, and renumber the rest.
    is_kept = np.isfinite(times)
    new_number = np.where(is_kept, is_kept.cumsum() - 1, NONE).astype(np.int32)
    parents = np.where(parents == NONE, NONE, new_number[parents])[is_kept]
    times = _make_parents_older(parents, times[is_kept])
    labels = labels[is_kept]

    tables = tskit.TableCollection(sequence_length=1)
    tables.time_units = "generations"
    _set_individuals(tables, n_samples, positions)
    _set_nodes(tskit, tables, n_samples, times)
    _set_edges(tables, parents)
    _set_mutations(tskit, tables, parents, labels)
    tables.sort()
    tables.build_index()
    tables.compute_mutation_parents()
    return tables.tree_sequence()


def _set_individuals(tables: Any, n_samples: int, positions: np.ndarray | None) -> None:
    if positions is None:
        positions = np.empty((n_samples, 0))
    n_axes = np.uint64(positions.shape[1])
    tables.individuals.set_columns(
        flags=np.zeros(n_samples, np.uint32),
        location=positions.ravel(),
        location_offset=np.arange(n_samples + 1, dtype=np.uint64) * n_axes,
    )


def _set_nodes(tskit: Any, tables: Any, n_samples: int, times: np.ndarray) -> None:
    flags = np.zeros(times.size, np.uint32)
    flags[:n_samples] = tskit.NODE_IS_SAMPLE
    individuals = np.full(times.size, NONE, np.int32)
    individuals[:n_samples] = np.arange(n_samples)
    tables.nodes.set_columns(flags=flags, time=times, individual=individuals)


def _set_edges(tables: Any, parents: np.ndarray) -> None:
    children = np.flatnonzero(parents != NONE).astype(np.int32)
    tables.edges.set_columns(
        left=np.zeros(children.size),
        right=np.ones(children.size),
        parent=parents[children].astype(np.int32),
        child=children,
    )


def _set_mutations(tskit: Any, tables: Any, parents: np.ndarray, labels: np.ndarray) -> None:
    """Add a site, with a mutation above each node whose label is not the one it would inherit."""
    tables.sites.add_row(position=0, ancestral_state="0")
    inherited = np.where(parents == NONE, 0, labels[parents])
    # tskit wants a mutation listed before those below it, and parents have the higher numbers.
    nodes = np.flatnonzero(labels != inherited)[::-1].astype(np.int32)
    alleles, offsets = tskit.pack_strings(labels[nodes].astype(str).tolist())
    tables.mutations.set_columns(
        site=np.zeros(nodes.size, np.int32),
        node=nodes,
        derived_state=alleles,
        derived_state_offset=offsets,
    )


@kernel
def _make_parents_older(parents: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Move any parent that rounding made as young as its child just above it, in place."""
    for node in range(parents.size):
        parent = parents[node]
        if parent != NONE and times[parent] <= times[node]:
            times[parent] = np.nextafter(times[node], np.inf)
    return times
