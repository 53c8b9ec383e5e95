"""Cut an expression into the intervals on which it is smooth."""

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise

import sympy
from sympy.core.relational import Relational

from symdisp._arguments import shown
from symdisp.laws.base import Piece, x

_SWITCHES = (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Min, sympy.Max, Relational)


def smooth_pieces(piece: Piece) -> Iterator[Piece]:
    """Yield the parts of `piece` on which it is smooth and not zero, in order.

    >>> list(smooth_pieces(Piece(-sympy.oo, sympy.oo, sympy.Max(0, 1 - abs(x)))))
    [Piece(low=-1, high=0, density=x + 1), Piece(low=0, high=1, density=1 - x)]
    """
    nodes = sympy.postorder_traversal(piece.density)
    # Innermost first, so that what decides the branch is itself smooth.
    switch = next((node for node in nodes if isinstance(node, _SWITCHES) and node.has(x)), None)
    if switch is not None:
        for low, high in pairwise(_with_ends(piece, _sign_changes(_deciders(switch), piece))):
            branch = piece.density.xreplace({switch: _branch(switch, inside(low, high))})
            yield from smooth_pieces(Piece(low, high, branch))
    elif piece.density != 0:
        for low, high in pairwise(_with_ends(piece, _singularities(piece))):
            yield Piece(low, high, piece.density)


def inside(low: sympy.Expr, high: sympy.Expr, share: sympy.Expr = sympy.S(41) / 97) -> sympy.Expr:
    """Return a point of the interval that moves from `low` to `high` as `share` goes to 1."""
    if low.is_finite and high.is_finite:
        return low + (high - low) * share
    if low.is_finite:
        return low + share / (1 - share)
    return high - (1 - share) / share if high.is_finite else 1 / (1 - share) - 1 / share


def cuts(piece: Piece) -> list[sympy.Expr]:
    """Return the ends, with the turning points of every polynomial in the density.

    Quadrature that is not told of the second peak of exp(-x**2) + exp(-(x - 1000)**2) misses it.
    """
    return _with_ends(piece, map(_nearby_rational, landmarks(piece.density)))


def landmarks(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """Yield the zeros of the linear parts of `expr` and the turning points of other polynomials."""
    nodes = sympy.preorder_traversal(expr)
    for node in nodes:
        if not node.has_free(x):
            nodes.skip()
        elif node.is_polynomial(x):
            slope = node.diff(x)
            yield from _polynomial_zeros(slope if slope.has(x) else node) or ()
            nodes.skip()


def _nearby_rational(number: sympy.Expr) -> sympy.Expr:
    return sympy.Rational(number.evalf(20)) if number.has(sympy.CRootOf) else number


def _with_ends(piece: Piece, points: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """Return the ends of `piece` and the distinct `points` between them, in order."""
    by_value = {point.evalf(60): point for point in points}
    low, high = piece.low.evalf(60), piece.high.evalf(60)
    return [piece.low, *(by_value[key] for key in sorted(by_value) if low < key < high), piece.high]


def _deciders(switch: sympy.Basic) -> list[sympy.Expr]:
    """Return the expressions whose signs choose the branch of `switch`."""
    if isinstance(switch, sympy.Min | sympy.Max | Relational):
        return [first - second for first, second in combinations(switch.args, 2)]
    return [switch.args[0]]


def _branch(switch: sympy.Basic, point: sympy.Expr) -> sympy.Basic:
    """Return what `switch` equals near `point`."""
    values = [argument.subs(x, point).evalf(60) for argument in switch.args]
    if not all(value.is_real for value in values):
        raise ValueError(f"expr must be real on the support, but {shown(switch)} is not")
    if isinstance(switch, sympy.Abs):
        return sympy.sign(values[0]) * switch.args[0]
    if isinstance(switch, sympy.Min | sympy.Max):
        return switch.args[values.index((min if isinstance(switch, sympy.Min) else max)(values))]
    return switch.func(*values)


def _sign_changes(deciders: list[sympy.Expr], piece: Piece) -> Iterator[sympy.Expr]:
    for decider in deciders:
        for part in decider.as_numer_denom():
            yield from _zeros(part, piece)


def _singularities(piece: Piece) -> Iterator[sympy.Expr]:
    """Yield the poles and branch points that come from zeros of polynomials."""
    for node in piece.density.atoms(sympy.Pow, sympy.log):
        if not (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            yield from _polynomial_zeros(node.args[0]) or ()


def _zeros(expr: sympy.Expr, piece: Piece) -> list[sympy.Expr]:
    """Return the zeros of `expr` inside `piece`, and perhaps others."""
    zeros = _polynomial_zeros(expr)
    if zeros is not None:
        return zeros
    solved = sympy.solveset(expr, x, sympy.Interval.open(piece.low, piece.high))
    if solved is sympy.S.EmptySet or isinstance(solved, sympy.FiniteSet):
        return list(solved)
    raise ValueError(
        f"expr must have finitely many kinks that SymPy can locate, but it cannot list the zeros "
        f"of {shown(expr)}; write expr as a Piecewise with explicit break points"
    )


def _polynomial_zeros(expr: sympy.Expr) -> list[sympy.Expr] | None:
    """Return the real zeros of a polynomial; None for other expressions, or if they are unknown."""
    if not expr.has(x):
        return []
    if not expr.is_polynomial(x):
        return None
    polynomial = sympy.Poly(expr, x)
    if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
        return polynomial.real_roots()
    zeros = sympy.roots(polynomial, cubics=False, quartics=False)
    return [z for z in zeros if z.is_real] if sum(zeros.values()) == polynomial.degree() else None
