"""Which sums a subset of points on a coarse grid can have.

A node's bound is reached only by a subset whose sum s is M times the node's centre, and falls by
|s - M c|^2 / M for any other. Two subsets of a node differ by swaps, so s lies in a coset of the
lattice that the differences of the free rows generate. For ratings from 1 to 5, say, the free rows
may each have one odd coordinate, and an odd number of them then cannot sum to zero.
"""

import math

import numpy as np

from symdisp.algorithms.compiled import inner_kernel
from symdisp.select.kernels import Floats, Integers

# Multiples of this on each axis are added to the lattice, which keeps its entries small and can
# only weaken the bound. Every step up to 10 divides it.
_MODULUS = 2520
_MAX_TRIES_PER_AXIS = 50  # the closest vector is hard to find in many dimensions


@inner_kernel
def triangular_basis(rows: Floats, free: Integers, grid: float) -> Integers:
    """Return a basis of the differences of the free rows, in steps of the grid.

    It is upper triangular, like Hermite's normal form, by Euclid's algorithm on each column.
    """
    d = rows.shape[1] - 1
    basis, vector = np.zeros((d, d), np.int64), np.zeros(d, np.int64)
    for k in range(d):
        basis[k, k] = _MODULUS
    for i in free:
        for k in range(d):
            vector[k] = int(np.rint((rows[i, k] - rows[free[0], k]) / grid)) % _MODULUS
        is_whole_grid = True
        for k in range(d):
            while vector[k]:
                times = basis[k, k] // vector[k]
                for j in range(k, d):
                    basis[k, j], vector[j] = vector[j], (basis[k, j] - times * vector[j]) % _MODULUS
            is_whole_grid = is_whole_grid and basis[k, k] == 1
        if is_whole_grid:
            break
    return basis


@inner_kernel
def may_come_within(basis: Integers, target: Floats, limit: float) -> bool:
    """Return False if no lattice vector has a squared distance of at most `limit` from `target`.

    This is Fincke and Pohst's enumeration, one coordinate after the other.
    """
    d = len(target)
    # What is left of the target and of the limit at each depth, and the multiple tried there.
    rest, room, multiple = np.zeros((d + 1, d)), np.zeros(d + 1), np.zeros(d)
    room[0] = limit
    for k in range(d):
        rest[0, k] = target[k]
    k, is_new = 0, True
    for _ in range(_MAX_TRIES_PER_AXIS * d):
        lowest = math.ceil((rest[k, k] - math.sqrt(room[k])) / basis[k, k])
        multiple[k] = lowest if is_new else multiple[k] + 1
        room[k + 1] = room[k] - (rest[k, k] - multiple[k] * basis[k, k]) ** 2
        is_new = room[k + 1] >= 0
        if is_new:
            for j in range(k + 1, d):
                rest[k + 1, j] = rest[k, j] - multiple[k] * basis[k, j]
            k += 1
        elif multiple[k] * basis[k, k] > rest[k, k]:
            k -= 1
        if k < 0 or k == d:
            return k == d
    return True
