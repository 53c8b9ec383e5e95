"""What a smooth density looks like: where it peaks, whether it is positive, how it decays."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from math import ceil, inf

import sympy
from flint import arb, ctx

from symdisp._balls import ball
from symdisp.laws.base import Piece, x
from symdisp.laws.enclosures import ball_function
from symdisp.laws.quadrature import node

# Higher powers are neither expanded nor searched for roots.
MAX_DEGREE = 64
_SIGN_TESTS = 300


def limits(piece: Piece) -> tuple[arb, arb]:
    """Return the ends of `piece` as balls, which may be infinite."""
    low = ball(piece.low) if piece.low.is_finite else arb.neg_inf()
    return low, ball(piece.high) if piece.high.is_finite else arb.pos_inf()


def with_ends(piece: Piece, points: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """Return the ends of `piece` and the distinct `points` between them, in order."""
    by_value = {point.evalf(60): point for point in points}
    low, high = piece.low.evalf(60), piece.high.evalf(60)
    return [piece.low, *(by_value[key] for key in sorted(by_value) if low < key < high), piece.high]


def polynomial_zeros(expr: sympy.Expr) -> list[sympy.Expr] | None:
    """Return the real zeros of a polynomial; None for other expressions, or if they are unknown."""
    if x not in expr.free_symbols:
        return []
    if not _is_small_polynomial(expr):
        return None
    polynomial = sympy.Poly(expr, x)
    if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
        return polynomial.real_roots()
    zeros = sympy.roots(polynomial, cubics=False, quartics=False)
    return [z for z in zeros if z.is_real] if sum(zeros.values()) == polynomial.degree() else None


def _is_small_polynomial(expr: sympy.Expr) -> bool:
    powers = (power.exp for power in expr.atoms(sympy.Pow) if x in power.free_symbols)
    return all(n.is_Integer and n <= MAX_DEGREE for n in powers) and bool(expr.is_polynomial(x))


def landmarks(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """Yield the zeros of the linear parts of `expr` and the turning points of other polynomials.

    >>> sorted(landmarks(sympy.exp(-(x**2)) + sympy.exp(-((x - 1000) ** 2))))
    [0, 1000]
    """
    if _is_small_polynomial(expr):
        slope = expr.diff(x)
        for zero in polynomial_zeros(slope if slope.has(x) else expr) or ():
            yield sympy.Rational(zero.evalf(20)) if zero.has(sympy.CRootOf) else zero
    elif x in expr.free_symbols:
        for part in expr.args:
            yield from landmarks(part)


def not_positive_at(piece: Piece) -> tuple[float, arb] | None:
    """Search for a point at which the density is negative or not real; return it and the value.

    Intervals on which ball arithmetic proves it positive are dropped and the others are halved,
    which soon leaves only the surroundings of its zeros.

    >>> not_positive_at(Piece(sympy.S.Zero, sympy.oo, 1 + sympy.cos(x))) is None
    True
    """
    for start, end in pairwise(with_ends(piece, [sympy.S.Zero, *landmarks(piece.density)])):
        cell = Piece(start, end, piece.density)
        sign, cell = (1, cell) if start.is_finite else (-1, cell.mirrored())
        with ctx.workprec(256):
            density, ends = ball_function(cell.density), limits(cell)
            undecided = deque([(-3.5, 3.5)])
            for _ in range(_SIGN_TESTS):
                if not undecided:
                    break
                left, right = undecided.popleft()
                middle = (left + right) / 2
                low, point, high = (node(t, *ends)[0] for t in (left, middle, right))
                if (value := density(point)) < 0 or value.is_nan():
                    return sign * float(point), value
                if not density(low.union(high)) >= 0:
                    undecided += [(left, middle), (middle, right)]
    return None


def moment_bound(pieces: Sequence[Piece]) -> float:
    """Return the s such that E|X|^k is finite for k < s, and only then.

    >>> round(moment_bound([Piece(-sympy.oo, sympy.oo, 1 / (1 + x**2) ** 3)]), 3)
    5.0
    """
    tails = (pieces[0].mirrored(), pieces[-1])
    return min((_decay(f) - 1 for _, high, f in tails if not high.is_finite), default=inf)


def check_moments(pieces: Sequence[Piece], order: int) -> None:
    """Refuse a cumulant that is infinite, as kappa_l is when E|X|^(2l) is."""
    bound = moment_bound(pieces)
    if 2 * order >= bound:
        finite = ceil(bound / 2) - 1
        raise ValueError(
            f"order must be at most {finite} for this law, got {order}: its moment of order "
            f"{2 * finite + 2} diverges, so the higher cumulants are infinite"
        )


def has_pole(piece: Piece) -> bool:
    """Whether the density rises too fast at a finite end to be integrated."""
    ends = [(low, density) for low, _, density in (piece, piece.mirrored()) if low.is_finite]
    return any(_decay(density.xreplace({x: low + 1 / x})) <= -1 for low, density in ends)


@lru_cache(maxsize=256)
def _decay(expr: sympy.Expr) -> float:
    """Return a number just below the s with expr ~ x^-s at infinity; inf if it beats all powers.

    The slope is measured on a logarithmic plot, out to 1e308 if `expr` can be evaluated there.
    SymPy's `limit` is exact when it answers, but can take for ever.
    """
    with ctx.workprec(4096):
        function = ball_function(expr.as_independent(x, as_Add=False)[1])
        for n in (256, 32, 4, 1):
            # Several points at each scale, in case `expr` oscillates.
            rows = [[function(arb(2) ** (k * n) + j) for j in range(4)] for k in (1, 2, 4)]
            if all(value.rel_accuracy_bits() > 32 for row in rows for value in row):
                break
        heights = [max(value.abs_upper() for value in row).log_base(2) for row in rows]
        near, far = (heights[0] - heights[1]) / n, (heights[1] - heights[2]) / (2 * n)
        if far > 1 and far > 1.5 * near > 0:
            return inf
        # A slope that still drifts comes from a logarithm, and its limit lies further on.
        estimate = far - 2 * abs(far - near) - 1e-9
        return float(estimate) if estimate.is_finite() else -inf
