"""The tree of a depth-first search over a core, kept in arrays so that it can be resumed.

A node confines each row's weight to a range. Nodes share one set of ranges and a trail of changes
to undo, so memory stays linear in the number of points. The weights always lie within the ranges
and keep their sum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from symdisp.algorithms.compiled import inner_kernel, kernel, record_type
from symdisp.select.core import Core
from symdisp.select.kernels import Floats, overwrite
from symdisp.select.relaxation import Relaxation

_RANGE_FIELDS = [("row", "i8"), ("low", "f8"), ("high", "f8")]
_RANGE = record_type(_RANGE_FIELDS)
_NODE = record_type([*_RANGE_FIELDS, ("changes", "i8"), ("bound", "f8")])
_STATE = record_type(
    [
        ("value", "f8"),  # of the best subset
        ("error", "f8"),  # of a value or bound, from rounding
        ("slack", "f8"),  # a bound this close to the value leaves no room for a better one
        ("bound", "f8"),  # of the current node
        ("row", "i8"),  # that was split to make the current node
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
    state[0].value, state[0].bound, state[0].error = root.value, root.bound, root.error
    # On a grid, values are multiples of grid^2 / M.
    state[0].slack = max(root.error, core.grid**2 / core.M - 3 * root.error)
    return Search(low, high, weights, np.zeros(depth, _RANGE), np.zeros(depth, _NODE), state)


def open_bound(search: Search) -> float:
    """Return the highest bound of the nodes that are still open."""
    now = search.state[0]
    return float(search.stack["bound"][: now["waiting"]].max(initial=now["bound"]))


@inner_kernel
def is_open(search: Search) -> bool:
    """Whether the current node may hold a better subset."""
    now = search.state[0]
    return now.bound > now.value + now.slack


@inner_kernel
def split(search: Search, row: int) -> None:
    """Cut a row's range at its weight; go to the nearer part and stack the other."""
    weight, now = search.weights[row], search.state[0]
    cut = np.floor(weight)
    near, far = (search.low[row], cut), (cut + 1, search.high[row])
    if weight - cut >= 0.5:
        near, far = far, near
    node = search.stack[now.waiting]
    node.row, node.low, node.high = row, far[0], far[1]
    node.changes, node.bound = now.changes, now.bound
    now.waiting += 1
    now.row, now.trades = row, 0
    narrow(search, row, near[0], near[1])


@inner_kernel
def backtrack(search: Search) -> None:
    """Go to the node on top of the stack."""
    now = search.state[0]
    now.waiting -= 1
    node = search.stack[now.waiting]
    while now.changes > node.changes:
        now.changes -= 1
        old = search.trail[now.changes]
        search.low[old.row], search.high[old.row] = old.low, old.high
    now.bound, now.row, now.trades = node.bound, node.row, 0
    narrow(search, node.row, node.low, node.high)


@inner_kernel
def narrow(search: Search, row: int, low: float, high: float) -> bool:
    """Narrow a row's range, or close the node if no weights would fit; return whether any moved."""
    weights, now = search.weights, search.state[0]
    surplus = needed = weights[row] - min(max(weights[row], low), high)
    for sweep in range(2):  # fractional weights make up the difference first: they cost the least
        for i in range(len(weights)):
            if surplus == 0:
                break
            if i != row and (sweep or weights[i] != np.floor(weights[i])):
                weight = min(max(weights[i] + surplus, search.low[i]), search.high[i])
                surplus -= weight - weights[i]
                weights[i] = weight
    weights[row] -= needed - surplus
    if surplus != 0:
        now.bound = -math.inf
        return True
    old = search.trail[now.changes]
    old.row, old.low, old.high = row, search.low[row], search.high[row]
    now.changes += 1
    search.low[row], search.high[row] = low, high
    return needed != 0
