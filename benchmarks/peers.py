"""The forward voter model beside graph-tool, in turns on the same work.

graph-tool is looked for under GRAPH_TOOL_PYTHON, by default the system's Python.
"""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import networkx as nx
import numpy as np
import psutil

import ecoabm as eco
from benchmarks.timing import agreement, ratio

HERE, NU, ROUNDS = Path(__file__).parent, 0.002, 5
GRAPH_TOOL = [os.environ.get("GRAPH_TOOL_PYTHON", "/usr/bin/python3"), HERE / "graph_tool_run.py"]


def compare(title, lattice, ends, sweeps, peers):
    """``peers`` has a command and a target for each. All start from distinct individuals."""
    model = eco.EcoModel(lattice, eco.Voter(NU), step_size=sweeps, rng=1)
    rows = {name: [] for name in ("ecoabm", *peers)}
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        running = {
            name: stack.enter_context(subprocess.Popen([*command, str(NU)], **pipes))
            for name, (command, _) in peers.items()
        }
        for _ in range(ROUNDS + 1):
            for name, process in running.items():
                print(sweeps, file=process.stdin, flush=True)
                rows[name].append([float(word) for word in process.stdout.readline().split()])
            began = time.perf_counter()
            model.step()
            seconds, labels = time.perf_counter() - began, model.snapshot().state.ravel()
            rows["ecoabm"].append([seconds, (labels[ends[0]] == labels[ends[1]]).mean()])
        memory = {
            name: psutil.Process(p.pid).memory_info().rss / 1e6 for name, p in running.items()
        }
    (seconds, alike), each = np.transpose(rows["ecoabm"][1:]), 1e9 / sweeps / lattice.n_sites
    print(f"{title}: {np.median(seconds) * each:.1f} ns per update")
    for name, (_, target) in peers.items():
        theirs, their_alike = np.transpose(rows[name][1:])
        ratio(f"  times the speed of {name} ({memory[name]:.0f} MB)", theirs, seconds, target)
        agreement("  conspecific neighbours", alike, their_alike, paired=True)


def torus(side, sweeps, target):
    peers = {"graph-tool": ([*GRAPH_TOOL, str(side)], target)}
    sites = np.arange(side * side)
    compare(
        f"{side} × {side}", eco.SquareLattice(side), (sites, np.roll(sites, side)), sweeps, peers
    )


def random_graph(folder, nodes=1_000_000):
    """A ring, so that no node is alone, and as many edges again at random: a mean degree of 4."""
    rng = np.random.default_rng(1)
    ring = rng.permutation(nodes)
    ends = np.c_[[ring, np.roll(ring, 1)], rng.integers(nodes, size=(2, nodes))]
    ends = ends[:, ends[0] != ends[1]]
    np.save(folder / "edges.npy", ends.T)
    graph = nx.empty_graph(nodes, nx.MultiGraph)
    graph.add_edges_from(ends.T.tolist())
    peers = {"graph-tool": ([*GRAPH_TOOL, folder / "edges.npy"], "5")}
    compare("a random graph of a million nodes", eco.GraphLattice(graph), ends, 3, peers)


def main():
    has_graph_tool = shutil.which(GRAPH_TOOL[0]) and not subprocess.call(
        [GRAPH_TOOL[0], "-c", "import graph_tool"], stderr=subprocess.DEVNULL
    )
    if not has_graph_tool:
        print("graph-tool is missing: apt-get install python3-graph-tool")
        return
    torus(200, 600, "3")
    torus(1000, 4, "15")
    with tempfile.TemporaryDirectory() as folder:
        random_graph(Path(folder))
