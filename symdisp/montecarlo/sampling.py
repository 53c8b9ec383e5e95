"""Draw points from a law."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from symdisp._arguments import Number, shown
from symdisp.laws.base import Law, checked_law
from symdisp.laws.builtin import Ball, Exponential, Gaussian, Uniform
from symdisp.laws.empirical import Empirical
from symdisp.laws.floats.quantiles import quantile_table

Array = NDArray[np.float64]
Sampler = Callable[[Generator, int, int], Array]

# Dispersions are squares of lengths, and must be floats too.
_LENGTHS = (1e-100, 1e100)


def sampler(law: Law) -> Sampler:
    """Return a picklable function (rng, count, N) -> array of shape (count, N, d).

    A Uniform law or a Density may be translated, which D ignores, to keep its digits.

    >>> sampler(Ball(3))(np.random.default_rng(0), 5, 10).shape
    (5, 10, 3)
    """
    law = checked_law(law)
    if isinstance(law, Gaussian):
        return partial(_gaussian, law.d, length(law.sigma))
    if isinstance(law, Uniform):
        return partial(_uniform, length((law.high - law.low) / 2))
    if isinstance(law, Ball):
        radius = length(law.radius)
        return partial(_uniform, radius) if law.d == 1 else partial(_ball, law.d, radius)
    if isinstance(law, Exponential):
        return partial(_exponential, length(1 / law.rate))
    if isinstance(law, Empirical):
        return partial(_rows, law.points)
    if law._line_pieces is not None:
        return partial(_line, quantile_table(law._line_pieces))
    assert law._radial_pieces is not None
    return partial(_radial, law.d, quantile_table(law._radial_pieces, origin=0))


def length(scale: Number) -> float:
    """Return the scale of a law as a float."""
    low, high = _LENGTHS
    if not low <= float(scale) <= high:
        raise ValueError(
            f"law must have a scale from {low} to {high} to be sampled, got {shown(scale.evalf(3))}"
        )
    return float(scale)


def directions(rng: Generator, shape: tuple[int, ...], d: int) -> Array:
    """Return uniform unit vectors, in an array of shape (*shape, d)."""
    if d == 1:
        return np.copysign(1.0, rng.random((*shape, 1)) - 0.5)
    vectors = rng.standard_normal((*shape, d))
    vectors /= np.sqrt(squared_norms(vectors))[..., None]
    return vectors


def squared_norms(vectors: Array) -> Array:
    """Return the squared lengths along the last axis."""
    return np.einsum("...k,...k", vectors, vectors)


def _gaussian(d: int, sigma: float, rng: Generator, count: int, N: int) -> Array:
    points = rng.standard_normal((count, N, d))
    points *= sigma
    return points


def _uniform(half_width: float, rng: Generator, count: int, N: int) -> Array:
    return rng.uniform(-half_width, half_width, (count, N, 1))


def _ball(d: int, radius: float, rng: Generator, count: int, N: int) -> Array:
    return directions(rng, (count, N), d) * (radius * rng.random((count, N, 1)) ** (1 / d))


def _exponential(mean: float, rng: Generator, count: int, N: int) -> Array:
    return rng.exponential(mean, (count, N, 1))


def _rows(points: Array, rng: Generator, count: int, N: int) -> Array:
    return points[rng.integers(len(points), size=(count, N))]


def _line(table: tuple[Array, Array], rng: Generator, count: int, N: int) -> Array:
    return np.interp(rng.random((count, N, 1)), *table)


def _radial(d: int, radii: tuple[Array, Array], rng: Generator, count: int, N: int) -> Array:
    return _line(radii, rng, count, N) * directions(rng, (count, N), d)
