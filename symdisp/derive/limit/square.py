"""Formulas for the uniform law on a square.

On [-1, 1]^2 the circle |X|^2 = t lies inside while t <= 1, that is, for alpha >= 1 - pi/4, and the
density g of |X|^2 is pi/4 there. Beyond, it cuts each side at a distance tau from the middle, and

    t = 1 + tau^2,    g = pi/4 - atan(tau),    dg/dt = -1 / (2 t tau).

Put tau = 0 for a circle inside. Integration by parts then gives, in both cases,

    (k + 1) E[|X|^(2k); |X|^2 > t] = (integral of (1 + u^2)^k from tau to 1) - g t^(k+1).

For k = 0 this is g t = 1 - alpha - tau. So every term is a rational function of alpha and pi, or of
alpha and tau. At alpha = 1 - pi/4 itself g has no derivative, so kappa_4, delta_2 and all higher
terms have a pole at tau = 0, and no value.
"""

from collections.abc import Callable, Sequence
from math import comb
from typing import Any

import sympy
from flint import arb, fmpq

from symdisp.algorithms.interval_roots import enclosed_root
from symdisp.density.views import PartialMoments
from symdisp.derive.limit.series import Term
from symdisp.derive.polynomials import Quotient, arranged, generators
from symdisp.derive.taylor import moments_about
from symdisp.formula import Formula
from symdisp.formula.domains import fraction_split
from symdisp.formula.special import Inverse
from symdisp.laws.base import Law
from symdisp.symbols import alpha

tau = sympy.Symbol("tau", positive=True)
CORNERS = 1 - sympy.pi / 4  # the share of the square that lies outside its inscribed circle


class half_chord(Inverse):
    """The tau at which a circle leaves a share alpha <= 1 - pi/4 of the square [-1, 1]^2 outside.

    >>> half_chord(1 - 1 / sympy.sqrt(3) - sympy.pi / 9).evalf(15) ** -2
    3.00000000000000
    """

    nargs = 1
    is_nonnegative = True

    @classmethod
    def eval(cls, share: sympy.Expr) -> sympy.Expr | None:
        return {CORNERS: sympy.S.Zero, sympy.S.Zero: sympy.S.One}.get(share)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return -(1 + self**2) / (2 * self * (1 - self.args[0] - self))

    def _is_outside(self) -> bool:
        (share,) = self.args
        return bool(share.is_positive is False or (CORNERS - share).is_positive is False)

    def _equation(self, unknown: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
        return unknown + (1 + unknown**2) * (sympy.pi / 4 - sympy.atan(unknown)), 1 - self.args[0]

    def _bracket(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.S.One

    def _enclosure(self, enclose: Callable[[sympy.Expr], arb]) -> arb:
        share, quarter = enclose(self.args[0]), arb.pi() / 4
        room = 1 - quarter - share
        if room.contains(0) and room.rad() < 0.01:  # there room >= tau^2 / 4
            return arb(0).union(2 * room.abs_upper().sqrt())

        # The odds of the share are nearly a power of those of tau, though it is flat at both ends.
        def odds(root: arb) -> arb:
            outside = 1 - root - (1 + root * root) * (quarter - root.atan())
            return outside / (1 - quarter - outside)

        return enclosed_root(odds, lambda _: share / room, arb(0), arb(1))


def square_formula(term: Term, order: int, law: Law) -> Formula:
    """Return the term for a circle that cuts the sides, and then for one that lies inside."""
    assert law.standard
    scale, count = law.standard.length ** (2 * order), term.coefficients(order)
    chord, pi, fraction = map(Quotient.of, generators("tau", "pi", "alpha"))

    def written(parts: Sequence[Quotient]) -> sympy.Expr:
        images = tau, sympy.pi, alpha
        return scale * sympy.Add(*(arranged(part / 4**order, images) for part in parts))

    t = 1 + chord**2
    density = [(1 - fraction - chord) / t, *_slopes(chord, count - 1)]
    cutting = _partial_moments(order, fraction, chord, t, density[:count])
    density = [pi / 4, *[0 * pi] * count]
    inside = _partial_moments(order, fraction, 0 * chord, 4 * (1 - fraction) / pi, density[:count])
    branches = (
        (written(term.parts(cutting, 2)), alpha <= CORNERS),
        (written([sum(term.parts(inside, 2), 0 * pi)]), True),
    )
    expr, where = sympy.Piecewise(*branches), {tau: half_chord(alpha)}
    return Formula(term.label(order, law), expr, fraction_split(CORNERS), where)


def _partial_moments(
    order: int, fraction: Any, chord: Any, t: Any, density: list[Any]
) -> PartialMoments:
    """Return them for the circle |X|^2 = t, where `chord` is tau and `density` expands g."""

    def beyond(k: int) -> Any:
        terms = (fmpq(comb(k, j), 2 * j + 1) * (1 - chord ** (2 * j + 1)) for j in range(k + 1))
        return (sum(terms) - (1 - fraction - chord) * t**k) / (k + 1)

    return PartialMoments(t, moments_about(t, [beyond(k) for k in range(order + 1)]), density)


def _slopes(chord: Quotient, count: int) -> list[Quotient]:
    """Return the Taylor coefficients of g after the first, from g' = -1 / (2 t sqrt(t - 1))."""
    slopes, root, ratio = [], 1 / chord, 0 * chord
    for j in range(count):  # root and ratio are those of 1 / sqrt(t - 1), and of that over t
        ratio = (root - ratio) / (1 + chord**2)
        slopes.append(ratio / (-2 * (j + 1)))
        root = root * fmpq(-2 * j - 1, 2 * j + 2) / chord**2
    return slopes
