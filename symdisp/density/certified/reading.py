"""Check a user's density and its support, cut it into smooth pieces and normalise it."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import inf, isclose
from sys import float_info
from typing import Any

import sympy
from sympy.functions.special.bessel import BesselBase

from symdisp.density.certified.shape import (
    SWITCHES,
    least_power_at_an_end,
    moment_bound,
    not_positive_at,
    smooth_pieces,
)
from symdisp.density.pieces import FUNCTIONS, Piece
from symdisp.support.arguments import Number, rational, real, shown

_ALLOWED = (
    *(sympy.Symbol, sympy.Add, sympy.Mul, sympy.Pow, *FUNCTIONS, *SWITCHES),
    *(sympy.Piecewise, sympy.Tuple, sympy.And, sympy.Or, sympy.Not),
)
# A fraction p/q is simple if q and |p| q are within these. A decimal of many digits then comes
# within a few roundings of one by chance about once in ten thousand times.
_SIMPLE_DENOMINATOR, _SIMPLE_SIZE, _FEW_ROUNDINGS = 10**6, 10**11, 1e-15


def checked_arguments(
    expr: Any, variable: Any, name: str, support: Any, *, is_radial: bool = False
) -> tuple[sympy.Expr, tuple[tuple[sympy.Expr, sympy.Expr], ...]]:
    """Return a law's expression and support, exactly. `name` is that of its argument `variable`."""
    expr, intervals = _exact_expression(expr, variable, name), _intervals_of(support)
    if is_radial and intervals[0][0] < 0:
        raise ValueError(f"support must lie in r >= 0, got {shown(support)}")
    _check_assumptions(variable, name, intervals)
    return expr, intervals


def _exact_expression(expr: Any, variable: Any, name: str) -> sympy.Expr:
    """Return an exact expression in `variable` alone."""
    if not isinstance(variable, sympy.Symbol):
        raise TypeError(f"{name} must be a SymPy Symbol, got {shown(repr(variable))}")
    if isinstance(expr, str) or (callable(expr) and not isinstance(expr, sympy.Symbol)):
        raise TypeError(
            f"expr must be a SymPy expression or a number, not a {type(expr).__name__}: "
            f"got {shown(expr)}"
        )
    if not isinstance(expr, sympy.Expr):
        return real(expr, "expr")
    if stray := sorted(map(str, expr.free_symbols - {variable})):
        twin = " (another symbol of the same name)" if variable.name in stray else ""
        raise ValueError(f"expr must depend on {variable} alone, but has {', '.join(stray)}{twin}")
    factor = expr.as_independent(variable, as_Add=False)[0]
    if expr.has(sympy.I, sympy.zoo) or not factor.evalf().is_real:
        raise ValueError(f"expr must be real and finite, got {shown(expr)}")
    for node in sympy.preorder_traversal(expr):
        varying_index = isinstance(node, BesselBase) and node.order.has(variable)
        if node.has(variable) and (varying_index or not isinstance(node, _ALLOWED)):
            raise ValueError(
                "expr must be made of elementary, error, gamma and Bessel functions, Abs, sign, "
                f"Heaviside, Min, Max and Piecewise; got {shown(node)}"
            )
    return _without_floats(expr)


def _without_floats(expr: sympy.Expr) -> sympy.Expr:
    return expr.xreplace({f: sympy.Rational(_meant(f)) for f in expr.atoms(sympy.Float)})


def _meant(number: sympy.Float) -> Fraction:
    """Return the simple fraction that a float is a rounding of, or else its shortest decimal.

    SymPy turns (0.7 - x)/0.3 into 2.3333333333333335 - 3.3333333333333335 x. Read literally, such
    floats would spoil a symmetry, or make a density negative at the end of its support.

    >>> _meant(sympy.Float(0.7 / 0.3)), _meant(sympy.Float(0.123456789012))
    (Fraction(7, 3), Fraction(30864197253, 250000000000))
    """
    # SymPy has no public name for the precision of a Float.
    if number._prec > float_info.mant_dig or not 1e-300 < abs(number) < 1e300:
        return rational(number, "expr")
    decimal = rational(float(number), "expr")
    simple = decimal.limit_denominator(_SIMPLE_DENOMINATOR)
    is_simple = abs(simple.numerator) * simple.denominator < _SIMPLE_SIZE
    return simple if is_simple and abs(simple / decimal - 1) < _FEW_ROUNDINGS else decimal


def _intervals_of(support: Any) -> tuple[tuple[sympy.Expr, sympy.Expr], ...]:
    """Return the support as pairs (low, high) that do not overlap, in order."""
    parts = support.args if isinstance(support, sympy.Union) else support
    if not _is_sequence(parts) or not any(_is_sequence(p) or _is_interval(p) for p in parts):
        parts = [parts]
    pairs = [(part.start, part.end) if _is_interval(part) else part for part in parts]
    if not all(_is_sequence(pair) and len(pair) == 2 for pair in pairs):
        raise TypeError(
            "support must be an Interval, a Union of Intervals, a pair (low, high) or a list of "
            f"pairs, got {shown(support)}"
        )
    intervals = sorted((_end(low), _end(high)) for low, high in pairs)
    if not all(low < high for low, high in intervals):
        raise ValueError(f"support must have low < high in each interval, got {shown(support)}")
    if any(first[1] > second[0] for first, second in pairwise(intervals)):
        raise ValueError(f"support must have intervals that do not overlap, got {shown(support)}")
    return tuple(intervals)


def _check_assumptions(variable: sympy.Symbol, name: str, support: Sequence[Any]) -> None:
    """Refuse a symbol whose assumptions are false somewhere on the support.

    SymPy has already used them: Abs(x) is -x for a negative x, and cos(2 pi x) is 1 for an integer.
    """
    (low, _), (_, high) = support[0], support[-1]
    if variable.is_nonnegative and low < 0:
        raise ValueError(f"{name} must not be declared positive, as support reaches {low}")
    if variable.is_nonpositive and high > 0:
        raise ValueError(f"{name} must not be declared negative, as support reaches {high}")
    if variable.is_integer or variable.is_real is False:
        kind = "an integer" if variable.is_integer else "outside the reals"
        raise ValueError(f"{name} must not be declared {kind}, as it runs over intervals")


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list | sympy.Tuple)


def _is_interval(value: Any) -> bool:
    return isinstance(value, sympy.Interval)


def _end(value: Number) -> sympy.Expr:
    for infinity in (sympy.oo, -sympy.oo):
        if infinity == value:
            return infinity
    value = sympy.Float(value) if isinstance(value, float) else value
    return real(_without_floats(value) if isinstance(value, sympy.Expr) else value, "support")


def checked_pieces(expr: sympy.Expr, support: Sequence[Any]) -> list[Piece]:
    """Return the smooth pieces of `expr`, if it is proportional to a density with a variance."""
    pieces = smooth_pieces(Piece(low, high, expr) for low, high in support)
    if not pieces:
        raise ValueError("expr cannot be normalised: it is zero on the whole support")
    for piece in pieces:
        if piece.density.has(sympy.nan):
            raise ValueError(f"expr must be defined on the support, but is not on {piece[:2]}")
        if witness := not_positive_at(piece):
            point, value = witness
            fault = "negative" if value < 0 else "not real"
            at_end = any(isclose(point, end) for interval in support for end in interval)
            hint = "; if that end of the support is rounded, give it exactly" if at_end else ""
            raise ValueError(f"expr must be a density, but is {fault} at {point:.6g}{hint}")
        if (power := least_power_at_an_end(piece)) == -inf:
            raise ValueError(
                f"expr cannot be evaluated at an end of {piece[:2]}, where its terms cancel or "
                "overflow; simplify it"
            )
        if power <= -1:
            raise ValueError(f"expr cannot be normalised: it diverges at an end of {piece[:2]}")
    bound = moment_bound(pieces)
    if bound <= 0:
        raise ValueError("expr cannot be normalised: it does not decay fast enough")
    if bound <= 2:
        raise ValueError(
            "expr must have a finite variance, but its tail is as heavy as the power -3, or "
            "within a logarithm of it"
        )
    return pieces


def divided(pieces: list[Piece], total: sympy.Expr) -> tuple[Piece, ...]:
    return tuple(Piece(low, high, density / total) for low, high, density in pieces)
