"""F(r) against SciPy's k-d tree, and the cost of ten times the stems and ten times the cells.

The census of Barro Colorado Island (Condit et al. 2012) is not distributed with ecoabm. Without
it, a random map of the same size stands in: python -m benchmarks.patterns [FILE]
"""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

import ecoabm as eco
from benchmarks.timing import in_turns, ratio
from ecoabm import analysis

DATA = Path(__file__).resolve().parents[2] / "shared/data/stems/bci_census1-7.csv.gz"
BINS = np.append(0, np.geomspace(1, 500, 20))
STEMS, SIDE = 20_802, 440


def forest(times):
    """Stems as dense as BCI's, on ``times`` its area."""
    rng = np.random.default_rng(1)
    points = rng.random((STEMS * times, 2)) * [1000, 500] * np.sqrt(times)
    return eco.Community(eco.StemMap(points), rng.geometric(0.05, len(points)))


def marsh(times):
    """Three species and bare soil in a disc; ten times the cells are about those of Kooragang."""
    side = round(SIDE * np.sqrt(times))
    disc = np.hypot(*np.indices((side, side)) - side / 2) < side / 2
    state = np.random.default_rng(1).integers(0, 4, disc.shape) * disc
    return eco.Community(eco.SquareLattice(side, boundary="closed", habitat=disc), state)


def by_trees(census):
    """F(r) from one tree of all stems and one for each species."""

    def pairs(points):
        tree = cKDTree(points)
        counts = tree.count_neighbors(tree, BINS[1:] * (1 + 1e-12), cumulative=False)
        counts[0] -= len(points)
        return counts

    points = census.lattice.positions()
    return sum(pairs(points[census.state == k]) for k in np.unique(census.state)) / pairs(points)


def timed(jobs, rounds):
    return in_turns({name: partial(_run, job) for name, job in jobs.items()}, rounds)


def _run(job):
    job()


def peak_memory(job):
    """The most bytes that Python and NumPy hold at once during a job."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(path: Path = DATA) -> None:
    name = "BCI" if path.exists() else "a random map of BCI's size"
    census = eco.read_stems(path, where={"census": 7}) if path.exists() else forest(1)
    ours = partial(analysis.conspecific_probability, census, BINS)
    np.testing.assert_allclose(ours().F, by_trees(census), rtol=1e-12)
    seconds = timed({"ours": ours, "tree": partial(by_trees, census)}, 3)
    label = f"F(r) of {name} in {np.median(seconds['ours']):.2f} s, over cKDTree's time"
    ratio(label, seconds["ours"], seconds["tree"], "at most 1")
    for what, statistic, make, bins in (
        ("F(r), ten times the stems", analysis.conspecific_probability, forest, BINS),
        ("F_ij(r), ten times the cells", analysis.pair_correlations, marsh, BINS[:-4]),
    ):
        jobs = {times: partial(statistic, make(times), bins) for times in (1, 10)}
        seconds, peaks = timed(jobs, 3), {times: peak_memory(job) for times, job in jobs.items()}
        ratio(f"{what}: time ({np.median(seconds[10]):.2f} s)", seconds[10], seconds[1])
        ratio(f"{what}: memory ({peaks[10] / 1e6:.0f} MB)", peaks[10], peaks[1])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
