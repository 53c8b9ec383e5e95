"""Branch and bound on a core.

Trading weight between two rows at a time climbs towards a node's best fractional weights. Their
centre gives the node's bound, and two rules narrow its ranges before it is split. The *price*
is the multiplier of the constraint on their sum: a row farther than that wants more weight.
"""

import math

import numpy as np

from symdisp.algorithms.compiled import inner_kernel, kernel
from symdisp.select.core import Core
from symdisp.select.kernels import (
    OVERHEAD,
    SETUP_WORK,
    SLICE,
    Floats,
    Integers,
    center_of,
    distance,
    keep_if_better,
    overwrite,
    separation,
    totals_of,
    transfer,
    value_of,
)
from symdisp.select.lattice import may_come_within, triangular_basis
from symdisp.select.relaxation import COARSE_GRID, rounded
from symdisp.select.tabu import Walk, tabu_search
from symdisp.select.tree import Search, backtrack, is_open, narrow, split

# Weights are multiples of this, so that their sum stays exactly M however long the search.
_QUANTUM = 2.0**-20
# A visit makes this many trades, and one for every two dimensions, before it pays for fresh sums.
_TRADES_PER_VISIT = 8
# A node is split once climbing could win back only this share of what keeps it open,
_SETTLED_SHARE = 1 / 2
# or after this many trades for each free row, since a climb can zigzag for long.
_MAX_TRADES_PER_ROW = 10


@kernel
def advance(core: Core, search: Search, work: float) -> bool:
    """Search for about that much work; return whether the best subset is proved optimal."""
    while True:
        while not is_open(search):
            if search.state[0].waiting == 0:
                return True
            backtrack(search)
        if work <= 0:
            return False
        work -= _visit(core, search)


@kernel
def settle(core: Core, search: Search, work: float) -> bool:
    """Start a search as `advance` would, but on a coarse grid take turns with the tabu search.

    There many subsets tie with the bound, and swaps find one of them far sooner than branching.
    """
    if core.grid < COARSE_GRID:
        return advance(core, search, work)
    size, now = len(core.rows), search.state[0]
    walk, turn = Walk(np.zeros(size), np.zeros(size)), size * size * core.rows.shape[1]
    if turn > work:  # one swap would take it all
        return advance(core, search, work)
    overwrite(walk.weights, core.best)
    while not advance(core, search, min(turn, work)):
        if work <= 0:
            return False
        now.value = tabu_search(core, walk, now.value, min(turn / 4, work), turn % 2**30)
        work, turn = work - 5 / 4 * turn, turn + turn // 2
    return True


@inner_kernel
def _visit(core: Core, search: Search) -> float:
    """Lower the current node's bound, and branch if it will not close; return the work done."""
    rows, M, weights, now = core.rows, core.M, search.weights, search.state[0]
    d = rows.shape[1] - 1
    free, distances = _free_rows(search), np.zeros(len(rows))
    count = len(free)
    scan = (count + 1) * (d + OVERHEAD)
    allowed = 1 + min(_TRADES_PER_VISIT + d // 2, int(SLICE / scan))
    center = center_of(totals_of(rows, weights), M)
    trades = _climb(core, search, free, center, distances, allowed)
    now.trades += trades
    work = (trades + 2.0) * scan + 2 * len(rows) * (d + OVERHEAD) + SETUP_WORK

    # The bound comes from fresh sums, so it owes nothing to the accuracy of the climb.
    totals = totals_of(rows, weights)
    center = center_of(totals, M)
    source, target = _steepest(rows, search, free, center, distances)
    if source < 0 or target < 0:  # the ranges allow these weights only
        now.value = keep_if_better(rows, M, weights, core.best, now.value)
        now.bound = -math.inf
        return work
    price = (distances[source] + distances[target]) / 2
    value, gap = value_of(totals, M), _duality_gap(search, free, distances, price)
    bound = value + gap - _off_grid(totals, core.grid) / M
    now.bound = min(now.bound, bound)
    if is_open(search) and bound - gap > now.value:
        subset = rounded(rows, M, weights, center_of(totals, M))
        now.value = keep_if_better(rows, M, subset, core.best, now.value)
    if not is_open(search):
        return work

    room = bound - now.value - now.slack
    _narrow_by_cost(search, free, distances, price, room)
    # A better subset has its centre within this distance of the weights' centre.
    drift = math.sqrt((value + gap - now.value + 2 * now.error) / M)
    moves = _narrow_by_dominance(core, search, free, center, drift)
    stalled = trades < allowed or now.trades > _MAX_TRADES_PER_ROW * count
    settled = stalled or gap < _SETTLED_SHARE * room
    row = _most_fractional(weights, free, target)
    if settled and moves == 0 and weights[row] < search.high[row]:  # else the node has changed
        if core.grid < COARSE_GRID or _may_balance(core, search, totals, value + gap):
            split(search, row)
        else:
            now.bound = -math.inf
    return work + moves * len(rows)


@inner_kernel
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


@inner_kernel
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


@inner_kernel
def _duality_gap(search: Search, free: Integers, distances: Floats, price: float) -> float:
    """Return what the weights would gain, to first order, if each went to its better end."""
    gap = 0.0
    for i in free:
        excess = distances[i] - price
        gap += excess * ((search.high[i] if excess > 0 else search.low[i]) - search.weights[i])
    return gap * (1 + len(free) * 2.0**-52)  # rounded up, as no term is negative


@inner_kernel
def _off_grid(totals: Floats, grid: float) -> float:
    """Return the squared distance from s to the grid, on which every subset's sum lies."""
    square = 0.0
    if grid > 0:
        for k in range(len(totals) - 1):
            square += (totals[k] - grid * np.rint(totals[k] / grid)) ** 2
    return square


@inner_kernel
def _may_balance(core: Core, search: Search, totals: Floats, bound: float) -> bool:
    """Whether a subset's sum may come near enough to `totals`, where `bound` holds, to improve."""
    rows, now = core.rows, search.state[0]
    free, corner, spare = _free_rows(search), np.zeros(len(rows)), 0.0
    for i in range(len(rows)):
        corner[i], spare = search.low[i], spare + search.weights[i] - search.low[i]
    if len(free) == 0:
        return True
    corner[free[0]] += spare  # whole weights with the right sum, if out of their range
    start, target = totals_of(rows, corner), np.zeros(rows.shape[1] - 1)
    for k in range(len(target)):
        target[k] = (totals[k] - start[k]) / core.grid
    limit = (bound - now.value - now.slack + now.error) * core.M / core.grid**2
    return may_come_within(triangular_basis(rows, free, core.grid), target, limit)


@inner_kernel
def _free_rows(search: Search) -> Integers:
    free, count = np.zeros(len(search.low), np.int64), 0
    for i in range(len(free)):
        free[count] = i
        count += search.low[i] < search.high[i]
    return free[:count]


@inner_kernel
def _narrow_by_cost(
    search: Search, free: Integers, distances: Floats, price: float, room: float
) -> None:
    """Drop the parts of ranges that would cost the bound more than `room`."""
    for i in free:
        low, high, excess = search.low[i], search.high[i], distances[i] - price
        if abs(excess) * (high - low) > room:
            reach = min(np.floor(room / abs(excess)), high - low - 1)
            low, high = (high - reach, high) if excess > 0 else (low, low + reach)
            if low <= search.weights[i] <= high:
                narrow(search, i, low, high)


@inner_kernel
def _narrow_by_dominance(
    core: Core, search: Search, free: Integers, center: Floats, drift: float
) -> int:
    """Narrow the rows that the last split decides too; return how often weights had to move.

    Row j dominates row i if swapping i for j gains wherever the centre drifts. No optimum then
    takes i and spares j. Without this rule a tight cluster would be searched point by point.
    """
    rows, low, high, now = core.rows, search.low, search.high, search.state[0]
    row, moves = now.row, 0
    own = distance(rows, row, center)
    for i in free:
        if row == 0 or not is_open(search) or moves * len(rows) > SLICE:
            break
        square, lead = separation(rows, i, row), distance(rows, i, center) - own
        doubt = square / core.M + 2 * math.sqrt(square) * drift + now.error
        if abs(lead) <= doubt or low[i] == high[i]:
            continue
        if lead > 0 and low[row] > 0:
            moves += narrow(search, i, high[i], high[i])
        elif lead < 0 and high[row] < core.copies[row]:
            moves += narrow(search, i, low[i], low[i])
    return moves


@inner_kernel
def _most_fractional(weights: Floats, free: Integers, fallback: int) -> int:
    row, most = fallback, 0.0
    for i in free:
        if abs(weights[i] - np.rint(weights[i])) > most:
            row, most = i, abs(weights[i] - np.rint(weights[i]))
    return row
