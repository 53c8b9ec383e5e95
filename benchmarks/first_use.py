"""Whole commands in fresh processes, beside `--help`. Run `python -m benchmarks.first_use`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table

COMMANDS = [
    "list",
    "show limit_cumulnat",
    "simulate --law gausian -N 9 -M 4",
    "select 4x2.csv -M 2",
    "select 500x12.csv -M 20",
    "select 500x12.csv -M 250",
    "instances --law cube -d 10 -N 500 -M 50 --count 20 --seed 1",
]


def seconds(command: str, folder: str, cache: str, repeat: int = 3) -> float:
    """Return the least CPU time of the command."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
    times = []
    for _ in range(repeat):
        before = os.times()
        arguments = [sys.executable, "-m", "symdisp", *command.split()]
        subprocess.run(arguments, cwd=folder, env=environment, capture_output=True)
        after = os.times()
        times.append(sum(after[2:4]) - sum(before[2:4]))  # the children's user and system time
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for N, d in [(4, 2), (500, 12), (30_000, 12)]:
            points = np.random.default_rng(0).random((N, d))
            np.savetxt(Path(folder, f"{N}x{d}.csv"), points, "%.6f", delimiter=",")
        baseline = seconds("--help", folder, "empty")
        large = "select 30000x12.csv -M 300"  # this one compiles, and so fills the cache
        firsts = {large: seconds(large, folder, "full", repeat=1)}
        firsts = {command: seconds(command, folder, "empty") for command in COMMANDS} | firsts
        rows = (
            [f"`{command}`", first, first / baseline, seconds(command, folder, "full")]
            for command, first in firsts.items()
        )
        print_table(["Command", "Empty cache, s", "Ratio to `--help`", "Full cache, s"], rows)


if __name__ == "__main__":
    main()
