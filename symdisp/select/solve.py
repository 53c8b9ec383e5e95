"""Run a method on one set of points, without compiling if that is the quicker way."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from symdisp._numerics.compiled import interpreted, is_cached
from symdisp.select.brute import brute, brute_work
from symdisp.select.greedy import greedy, greedy_work
from symdisp.select.interrupts import ctrl_c_postponed
from symdisp.select.kernels import SLICE, Floats, lift, subset_value
from symdisp.select.optimum import Outcome, judged, optimum, relaxation_work
from symdisp.select.slices import counted, timed

# The interpreter takes some seconds over one slice, so a problem known to need more is not tried.
_MAX_INTERPRETED_WORK = SLICE


class Solution(NamedTuple):
    outcome: Outcome
    value: float  # of its subset
    exponent: int  # values and bounds are those of the points divided by 2^exponent


def solve(
    points: Floats,
    M: int,
    method: str,
    seconds: float,
    slices: Callable[[float], Iterator[object]] = timed,
) -> Solution:
    """Return what "exact", "greedy" or "brute" finds within `slices(seconds)`."""
    N, d = points.shape
    work = relaxation_work(N, d) + (brute_work if method == "brute" else greedy_work)(N, M, d)
    if work <= _MAX_INTERPRETED_WORK and not _is_ready(method):
        # The interpreter's seconds are not the user's: it may do what compiled code would in them.
        allowed = counted(seconds) if seconds else slices(0)
        if solution := interpreted(lambda: _run(points, M, method, allowed)):
            return solution
    _prepare(method)
    return _run(points, M, method, slices(seconds))


def _run(points: Floats, M: int, method: str, slices: Iterator[object]) -> Solution:
    with ctrl_c_postponed():
        rows, exponent = lift(points)
    if method == "exact":
        outcome = optimum(rows, M, slices)
    else:
        subset, listed = (greedy(rows, M), False) if method == "greedy" else brute(rows, M, slices)
        outcome = judged(rows, M, subset, iter(()) if listed else slices)
        outcome = outcome._replace(proved=outcome.proved or listed)
    return Solution(outcome, float(subset_value(rows, outcome.subset, M)), exponent)


def _is_ready(method: str) -> bool:
    return is_cached(lambda: _prepare(method))


@functools.cache
def _prepare(method: str) -> None:
    """Solve a problem that needs every kernel, so that compiling does not use up the time limit."""
    _run(np.eye(18), 9, method, itertools.count())
