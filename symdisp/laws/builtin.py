"""The laws that have names. Their parameters are held as exact SymPy numbers."""

from dataclasses import dataclass

import sympy

from symdisp._arguments import Number, positive, real
from symdisp._domains import MAX_DIMENSION
from symdisp.laws.base import Law, Piece, dimension, x


def _store(law: Law, **fields: Number) -> None:
    """Replace the raw arguments of a frozen law with their checked values."""
    vars(law).update(fields)


@dataclass(frozen=True)
class Uniform(Law):
    """The uniform law on the interval [low, high].

    >>> Uniform()
    Uniform(low=-1/2, high=1/2)
    """

    low: Number = "-1/2"
    high: Number = "1/2"
    d = 1

    def __post_init__(self) -> None:
        _store(self, low=real(self.low, "low"), high=real(self.high, "high"))
        if not self.low < self.high:
            raise ValueError(f"low must be below high, got low={self.low} and high={self.high}")

    @property
    def _center(self) -> sympy.Expr:
        return (self.low + self.high) / 2

    @property
    def _radial_pieces(self) -> tuple[Piece, ...]:
        half_width = (self.high - self.low) / 2
        return (Piece(sympy.S.Zero, half_width, 1 / half_width),)

    @property
    def _line_pieces(self) -> tuple[Piece, ...]:
        return (Piece(self.low, self.high, 1 / (self.high - self.low)),)


@dataclass(frozen=True)
class Gaussian(Law):
    """The centred normal law in dimension `d`, with standard deviation `sigma` on each axis.

    >>> Gaussian(2, sigma="1/2")
    Gaussian(d=2, sigma=1/2)
    """

    d: Number = 1
    sigma: Number = 1

    def __post_init__(self) -> None:
        _store(self, d=dimension(self.d, MAX_DIMENSION), sigma=positive(self.sigma, "sigma"))

    @property
    def _radial_pieces(self) -> tuple[Piece, ...]:
        half_d, spread = sympy.S.Half * self.d, 2 * self.sigma**2
        weight = spread**half_d * sympy.gamma(half_d) / 2
        chi = x ** (self.d - 1) * sympy.exp(-(x**2) / spread) / weight
        return (Piece(sympy.S.Zero, sympy.oo, chi),)


@dataclass(frozen=True)
class Ball(Law):
    """The uniform law on the centred ball of the given radius in dimension `d`.

    >>> Ball(3)
    Ball(d=3, radius=1)
    """

    d: Number
    radius: Number = 1

    def __post_init__(self) -> None:
        _store(self, d=dimension(self.d), radius=positive(self.radius, "radius"))

    @property
    def _radial_pieces(self) -> tuple[Piece, ...]:
        density = self.d * x ** (self.d - 1) / self.radius**self.d
        return (Piece(sympy.S.Zero, self.radius, density),)


@dataclass(frozen=True)
class Exponential(Law):
    """The law with density rate * exp(-rate * x) for x >= 0.

    >>> Exponential(2)
    Exponential(rate=2)
    """

    rate: Number = 1
    d = 1

    def __post_init__(self) -> None:
        _store(self, rate=positive(self.rate, "rate"))

    @property
    def _line_pieces(self) -> tuple[Piece, ...]:
        return (Piece(sympy.S.Zero, sympy.oo, self.rate * sympy.exp(-self.rate * x)),)
