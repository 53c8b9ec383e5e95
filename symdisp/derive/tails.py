"""What the large-N theory needs to know of a rotationally symmetric law."""

from collections.abc import Sequence
from math import comb
from typing import Any, NamedTuple

import sympy

from symdisp._arguments import shown
from symdisp.derive import series
from symdisp.laws.base import Law, Piece, x
from symdisp.laws.builtin import Ball, Uniform
from symdisp.laws.exact.integrals import mass


class Tails(NamedTuple):
    """The law of Y = |X|^2 at and beyond the threshold t, where P(Y > t) = alpha, in any field."""

    t: Any
    excess: list[Any]  # E[(Y - t)^k; Y > t] for k = 0, 1, ...
    density: list[Any]  # Taylor coefficients at t; none at alpha = 1

    def cumulants(self) -> list[Any]:
        boundary = series.Sphere(self.density) if self.density else series.NoBoundary()
        return series.cumulants(self.t, self.excess, boundary)


def radial_pieces(law: Law, instead: str) -> tuple[Piece, ...]:
    """Return the density of |X|, or refuse a law that is not symmetric, saying what to use."""
    if law._radial_pieces is not None:
        return law._radial_pieces
    if law._line_pieces is None:
        raise ValueError(f"law must have a density, got {shown(law)}; use simulate")
    raise ValueError(f"law must be symmetric to have this formula, got {shown(law)}; {instead}")


def ball_radius(law: Law) -> sympy.Expr | None:
    """Return the radius if the law is uniform on a ball, as it is on an interval."""
    if isinstance(law, Uniform):
        return (law.high - law.low) / 2
    return law.radius if isinstance(law, Ball) else None


def ball_tails(order: int, derivatives: int, dimension: Any, fraction: Any, t: Any) -> Tails:
    """Return the Tails of the unit ball, where P(Y < y) = y^(d/2) and so t^(d/2) = 1 - alpha.

    >>> from flint import fmpq
    >>> ball_tails(2, 1, fmpq(2), fmpq(1, 2), fmpq(1, 2))
    Tails(t=1/2, excess=[1/2, 1/8, 1/24], density=[1])
    """
    raw = [dimension / (dimension + 2 * k) * (1 - (1 - fraction) * t**k) for k in range(order + 1)]
    excess = [
        sum(comb(k, j) * (-t) ** (k - j) * raw[j] for j in range(k + 1)) for k in range(order + 1)
    ]
    density, coefficient = [], 1 - fraction
    for j in range(derivatives):
        coefficient = coefficient * (dimension / 2 - j) / (max(j, 1) * t)
        density.append(coefficient)
    return Tails(t, excess, density)


def even_moments(pieces: Sequence[Piece], order: int) -> list[sympy.Expr]:
    """Return E[X^2], ..., E[X^(2 order)], exactly or as integrals."""
    return [
        sympy.Add(*(mass(Piece(low, high, x ** (2 * k) * f)) for low, high, f in pieces))
        for k in range(1, order + 1)
    ]
