"""graph-tool's voter model, run under the Python that has it. It answers as voter.c does.

The graph is a torus of a side, or the edges in a .npy file.
"""

import sys
import time

import numpy as np
from graph_tool import Graph, openmp_set_num_threads
from graph_tool.dynamics import VoterState
from graph_tool.generation import lattice

openmp_set_num_threads(1)
if sys.argv[1].isdecimal():
    graph = lattice([int(sys.argv[1])] * 2, periodic=True)
else:
    graph = Graph(directed=False)
    graph.add_edge_list(np.load(sys.argv[1]))
size, ends = graph.num_vertices(), graph.get_edges()
start = graph.new_vertex_property("int32_t", vals=np.arange(size))
model = VoterState(graph, q=10**9, r=float(sys.argv[2]), s=start)
for line in sys.stdin:
    began = time.perf_counter()
    model.iterate_async(niter=int(line) * size)
    seconds, labels = time.perf_counter() - began, model.get_state().a
    print(seconds, (labels[ends[:, 0]] == labels[ends[:, 1]]).mean(), flush=True)
