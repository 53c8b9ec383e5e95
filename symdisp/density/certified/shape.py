"""What the expression of a density shows: its sign, its tails, its kinks and its symmetry."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from math import inf

import sympy
from flint import arb
from sympy.core.relational import Relational

from symdisp.algorithms.intervals import enclosure, precision
from symdisp.density.certified.breakpoints import (
    breakpoints,
    critical_points,
    holds,
    limits,
    polynomial_zeros,
    rightwards,
    with_ends,
)
from symdisp.density.certified.logpdf import falling_power, interval_function, power_at
from symdisp.density.certified.quadrature import tanh_sinh_node
from symdisp.density.pieces import Piece, Pieces, x
from symdisp.density.views import Facts
from symdisp.support.arguments import shown

_SIGN_TESTS = 300  # between two breakpoints: halving around a zero would never end
_WINDOW = 3.5  # of t in `tanh_sinh_node`: its points come within 1e-22 of an end


def not_positive_at(piece: Piece) -> tuple[float, arb] | None:
    """Search for a point at which the density is negative or not real; return it and the value.

    Intervals on which interval arithmetic proves it positive are dropped and the others are halved,
    which soon leaves only the surroundings of its zeros.

    >>> not_positive_at(Piece(sympy.S.Zero, sympy.oo, 1 + sympy.cos(x))) is None
    True
    """
    for start, end in pairwise(with_ends(piece, [sympy.S.Zero, *breakpoints(piece)])):
        sign, part = rightwards(Piece(start, end, piece.density))
        with precision(256):
            density, ends = interval_function(part.density), limits(part)
            undecided = deque([(-_WINDOW, _WINDOW)])
            for _ in range(_SIGN_TESTS):
                if not undecided:
                    break
                left, right = undecided.popleft()
                middle = (left + right) / 2
                low, point, high = (tanh_sinh_node(t, *ends)[0] for t in (left, middle, right))
                value = density(point)
                if value < 0 or (value.is_nan() and _is_not_real(part.density, point)):
                    return sign * float(point), value
                if not density(low.union(high)) >= 0:
                    undecided += [(left, middle), (middle, right)]
    return None


def _is_not_real(expr: sympy.Expr, point: arb) -> bool:
    """Whether some argument is surely outside its function's domain, and not just imprecise."""
    for part in expr.atoms(sympy.Pow, sympy.Function):
        if part.is_Pow and part.exp.is_Integer:
            continue
        inner = part.base if part.is_Pow else part.args[-1]
        outer = sympy.log(x) if part.is_Pow else part.func(*part.args[:-1], x)
        value = interval_function(inner)(point)
        ends = value.lower(), value.upper()
        if value.is_finite() and all(interval_function(outer)(end).is_nan() for end in ends):
            return True
    return False


def moment_bound(pieces: Sequence[Piece]) -> float:
    """Return the s such that E|X|^k is finite for k < s, and only then.

    >>> round(moment_bound([Piece(-sympy.oo, sympy.oo, 1 / (1 + x**2) ** 3)]), 3)
    5.0
    """
    tails = (pieces[0].mirrored(), pieces[-1])
    return min((falling_power(f) - 1 for _, high, f in tails if not high.is_finite), default=inf)


def facts_of(pieces: Pieces, d: int) -> Facts:
    """Return what the pieces show. Whether a density is log-concave is not looked into."""
    diameter = pieces.line[-1].high - pieces.line[0].low if d == 1 else 2 * pieces.radial[-1].high
    symmetric = bool(pieces.radial)
    return Facts(diameter, moment_bound(pieces.simplest), symmetric, isotropic=symmetric)


def least_power_at_an_end(piece: Piece) -> float:
    """Return the least s with density ~ |x - end|^s at a finite end; -inf if it is unknown."""
    ends = (piece.low, 1), (piece.high, -1)
    return min((power_at(piece.density, end, way) for end, way in ends if end.is_finite), default=0)


# The intervals on which an expression is smooth.

SWITCHES = (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Min, sympy.Max, Relational)
# A share of an interval at which nothing special is likely to happen.
_OFF_CENTER = sympy.Rational(41, 97)


def smooth_pieces(pieces: Iterable[Piece]) -> list[Piece]:
    """Return the longest intervals on which the density is smooth and not zero, in order.

    >>> smooth_pieces([Piece(-sympy.oo, sympy.oo, sympy.Max(0, 1 - abs(x)))])
    [Piece(low=-1, high=0, density=x + 1), Piece(low=0, high=1, density=1 - x)]
    """
    joined: list[Piece] = []
    for part in (part for piece in pieces for part in _branches(piece) if part.density != 0):
        if joined and (joined[-1].high, joined[-1].density) == (part.low, part.density):
            part = part._replace(low=joined.pop().low)
        joined.append(part)
    return [
        Piece(low, high, part.density)
        for part in joined
        for low, high in pairwise(with_ends(part, _zeros_and_poles(part.density)))
    ]


def inside(low: sympy.Expr, high: sympy.Expr, share: sympy.Expr = _OFF_CENTER) -> sympy.Expr:
    """Return a point of the interval that moves from `low` to `high` as `share` goes to 1."""
    if low.is_finite and high.is_finite:
        return low + (high - low) * share
    if low.is_finite:
        return low + share / (1 - share)
    return high - (1 - share) / share if high.is_finite else 1 / (1 - share) - 1 / share


def _branches(piece: Piece) -> Iterator[Piece]:
    nodes = sympy.postorder_traversal(piece.density)
    # Innermost first, so that what decides the branch is itself smooth.
    switch = next((node for node in nodes if isinstance(node, SWITCHES) and node.has(x)), None)
    if switch is None:
        yield piece
        return
    if isinstance(switch, sympy.Min | sympy.Max | Relational):
        deciders = [first - second for first, second in combinations(switch.args, 2)]
    else:
        deciders = [switch.args[0]]
    parts = [part for decider in deciders for part in decider.as_numer_denom()]
    breaks = [zero for part in parts for zero in _sign_changes(piece._replace(density=part))]
    for low, high in pairwise(with_ends(piece, breaks)):
        branch = piece.density.xreplace({switch: _branch(switch, inside(low, high))})
        yield from _branches(Piece(low, high, branch))


def _branch(switch: sympy.Basic, point: sympy.Expr) -> sympy.Basic:
    """Return what `switch` equals near `point`."""
    values = [argument.subs(x, point).evalf(60) for argument in switch.args]
    if isinstance(switch, sympy.Abs):
        return sympy.sign(values[0]) * switch.args[0]
    if isinstance(switch, sympy.Min | sympy.Max):
        return switch.args[values.index((min if isinstance(switch, sympy.Min) else max)(values))]
    return switch.func(*values)


def _sign_changes(piece: Piece) -> list[sympy.Expr]:
    """Return points between which the expression in `piece` keeps its sign."""
    expr = piece.density
    zeros = polynomial_zeros(expr)
    if zeros is not None:
        return zeros
    solved = sympy.solveset(expr, x, sympy.Interval.open(piece.low, piece.high))
    zeros = [z for z in solved if z.is_real] if isinstance(solved, sympy.FiniteSet) else []
    for low, high in pairwise(with_ends(piece, zeros)):
        if all(not_positive_at(Piece(low, high, sign * expr)) for sign in (1, -1)):
            raise ValueError(
                f"expr must have kinks that can be listed, but those from {shown(expr)} cannot; "
                "write it as a Piecewise with explicit break points"
            )
    return zeros


def _zeros_and_poles(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """Yield the zeros of polynomials that are factors, divisors, or under a root or logarithm."""
    parts = [factor.as_base_exp()[0] for factor in sympy.Mul.make_args(expr)]
    parts += [node.args[-1] for node in expr.atoms(sympy.log, sympy.besselk, sympy.bessely)]
    parts += [p.base for p in expr.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    for part in parts:
        yield from polynomial_zeros(part) or ()


# Symmetry on the line.

# Shares of an interval at which two sides are compared; a prime keeps them off any special point.
_SHARES = [sympy.Rational(k, 9973) for k in (1, 700, 4100, 8300, 9972)]


def folded(pieces: Sequence[Piece]) -> tuple[sympy.Expr, list[Piece] | None]:
    """Return the centre of symmetry and the density of the distance to it, or (0, None).

    >>> folded([Piece(sympy.S.Zero, sympy.S(2), x * (2 - x))])
    (1, [Piece(low=0, high=1, density=2*(1 - x)*(x + 1))])
    """
    for center in _candidates(pieces):
        if halves := _folded_at(pieces, center):
            return center, halves
    return sympy.S.Zero, None


def _candidates(pieces: Sequence[Piece]) -> list[sympy.Expr]:
    low, high = pieces[0].low, pieces[-1].high
    if low.is_finite or high.is_finite:
        return [_middle(low, high)] if low.is_finite and high.is_finite else []
    if len(pieces) > 1:
        return [_middle(pieces[0].high, pieces[-1].low)]
    points = {sympy.S.Zero, *critical_points(pieces[0].density)}
    return list(sympy.ordered({(a + b) / 2 for a in points for b in points}))


def _middle(low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
    """SymPy does not see that opposite roots of a polynomial cancel."""
    middle = (low + high) / 2
    with precision(512):
        return sympy.S.Zero if enclosure(middle).contains(0) else middle


def _folded_at(pieces: Sequence[Piece], center: sympy.Expr) -> list[Piece] | None:
    def side(direction: int, distance: sympy.Expr) -> sympy.Expr:
        point = center + direction * distance
        density = next((piece.density for piece in pieces if holds(piece, point)), sympy.S.Zero)
        return density.subs(x, center + direction * x)

    distances = [sign * (end - center) for piece in pieces for end in piece[:2] for sign in (1, -1)]
    halves = []
    for low, high in pairwise(with_ends(Piece(sympy.S.Zero, sympy.oo, x), distances)):
        left, right = (side(direction, inside(low, high)) for direction in (-1, 1))
        if left != right and not _agree(left, right, low, high):
            return None
        if right != 0:
            halves.append(Piece(low, high, 2 * right))
    return halves


def _agree(left: sympy.Expr, right: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> bool:
    """Whether two analytic functions agree to 300 digits on, near and between all their peaks."""

    def agree_around(points: list[sympy.Expr]) -> bool:
        between = [inside(a, b, share) for a, b in pairwise(points) for share in _SHARES]
        with precision(1024):
            first, second = interval_function(left), interval_function(right)
            return all(first(y).overlaps(second(y)) for y in map(enclosure, points[1:-1] + between))

    # The first test spares most wrong centres the search for peaks.
    one, other = Piece(low, high, left), Piece(low, high, right)
    return agree_around([low, high]) and agree_around(
        with_ends(one, breakpoints(one) + breakpoints(other))
    )
