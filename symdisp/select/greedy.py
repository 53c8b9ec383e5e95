"""Algorithm 1 of the paper, without its N x N matrix."""

import math

import numpy as np

from symdisp.algorithms.compiled import inner_kernel, kernel
from symdisp.select.kernels import OVERHEAD, SLICE, Floats, add_distances, totals_of
from symdisp.support.progress import steps


def greedy_work(N: int, M: int, d: int) -> int:
    """Return the work that `greedy` takes."""
    return N * M * (d + OVERHEAD)


def greedy(rows: Floats, M: int) -> Floats:
    """Return 1 for the points chosen and 0 for the rest."""
    N, d = len(rows), rows.shape[1] - 1
    subset, scores = np.zeros(N), np.zeros(N)
    stride = math.ceil(SLICE / greedy_work(N, 1, d))
    for done in steps(range(0, M, stride), "Selecting"):
        extend(rows, subset, scores, done, min(done + stride, M))
    return subset


@kernel
def extend(rows: Floats, subset: Floats, scores: Floats, size: int, new_size: int) -> None:
    """Add the point with the highest score, the first of equals, until there are `new_size`.

    A score is the sum of squared distances to the points chosen so far.
    """
    for count in range(size, new_size):
        chosen = _first_highest(scores) if count else _most_remote(rows)
        subset[chosen], scores[chosen] = 1, -math.inf
        add_distances(rows, rows[chosen][:-1], scores)


@inner_kernel
def _most_remote(rows: Floats) -> int:
    """Return the point with the greatest sum of squared distances to all the points."""
    N, d = len(rows), rows.shape[1] - 1
    sums = np.zeros(N)
    for i in range(N):
        sums[i] = 1
    totals = totals_of(rows, sums)
    for i in range(N):
        sums[i] = N * rows[i, d]  # up to a constant
        for k in range(d):
            sums[i] -= 2 * rows[i, k] * totals[k]
    return _first_highest(sums)


@inner_kernel
def _first_highest(scores: Floats) -> int:
    first, highest = 0, -math.inf
    for i, score in enumerate(scores):
        if score > highest:
            first, highest = i, score
    return first
