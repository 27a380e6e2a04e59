"""How the default report grows: its time with the stems, and its memory with the cells.

Each job runs once, in a process of its own, and is timed by that process's use of the processor.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import ecoabm as eco
from benchmarks.peak import peak_megabytes
from benchmarks.timing import in_new_process, ratio

STEMS = (200_000, 2_000_000)
#: Stems per square metre, as of the large trees of Barro Colorado Island.
DENSITY = 0.04
#: The side and the classes of each map. Few classes get F_ij(r) and patch sizes, and more than 12
#: get the fits and the jackknife of a census.
MAPS = ((3000, 4), (1200, 13))


def forest(n_stems):
    rng = np.random.default_rng(1)
    points = rng.random((n_stems, 2)) * np.sqrt(n_stems / DENSITY)
    return eco.Community(eco.StemMap(points), rng.geometric(0.05, n_stems))


def write_map(path, side, n_classes):
    """A GeoTIFF in which all but one row is habitat, which takes the most memory."""
    import rasterio

    cells = np.random.default_rng(1).integers(1, n_classes + 1, (side, side), np.uint8)
    cells[0] = 255
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(1, 0, 5e5, 0, -1, 4e6)}
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, dtype="uint8", nodata=255, **place
    ) as out:
        out.write(cells, 1)


def seconds_of(job):
    began = time.process_time()
    job()
    return time.process_time() - began


def measure_stems(n_stems):
    eco.analyze(forest(2000))  # So that compiling is not counted.
    census = forest(n_stems)
    return {
        "F(r)": seconds_of(lambda: eco.analysis.conspecific_probability(census, exact=False)),
        "analyze": seconds_of(lambda: eco.analyze(census)),
    }


def measure_cells(side, n_classes):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.tif")

        def read_analyze_and_save():
            eco.analyze(eco.read_raster(path)).save(Path(folder, "report"), overwrite=True)

        write_map(path, 50, n_classes)
        read_analyze_and_save()  # So that the libraries are loaded.
        write_map(path, side, n_classes)
        before = psutil.Process().memory_info().rss
        seconds = seconds_of(read_analyze_and_save)
    return {"seconds": seconds, "bytes": peak_megabytes() * 1e6 - before}


def main() -> None:
    small, large = (in_new_process("-m", "benchmarks.reports", "stems", n) for n in STEMS)
    for job in small:
        label = f"{job} of {STEMS[1]:,} stems ({large[job]:.0f} s), over that of {STEMS[0]:,}"
        ratio(label, large[job], small[job], "at most 15")
    for side, n_classes in MAPS:
        used = in_new_process("-m", "benchmarks.reports", "cells", side, n_classes)
        label = f"Bytes a cell, {side**2:,} cells of {n_classes} classes ({used['seconds']:.0f} s)"
        ratio(label, used["bytes"], side**2, "at most 80")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        measure = {"stems": measure_stems, "cells": measure_cells}[sys.argv[1]]
        print(json.dumps(measure(*map(int, sys.argv[2:]))))
