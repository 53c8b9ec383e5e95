"""The dispersion of given points, and their spread by column."""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisp.algorithms.points import WHOLE_FLOATS, Points, all_below, as_points, out_of_range

Dispersion = int | float | Fraction


def dispersion(points: Any) -> Dispersion:
    """Return D, the sum of |x_i - x_j|^2 over ordered pairs, as 2n sum |x|^2 - 2 |sum x|^2.

    `points` is a list, array or DataFrame of n numbers, or of n rows of d numbers. Integers and
    Fractions give an exact result.

    >>> dispersion([[0.0, 0.0], [3.0, 4.0]])
    50.0
    >>> dispersion([0, Fraction(1, 3), 1])
    Fraction(28, 9)
    """
    return dispersion_of(as_points(points))


def dispersion_of(points: Points) -> Dispersion:
    """Return D for points that have been checked."""
    offsets = centered(points)
    if is_exact(points):
        return _from_sums(offsets)
    exponent = math.frexp(np.abs(offsets).max())[1]
    # NumPy sums the columns of this layout pairwise, which keeps the error from growing with n.
    scaled = _from_sums(np.ldexp(offsets, -exponent, order="F"))
    return as_float(Fraction(scaled) * Fraction(4) ** exponent)


def as_float(value: Dispersion) -> float:
    """Return a dispersion as a float, unless that would lose its digits."""
    if value > sys.float_info.max:
        raise out_of_range("large")
    if 0 < value < sys.float_info.min:
        raise out_of_range("small")
    return float(value)


def _from_sums(offsets: Points) -> Any:
    return 2 * (len(offsets) * (offsets**2).sum() - (offsets.sum(axis=0) ** 2).sum())


# Shifts and scales that lose no digits.


def is_exact(points: Points) -> bool:
    """Whether the coordinates are integers or fractions."""
    return points.dtype.kind != "f"


def centered(points: Points) -> Points:
    """Return the points measured from a median of each coordinate, exactly if they are exact.

    A median is within a standard deviation of the mean, so sums of squares hardly cancel.
    """
    middle = len(points) // 2
    origin = np.partition(points, middle, axis=0)[middle]
    return points.astype(object) - origin.astype(object) if is_exact(points) else points - origin


def as_floats(points: Points) -> NDArray[np.float64]:
    """Return a shifted and scaled copy in floats, without rounding where that is possible."""
    if points.dtype.kind == "f" or (points.dtype.kind != "O" and all_below(points, WHOLE_FLOATS)):
        return np.array(points, dtype=np.float64, order="C")
    offsets = centered(points)
    reach, scale = Fraction(abs(offsets).max()), 1
    for denominator in {offset.denominator for offset in offsets.flat}:
        if scale * reach < WHOLE_FLOATS:
            scale = math.lcm(scale, denominator)
    offsets = offsets * scale if scale * reach < WHOLE_FLOATS else offsets / reach
    return np.array(offsets, dtype=np.float64, order="C")


# How the points spread: by column, and in a subset drawn at random.


def variances(points: Points) -> list[Fraction]:
    """Return each column's mean squared deviation: exact for exact points, else right to rounding.

    Fractions hold these even where floats would overflow.
    """
    return [_variance(points[:, [k]]) for k in range(points.shape[1])]


def random_subset_mean(column_variances: list[Fraction], N: int, M: int) -> Fraction:
    """Return the mean D of all subsets of M among N points: 2 M (M - 1) N / (N - 1) times sum var.

    Each pair lies in the same share M (M - 1) / (N (N - 1)) of the subsets, and the D of all the
    points is 2 N^2 times the sum of the variances.

    >>> random_subset_mean(variances(np.array([[0], [1], [3]])), 3, 2)  # (2 + 8 + 18) / 3
    Fraction(28, 3)
    """
    return Fraction(2 * M * (M - 1) * N, N - 1) * sum(column_variances)


def standardized(points: Points) -> NDArray[np.float64]:
    """Return floats in which each column has variance 1, or is 0 if it was constant."""
    result = np.empty(points.shape)
    for k in range(points.shape[1]):
        offsets = centered(points[:, [k]]).ravel()
        column = (offsets / (abs(offsets).max() or 1)).astype(np.float64)
        result[:, k] = column / (column.std() or 1)
    return result


def _variance(column: Points) -> Fraction:
    N = len(column)
    if is_exact(column):
        fits = column.dtype != object and all_below(column, math.isqrt(2**63 // N))
        values = column.astype(np.int64 if fits else object)
        total, squares = values.sum(axis=0).item(), (values**2).sum(axis=0).item()
        return Fraction(N * squares - total**2, N**2)
    offsets = centered(column)
    exponent = math.frexp(abs(offsets).max())[1]
    return Fraction(np.ldexp(offsets, -exponent).var()) * Fraction(4) ** exponent
