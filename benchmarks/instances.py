"""The optima of `symdisp instances` against SCIP, which is shown the files of pairs alone.

Run `python -m benchmarks.instances`. It exits with 1 unless SCIP proves every listed optimum.
"""

import contextlib
import io
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from benchmarks.scip import scip_optimum
from symdisp.cli.main import run
from tests import mdplib

SETS = [
    "--law cube -d 10 -N 500 -M 50 --count 20 --seed 1",
    "--law gaussian -d 20 -N 100 -M 10 --count 5 --hard",
    "--law ball -d 3 -N 200 -M 20 --count 5",
    "--law exponential -N 200 -M 80 --count 5",
]
SCIP_SECONDS = 120


def embedded(values: np.ndarray) -> np.ndarray:
    """Return points with these squared distances, up to a factor, by classical scaling."""
    centred = values - values.mean(axis=0) - values.mean(axis=1)[:, None] + values.mean()
    variances, axes = np.linalg.eigh(-centred / values.mean())
    kept = variances > 1e-9 * variances[-1]  # the rest is rounding
    return axes[:, kept] * np.sqrt(variances[kept])


def compared(arguments: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):  # the first run loads the package
            start = time.process_time()
            with contextlib.redirect_stdout(io.StringIO()):
                run(["instances", *arguments.split(), "--out", folder])
            ours = time.process_time() - start
        records = json.loads(Path(folder, "instances.json").read_text())["instances"]
        confirmed, theirs = 0, 0.0
        for record in records:
            values, M = mdplib.read(Path(folder, record["file"]))
            start = time.process_time()
            found = scip_optimum(embedded(values), M, SCIP_SECONDS)
            theirs += time.process_time() - start
            agrees = mdplib.objective(values, found.indices) == record["objective"]
            confirmed += found.optimal and record["proved"] and agrees
    return [f"`{arguments}`", len(records), confirmed, ours, theirs, theirs / ours]


if __name__ == "__main__":
    rows = [compared(arguments) for arguments in SETS]
    header = [
        "Set",
        "Instances",
        "Same optimum, proved by both",
        "Whole set, s",
        "SCIP, s",
        "Ratio",
    ]
    print_table(header, rows)
    sys.exit(any(row[1] != row[2] for row in rows))
