"""Laws given by a user's density, which is checked, cut into smooth pieces and normalised."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symdisp._arguments import Number, integer, rational, real, shown
from symdisp.laws.base import Law, Piece
from symdisp.laws.base import x as position
from symdisp.laws.integrals import mass
from symdisp.laws.splitting import inside, landmarks, smooth_pieces

_UNSUPPORTED = (
    *(sympy.floor, sympy.ceiling, sympy.frac, sympy.Mod, sympy.DiracDelta, AppliedUndef),
    *(sympy.Integral, sympy.Sum, sympy.Product, sympy.Derivative, sympy.Limit),
)


@dataclass(frozen=True)
class Density(Law):
    """The law on the line whose density is proportional to `expr`, a SymPy expression in `x`.

    `support` is an Interval, a Union of them, a pair (low, high) or a list of pairs.

    >>> x = sympy.Symbol("x")
    >>> Density(1 - abs(x), x, (-1, 1))
    Density(expr=1 - Abs(x), x=x, support=((-1, 1),))
    """

    expr: Any
    x: sympy.Symbol
    support: Any
    d = 1

    def __post_init__(self) -> None:
        expr, support = _expression(self.expr, self.x, "x"), _intervals(self.support)
        pieces = _normalised(expr.xreplace({self.x: position}), support)
        center, radial = _symmetry(pieces)
        vars(self).update(expr=expr, support=support, _shape=(pieces, center, radial))

    @property
    def _line_pieces(self) -> tuple[Piece, ...]:
        return vars(self)["_shape"][0]

    @property
    def _center(self) -> sympy.Expr:
        return vars(self)["_shape"][1]

    @property
    def _radial_pieces(self) -> tuple[Piece, ...] | None:
        return vars(self)["_shape"][2]


@dataclass(frozen=True)
class Radial(Law):
    """The law in dimension `d` whose density at distance `r` from 0 is proportional to `expr`.

    So |X| has a density proportional to r**(d-1) * expr. `support` holds the values of r, in any
    of the forms that `Density` takes.

    >>> r = sympy.Symbol("r")
    >>> Radial(sympy.exp(-r), r, 3, (0, sympy.oo))
    Radial(expr=exp(-r), r=r, d=3, support=((0, oo),))
    """

    expr: Any
    r: sympy.Symbol
    d: Number
    support: Any

    def __post_init__(self) -> None:
        expr, support = _expression(self.expr, self.r, "r"), _intervals(self.support)
        d = integer(self.d, "d", 1)
        if support[0][0] < 0:
            raise ValueError(f"support must lie in r >= 0, got {shown(self.support)}")
        pieces = _normalised(position ** (d - 1) * expr.xreplace({self.r: position}), support)
        vars(self).update(expr=expr, d=d, support=support, _pieces=pieces)

    @property
    def _radial_pieces(self) -> tuple[Piece, ...]:
        return vars(self)["_pieces"]


def _expression(expr: Any, variable: Any, name: str) -> sympy.Expr:
    """Return an exact expression in `variable` alone."""
    if not isinstance(variable, sympy.Symbol):
        raise TypeError(f"{name} must be a SymPy Symbol, got {shown(variable)}")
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
    if unsupported := sorted(map(str, expr.atoms(*_UNSUPPORTED))):
        raise ValueError(f"expr must be explicit and piecewise smooth, got {shown(unsupported[0])}")
    return _without_floats(expr)


def _without_floats(expr: sympy.Expr) -> sympy.Expr:
    """Replace each float with the decimal that its author typed."""
    typed = {f: float(f) if f._prec <= 53 else f for f in expr.atoms(sympy.Float)}
    return expr.xreplace({f: sympy.Rational(rational(v, "expr")) for f, v in typed.items()})


def _intervals(support: Any) -> tuple[tuple[sympy.Expr, sympy.Expr], ...]:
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


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list | sympy.Tuple)


def _is_interval(value: Any) -> bool:
    return isinstance(value, sympy.Interval)


def _end(value: Number) -> sympy.Expr:
    for infinity in (sympy.oo, -sympy.oo):
        if infinity == value:
            return infinity
    return real(_without_floats(value) if isinstance(value, sympy.Expr) else value, "support")


def _normalised(expr: sympy.Expr, support: Iterable[Any]) -> tuple[Piece, ...]:
    pieces = [piece for ends in support for piece in smooth_pieces(Piece(*ends, expr))]
    if not pieces:
        raise ValueError("expr cannot be normalised: it is zero on the whole support")
    total = sympy.Add(*map(mass, pieces))
    return tuple(Piece(low, high, density / total) for low, high, density in pieces)


def _symmetry(pieces: tuple[Piece, ...]) -> tuple[sympy.Expr, tuple[Piece, ...] | None]:
    """Return the centre of symmetry and the density of the distance to it, or (0, None)."""
    low, high = pieces[0].low, pieces[-1].high
    if low.is_finite and high.is_finite:
        candidates = [(low + high) / 2]
    elif low.is_finite or high.is_finite:
        candidates = []
    else:
        marks = {sympy.S.Zero, *(piece.low for piece in pieces[1:])}
        marks.update(mark for piece in pieces for mark in landmarks(piece.density))
        candidates = list(sympy.ordered({(a + b) / 2 for a in marks for b in marks}))
    for center in candidates:
        if folded := _folded(pieces, center):
            return center, folded
    return sympy.S.Zero, None


def _folded(pieces: tuple[Piece, ...], center: sympy.Expr) -> tuple[Piece, ...] | None:
    """Return the density of |X - center| if the two sides of `center` mirror each other."""

    def side(direction: int, distance: sympy.Expr) -> sympy.Expr:
        point = center + direction * distance
        density = next((f for low, high, f in pieces if low < point < high), sympy.S.Zero)
        return density.subs(position, center + direction * position)

    breaks = {abs(end - center) for piece in pieces for end in piece[:2]} | {sympy.S.Zero}
    folded = []
    for low, high in pairwise(sorted(breaks)):
        left, right = (side(direction, inside(low, high)) for direction in (-1, 1))
        if left != right and not _equal(left, right, low, high):
            return None
        if right != 0:
            folded.append(Piece(low, high, 2 * right))
    return tuple(folded)


def _equal(left: sympy.Expr, right: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> bool:
    if left == 0 or right == 0:
        return False
    points = (inside(low, high, sympy.Rational(k, 97)) for k in (7, 41, 83))
    ratios = ((left / right).subs(position, point).evalf(120) for point in points)
    return all(abs(ratio - 1) < 1e-100 for ratio in ratios)
