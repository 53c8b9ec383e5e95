"""Large-N cumulants as numbers: the series engine run on intervals until the digits are certain."""

from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import sympy
from flint import arb, ctx, fmpq

from symdisp._arguments import Number, integer, order_within, selected_fraction
from symdisp._numerics.intervals import MAX_DIGITS, certain_digits, enclosure
from symdisp.derive import gaussian, series
from symdisp.derive.tails import ball_radius, ball_tails, even_moments
from symdisp.laws.base import Law
from symdisp.laws.exact.integrals import needs_quadrature
from symdisp.laws.needs import law_for
from symdisp.laws.views import Split, Splits
from symdisp.symbols import alpha as alpha_symbol

# The work grows as the square of the order for the Gaussian, and as its cube for other laws.
MAX_GAUSSIAN_ORDER = 1000
MAX_ORDER = 400
# The most of order^3 digits (order^2 digits for the Gaussian) that takes minutes, not hours.
_MAX_WORK = 10**10
# Up to this order, rational arithmetic is as quick as intervals.
_EXACT_ORDER = 20


def cumulant_values(
    order: Number, law: Law, alpha: Number, digits: Number = 15
) -> list[mpmath.mpf]:
    """Return [kappa_1, ..., kappa_order], each with at least `digits` correct digits.

    kappa_l is the limit of N^(l-1) times the l-th cumulant of D_max / N^2 at M = alpha N. `law` is
    any law with a density, symmetric or not. No formula is built.

    >>> import symdisp as sd
    >>> [mpmath.nstr(k, 12) for k in cumulant_values(2, sd.Exponential(), "1/10")]
    ['0.0922636930682', '0.12582443305']
    """
    law, fraction = law_for("cumulant_values", law), selected_fraction(alpha)
    digits = integer(digits, "digits", 1, MAX_DIGITS)
    way_round = "scgf and rate_function give the whole distribution"
    if law.standard and law.standard.family == "gaussian":
        order = order_within(order, MAX_GAUSSIAN_ORDER, "a Gaussian law", way_round)
        _check_work(order, 2, digits)
        sigma = law.standard.length
        return certain_digits(lambda: _gaussian(order, law.d, sigma, fraction), digits)

    splits = law.splits
    assert splits
    order = order_within(order, MAX_ORDER, "a law that is not Gaussian", way_round)
    _check_work(order, 3, digits)
    law.facts.check_order(order)
    if digits > splits.max_digits:
        raise ValueError(
            f"digits must be at most {splits.max_digits} for a density that is integrated "
            f"numerically, got {digits}"
        )
    exact = _rational_tails(order, law, fraction)
    if exact is not None:
        values = series.split_cumulants(exact)
        return certain_digits(lambda: _scaled(values, ball_radius(law) or sympy.S.One), digits)
    return certain_digits(
        _giving_up(lambda: _from_split(order, splits, fraction), order, fraction), digits
    )


def _check_work(order: int, power: int, digits: int) -> None:
    if order**power * digits > _MAX_WORK:
        raise ValueError(
            f"digits must be at most {_MAX_WORK // order**power} at order {order}, got {digits}; "
            "ask for fewer digits or a lower order"
        )


def _gaussian(order: int, d: int, sigma: sympy.Expr, alpha: sympy.Expr) -> list[arb]:
    values = {alpha_symbol: alpha}  # kept exact, so that 1 - alpha loses nothing
    start = {alpha_symbol: enclosure(alpha), gaussian.a: arb(d) / 2}
    if alpha != 1:
        for symbol, definition in reversed(gaussian.threshold(d).items()):
            values[symbol] = start[symbol] = enclosure(definition, values)
    return _scaled(gaussian.gaussian_cumulants(order, start), sigma)


def _scaled(cumulants: Sequence[Any], length: sympy.Expr) -> list[arb]:
    area = enclosure(length**2)
    return [area**n * value for n, value in enumerate(cumulants, 1)]


def _from_split(order: int, splits: Splits, alpha: sympy.Expr) -> list[arb]:
    split = splits.at(alpha, order, order - 2)
    return series.split_cumulants(split) if split.t.is_finite() else [split.t]


def _rational_tails(order: int, law: Law, alpha: sympy.Expr) -> Split | None:
    """Return exact Split where they are cheap, since intervals cannot show that a cumulant is zero.

    That does happen: at alpha = 1, the odd ones after the first vanish for the disc.
    """

    def exact(number: sympy.Rational) -> fmpq:
        return fmpq(number.p, number.q)

    if ball_radius(law) is not None:
        if not alpha.is_Rational or alpha.q > 2**64 or (alpha != 1 and order > _EXACT_ORDER):
            return None
        # A rational t needs d < 128 here, and SymPy would be slow to deny it for a huge d.
        t = (1 - alpha) ** sympy.Rational(2, min(law.d, 129))
        derivatives = 0 if alpha == 1 else order - 2
        if t.is_Rational:
            return ball_tails(order, derivatives, fmpq(law.d), exact(alpha), exact(t))
    elif (
        alpha == 1 and law.pieces and law.pieces.radial and not needs_quadrature(law.pieces.radial)
    ):
        excess = [alpha, *even_moments(law.pieces.radial, order)]
        if all(moment.is_Rational for moment in excess):
            return Split(0, list(map(exact, excess)), [])
    return None


def _giving_up(
    compute: Callable[[], list[arb]], order: int, alpha: sympy.Expr
) -> Callable[[], list[arb]]:
    """Stop `compute` at far more precision than it can need, rather than after hours."""
    # Each order cancels a few powers of alpha or of 1 - alpha.
    small = min(alpha, 1 - alpha) or sympy.S.One
    allowance = 4096 + order * (256 - 8 * int(sympy.log(small, 2).evalf()))
    precisions = []

    def guarded() -> list[arb]:
        precisions.append(ctx.prec)
        if ctx.prec > precisions[0] + allowance:
            raise ArithmeticError(
                f"the cumulants are still uncertain at {precisions[-2]} bits: one may be zero, "
                "or the density may vanish at the threshold"
            )
        return compute()

    return guarded
