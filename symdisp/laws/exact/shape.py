"""What a smooth density looks like: whether it is positive, and how it decays."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from math import inf

import sympy
from flint import arb

from symdisp._numerics.intervals import precision
from symdisp.laws.exact.enclosures import interval_function
from symdisp.laws.exact.landmarks import cuts, limits, rightwards, with_ends
from symdisp.laws.exact.pieces import Piece, Pieces, x
from symdisp.laws.exact.quadrature import node
from symdisp.laws.views import Facts

_SIGN_TESTS = 300


def not_positive_at(piece: Piece) -> tuple[float, arb] | None:
    """Search for a point at which the density is negative or not real; return it and the value.

    Intervals on which interval arithmetic proves it positive are dropped and the others are halved,
    which soon leaves only the surroundings of its zeros.

    >>> not_positive_at(Piece(sympy.S.Zero, sympy.oo, 1 + sympy.cos(x))) is None
    True
    """
    for start, end in pairwise(with_ends(piece, [sympy.S.Zero, *cuts(piece)])):
        sign, cell = rightwards(Piece(start, end, piece.density))
        with precision(256):
            density, ends = interval_function(cell.density), limits(cell)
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


def facts_of(pieces: Pieces, d: int) -> Facts:
    """Return what the pieces show. Whether a density is log-concave is not looked into."""
    diameter = pieces.line[-1].high - pieces.line[0].low if d == 1 else 2 * pieces.radial[-1].high
    symmetric = bool(pieces.radial)
    return Facts(diameter, moment_bound(pieces.simplest), symmetric, isotropic=symmetric)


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
    with precision(4096):
        function = interval_function(expr.as_independent(x, as_Add=False)[1])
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
