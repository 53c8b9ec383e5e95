"""Large-N cumulants of the uniform law in a ball, of which an interval is the case d = 1.

In the unit ball P(|X|^2 < t) = t^a, with a = d/2. In the notation of series.py the threshold t(q)
starts at t_0, where t_0^a = 1 - alpha. Put u = log(t / t_0) and v = exp(-q (1 - t) - a u), which is
the tilted density at the surface over the untilted one. Integration by parts closes the system:

    dPhi/dq = a (1 - v) / q,        a du/dq = alpha d(q t)/dq - dPhi/dq.

The coefficient of q^n in u enters the second equation linearly, with the factor a (n + a) in all.
So every coefficient is a polynomial in alpha and t_0, and n cumulants take O(n^2) products, where
series.py takes O(n^3) operations on rational functions.

On the path, the moments of fluctuations.py are g = a (1 - alpha) / t, h = (1 - alpha) / 2 and
mu = (dPhi/dq) / d. Its determinants become 1 - alpha q t / a for the threshold, and v for an axis.
"""

from typing import Any

import sympy
from flint import fmpq

from symdisp.density.views import PartialMoments
from symdisp.derive.limit.boundaries import product_term
from symdisp.derive.limit.definitions import R
from symdisp.derive.limit.series import Term, from_slope
from symdisp.derive.polynomials import Quotient, arranged, generators
from symdisp.derive.taylor import Series, moments_about
from symdisp.formula import Formula
from symdisp.formula.cases import at_alpha_one
from symdisp.formula.domains import large_n
from symdisp.laws.base import Law
from symdisp.support.progress import steps
from symdisp.symbols import alpha, d


def ball_formula(term: Term, order: int, law: Law) -> Formula:
    """Return a polynomial in alpha and, for d > 2, in the threshold radius R of the unit ball."""
    assert law.standard
    scale = law.standard.length ** (2 * order)
    t, size, fraction = generators("t", "d", "alpha")
    half = Quotient.of(size / 2) if law.d == d else fmpq(law.d, 2)
    where = {R: (1 - alpha) ** (sympy.S.One / law.d)}
    if law.d in (1, 2):
        t, where = (1 - fraction) ** (2 // law.d), {}

    def written(fraction: Any, t: Any) -> sympy.Expr:
        return scale * arranged(ball_term(term, order, half, fraction, t), (R**2, d, alpha))

    special = [at_alpha_one(written(fraction**0, 0 * t))] if where else []
    return Formula(term.label(order, law), written(fraction, t), large_n(law.d), where, special)


def ball_term(term: Term, order: int, a: Any, fraction: Any, t_0: Any) -> Any:
    """Return kappa_order or delta_order of the unit ball, in the ring of `fraction` and `t_0`.

    >>> from symdisp.derive.limit.series import KAPPA
    >>> ball_term(KAPPA, 1, fmpq(1), fmpq(1, 2), fmpq(1, 2))  # half of a disc
    3/8
    """
    one = t_0**0
    t, v = [t_0], [one]
    du: list[Any] = []
    dlog_v: list[Any] = []
    for n in steps(range(1, order + 1), "Cumulants"):
        # The coefficients of q^(n-1) in dlog(v)/dq and in dv/dq, but for their term in du.
        drift = n * (t[-1] - (one if n == 1 else 0))
        known = drift + product_term(dlog_v, v, n - 1)
        du.append((n * n * fraction * t[-1] + a * known) / (a * (n + a)))
        dlog_v.append(drift - a * du[-1])
        v.append((known - a * du[-1]) / n)
        if n < order:
            t.append(product_term(du, t, n - 1) / n)
    if term.is_correction:
        by_threshold = Series.of([one, *(-fraction * each / a for each in t)])
        slope = (by_threshold.derivative() / by_threshold)[order - 1] / 2 + a * dlog_v[-1]
    else:
        slope = -a * v[-1]
    return from_slope([0] * (order - 1) + [slope], 2 * fraction)[-1]


def ball_partial_moments(
    order: int, derivatives: int, dimension: Any, fraction: Any, t: Any
) -> PartialMoments:
    """Return the unit ball's partial moments. P(Y < y) = y^(d/2), so t^(d/2) = 1 - alpha.

    >>> from flint import fmpq
    >>> ball_partial_moments(2, 1, fmpq(2), fmpq(1, 2), fmpq(1, 2))[:3]
    (1/2, [1/2, 1/8, 1/24], [1])
    """
    raw = [dimension / (dimension + 2 * k) * (1 - (1 - fraction) * t**k) for k in range(order + 1)]
    density, coefficient = [], 1 - fraction
    for j in range(derivatives):
        coefficient = coefficient * (dimension / 2 - j) / (max(j, 1) * t)
        density.append(coefficient)
    return PartialMoments(t, moments_about(t, raw), density)
