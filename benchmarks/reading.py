"""`symdisp select` on a million rows of five columns, beside `numpy.loadtxt` on the same file.

Each runs in a fresh process, whose CPU time and peak memory are reported. Needs a POSIX system.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import print_table

ROWS, COLUMNS = 10**6, 5
WRITE = (
    "import numpy as np;"
    "points = {offset} + np.random.default_rng(0).normal(0, 999, ({rows}, {d}));"
    "np.savetxt({path!r}, points, {form!r}, ',', header='a,b,c,d,e', comments='')"
)
LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def cost(*arguments: str) -> tuple[float, int]:
    """Return the CPU seconds and the peak megabytes of a Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, round(usage.ru_maxrss * unit / 1e6)


def comparison(folder: Path) -> Iterator[tuple[object, ...]]:
    path = str(folder / "points.csv")
    select = ("-m", "symdisp", "select", path, "-M", "10")
    for name, form, offset in [
        ("integers", "%d", 0),
        ("6 decimals", "%.6f", 0),
        ("17 digits", "%.17g", 0),
        ("6 decimals, offset 1e6", "%.6f", 10**6),
        ("17 digits, offset 1e6", "%.17g", 10**6),
    ]:
        # Written by another process: a child's peak memory starts from its parent's.
        cost("-c", WRITE.format(path=path, form=form, offset=offset, rows=ROWS, d=COLUMNS))
        # The better of two runs, as the first may have to compile.
        ours, theirs = (min(cost(*run), cost(*run)) for run in (select, ("-c", LOADTXT, path)))
        yield name, round(Path(path).stat().st_size / 1e6), *ours, *theirs, ours[0] / theirs[0]


def main() -> None:
    header = ["numbers", "file MB", "select s", "MB", "loadtxt s", "MB", "ratio of times"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, comparison(Path(folder)))


if __name__ == "__main__":
    main()
