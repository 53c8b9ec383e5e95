"""See a density from its ends and peaks. Floats resolve a pole or a narrow peak only as offsets."""

from collections.abc import Iterator
from itertools import pairwise

import sympy

from symdisp.laws.exact.landmarks import cuts
from symdisp.laws.exact.pieces import Piece, x


def stretches(piece: Piece) -> Iterator[tuple[sympy.Expr, int, float]]:
    """Cover the piece from left to right with (anchor, direction, length).

    >>> list(stretches(Piece(sympy.S(0), sympy.S(1), 2 * x)))
    [(0, 1, 0.5), (1, -1, 0.5)]
    """
    points = cuts(piece)
    if not any(point.is_finite for point in points):
        points.insert(1, sympy.S.Zero)
    for low, high in pairwise(points):
        ends = (low, 1), (high, -1)
        yield from ((end, way, float((high - low) / 2)) for end, way in ends if end.is_finite)


def shifted(density: sympy.Expr, origin: sympy.Expr) -> sympy.Expr:
    """Return the density of X - origin, with sums multiplied out so that their zeros are exact.

    >>> shifted(1 / sympy.sqrt(1 - x**2), sympy.S(-1))
    1/sqrt(-x**2 + 2*x)
    """
    if origin == 0:
        return density
    moved = density.xreplace({x: x + origin})
    return moved.replace(lambda part: part.is_Add and part.is_polynomial(x), sympy.expand)
