"""The dispersions of many samples at once, for simulation.

Nothing here reads a clock or starts a thread: a sample's result depends on that sample alone.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from symdisp.algorithms.compiled import kernel
from symdisp.select.branching import settle
from symdisp.select.brute import brute
from symdisp.select.core import core_of
from symdisp.select.greedy import extend, greedy, greedy_work
from symdisp.select.kernels import SLICE, Floats, lift, subset_value
from symdisp.select.optimum import optimum, relaxation_work
from symdisp.select.relaxation import relax, tighten
from symdisp.select.solve import check_method, counted
from symdisp.select.tree import begin

Flags = NDArray[np.bool_]

_LARGEST = 1e140  # sums of squares of such coordinates stay finite
_BULK_SEARCH = SLICE / 10  # a sample that needs more search than this is not easy
_MAX_STRIDE = 200  # samples between checkpoints: a fifth of a second if none of them is easy


def batch_dispersions(
    samples: Floats,
    M: int,
    method: str,
    time_limit: float,
    checkpoint: Callable[[], None] = lambda: None,
) -> tuple[Floats, Flags]:
    """Return D for each (N, d) sample, and whether it is proved to be the maximum.

    `time_limit`, in seconds a sample, is turned into a fixed amount of work. Greedy results are
    proved in d = 1 only; balanced ones for M = 2 or N only. `checkpoint` is called between slices
    of work, and may raise to stop it.

    >>> square = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]
    >>> batch_dispersions(np.array([square]), 2, "exact", 10)
    (array([4.]), array([ True]))
    """
    count, N, d = samples.shape
    check_method(method, N, M, d)
    if count and not (samples.min() > -_LARGEST and samples.max() < _LARGEST):
        raise ValueError(f"samples must have finite coordinates below {_LARGEST:g} in size")
    if d == 1 and method != "brute":
        dispersions = sorted_line_dispersions(np.sort(samples[:, :, 0]), M, method)
        return dispersions, np.full(count, method != "balanced" or M in (2, N))

    # Easy samples are done in bulk; those left as NaN then get their time one by one.
    dispersions = np.full(count, np.nan)
    work = greedy_work(N, M, d) if method == "greedy" else relaxation_work(N, d)
    if method != "brute" and work <= SLICE:
        in_bulk = _greedy_in_bulk if method == "greedy" else _optima_in_bulk
        stride = min(int(SLICE / work), _MAX_STRIDE)
        for start in range(0, count, stride):
            checkpoint()
            in_bulk(samples[start : start + stride], M, dispersions[start : start + stride])
    proved = np.full(count, method != "greedy" or M == N)
    for index in np.flatnonzero(np.isnan(dispersions)):
        checkpoint()
        rows, exponent = lift(samples[index])
        if method == "greedy":
            subset = greedy(rows, M)
        elif method == "brute":
            subset, proved[index] = brute(rows, M, counted(time_limit, checkpoint))
        else:
            subset, proved[index], *_ = optimum(rows, M, counted(time_limit, checkpoint))
        dispersions[index] = math.ldexp(2 * M * subset_value(rows, subset, M), 2 * exponent)
    return dispersions, proved


def sorted_line_dispersions(rows: Floats, M: int, method: str) -> Floats:
    """Return D for each ascending row of at least M points on a line.

    Every method but "balanced" finds the maximum on a line, so they share the fastest way to it.

    >>> sorted_line_dispersions(np.array([[0.0, 2.0, 6.0, 7.0]]), 3, "exact")
    array([172.])
    """
    if not 2 <= M <= rows.shape[1]:
        raise ValueError(f"M must be from 2 to the row length {rows.shape[1]}, got {M}")
    dispersions = np.empty(len(rows))
    _line_in_bulk(rows, M, method == "balanced", dispersions)
    return dispersions


@kernel
def _optima_in_bulk(samples: Floats, M: int, dispersions: Floats) -> None:
    for index in range(len(samples)):
        rows, exponent = lift(samples[index])
        relaxation = relax(rows, M)
        while tighten(relaxation):
            pass
        core = core_of(relaxation)
        search = begin(relaxation, core)
        if settle(core, search, _BULK_SEARCH):
            dispersions[index] = math.ldexp(2 * M * search.state[0].value, 2 * exponent)


@kernel
def _greedy_in_bulk(samples: Floats, M: int, dispersions: Floats) -> None:
    for index in range(len(samples)):
        rows, exponent = lift(samples[index])
        subset = np.zeros(len(rows))
        extend(rows, subset, np.zeros(len(rows)), np.int64(0), M)
        dispersions[index] = math.ldexp(2 * M * subset_value(rows, subset, M), 2 * exponent)


@kernel
def _line_in_bulk(rows: Floats, M: int, balanced: bool, dispersions: Floats) -> None:
    """Walk from the balanced split to the best: D is unimodal in the number k taken on the left."""
    skipped = rows.shape[1] - M
    for index in range(len(rows)):
        x, k = rows[index], M // 2
        origin = x[k]  # a median of the points taken, to within one place
        total = 0.0
        for i in range(k):
            total += (x[i] - origin) + (x[skipped + k + i] - origin)
        if M % 2:
            total += x[-1] - origin
        if not balanced:
            # A swap gains if the newcomer is the farther from the mean of the M - 1 that stay.
            while k < M - 1:
                enters, leaves = x[k] - origin, x[skipped + k] - origin
                if 2 * (total - leaves) <= (M - 1) * (enters + leaves):
                    break
                total, k = total + enters - leaves, k + 1
            while k > 1:
                enters, leaves = x[skipped + k - 1] - origin, x[k - 1] - origin
                if 2 * (total - leaves) >= (M - 1) * (enters + leaves):
                    break
                total, k = total + enters - leaves, k - 1
        mean, left, right = total / M, 0.0, 0.0
        for i in range(k):
            left += (x[i] - origin - mean) ** 2
        for i in range(skipped + k, len(x)):
            right += (x[i] - origin - mean) ** 2
        dispersions[index] = 2 * M * (left + right)
