"""A law that is known only by a way to draw from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from symdisp._arguments import Number, integer, shown
from symdisp._numerics.arrays import Array
from symdisp.laws.base import Law
from symdisp.laws.views import Draws


@dataclass(frozen=True)
class Sampled(Law):
    """The law of the independent rows that `draw(rng, n)` returns, as an (n, d) array.

    `draw` must take all its randomness from `rng`, a NumPy Generator. The law serves simulation
    only, and nothing is known of its tails: cumulants that are infinite are not refused.

    >>> triangle = Sampled(lambda rng, n: rng.dirichlet([1, 1, 1], n), 3)
    >>> triangle.draws.sample(np.random.default_rng(0), 5).shape
    (5, 3)
    """

    draw: Callable[[Generator, int], ArrayLike]
    d: Number

    def __post_init__(self) -> None:
        if not callable(self.draw):
            raise TypeError(f"draw must be a function of (rng, n), got {shown(self.draw)}")
        self._store(d=integer(self.d, "d", 1))

    @cached_property
    def draws(self) -> Draws:
        return Draws(self._checked_draw)

    def _checked_draw(self, rng: Generator, n: int) -> Array:
        points = np.asarray(self.draw(rng, n))
        if points.dtype.kind not in "biuf":
            raise TypeError(f"draw must return real numbers, got an array of {points.dtype}")
        if points.shape != (n, self.d) and (self.d, points.shape) != (1, (n,)):
            raise ValueError(
                f"draw(rng, {n}) must return an array of shape {(n, self.d)}, got {points.shape}"
            )
        if not np.isfinite(points).all():
            raise ValueError("draw must return finite numbers, got NaN or an infinity")
        return points.astype(np.float64, order="C").reshape(n, self.d)
