"""The normal law."""

from dataclasses import dataclass
from functools import cached_property, partial

import sympy
from numpy.random import Generator

from symdisp._arguments import Number
from symdisp._domains import MAX_DIMENSION
from symdisp._numerics.arrays import Array
from symdisp.laws.base import Law
from symdisp.laws.exact.pieces import Piece, Pieces, x
from symdisp.laws.parameters import dimension, float_length, length
from symdisp.laws.views import Draws, Facts, Standard


@dataclass(frozen=True)
class Gaussian(Law):
    """The centred normal law. For formulas, `d` and `sigma` may be symbols.

    >>> Gaussian(2, sigma="1/2")
    Gaussian(d=2, sigma=1/2)
    """

    d: Number = 1
    """Dimension"""
    sigma: Number = 1
    """Standard deviation on each axis"""

    def __post_init__(self) -> None:
        self._store(d=dimension(self.d, MAX_DIMENSION), sigma=length(self.sigma, "sigma"))

    @cached_property
    def standard(self) -> Standard:
        return Standard("gaussian", self.sigma)

    @cached_property
    def facts(self) -> Facts:
        return Facts(symmetric=True, isotropic=True, log_concave=True)

    @cached_property
    def pieces(self) -> Pieces:
        half_d, spread = sympy.S.Half * self.d, 2 * self.sigma**2
        weight = spread**half_d * sympy.gamma(half_d, evaluate=self.d in range(1000)) / 2
        chi = x ** (self.d - 1) * sympy.exp(-(x**2) / spread) / weight
        return Pieces.of_distance((Piece(sympy.S.Zero, sympy.oo, chi),), self.d)

    @cached_property
    def draws(self) -> Draws:
        from symdisp.laws.floats.normal import normal_quantiles  # Numba is slow to load

        sigma = float_length(self.sigma)
        quantile = partial(normal_quantiles, sigma) if self.d == 1 else None
        return Draws(partial(_sample, self.d, sigma), quantile)


def _sample(d: int, sigma: float, rng: Generator, n: int) -> Array:
    points = rng.standard_normal((n, d))
    points *= sigma
    return points
