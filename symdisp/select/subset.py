"""The most dispersed M of given points."""

import functools
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisp._arguments import Number, rational, shown, sizes
from symdisp._progress import steps
from symdisp.select.brute import brute
from symdisp.select.dispersion import Dispersion, as_float, dispersion_of
from symdisp.select.exact import Outcome, exact, judged
from symdisp.select.greedy import greedy
from symdisp.select.interrupts import ctrl_c_postponed
from symdisp.select.kernels import Floats, lift, subset_value
from symdisp.select.line import both_ends
from symdisp.select.methods import check_method
from symdisp.select.points import Points, as_floats, as_points, is_exact

_ROUNDING = 2.0**-46  # of a dispersion on a line, relative to it


@dataclass(frozen=True, eq=False)
class Selection:
    """A subset of the points, and how far from the best it can be.

    `indices` are M distinct row positions from 0, ascending, and `dispersion` is their D. No
    subset exceeds `upper_bound`. `optimal` says that this subset is proved to be a best one; the
    two numbers are then equal.
    """

    indices: NDArray[np.intp]
    dispersion: Dispersion
    upper_bound: Dispersion
    optimal: bool


def most_dispersed(
    points: Any, M: Number, *, method: str = "exact", time_limit: Number = 10
) -> Selection:
    """Choose the M points with the greatest D, the sum of |x_i - x_j|^2 over ordered pairs.

    `points` is a list, array or DataFrame of N numbers, or of N rows of d numbers. `method` is

    - "exact": the maximum, with a proof if one is reached within `time_limit` seconds;
    - "greedy": repeatedly add the point farthest from those chosen; this always runs to its end;
    - "brute": try every subset, within `time_limit`; refused if there are far too many;
    - "balanced": the M // 2 lowest points and the rest from the top, in d = 1 only.

    In d = 1, integers and Fractions give exact results. Otherwise results are floats, and a proof
    leaves out gains that rounding could hide: of the order of (d + 8) 1e-14 times D.

    >>> best = most_dispersed([[0, 0], [4, 0], [2, 1], [0, 3], [1, 1]], 3)
    >>> best.indices, best.dispersion, best.optimal
    (array([0, 1, 3]), 100.0, True)
    """
    array = as_points(points)
    N, d = array.shape
    if N < 2:
        raise ValueError(f"points must have at least 2 rows, one to a point, got shape {(N, d)}")
    _, M = sizes(N, M)
    check_method(method, N, M, d)
    seconds = _seconds(time_limit)
    return (_on_line if d == 1 else _in_space)(array, M, method, seconds)


def _on_line(points: Points, M: int, method: str, seconds: float) -> Selection:
    indices = both_ends(points, M)
    value = maximum = dispersion_of(points[indices])
    if method != "exact":
        if method == "balanced":
            indices = both_ends(points, M, balanced=True)
        else:
            indices = np.flatnonzero(_search(points, M, method, seconds)[0].subset)
        value = dispersion_of(points[indices])
    optimal = maximum - value <= (0 if is_exact(points) else _ROUNDING * maximum)
    return Selection(indices, value, value if optimal else maximum, optimal)


def _in_space(points: Points, M: int, method: str, seconds: float) -> Selection:
    (subset, proved, bound), reached = _search(points, M, method, seconds)
    indices = np.flatnonzero(subset)
    value = as_float(dispersion_of(points[indices]))
    return Selection(indices, value, value if proved else value * (bound / reached), proved)


def _search(points: Points, M: int, method: str, seconds: float) -> tuple[Outcome, float]:
    """Return a method's outcome and its subset's value, both on the scale of the kernels."""
    _compile(method)
    slices = _until(time.monotonic() + seconds)
    rows = _rows_of(as_floats(points))
    outcome = _run(method, rows, M, slices)
    return outcome, subset_value(rows, outcome.subset, M)


def _rows_of(points: Floats) -> Floats:
    with ctrl_c_postponed():
        return lift(points)[0]


def _run(method: str, rows: Floats, M: int, slices: Iterator[object]) -> Outcome:
    if method == "exact":
        return exact(rows, M, slices)
    subset, proved = (greedy(rows, M), False) if method == "greedy" else brute(rows, M, slices)
    return Outcome(subset, True, math.inf) if proved else judged(rows, M, subset, slices)


@functools.cache
def _compile(method: str) -> None:
    """Solve a problem that needs every kernel, so that compiling does not use up the time limit."""
    for _ in steps([method], "Compiling, on first use only"):
        _run(method, _rows_of(np.eye(18)), 9, itertools.count())


def _until(deadline: float) -> Iterator[object]:
    """Grant slices of work up to the deadline, while a bar counts the seconds."""
    start = time.monotonic()
    total = math.ceil(deadline - start) if math.isfinite(deadline) else None
    for second in steps(itertools.count(1), "Searching", total):
        while (now := time.monotonic()) < start + second:
            if now >= deadline:
                return
            yield now


def _seconds(time_limit: Number) -> float:
    if str(time_limit) == "inf":
        return math.inf
    seconds = rational(time_limit, "time_limit")
    if seconds < 0:
        raise ValueError(f"time_limit must be at least 0 seconds, got {shown(time_limit)}")
    return float(seconds) if seconds < 10**9 else math.inf
