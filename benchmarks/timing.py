"""Timing rivals in turns, so that a busy moment hits them alike."""

import json
import subprocess
import sys
import time

import numpy as np
from scipy import stats


def in_turns(jobs, rounds=5):
    """Seconds per unit of work for each job, by round. A job returns its units, or None for 1.

    One round before these is not counted, so that compiling is not.
    """
    seconds = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            began = time.perf_counter()
            units = job() or 1
            seconds[name].append((time.perf_counter() - began) / units)
    return {name: np.array(values[1:]) for name, values in seconds.items()}


def ratio(label, numerator, denominator, target=""):
    """Print the median ratio over the rounds, with its range."""
    ratios = np.divide(numerator, denominator)
    spread = f" ({ratios.min():.3g} to {ratios.max():.3g})" if ratios.size > 1 else ""
    print(
        f"{label}: {np.median(ratios):.3g}{spread}" + f"; target {target}" * bool(target),
        flush=True,
    )


def stepping(model, steps):
    """A job that runs a model on, and counts its updates."""
    updates = steps * model.step_size * model.snapshot().state.size
    return lambda: model.run(steps) or updates


def in_new_process(script, *arguments, python=sys.executable):
    """The JSON that a script prints last. A new process has a peak of memory of its own."""
    done = subprocess.run(
        [python, script, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def agreement(label, ours, theirs, paired=False):
    """Print two means and how many standard errors part them. Stop if the programs disagree."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    samples = [ours - theirs] if paired else [ours, theirs]
    error = np.sqrt(sum(sample.var(ddof=1) / sample.size for sample in samples))
    apart = abs(ours.mean() - theirs.mean()) / error
    print(f"{label}: {ours.mean():.4g} and {theirs.mean():.4g}, {apart:.1f} standard errors apart")
    if apart > stats.t.isf(5e-5, min(sample.size for sample in samples) - 1):
        sys.exit("The results disagree, so the ratio above compares different work.")
