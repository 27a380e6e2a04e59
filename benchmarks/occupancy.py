"""The time of the occupancy fit of Kadmat's reef fish, with its four profile intervals.

The data are `lakshadweepPLUS` of the R package island (Alonso et al. 2015), saved as CSV. They
are not distributed with ecoabm: python -m benchmarks.occupancy [FILE]
"""

import statistics
import sys
import time
from pathlib import Path

import ecoabm as eco
from ecoabm import analysis

DATA = Path(__file__).resolve().parents[2] / "shared/data/surveys/lakshadweepPLUS.csv"
REPEATS = 7


def main(path: Path = DATA) -> None:
    if not path.exists():
        print(f"Skipped the Kadmat occupancy fit: it needs island's data in {path}")
        return
    surveys = eco.read_surveys(path, missing=0.1, where={"Atoll": "KADMATH"})
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        fit = analysis.fit_occupancy(surveys)
        seconds.append(time.perf_counter() - start)
    print(
        f"Kadmat occupancy fit with intervals: {seconds[0]:.2f} s the first time, "
        f"median {statistics.median(seconds):.2f} s of {REPEATS}; ln L = {fit.log_likelihood:.4f}"
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
