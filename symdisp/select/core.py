"""The core of a problem: the points that the convex bound leaves undecided.

Equal points merge into one row whose weight says how many are taken, so that the search never
tells copies apart. Row 0, of weight 1, is the sum of the points that are certainly taken.
"""

from typing import NamedTuple

import numpy as np

from symdisp.algorithms.compiled import inner_kernel, kernel
from symdisp.select.kernels import Floats, Integers, overwrite, separation, totals_of
from symdisp.select.relaxation import Relaxation

_HASH_FACTOR = 6364136223846793005  # Knuth's multiplier for 64 bits
_HASH_MASK = 2**63 - 1  # the bits on which wrapping and unbounded integers agree


class Core(NamedTuple):
    rows: Floats
    M: int
    copies: Floats  # how many points each row stands for
    best: Floats  # how many of them the best subset so far takes
    row_of: Integers  # each point's row, or 0 if it is decided
    grid: float  # every coordinate is a multiple of this; 0 if there is no such number


@kernel
def core_of(relaxation: Relaxation) -> Core:
    """Decide each point whose margin exceeds the gap between the bound and the best subset."""
    rows, M, _, _, best, margins, state = relaxation
    gap = state[0].bound - state[0].value + 2 * state[0].error
    row_of, taken = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    for i in range(len(rows)):
        if abs(margins[i]) <= gap:
            row_of[i] = 1
        else:
            taken[i] = best[i]
    size = _number_distinct(rows, row_of) + 1
    core_rows, copies, counts = np.zeros((size, rows.shape[1])), np.zeros(size), np.zeros(size)
    overwrite(core_rows[0], totals_of(rows, taken))
    copies[0] = counts[0] = 1
    for i, row in enumerate(row_of):
        if row:
            overwrite(core_rows[row], rows[i])
            copies[row] += 1
            counts[row] += best[i]
    return Core(core_rows, M, copies, counts, row_of, state[0].grid)


@kernel
def expand(core: Core, subset: Floats) -> None:
    """Write the core's best weights over the undecided points of `subset`, first copies first."""
    given = np.zeros(len(core.best))
    for i, row in enumerate(core.row_of):
        if row:
            subset[i] = given[row] < core.best[row]
            given[row] += 1


@inner_kernel
def _number_distinct(rows: Floats, labels: Integers) -> int:
    """Replace non-zero labels by 1, 2, ..., the same for equal rows; return the last number."""
    size = 1
    for label in labels:
        size += 2 * label
    table = np.zeros(size, np.int64)  # open addressing; holds a point's index plus 1
    distinct = 0
    for i in range(len(rows)):
        if labels[i]:
            code = 0
            for k in range(rows.shape[1] - 1):
                code = (code ^ code >> 29 ^ int(rows[i, k] * 2.0**62)) * _HASH_FACTOR & _HASH_MASK
            slot = code % size
            while table[slot] and separation(rows, i, table[slot] - 1) > 0:
                slot = (slot + 1) % size
            if table[slot]:
                labels[i] = labels[table[slot] - 1]
            else:
                distinct += 1
                table[slot], labels[i] = i + 1, distinct
    return distinct
