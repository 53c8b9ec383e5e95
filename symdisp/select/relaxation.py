"""The convex bound over all the points.

For any centre c, no subset's value exceeds the sum of the M largest |y - c|^2. The least such
bound is the greatest value of weights between 0 and 1 that sum to M. Frank-Wolfe steps approach
both at once, and rounding the weights gives good subsets on the way.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from symdisp.algorithms.compiled import inner_kernel, kernel, record_type
from symdisp.select.kernels import (
    Floats,
    add_distances,
    center_of,
    distance,
    keep_if_better,
    next_random,
    overwrite,
    separation,
    totals_of,
    transfer,
    value_of,
)

_MAX_STEPS = 100  # Frank-Wolfe converges as 1 / steps, so later ones gain little
_FEW_UNDECIDED = 16  # branching settles so few points sooner than one more pass over all
_CLOSABLE_SHARE = 1 / 4  # of the gap; if steps can close less, they would decide few more points
_WHOLE_WITHIN = 1e-12  # above the rounding that weights gather in _MAX_STEPS steps
COARSE_GRID = 1 / 32  # as of ratings and binary traits: a coordinate has at most 65 values
_FINEST_GRID = 2.0**-20  # on a finer one, the step between values is hardly above their rounding
_STATE = record_type(
    [
        ("value", "f8"),  # of the best subset
        ("bound", "f8"),  # the least so far
        ("error", "f8"),  # of any value or bound, from rounding
        ("grid", "f8"),  # every coordinate is a multiple of this; 0 if there is no such number
        ("steps", "i8"),
        ("undecided", "i8"),  # points, after the last step
    ]
)


class Relaxation(NamedTuple):
    rows: Floats
    M: int
    weights: Floats
    totals: Floats  # of the weights
    best: Floats  # 1 for the points of the best subset so far, else 0
    margins: Floats  # what the bound loses if a point is left out (+) or taken (-)
    state: Any  # one record


@kernel
def relax(rows: Floats, M: int) -> Relaxation:
    """Start from equal weights. There is no subset or bound until the first `tighten`."""
    N = len(rows)
    weights = np.zeros(N)
    for i in range(N):
        weights[i] = M / N
    state = np.zeros(1, _STATE)
    state[0].value, state[0].bound, state[0].grid = -math.inf, math.inf, _grid(rows)
    return Relaxation(rows, M, weights, totals_of(rows, weights), np.zeros(N), np.zeros(N), state)


@kernel
def tighten(relaxation: Relaxation) -> bool:
    """Take one Frank-Wolfe step; return whether another is worth taking."""
    rows, M, weights, totals, best, margins, state = relaxation
    now, N, d = state[0], len(rows), rows.shape[1] - 1
    center = center_of(totals, M)
    distances = np.zeros(N)
    add_distances(rows, center, distances)
    farthest, last_in, first_out = _largest(distances, M)
    target = totals_of(rows, farthest)
    curvature = offset = 0.0
    for k in range(d):
        curvature += M * (target[k] / M - center[k]) ** 2
        offset += M * center[k] ** 2
    bound = value_of(target, M) + curvature
    if bound < now.bound:
        now.bound = bound
        now.error = rounding_error(d, (math.sqrt(abs(bound)) + math.sqrt(offset)) ** 2)
        for i in range(N):
            margins[i] = distances[i] - (first_out if farthest[i] else last_in)

    slope = max(bound - value_of(totals, M), 0.0)
    step = 1.0 if now.steps == 0 or slope >= 2 * curvature else slope / (2 * curvature)
    for i in range(N):
        weights[i] += step * (farthest[i] - weights[i])
    for k in range(d + 1):
        totals[k] += step * (target[k] - totals[k])
    subset = rounded(rows, M, weights, center_of(totals, M))
    now.value = keep_if_better(rows, M, subset, best, now.value)
    now.steps += 1

    # Steps can close the gap above the weights' value, but only branching the one below it.
    gap, closable = now.bound - now.value, now.bound - value_of(totals, M)
    undecided = 0
    for i in range(N):
        undecided += abs(margins[i]) <= gap
    pays = undecided > _FEW_UNDECIDED and gap > now.error and closable > _CLOSABLE_SHARE * gap
    # Ties never part. Once only they are left, the core does better, as it merges equal points.
    are_ties = now.grid >= COARSE_GRID and undecided == now.undecided and now.steps > 3
    now.undecided = undecided
    return pays and not are_ties and now.steps < _MAX_STEPS


@inner_kernel
def _grid(rows: Floats) -> float:
    """Return the coordinates' greatest common divisor, or 0 if it is too small to be of use.

    Euclid's algorithm is exact in floating point, since remainders are.
    """
    divisor = 0.0
    for i in range(len(rows)):
        for k in range(rows.shape[1] - 1):
            other = abs(rows[i, k])
            while divisor > 0:
                other, divisor = divisor, np.fmod(other, divisor)
                if 0 < divisor < _FINEST_GRID:
                    return 0.0
            divisor = other
    return divisor


@inner_kernel
def rounding_error(d: int, Q: float) -> float:
    """Return a limit to the error of a value or bound, if no M of the |y|^2 sum to more than Q.

    In units of 2^-53 Q: a value is off by 2d + 24 at most (centring, two compensated sums and two
    sums of d squares); the distances behind a bound add 8d + 16, their centre 20, a grid 12.
    """
    return 16 * (d + 8) * 2.0**-53 * Q


@inner_kernel
def rounded(rows: Floats, M: int, weights: Floats, center: Floats) -> Floats:
    """Return whole weights with the same sum, moving `center` along.

    Two fractional weights at a time trade until one is whole, in the direction of higher value.
    """
    whole = np.zeros(len(weights))
    overwrite(whole, weights)
    held = -1  # the one point passed whose weight is still fractional
    for i in range(len(whole)):
        if _is_fractional(whole[i]):
            if held >= 0:
                part, held_part = whole[i] - np.floor(whole[i]), whole[held] - np.floor(whole[held])
                up, down = min(1 - part, held_part), min(part, 1 - held_part)
                slope = distance(rows, i, center) - distance(rows, held, center)
                rises = slope >= (up - down) * separation(rows, i, held) / M
                transfer(rows, M, whole, center, held, i, up if rises else -down)
            if _is_fractional(whole[i]):
                held = i
            elif not _is_fractional(whole[held]):
                held = -1
    for i in range(len(whole)):
        whole[i] = np.rint(whole[i])
    return whole


@inner_kernel
def _is_fractional(weight: float) -> bool:
    return abs(weight - np.rint(weight)) > _WHOLE_WITHIN


@inner_kernel
def _largest(values: Floats, M: int) -> tuple[Floats, float, float]:
    """Return 1 for the M largest values and 0 for the rest, the Mth largest and the next."""
    marks = np.zeros(len(values))
    overwrite(marks, values)
    last_in, first_out = _quickselect(marks, M - 1), -math.inf
    ties = M
    for value in values:
        ties -= value > last_in
    for i, value in enumerate(values):
        taken = value > last_in
        if value == last_in and ties > 0:
            taken, ties = True, ties - 1
        marks[i] = taken
        first_out = max(first_out, -math.inf if taken else value)
    return marks, last_in, first_out


@inner_kernel
def _quickselect(values: Floats, rank: int) -> float:
    """Return the value at `rank` in descending order, scrambling the array.

    This is several times faster than Numba's np.partition, both to run and to compile.
    """
    count, seed = len(values), 1
    while True:
        seed = next_random(seed)  # a fixed pivot would be quadratic on sorted points
        pivot = values[seed * count >> 31]
        above = below = 0
        for i in range(count):
            above += values[i] > pivot
            below += values[i] < pivot
        if above <= rank < count - below:
            return pivot
        sign = 1.0
        if rank >= above:
            sign, rank = -1.0, rank - (count - below)
        kept = 0
        for i in range(count):
            value = values[i]
            values[kept] = value
            kept += sign * value > sign * pivot
        count = kept
