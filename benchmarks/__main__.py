import importlib
import os
import platform
import sys
from importlib import metadata

NAMES = (
    *("forward", "peers", "rules", "coalescent", "gillespie"),
    *("scale", "occupancy", "patterns", "reports", "experiments"),
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; valid choices: {', '.join(NAMES)}")
    os.environ.setdefault("ECOABM_THREADS", "1")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("mesa", "numba", "numpy"))
    print(f"Python {platform.python_version()}, {versions}, {os.cpu_count()} cores")
    print(f"Threads: {os.environ['ECOABM_THREADS']}")
    for name in chosen:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
