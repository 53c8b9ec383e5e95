"""Branch and bound for a few points, on how many of them come from each cluster.

With small M, fractional weights gain much, so the bound of `branching` stays loose until nearly
every point is decided. Here a node is a list of disjoint *groups* of points, each with the number
to take from it. A subset's value V is the sum of its squared distances from its centre of mass.
Two bounds on V are sums of a score for each point taken, so the highest scores in each group give
the bound, and the low ones can be dropped:

- For any centre c, V <= sum |x - c|^2. This is sharp once the groups are small clusters, which
  comes soon in few dimensions.
- With k points fixed, of centre c and value V_k, and r = M - k to go,
  M V <= k V_k + sum (V_k + k |x - c|^2 + (r - 1) e(x) / 2), where the eccentricity e(x) is the
  greatest squared distance from x. This is exact for r = 1, and the sharper in many dimensions.

A group is a range of one array of indices, which is partitioned in place as by quicksort.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symdisp.algorithms.compiled import inner_kernel, kernel
from symdisp.select.kernels import (
    OVERHEAD,
    SETUP_WORK,
    SLICE,
    Floats,
    Integers,
    distance,
    overwrite,
    separation,
)

_STEPS = 3  # of Frank and Wolfe's method for the centre, which starts from the parent node's


class _Search(NamedTuple):
    rows: Floats  # each point, followed by its squared norm
    order: Integers  # the points that may be taken
    eccentricity: Floats  # of each point; empty until it is known
    scores: Floats  # of each point, under the last bound
    picks: Integers  # the M points with the highest scores, group by group
    best: Integers  # the M points of the best subset so far
    value: Floats  # one entry: the value of that subset
    error: float  # of a value or bound, from rounding


def search_few(
    rows: Floats, candidates: Integers, subset: Floats, value: float, error: float
) -> Iterator[None]:
    """Improve `subset`, of this `value`, yielding after each slice of work until it is proved best.

    `subset` has a 1 for each point taken. It is overwritten, and `candidates`, the indices of the
    points that may be taken, is reordered. `error` is the rounding error of a value or a bound.
    The eccentricities cost a pass over all pairs. They are computed once the search has cost as
    much without them, and it then starts again.
    """
    best, d = np.flatnonzero(subset), rows.shape[1] - 1
    M, count, scores = len(best), len(candidates), np.zeros(len(rows))
    search = _Search(rows, candidates, scores[:0], scores, best.copy(), best, np.r_[value], error)
    stride = math.ceil(SLICE / (count * (d + OVERHEAD)))
    for slices in (count // stride, math.inf):
        stack, centers = np.zeros((M + 2, M, 3), np.int64), np.zeros((M + 2, d))
        stack[0, 0], waiting = (0, count, M), 1
        while slices > 0:
            waiting = _advance(search, stack, centers, waiting)
            subset[:] = 0
            subset[best] = 1
            if waiting == 0:
                return
            if waiting + M >= len(stack):
                stack, centers = np.r_[stack, stack], np.r_[centers, centers]
            else:
                slices -= 1
                yield
        search = search._replace(eccentricity=np.zeros(len(rows)))
        for start in range(0, count, stride):
            _measure_eccentricities(search, start, min(start + stride, count))
            yield


@kernel
def _measure_eccentricities(search: _Search, start: int, end: int) -> None:
    order, eccentricity = search.order, search.eccentricity
    for a in range(start, end):
        for b in range(a):
            square = separation(search.rows, order[a], order[b])
            eccentricity[order[a]] = max(eccentricity[order[a]], square)
            eccentricity[order[b]] = max(eccentricity[order[b]], square)


@kernel
def _advance(search: _Search, stack: Integers, centers: Floats, waiting: int) -> int:
    """Visit nodes for a slice of work, or until the stack is full; return how many are left on it.

    Each row of a node is a group: the start and end of its range, and the number to take from it.
    """
    M, d, work = len(search.best), centers.shape[1], 0.0
    while 0 < waiting < len(stack) - M and work < SLICE:
        waiting -= 1
        groups, center = stack[waiting], centers[waiting]
        work += SETUP_WORK
        for g in range(M):
            work += _STEPS * (groups[g, 1] - groups[g, 0]) * (d + OVERHEAD)
        if _passes_pair_bound(search, groups) and _passes_convex_bound(search, groups, center):
            waiting += _split(search, stack, centers, waiting)
    return waiting


@inner_kernel
def _passes_pair_bound(search: _Search, groups: Integers) -> bool:
    M, fixed = len(search.best), 0
    for g in range(M):
        if groups[g, 1] - groups[g, 0] == groups[g, 2]:
            for place in range(groups[g, 0], groups[g, 1]):
                search.picks[fixed] = search.order[place]
                fixed += 1
    if fixed == M or (fixed < M - 1 and len(search.eccentricity) == 0):
        return True
    center = np.zeros(search.rows.shape[1] - 1)
    fixed_value = _value_about_mean(search, fixed, center)
    for g in range(M):
        is_fixed = groups[g, 1] - groups[g, 0] == groups[g, 2]
        for place in range(groups[g, 0], groups[g, 1]):
            i = search.order[place]
            pairs = fixed * distance(search.rows, i, center)
            if fixed < M - 1:
                pairs += (M - fixed - 1) * search.eccentricity[i] / 2
            search.scores[i] = (fixed_value + (0.0 if is_fixed else pairs)) / M
    return _drop_hopeless(search, groups)


@inner_kernel
def _passes_convex_bound(search: _Search, groups: Integers, center: Floats) -> bool:
    M, mean, mixed_value = len(search.best), np.zeros(len(center)), 0.0
    for step in range(_STEPS):
        for g in range(M):
            for place in range(groups[g, 0], groups[g, 1]):
                i = search.order[place]
                search.scores[i] = distance(search.rows, i, center)
        if not _drop_hopeless(search, groups):
            return False
        # `center` and `mixed_value` belong to a mixture of the picks so far; mix the new ones in.
        # The value is a parabola in their share, and this takes its top.
        value, curvature = _value_about_mean(search, M, mean), 0.0
        for k in range(len(center)):
            curvature += M * (mean[k] - center[k]) ** 2
        slope = max(value + curvature - mixed_value, 0.0)
        share = 1.0 if step == 0 or slope >= 2 * curvature else slope / (2 * curvature)
        mixed_value = value if share == 1 else mixed_value + share * (slope - share * curvature)
        for k in range(len(center)):
            center[k] += share * (mean[k] - center[k])
    return True


@inner_kernel
def _drop_hopeless(search: _Search, groups: Integers) -> bool:
    """Pick the highest scores, and drop the points that cannot be in a better subset.

    Return whether the sum of the picks' scores leaves room for one.
    """
    order, scores, picks = search.order, search.scores, search.picks
    bound, picked = 0.0, 0
    for g in range(len(groups)):
        for place in range(groups[g, 0], groups[g, 0] + groups[g, 2]):  # a selection sort
            top = place
            for other in range(place + 1, groups[g, 1]):
                if scores[order[other]] > scores[order[top]]:
                    top = other
            order[place], order[top] = order[top], order[place]
            picks[picked] = order[place]
            bound, picked = bound + scores[order[place]], picked + 1
    value = _value_about_mean(search, picked, np.zeros(search.rows.shape[1] - 1))
    if value > search.value[0]:
        search.value[0] = value
        for k in range(picked):
            search.best[k] = picks[k]
    room = bound - search.value[0] - search.error
    if room <= 0:
        return False
    for g in range(len(groups)):
        kept = groups[g, 0] + groups[g, 2]
        for place in range(kept, groups[g, 1]):
            if scores[order[groups[g, 0] + groups[g, 2] - 1]] - scores[order[place]] < room:
                order[kept], order[place] = order[place], order[kept]
                kept += 1
        groups[g, 1] = kept
    return True


@inner_kernel
def _value_about_mean(search: _Search, count: int, mean: Floats) -> float:
    """Return the value of the first `count` picks, and write their centre of mass to `mean`."""
    for k in range(len(mean)):
        mean[k] = 0
        for pick in range(count):
            mean[k] += search.rows[search.picks[pick], k] / count
    value = 0.0
    for pick in range(count):
        value += distance(search.rows, search.picks[pick], mean)
    return value


@inner_kernel
def _split(search: _Search, stack: Integers, centers: Floats, node: int) -> int:
    """Replace a node on the stack by its children; return their number.

    The widest group is cut at half its radius about its first pick. In few dimensions that halves
    a cluster. In many, all distances are alike, and it takes off the pick alone.
    """
    rows, order, M = search.rows, search.order, len(search.best)
    widest, squared_radius, unused = 0, 0.0, 0
    for g in range(M):
        start, end, count = stack[node, g, 0], stack[node, g, 1], stack[node, g, 2]
        if count == 0:
            unused = g
        for place in range(start + 1, end if end - start > count else start):
            square = separation(rows, order[start], order[place])
            if square > squared_radius:
                widest, squared_radius = g, square
    if squared_radius == 0:  # only equal points are left to choose between
        return 0
    start, end, count = stack[node, widest, 0], stack[node, widest, 1], stack[node, widest, 2]
    cut = start + 1
    for place in range(start + 1, end):
        if separation(rows, order[start], order[place]) <= squared_radius / 4:
            order[cut], order[place] = order[place], order[cut]
            cut += 1
    fewest, most = max(count - (end - cut), 0), min(count, cut - start)
    for near in range(most, fewest - 1, -1):  # the node itself is overwritten last
        child = node + near - fewest
        overwrite(centers[child], centers[node])
        for g in range(M):
            for k in range(3):
                stack[child, g, k] = stack[node, g, k]
        groups = stack[child]
        if near > 0:
            groups[widest, 1], groups[widest, 2] = cut, near
        if near < count:
            far = unused if near > 0 else widest
            groups[far, 0], groups[far, 1], groups[far, 2] = cut, end, count - near
    return most - fewest + 1
