"""Formulas for the large-N cumulants of every rotationally symmetric law."""

from math import factorial

import sympy

from symdisp._arguments import Number, order_within
from symdisp._domains import large_n, large_n_with_density
from symdisp.derive.definitions import R, definitions
from symdisp.derive.gaussian import gaussian_formula
from symdisp.derive.polynomials import Quotient, arranged, generators
from symdisp.derive.series import split_cumulants
from symdisp.derive.tails import ball_radius, ball_split, even_moments
from symdisp.formula import Formula, limit_label
from symdisp.laws.base import Law
from symdisp.laws.needs import law_for
from symdisp.laws.views import Split
from symdisp.symbols import alpha, d

# Beyond these a formula takes more than a few minutes or a gigabyte.
MAX_BALL_ORDER = {1: 100, 2: 100, d: 24}
MAX_BALL_ORDER_OTHER_DIMENSION = 60
MAX_CUSTOM_ORDER = 13


def limit_cumulant(order: Number, law: Law) -> Formula:
    """Return kappa_order(alpha), the limit of N^(order-1) times that cumulant of D_max / N^2.

    `law` must be rotationally symmetric; Gaussian and Ball may have the symbol d for a dimension.
    For a Radial or a Density the formula is in the threshold radius R, the tail integrals
    I_k = E[(|X|^2 - R^2)^k; |X| > R], and the derivatives g_j of the density of |X|^2 at R^2.

    >>> import symdisp as sd
    >>> limit_cumulant(1, sd.Uniform()).expr
    alpha**2*(alpha**2 - 3*alpha + 3)/6
    >>> r = sympy.Symbol("r")
    >>> limit_cumulant(2, sd.Radial(sympy.exp(-r), r, 3, (0, sympy.oo))).expr
    -4*alpha**2*(I_1**2 - I_2)
    """
    law = law_for("limit_cumulant", law)
    if law.standard and law.standard.family == "gaussian":
        return gaussian_formula(order, law)
    order = _checked_order(order, law)
    radius = ball_radius(law)
    if radius is None:
        return _custom_formula(order, law)
    return _ball_formula(order, law, radius)


def _checked_order(order: Number, law: Law) -> int:
    """Return `order` if a formula of that order is within reach for this law, not a Gaussian."""
    if ball_radius(law) is None:
        limit, what = MAX_CUSTOM_ORDER, "a formula for a Radial or a Density"
    else:
        limit = MAX_BALL_ORDER.get(law.d, MAX_BALL_ORDER_OTHER_DIMENSION)
        what = f"a formula for a uniform law with {'symbolic d' if law.d == d else f'd = {law.d}'}"
    way_round = "cumulant_values gives numbers to higher orders without the formula"
    return order_within(order, limit, what, way_round)


def _ball_formula(order: int, law: Law, radius: sympy.Expr) -> Formula:
    """Return a polynomial in alpha and, for d > 2, in the threshold radius R of the unit ball."""
    dimension = law.d
    t, size, fraction = map(Quotient.of, generators("t", "d", "alpha"))
    one = size**0
    size = size if dimension == d else one * dimension
    where = {R: (1 - alpha) ** (sympy.S.One / dimension)}
    if dimension in (1, 2):
        t, where = (1 - fraction) ** (2 // dimension), {}

    def written(tails: Split) -> sympy.Expr:
        return radius ** (2 * order) * arranged(split_cumulants(tails)[-1], (R**2, d, alpha))

    expr = written(ball_split(order, order - 2, size, fraction, t))
    at_one = written(ball_split(order, 0, size, one, 0 * one)) if where else None
    return Formula(limit_label(order, law), expr, large_n(dimension), where, at_one)


def _custom_formula(order: int, law: Law) -> Formula:
    assert law.pieces
    pieces = law.pieces.radial
    law.facts.check_order(order)
    where = definitions(pieces, order, order - 2)
    *symbols, _ = where
    integrals, slopes = symbols[:order], symbols[order:]
    # A formula is collected in its first variables, and reads best by the highest integral.
    images = [*reversed(integrals), *reversed(slopes), R**2, alpha]
    field = dict(zip(images, map(Quotient.of, generators(*map(str, images))), strict=True))
    excess = [field[symbol] for symbol in (alpha, *integrals)]
    density = [field[symbol] / factorial(j) for j, symbol in enumerate(slopes)]
    expr = arranged(split_cumulants(Split(field[R**2], excess, density))[-1], images)

    # At alpha = 1 the g_j may be zero or infinite, and the I_k are the moments of |X|^2.
    cumulant = split_cumulants(Split(0, [field[alpha] ** 0, *excess[1:]]))[-1]
    at_one = arranged(cumulant, [*reversed(even_moments(pieces, order)), *images[order:]])
    return Formula(limit_label(order, law), expr, large_n_with_density(), where, at_one)
