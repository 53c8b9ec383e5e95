"""A shortcut on the line: draw only the points that can be selected, already in order.

The most dispersed M points are among the M lowest and the M highest. Uniform order statistics are
normalised sums of exponential spacings, the spacings in between add up to one gamma variable, and
the law's quantile function does the rest. So a sample costs O(M), whatever N is.
"""

import operator
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from symdisp.laws.base import Law
from symdisp.laws.builtin import Ball, Exponential, Gaussian, Uniform
from symdisp.laws.empirical import Empirical
from symdisp.select.kernels import kernel
from symdisp.simulate.quantiles import quantile_table
from symdisp.simulate.sampling import Array, length

Quantile = Callable[[Array], Array]

# The normal quantile is tabulated at the floats from 2**-64 to 1/2 that have 8 bits of mantissa.
_LEAST_LEVEL = 2.0**-64
_DROPPED_BITS = 44
_FIRST, _LAST = (int(np.float64(u).view(np.int64)) >> _DROPPED_BITS for u in (_LEAST_LEVEL, 0.5))


def outer_uniforms(rng: Generator, count: int, N: int, M: int) -> Array:
    """Return rows of the M lowest and M highest of N uniform numbers, in order; all N if fewer."""
    levels = rng.standard_exponential((count, min(N, 2 * M)))
    if N > 2 * M:
        levels[:, M] = rng.standard_gamma(N - 2 * M + 1, count)
    _accumulate(levels, rng.standard_exponential(count))
    return levels


def quantile_function(law: Law) -> Quantile:
    """Return the picklable quantile function of a law on the line, up to a translation.

    It may overwrite its argument.
    """
    if isinstance(law, Gaussian):
        return partial(_gaussian, length(law.sigma))
    if isinstance(law, Uniform | Ball):
        width = law.high - law.low if isinstance(law, Uniform) else 2 * law.radius
        return partial(operator.mul, length(width))
    if isinstance(law, Exponential):
        return partial(_exponential, length(1 / law.rate))
    if isinstance(law, Empirical):
        return partial(_steps, np.sort(law.points[:, 0]))
    assert law._line_pieces is not None
    return partial(_interpolated, quantile_table(law._line_pieces))


def _gaussian(sigma: float, levels: Array) -> Array:
    _normal_quantiles(levels.reshape(-1), sigma, _normal_table())
    return levels


@cache
def _normal_table() -> Array:
    """Return rows of a level and the Taylor coefficients of the normal quantile there."""
    levels = (np.arange(_FIRST, _LAST + 1, dtype=np.int64) << _DROPPED_BITS).view(np.float64)
    z = ndtri(levels)
    slope = np.sqrt(2 * np.pi) * np.exp(z**2 / 2)
    factors = [1, z / 2, (1 + 2 * z**2) / 6, z * (7 + 6 * z**2) / 24]
    return np.column_stack([levels, z, *(c * slope**k for k, c in enumerate(factors, 1))])


def _exponential(mean: float, levels: Array) -> Array:
    return -mean * np.log(np.maximum(1 - levels, _LEAST_LEVEL))


def _interpolated(table: tuple[Array, Array], levels: Array) -> Array:
    return np.interp(levels, *table)


def _steps(points: Array, levels: Array) -> Array:
    return points.take((levels * len(points)).astype(np.intp), mode="clip")


@kernel
def _accumulate(spacings: Array, last: Array) -> None:
    """Replace each row with its partial sums, over a total that includes one last spacing."""
    for row in range(len(spacings)):
        total = 0.0
        for i in range(spacings.shape[1]):
            total += spacings[row, i]
            spacings[row, i] = total
        scale = 1 / (total + last[row])
        for i in range(spacings.shape[1]):
            spacings[row, i] *= scale


@kernel
def _normal_quantiles(levels: Array, sigma: float, table: Array) -> None:
    """Apply sigma * ndtri in place, several times faster: a Taylor step from the nearest entry."""
    for i in range(len(levels)):
        tail = max(min(levels[i], 1 - levels[i]), _LEAST_LEVEL)
        bits = np.float64(tail).view(np.int64) + (1 << _DROPPED_BITS - 1)
        row = np.uint64((bits >> _DROPPED_BITS) - _FIRST)  # unsigned: no test for wrapping around
        step, z = tail - table[row, 0], table[row, 5]
        for k in range(4, 0, -1):
            z = z * step + table[row, k]
        levels[i] = sigma * (z if levels[i] < 0.5 else -z)
