"""Depth-first branch and bound on a core, which can stop after any node and resume.

A node confines each row's weight to a range. Trading weight between two rows at a time climbs
towards the node's best fractional weights, whose centre gives its bound. Nodes share one set of
ranges and a trail of changes to undo, so memory stays linear in the number of points.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from symdisp.select.core import Core
from symdisp.select.kernels import (
    OVERHEAD,
    SLICE,
    Floats,
    Integers,
    center_of,
    distance,
    keep_if_better,
    kernel,
    overwrite,
    separation,
    totals_of,
    transfer,
    value_of,
)
from symdisp.select.relaxation import Relaxation, rounded

# Weights are multiples of this, so that their sum stays exactly M however long the search.
_QUANTUM = 2.0**-20
_RANGE = np.dtype([("row", "i8"), ("low", "f8"), ("high", "f8")])
_NODE = np.dtype([*_RANGE.descr, ("changes", "i8"), ("bound", "f8")])
_STATE = np.dtype(
    [
        ("value", "f8"),  # of the best subset
        ("slack", "f8"),  # a bound this close to that value leaves no room for a better one
        ("bound", "f8"),  # of the current node
        ("trades", "i8"),  # made in the current node
        ("changes", "i8"),  # entries of the trail in use
        ("waiting", "i8"),  # entries of the stack in use
    ]
)


class Search(NamedTuple):
    low: Floats
    high: Floats
    weights: Floats
    trail: Any  # the ranges that were narrowed on the way to the current node
    stack: Any  # nodes still to visit: a range to impose once the trail is cut back to `changes`
    state: Any  # one record


@kernel
def begin(relaxation: Relaxation, core: Core) -> Search:
    """Return a search that stands at its root."""
    size, root = len(core.rows), relaxation.state[0]
    low, high, weights = np.zeros(size), np.zeros(size), np.zeros(size)
    low[0] = 1
    overwrite(high, core.copies)
    overwrite(weights, core.best)
    depth = 0  # every change narrows a range by at least 1
    for copies in core.copies:
        depth += int(copies)
    state = np.zeros(1, _STATE)
    state[0].value, state[0].bound = root.value, root.bound
    # On a grid, values are multiples of grid^2 / M.
    state[0].slack = max(root.error, core.grid**2 / core.M - 3 * root.error)
    return Search(low, high, weights, np.zeros(depth, _RANGE), np.zeros(depth, _NODE), state)


@kernel
def advance(core: Core, search: Search, work: float) -> bool:
    """Search for about that much work; return whether the best subset is proved optimal."""
    now = search.state[0]
    while True:
        while now.bound <= now.value + now.slack:
            if now.waiting == 0:
                return True
            _backtrack(search)
        if work <= 0:
            return False
        work -= _visit(core, search)


def open_bound(search: Search) -> float:
    """Return the highest bound of the nodes that are still open."""
    now = search.state[0]
    return float(search.stack["bound"][: now["waiting"]].max(initial=now["bound"]))


@kernel
def _visit(core: Core, search: Search) -> float:
    """Lower the current node's bound, and branch if it will not close; return the work done."""
    rows, M, weights, now = core.rows, core.M, search.weights, search.state[0]
    d = rows.shape[1] - 1
    free, count = np.zeros(len(rows), np.int64), 0
    for i in range(len(rows)):
        free[count] = i
        count += search.low[i] < search.high[i]
    free, distances = free[:count], np.zeros(len(rows))
    scan = (count + 1) * (d + OVERHEAD)
    allowed = 1 + min(8 + d // 2, int(SLICE / scan))
    center = center_of(totals_of(rows, weights), M)
    trades = _climb(core, search, free, center, distances, allowed)
    now.trades += trades
    work = (trades + 2.0) * scan + 2 * len(rows) * (d + OVERHEAD) + 1000

    # The bound comes from fresh sums, so it owes nothing to the accuracy of the climb.
    totals = totals_of(rows, weights)
    center = center_of(totals, M)
    source, target = _steepest(rows, search, free, center, distances)
    if source < 0 or target < 0:  # the ranges allow these weights only
        now.value = keep_if_better(rows, M, weights, core.best, now.value)
        now.bound = -math.inf
        return work
    threshold = (distances[source] + distances[target]) / 2
    floor = value_of(totals, M) - _off_grid(totals, core.grid) / M
    bound = floor + _duality_gap(search, free, distances, threshold)
    now.bound = min(now.bound, bound)
    if now.bound > now.value + now.slack and floor > now.value:
        subset = rounded(rows, M, weights, center)
        now.value = keep_if_better(rows, M, subset, core.best, now.value)
    room = bound - now.value - now.slack
    if now.bound > now.value + now.slack:
        _narrow_by_cost(search, free, distances, threshold, room)
        if bound - floor < room / 2 or trades < allowed or now.trades > 10 * count:
            _branch(search, free, target)
    return work


@kernel
def _climb(
    core: Core, search: Search, free: Integers, center: Floats, distances: Floats, allowed: int
) -> int:
    """Move weight from near the centre to far from it; return the number of trades that gained."""
    rows, M, weights = core.rows, core.M, search.weights
    for trades in range(allowed):
        source, target = _steepest(rows, search, free, center, distances)
        if source < 0 or target < 0 or distances[target] <= distances[source]:
            return trades
        ideal = (distances[target] - distances[source]) * M / (2 * separation(rows, source, target))
        amount = min(weights[source] - search.low[source], search.high[target] - weights[target])
        amount = min(amount, np.floor(ideal / _QUANTUM) * _QUANTUM)
        if amount == 0:
            return trades
        transfer(rows, M, weights, center, source, target, amount)
    return allowed


@kernel
def _steepest(
    rows: Floats, search: Search, free: Integers, center: Floats, distances: Floats
) -> tuple[int, int]:
    """Fill in `distances`; return the nearest row that can give and the farthest that can take."""
    low, high, weights = search.low, search.high, search.weights
    source = target = -1
    nearest, farthest = math.inf, -math.inf
    for i in free:
        distances[i] = square = distance(rows, i, center)
        if weights[i] > low[i] and square < nearest:
            source, nearest = i, square
        if weights[i] < high[i] and square > farthest:
            target, farthest = i, square
    return source, target


@kernel
def _duality_gap(search: Search, free: Integers, distances: Floats, threshold: float) -> float:
    """Return what the weights would gain, to first order, if each went to its better end."""
    gap = 0.0
    for i in free:
        excess = distances[i] - threshold
        gap += excess * ((search.high[i] if excess > 0 else search.low[i]) - search.weights[i])
    return gap * (1 + len(free) * 2.0**-52)  # rounded up, as no term is negative


@kernel
def _off_grid(totals: Floats, grid: float) -> float:
    """Return the squared distance from s to the grid, on which every subset's sum lies."""
    square = 0.0
    if grid > 0:
        for k in range(len(totals) - 1):
            square += (totals[k] - grid * np.rint(totals[k] / grid)) ** 2
    return square


@kernel
def _narrow_by_cost(
    search: Search, free: Integers, distances: Floats, threshold: float, room: float
) -> None:
    """Drop the parts of ranges that would cost the bound more than `room`."""
    for i in free:
        low, high, excess = search.low[i], search.high[i], distances[i] - threshold
        if abs(excess) * (high - low) > room:
            reach = min(np.floor(room / abs(excess)), high - low - 1)
            low, high = (high - reach, high) if excess > 0 else (low, low + reach)
            if low <= search.weights[i] <= high:
                _narrow(search, i, low, high)


@kernel
def _branch(search: Search, free: Integers, fallback: int) -> None:
    """Split the range of the most fractional weight; go to the nearer half and stack the other."""
    weights, now = search.weights, search.state[0]
    row, most = fallback, 0.0
    for i in free:
        if abs(weights[i] - np.rint(weights[i])) > most:
            row, most = i, abs(weights[i] - np.rint(weights[i]))
    cut = np.floor(weights[row])
    near, far = (search.low[row], cut), (cut + 1, search.high[row])
    if weights[row] - cut >= 0.5:
        near, far = far, near
    node = search.stack[now.waiting]
    node.row, node.low, node.high = row, far[0], far[1]
    node.changes, node.bound = now.changes, now.bound
    now.waiting += 1
    _enter(search, row, near[0], near[1])


@kernel
def _backtrack(search: Search) -> None:
    """Go to the node on top of the stack."""
    now = search.state[0]
    now.waiting -= 1
    node = search.stack[now.waiting]
    while now.changes > node.changes:
        now.changes -= 1
        old = search.trail[now.changes]
        search.low[old.row], search.high[old.row] = old.low, old.high
    now.bound = node.bound
    if now.bound > now.value + now.slack:
        _enter(search, node.row, node.low, node.high)


@kernel
def _enter(search: Search, row: int, low: float, high: float) -> None:
    """Impose a range on one weight and let the others make up the difference."""
    _narrow(search, row, low, high)
    weights = search.weights
    surplus = weights[row] - min(max(weights[row], low), high)
    weights[row] -= surplus
    for sweep in range(2):  # fractional weights first: they cost the least to change
        for i in range(len(weights)):
            if surplus != 0 and i != row and (sweep or weights[i] != np.floor(weights[i])):
                weight = min(max(weights[i] + surplus, search.low[i]), search.high[i])
                surplus -= weight - weights[i]
                weights[i] = weight
    search.state[0].trades = 0


@kernel
def _narrow(search: Search, row: int, low: float, high: float) -> None:
    now = search.state[0]
    old = search.trail[now.changes]
    old.row, old.low, old.high = row, search.low[row], search.high[row]
    now.changes += 1
    search.low[row], search.high[row] = low, high
