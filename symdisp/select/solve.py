"""Run a method on one set of points within a time limit, without compiling if that is quicker."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from symdisp.algorithms.compiled import interpreted, is_cached
from symdisp.select.brute import brute, brute_work
from symdisp.select.few import search_few
from symdisp.select.greedy import greedy, greedy_work
from symdisp.select.kernels import SLICE, WORK_PER_SECOND, Floats, lift, subset_value
from symdisp.select.optimum import MAX_FEW, Outcome, judged, optimum, relaxation_work
from symdisp.support.arguments import Number, choice, rational, shown
from symdisp.support.progress import steps

T = TypeVar("T")
Slices = Iterator[object]

# The interpreter takes some seconds over one slice, so a problem known to need more is not tried.
_MAX_INTERPRETED_WORK = SLICE
_GREEDY_SHARE = 1 / 20  # of greedy's work counts towards that, as NumPy does most of it


# Time, handed out as an iterator of slices of work: a search stops when the slices do.

_FOREVER = 10**9  # seconds; a longer limit need not fit in a float


def as_seconds(time_limit: Number) -> float:
    """Return a user's time limit, which may be infinite."""
    if str(time_limit) == "inf":
        return math.inf
    seconds = rational(time_limit, "time_limit")
    if seconds < 0:
        raise ValueError(f"time_limit must be at least 0 seconds, got {shown(time_limit)}")
    return float(seconds) if seconds < _FOREVER else math.inf


def timed(seconds: float) -> Iterator[object]:
    """Grant slices for so long from now, while a bar counts the seconds."""
    start = time.monotonic()

    def slices() -> Iterator[float]:
        total = math.ceil(seconds) if math.isfinite(seconds) else None
        for second in steps(itertools.count(1), "Searching", total):
            while (elapsed := time.monotonic() - start) < second:
                if elapsed >= seconds:
                    return
                yield elapsed

    return slices()


def counted(seconds: float, checkpoint: Callable[[], None] = lambda: None) -> Iterator[object]:
    """Grant the slices that usually take so long, and one at least. No clock is read.

    `checkpoint` is called before each, and may raise to stop the work.
    """
    done = 0
    while done <= seconds * WORK_PER_SECOND / SLICE:
        checkpoint()
        yield done
        done += 1


# One set of points.


class Solution(NamedTuple):
    outcome: Outcome
    value: float  # of its subset
    exponent: int  # values and bounds are those of the points divided by 2^exponent


def solve(
    points: Floats, M: int, method: str, seconds: float, slices: Callable[[float], Slices] = timed
) -> Solution:
    """Return what "exact", "greedy" or "brute" finds within `slices(seconds)`."""
    task = functools.partial(_run, points, M, method)
    # The interpreter's seconds are not the user's: it may do what compiled code would in them.
    allowed = counted(seconds) if seconds else slices(0)
    found = _uncompiled(lambda: task(allowed), method, M, *points.shape)
    return task(slices(seconds)) if found is None else found


def greedy_subset(points: Floats, M: int) -> Floats:
    """Return the subset alone, where no bound is wanted."""

    def task() -> Floats:
        return greedy(lift(points)[0], M)

    found = _uncompiled(task, "greedy", M, *points.shape)
    return task() if found is None else found


def _uncompiled(task: Callable[[], T], method: str, M: int, N: int, d: int) -> T | None:
    """Return the task's result if the interpreter gives it sooner; else get the kernels ready."""
    work = brute_work(N, M, d) if method == "brute" else _GREEDY_SHARE * greedy_work(N, M, d)
    prepare = functools.partial(_prepare, method, method == "exact" and M <= MAX_FEW)
    is_small = work + relaxation_work(N, d) <= _MAX_INTERPRETED_WORK
    found = interpreted(task) if is_small and not is_cached(prepare) else None
    if found is None:
        prepare()
    return found


def _run(points: Floats, M: int, method: str, slices: Slices) -> Solution:
    rows, exponent = lift(points)
    if method == "exact":
        outcome = optimum(rows, M, slices)
    else:
        subset, listed = (greedy(rows, M), False) if method == "greedy" else brute(rows, M, slices)
        outcome = judged(rows, M, subset, iter(()) if listed else slices)
        outcome = outcome._replace(proved=outcome.proved or listed)
    return Solution(outcome, float(subset_value(rows, outcome.subset, M)), exponent)


@functools.cache
def _prepare(method: str, few: bool = False) -> None:
    """Call every kernel that a method may need, so that compiling uses none of the time limit."""
    _run(np.eye(18), 9, method, itertools.count())
    if method == "exact":
        rows, subset = lift(np.eye(3))[0], np.array([1.0, 1, 0])
        list(search_few(rows, np.arange(3), subset, 0.0, 0.0) if few else brute(rows, 2, iter(())))


# The sizes that each method accepts.

METHODS = ("exact", "greedy", "brute", "balanced")
_MAX_BRUTE_WORK = 5e9  # seconds, so that it ends within the default time limit
_MAX_GREEDY_WORK = 5e11  # minutes; it heeds no time limit


def check_method(method: str, N: int, M: int, d: int) -> None:
    """Raise unless `method` can choose M of N points in d dimensions in reasonable time."""
    choice(method, "method", METHODS)
    if method == "balanced" and d != 1:
        raise ValueError(f"method 'balanced' needs points on a line (d = 1), got d = {d}")
    if method == "brute" and brute_work(N, M, d) > _MAX_BRUTE_WORK:
        raise ValueError(
            f"method 'brute' cannot list every subset of {M} of {N} points; use method 'exact'"
        )
    if method == "greedy" and greedy_work(N, M, d) > _MAX_GREEDY_WORK:
        raise ValueError(
            f"method 'greedy' is too slow for {M} of {N} points, as its time grows with N M d; "
            "use method 'exact'"
        )
