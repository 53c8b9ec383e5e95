"""Balanced moments by a route that shares nothing with the package: Dirichlet spacings.

The N + 1 gaps between sorted uniform points are Dirichlet(1, ..., 1). The unselected gaps in the
middle merge into one with a larger parameter. D is a quadratic form in the gaps.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations
from math import factorial, prod

from flint import fmpz_mpoly_ctx


def rising(start, length):
    return prod(range(start, start + length))


@cache
def balanced_moment(order, N, M):
    """Return E[D_bal^order]."""
    gaps = fmpz_mpoly_ctx.get(("g", M - 1)).gens()
    shapes = [N - M + 1 if index == M // 2 - 1 else 1 for index in range(M - 1)]
    dispersion = sum(2 * sum(gaps[i:j]) ** 2 for i, j in combinations(range(M), 2))
    total = sum(
        int(coefficient) * prod(map(rising, shapes, map(int, powers)))
        for powers, coefficient in (dispersion**order).terms()
    )
    return Fraction(total, rising(N + 1, 2 * order))


def cumulant(moments):
    """Return the last cumulant, as the coefficient of the logarithm's series."""
    order = len(moments)
    series = [0, *(moment / factorial(n) for n, moment in enumerate(moments, 1))]
    power, total = [1] + [0] * order, 0
    for k in range(1, order + 1):
        power = [sum(power[i] * series[n - i] for i in range(n + 1)) for n in range(order + 1)]
        total += Fraction((-1) ** (k + 1), k) * power[order]
    return total * factorial(order)
