"""Tabu search on a core. It proves nothing, but finds good subsets where a proof is far off."""

import math
from typing import NamedTuple

import numpy as np

from symdisp._numerics.compiled import kernel
from symdisp.select.core import Core
from symdisp.select.kernels import (
    OVERHEAD,
    SLICE,
    Floats,
    center_of,
    distance,
    keep_if_better,
    separation,
    totals_of,
    transfer,
    value_of,
)


class Walk(NamedTuple):
    weights: Floats
    rest: Floats  # the number of swaps that each row must still sit out


def walk_from_best(core: Core) -> Walk:
    """Return a walk that stands at the best subset."""
    return Walk(core.best.copy(), np.zeros(len(core.best)))


@kernel
def wander(core: Core, walk: Walk, best_value: float, work: float, seed: int) -> float:
    """Make the best allowed swap again and again, even at a loss; return the best value met."""
    rows, M, (weights, rest) = core.rows, core.M, walk
    size, cost = len(rows), rows.shape[1] - 1 + OVERHEAD
    distances = np.zeros(size)
    while work > 0:
        totals = totals_of(rows, weights)
        center, record = center_of(totals, M), best_value - value_of(totals, M)
        for i in range(1, size):
            distances[i] = distance(rows, i, center)
            rest[i] -= 1
        seed = seed * 48271 % 2147483647
        gain, source, target, spent = -math.inf, 0, 0, 2 * size * cost
        for turn in range(size - 1):
            i = 1 + (seed + turn) % (size - 1)  # a huge core is scanned in part, from anywhere
            if weights[i] == 0 or (source and spent > SLICE):
                continue
            spent += 2 * size
            for j in range(1, size):
                if distances[j] - distances[i] > gain and weights[j] < core.copies[j] and i != j:
                    spent += 2 * cost
                    change = distances[j] - distances[i] - separation(rows, i, j) / M
                    allowed = max(rest[i], rest[j]) < 0 or change > record + 1e-14 * best_value
                    if change > gain and allowed:
                        gain, source, target = change, i, j
        if source:
            transfer(rows, M, weights, center, source, target, 1.0)
            rest[source], rest[target] = 3 + seed % 16, seed // 16 % 5
            if gain > record:
                best_value = keep_if_better(rows, M, weights, core.best, best_value)
        work -= spent + 1000
    return best_value
