"""Arithmetic shared by the compiled optimisers.

They work on *rows*: each centred point y followed by |y|^2. The sum of a subset's rows, its
*totals* (s, q), gives its *value* q - |s|^2 / M, which is D / 2M.

Kernels are plain loops, because array expressions multiply Numba's compilation time. All must also
run uncompiled, where integers do not wrap round.
"""

import math

import numpy as np
from numpy.typing import NDArray

from symdisp.algorithms.compiled import inner_kernel, kernel, reordering_kernel

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# Work is counted, not timed, so that results repeat. A pass over n rows counts n (d + OVERHEAD).
OVERHEAD = 8
SETUP_WORK = 1000  # of allocating the arrays for one node or swap
WORK_PER_SECOND = 2e9
SLICE = 2e7  # the work after which a kernel returns to Python, for the clock and Ctrl-C

_LEAST_REACH = 2.0**-1000  # keeps the scale finite when the points coincide


@kernel
def lift(points: Floats) -> tuple[Floats, int]:
    """Return the rows of the points divided by 2^e, which brings them within [-1, 1], and e.

    Each coordinate is measured from its value nearest the mean, so that a grid stays a grid.
    """
    N, d = points.shape
    rows = np.zeros((N, d + 1))
    reach = _LEAST_REACH
    for k in range(d):
        first, mean = points[0, k], 0.0
        for i in range(N):
            mean += points[i, k] - first
        mean /= N
        origin, nearest = first, abs(mean)
        for i in range(N):
            if abs(points[i, k] - first - mean) < nearest:
                origin, nearest = points[i, k], abs(points[i, k] - first - mean)
        for i in range(N):
            rows[i, k] = points[i, k] - origin
            reach = max(reach, abs(rows[i, k]))
    exponent = math.frexp(reach)[1]
    scale = math.ldexp(1.0, -exponent)
    for i in range(N):
        square = 0.0
        for k in range(d):
            rows[i, k] *= scale
            square += rows[i, k] ** 2
        rows[i, d] = square
    return rows, exponent


@inner_kernel
def totals_of(rows: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of rows. Kahan's compensation makes its error independent of N."""
    totals, lost = np.zeros(rows.shape[1]), np.zeros(rows.shape[1])
    for i in range(len(rows)):
        if weights[i] != 0:
            for k in range(len(totals)):
                term = weights[i] * rows[i, k] - lost[k]
                total = totals[k] + term
                lost[k] = (total - totals[k]) - term
                totals[k] = total
    return totals


@inner_kernel
def value_of(totals: Floats, M: int) -> float:
    """Return q - |s|^2 / M."""
    square = 0.0
    for k in range(len(totals) - 1):
        square += totals[k] ** 2
    return totals[-1] - square / M


@kernel
def subset_value(rows: Floats, subset: Floats, M: int) -> float:
    """Return the value of a subset, from fresh sums."""
    return value_of(totals_of(rows, subset), M)


@inner_kernel
def center_of(totals: Floats, M: int) -> Floats:
    """Return the centre of mass s / M."""
    center = np.zeros(len(totals) - 1)
    for k in range(len(center)):
        center[k] = totals[k] / M
    return center


@reordering_kernel  # a sum of squares has the same error bound in any order
def distance(rows: Floats, i: int, center: Floats) -> float:
    """Return the squared distance of point i from `center`."""
    square = 0.0
    for k in range(len(center)):
        square += (rows[i, k] - center[k]) ** 2
    return square


@distance.when_interpreted
def _distance(rows: Floats, i: int, center: Floats) -> float:
    offset = rows[i, :-1] - center
    return offset.dot(offset)


@reordering_kernel
def separation(rows: Floats, i: int, j: int) -> float:
    """Return the squared distance between points i and j."""
    square = 0.0
    for k in range(rows.shape[1] - 1):
        square += (rows[i, k] - rows[j, k]) ** 2
    return square


@separation.when_interpreted
def _separation(rows: Floats, i: int, j: int) -> float:
    return _distance(rows, i, rows[j, :-1])


@inner_kernel
def add_distances(rows: Floats, center: Floats, sums: Floats) -> None:
    """Add each point's squared distance from `center` to its entry in `sums`."""
    for i in range(len(rows)):
        sums[i] += distance(rows, i, center)


@add_distances.when_interpreted
def _add_distances(rows: Floats, center: Floats, sums: Floats) -> None:
    sums += ((rows[:, :-1] - center) ** 2).sum(axis=1)


@inner_kernel
def transfer(
    rows: Floats, M: int, weights: Floats, center: Floats, source: int, target: int, amount: float
) -> None:
    """Move weight from one point to another, and the centre of mass with it.

    The value gains amount * (difference of their distances) - amount^2 * separation / M.
    """
    weights[source] -= amount
    weights[target] += amount
    share = amount / M
    for k in range(len(center)):
        center[k] += share * (rows[target, k] - rows[source, k])


@inner_kernel
def overwrite(target: Floats, source: Floats) -> None:
    """Do `target[:] = source`, which takes seconds to compile."""
    for i in range(len(target)):
        target[i] = source[i]


@inner_kernel
def next_random(seed: int) -> int:
    """Return the next number below 2^31 of the "minimal standard" Lehmer generator."""
    return seed * 48271 % 2147483647


@kernel
def keep_if_better(rows: Floats, M: int, subset: Floats, best: Floats, best_value: float) -> float:
    """Copy `subset` to `best` if its value is higher; return the higher value."""
    value = subset_value(rows, subset, M)
    if value <= best_value:
        return best_value
    overwrite(best, subset)
    return value
