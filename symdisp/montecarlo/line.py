"""A shortcut on the line: draw only the points that can be selected, already in order.

The most dispersed M points are among the M lowest and the M highest. Uniform order statistics are
normalised sums of exponential spacings, the spacings in between add up to one gamma variable, and
the law's quantile function does the rest. So a sample costs O(M), whatever N is.

A symmetric law gives about M/2 points at each end, so the rest are drawn only where needed.
"""

import math
import operator
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtri

from symdisp.laws.base import Law
from symdisp.laws.builtin import Ball, Exponential, Gaussian, Uniform
from symdisp.laws.empirical import Empirical
from symdisp.laws.floats.quantiles import quantile_table
from symdisp.montecarlo.sampling import Array, length
from symdisp.select.batch import sorted_line_dispersions
from symdisp.select.kernels import kernel

Quantile = Callable[[Array], Array]

# The normal quantile is tabulated at the floats from 2**-64 to 1/2 that have 8 bits of mantissa.
_LEAST_LEVEL = 2.0**-64
_DROPPED_BITS = 44
_FIRST, _LAST = (int(np.float64(u).view(np.int64)) >> _DROPPED_BITS for u in (_LEAST_LEVEL, 0.5))


def likely_reach(law: Law, M: int) -> int:
    """Return a number of points that the best subset seldom exceeds at either end."""
    return M if law._radial_pieces is None else min(M, M // 2 + math.isqrt(M) + 1)


def line_dispersions(
    quantile: Quantile, N: int, M: int, reach: int, method: str, rng: Generator, count: int
) -> Array:
    """Return D for `count` samples, of which `reach` >= M/2 points at each end are drawn first."""
    levels = outer_uniforms(rng, count, N, reach)
    if reach == M or 2 * reach >= N:
        return sorted_line_dispersions(quantile(levels), M, method)
    innermost = levels[:, reach - 1 : reach + 1].copy()
    points = quantile(levels)
    dispersions = sorted_line_dispersions(points, M, method)
    if (short := _may_reach_further(points, M)).any():
        # Given the ends, the other levels are uniform between the two innermost.
        low, high = np.hsplit(innermost[short], 2)
        between = low + (high - low) * outer_uniforms(rng, len(low), N - 2 * reach, M - reach)
        left, right = np.hsplit(points[short], 2)
        completed = np.hstack([left, quantile(between), right])
        dispersions[short] = sorted_line_dispersions(completed, M, method)
    return dispersions


def _may_reach_further(points: Array, M: int) -> NDArray[np.bool_]:
    """Flag the rows whose best subset may need a point between their two halves.

    D is unimodal in the number taken from one end. Having taken a whole half, one more gains only
    if it is farther from the mean of the M - 1 points that stay than the point that it replaces.
    """
    half = points.shape[1] // 2
    stays = np.ones(2 * half)
    stays[half : 3 * half - M + 1] = 0
    # Twice that mean, less the point replaced, less the innermost as a bound on the new point.
    gain = 2 * stays / (M - 1)
    gain[[half - 1, 3 * half - M]] -= 1
    on_left, on_right = np.einsum("ij,kj->ki", points, np.array([gain, -gain[::-1]]))
    return (on_left > 0) | (on_right > 0)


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
