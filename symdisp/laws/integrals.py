"""Integrals of densities."""

from functools import lru_cache

import mpmath
import sympy

from symdisp.laws.base import Piece, x

_u = sympy.Symbol("u", real=True)


def mass(piece: Piece) -> sympy.Expr:
    """Return the integral of the density, unevaluated unless it is a polynomial."""
    if piece.density.is_polynomial(x):
        primitive = sympy.Poly(piece.density, x).integrate().as_expr()
        return primitive.subs(x, piece.high) - primitive.subs(x, piece.low)
    return sympy.Integral(piece.density.subs(x, _u), (_u, piece.low, piece.high))


def constant(expr: sympy.Expr) -> sympy.Float:
    """Return a number that may hold a `mass`, to 25 digits."""
    return expr.xreplace({i: _value(i) for i in expr.atoms(sympy.Integral)}).evalf(25)


@lru_cache(maxsize=256)
def _value(integral: sympy.Integral) -> sympy.Float:
    ((u, low, high),) = integral.limits
    piece = Piece(low, high, integral.function.subs(u, x))
    with mpmath.workdps(40):
        ends = [cut._to_mpmath(140) for cut in piece.cuts()]
        return sympy.Float(mpmath.quad(sympy.lambdify(x, piece.density, "mpmath"), ends))
