"""The forward voter model beside voter.c, in turns on the same work and by processor time."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import ecoabm as eco
from benchmarks.timing import agreement, ratio

NU = 0.002
ROUNDS = 11
UPDATES_PER_ROUND = 16_000_000
#: The sides of the tori, each with the most that ecoabm should cost, in times the C loop.
TARGETS = {200: "1.3", 1000: "1.3", 4000: ""}


def compare(program, side):
    """Run both from distinct individuals, and check that they agree on conspecific neighbours."""
    sweeps = UPDATES_PER_ROUND // side**2
    model = eco.EcoModel(eco.SquareLattice(side), eco.Voter(NU), step_size=sweeps, rng=1)
    ours = []
    theirs = []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([program, str(side)], **pipes) as process:
        for _ in range(ROUNDS + 1):
            print(sweeps, file=process.stdin, flush=True)
            theirs.append([float(word) for word in process.stdout.readline().split()])
            began = time.process_time()
            model.step()
            seconds = time.process_time() - began
            labels = model.snapshot().state
            ours.append([seconds, np.mean(labels == np.roll(labels, 1, axis=0))])

    # The first round warms the caches, and is not counted.
    our_seconds, our_shares = np.transpose(ours[1:])
    their_seconds, their_shares = np.transpose(theirs[1:])
    print(f"{side} × {side}: {1e9 * np.median(our_seconds) / UPDATES_PER_ROUND:.1f} ns per update")
    ratio("  times the cost of a plain C loop", our_seconds, their_seconds, TARGETS[side])
    agreement("  conspecific neighbours", our_shares, their_shares, paired=True)


def main():
    if not shutil.which("cc"):
        print("the C loop is missing: there is no compiler cc")
        return
    source = Path(__file__).with_name("voter.c")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "voter")
        options = ["-O3", "-march=native", f"-DNU={NU}"]
        subprocess.run(["cc", *options, source, "-o", program], check=True)
        for side in TARGETS:
            compare(program, side)
