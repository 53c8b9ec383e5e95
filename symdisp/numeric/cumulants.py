"""Large-N cumulants as numbers: the series engine run on intervals until the digits are certain."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import mpmath
import sympy
from flint import arb, ctx, fmpq

from symdisp.algorithms.intervals import MAX_DIGITS, certain_digits, enclosure, midpoint, precision
from symdisp.density.certified.integrals import needs_quadrature
from symdisp.density.views import MomentSolver, PartialMoments
from symdisp.derive.limit import gaussian, series
from symdisp.derive.limit.ball import ball_partial_moments
from symdisp.derive.limit.cumulants import even_moments
from symdisp.derive.limit.series import Expansion, coefficients_needed
from symdisp.laws.base import Law
from symdisp.laws.needs import law_for
from symdisp.numeric.float_moments import solver_for
from symdisp.support import progress
from symdisp.support.arguments import Number, PrecisionWarning, integer, selected_fraction, shown
from symdisp.support.caps import Cap, is_forced, too_costly
from symdisp.symbols import alpha as alpha_symbol

# The times are rough; benchmarks/cumulant_values.py measures them. The work grows as the
# square or the cube of the order, on numbers whose length grows with it.
GAUSSIAN_CAP, CAP = Cap(limit=1000, seconds=10, growth=3), Cap(limit=400, seconds=150, growth=4)
# The cap on order^3 digits (order^2 digits for the Gaussian), and its time.
_MAX_WORK, _MAX_WORK_SECONDS = 10**10, 100
# From this order on, a pilot run at a quarter of it predicts the precision that is needed. The loss
# is about linear in the order, and the factor is 4 with a margin.
_PILOT_ORDER, _PILOT_FACTOR = 64, 5
# Up to this order, rational arithmetic is as quick as intervals.
_EXACT_ORDER = 20
# Intervals that come from floats: the most digits they can have, the fewest worth returning, and
# a precision at which rounding adds nothing to their width.
_FLOAT_DIGITS, _FEWEST_DIGITS, _FLOAT_BITS = 15, 2, 256
# A 1/N term of this share leaves an error near its square, a tenth.
_LARGE_SHARE = 1 / 3
_WAY_ROUND = "use scgf and rate_function for the whole distribution"


class _Request(NamedTuple):
    order: int
    law: Law
    alpha: sympy.Expr
    digits: int
    corrected: bool  # whether the 1/N terms are wanted


# Takes the expansion, and returns the rows that are wanted of it. Each runs over l = 1, 2, ...
_Rows = Callable[[Expansion], list[list[Any]]]


class _Route(NamedTuple):
    """`expansion` gives rationals, or intervals at FLINT's precision, in units of `length`."""

    expansion: Callable[[], Expansion]
    length: sympy.Expr = sympy.S.One
    refinable: bool = True

    def intervals(self, rows: _Rows) -> list[arb]:
        area = enclosure(self.length**2)
        # Rationals are added up before they are enclosed, so that a zero is known to be one.
        return [area**n * term for row in rows(self.expansion()) for n, term in enumerate(row, 1)]


# Takes the number of Taylor coefficients, and returns partial moments with their unit of length.
_Rational = Callable[[_Request, int], tuple[PartialMoments, sympy.Expr] | None]


def cumulant_values(
    order: Number,
    law: Law,
    alpha: Number,
    digits: Number = 15,
    *,
    N: Number | None = None,
    force: bool = False,
) -> list[mpmath.mpf]:
    """Return [kappa_1, ..., kappa_order], each with at least `digits` correct digits.

    kappa_l is the limit of N^(l-1) times the l-th cumulant of D_max / N^2 at M = alpha N. With `N`,
    return kappa_l + delta_l / N. The digits are then those of this sum, which itself misses the
    scaled cumulant by a term of order 1/N^2; a RuntimeWarning says when N is plainly too small.

    `law` is any law with a density, symmetric or not. No formula is built. A density known only in
    floats gives at most 15 digits, and a RuntimeWarning if fewer are right than were asked for.
    Empirical has kappa_1 and kappa_2 only. The order is capped at 400, or 1000 for a Gaussian with
    one sigma, and high orders have a cap on the digits; `force=True` lifts these caps.

    >>> import symdisp as sd
    >>> [mpmath.nstr(k, 12) for k in cumulant_values(2, sd.Exponential(), "1/10")]
    ['0.0922636930682', '0.12582443305']
    >>> [mpmath.nstr(k, 12) for k in cumulant_values(2, sd.Gaussian(2), "2/5", N=100)]
    ['1.2056260684', '1.602048']
    """
    request = _checked(order, law, alpha, digits, corrected=N is not None, force=force)
    if N is None:
        return _values(request, lambda expansion: [expansion.kappa])
    size = integer(N, "N", 2)
    if 2 * request.alpha * size < 3:  # alpha may be M/N rounded to a float
        raise ValueError(
            f"M = alpha N must be at least 2, got alpha={shown(alpha)} and N={shown(N)}"
        )

    def rows(expansion: Expansion) -> list[list[Any]]:
        kappa, delta = expansion
        return [[k + term / size for k, term in zip(kappa, delta, strict=True)], kappa[:2]]

    values = _values(request, rows)
    corrected, limits = values[: request.order], values[request.order :]
    for name, value, limit in zip(("mean", "variance"), corrected, limits, strict=False):
        if abs(value - limit) > _LARGE_SHARE * limit:
            warnings.warn(
                f"N={size} is too small for the expansion in 1/N, whose first term changes the "
                f"{name} by {float(abs(value / limit - 1)):.0%}; use simulate",
                RuntimeWarning,
                stacklevel=2,
            )
            break
    return corrected


def expansion_values(order: Number, law: Law, alpha: Number, digits: Number = 15) -> Expansion:
    """Return the lists of kappa_l and of delta_l, as `cumulant_values` would their sums.

    >>> import symdisp as sd
    >>> [mpmath.nstr(term) for term in expansion_values(2, sd.Gaussian(2), "2/5").delta]
    ['-2.08', '-3.6352']
    """
    request = _checked(order, law, alpha, digits, corrected=True, force=False)
    values = _values(request, list)
    return Expansion(values[: request.order], values[request.order :])


def _checked(
    order: Number, law: Law, alpha: Number, digits: Number, *, corrected: bool, force: bool
) -> _Request:
    law, fraction = law_for("cumulant_values", law), selected_fraction(alpha)
    order, digits = integer(order, "order", 1), integer(digits, "digits", 1, MAX_DIGITS)
    if law.atoms is not None and coefficients_needed(order, corrected=corrected):
        wanted = "the 1/N terms" if corrected else "cumulants past the second"
        raise ValueError(f"law must have a density for {wanted}, got {shown(law)}; use simulate")
    if law.standard and law.standard.family == "gaussian":
        work = GAUSSIAN_CAP.checked(order, "a Gaussian law", _WAY_ROUND, force=force) ** 2
    else:
        law.facts.check_order(order)
        _check_digits(solver_for(law), digits)
        what = "a law that is not a Gaussian with one sigma"
        work = CAP.checked(order, what, _WAY_ROUND, force=force) ** 3
    if work * digits > _MAX_WORK and not is_forced(force):
        reason = f"digits must be at most {_MAX_WORK // work} at order {order}, got {digits}"
        seconds = _MAX_WORK_SECONDS * work * digits / _MAX_WORK
        raise too_costly(reason, seconds, "ask for fewer digits or a lower order")
    return _Request(order, law, fraction, digits, corrected)


def _values(request: _Request, rows: _Rows) -> list[mpmath.mpf]:
    """Return the digits of the rows, one after the other."""
    with progress.on_terminal():
        route = _route(request)
        if route.refinable:
            return _certified(request, route, rows)[0]
        with precision(_FLOAT_BITS):
            intervals = route.intervals(rows)
    return _surviving_digits(intervals, request.digits)


def _certified(request: _Request, route: _Route, rows: _Rows) -> tuple[list[mpmath.mpf], int]:
    """Return the rows to the digits requested, and the bits that the computation lost."""
    predicted = 0
    if request.order >= _PILOT_ORDER:  # doubling alone takes six runs for Cube(3) at order 400
        pilot = request._replace(order=request.order // 4, digits=1)
        predicted = _PILOT_FACTOR * _certified(pilot, _route(pilot), rows)[1]
    # Give up far beyond what can be needed: each order cancels a few powers of alpha or 1 - alpha.
    small = min(request.alpha, 1 - request.alpha) or sympy.S.One
    allowance = 4096 + request.order * (256 - 8 * int(sympy.log(small, 2).evalf()))
    tried: list[int] = []
    lost = 0

    def attempt() -> list[arb]:
        nonlocal lost
        tried.append(ctx.prec + (predicted << len(tried)))
        if tried[-1] > tried[0] + allowance:
            raise ArithmeticError(
                f"the cumulants are still uncertain at {tried[-2]} bits: one may be zero, "
                "or the density may vanish or have a kink at the threshold"
            )
        with precision(tried[-1]):
            intervals = route.intervals(rows)
        lost = max(0, *(tried[-1] - each.rel_accuracy_bits() for each in intervals))
        return intervals

    return certain_digits(attempt, request.digits), lost


def _route(request: _Request) -> _Route:
    """Choose the method. Two families can do better than the intervals of their partial moments."""
    family = request.law.standard and request.law.standard.family
    if family == "gaussian":
        return _by_recurrence(request)
    return _by_partial_moments(request, _rational_ball if family == "ball" else _rational_moments)


def _by_recurrence(request: _Request) -> _Route:
    order, law, alpha, _, corrected = request
    assert law.standard

    def expansion() -> Expansion:
        values = {alpha_symbol: alpha}  # kept exact, so that 1 - alpha loses nothing
        start = {alpha_symbol: enclosure(alpha), gaussian.a: arb(law.d) / 2}
        if alpha != 1:
            for symbol, definition in reversed(gaussian.definitions(law.d).items()):
                values[symbol] = start[symbol] = enclosure(definition, values)
        delta = gaussian.gaussian_corrections(order, start) if corrected else []
        return Expansion(gaussian.gaussian_cumulants(order, start), delta)

    return _Route(expansion, law.standard.length)


def _rational_ball(request: _Request, count: int) -> tuple[PartialMoments, sympy.Expr] | None:
    order, law, alpha, *_ = request
    assert law.standard
    if not alpha.is_Rational or alpha.q > 2**64 or (alpha != 1 and order > _EXACT_ORDER):
        return None
    # A rational t needs d < 128 here, and SymPy would be slow to deny it for a huge d.
    t = (1 - alpha) ** sympy.Rational(2, min(law.d, 129))
    if not t.is_Rational:
        return None
    moments = ball_partial_moments(
        order, count, fmpq(law.d), fmpq(alpha.p, alpha.q), fmpq(t.p, t.q)
    )
    return moments, law.standard.length


def _rational_moments(request: _Request, _: int) -> tuple[PartialMoments, sympy.Expr] | None:
    radial = request.law.pieces.radial if request.law.pieces else ()
    if request.alpha != 1 or not radial or needs_quadrature(radial):
        return None
    excess = [request.alpha, *even_moments(radial, request.order)]
    if not all(moment.is_Rational for moment in excess):
        return None
    return PartialMoments(0, [fmpq(moment.p, moment.q) for moment in excess]), sympy.S.One


def _by_partial_moments(request: _Request, rational: _Rational) -> _Route:
    """Run the series engine, on rational partial moments where the law has them.

    Intervals cannot show that a cumulant is zero, and that does happen: at alpha = 1, the odd ones
    after the first vanish for the disc.
    """
    order, law, alpha, _, corrected = request
    solver = solver_for(law)
    count = 0 if alpha == 1 else coefficients_needed(order, corrected=corrected)

    def expanded(moments: PartialMoments) -> Expansion:
        if corrected:
            return series.expansion_from(moments, law.d)
        kappa = series.cumulants_from(moments)
        if order > 1 and not arb(moments.gap).is_zero():
            kappa[1] += _gap_variance(moments)
        return Expansion(kappa, [])

    def enclosed() -> Expansion:
        moments = solver.at(alpha, order, count)
        is_found = arb(moments.t).is_finite()
        return expanded(moments) if is_found else Expansion([moments.t], [moments.t])

    if found := rational(request, count):
        return _Route(partial(expanded, found[0]), found[1])
    return _Route(enclosed, refinable=solver.refinable)


def _gap_variance(moments: PartialMoments) -> arb:
    """Return what kappa_2 gains when alpha falls between atoms, and t is the middle of the gap.

    A sample moves t to one end of the gap or the other, which takes alpha gap |share - alpha| off
    D/N^2. The share of its points beyond the gap is normal, so that is a half-normal variable.
    """
    alpha = moments.excess[0]
    return (1 - 2 / arb.pi()) * alpha**3 * (1 - alpha) * moments.gap**2


def _check_digits(solver: MomentSolver, digits: int) -> None:
    limit, how = solver.max_digits, "integrated numerically"
    if not solver.refinable:
        limit, how = _FLOAT_DIGITS, "known only in floats"
    if digits > limit:
        raise ValueError(
            f"digits must be at most {limit} for a density that is {how}, got {digits}"
        )


def _surviving_digits(intervals: list[arb], digits: int) -> list[mpmath.mpf]:
    """Return the middles of intervals that come from floats, and say how many digits are left."""
    bits = min(each.rel_accuracy_bits() if each.is_finite() else 0 for each in intervals)
    right = math.floor(bits * math.log10(2))
    way_round = "a Density with a SymPy expression gives any number"
    if right < min(digits, _FEWEST_DIGITS):
        raise ArithmeticError(
            "the density is known only in floats, which leave almost no digit of these cumulants; "
            f"ask for a lower order, or note that {way_round}"
        )
    if right < digits:
        warnings.warn(
            f"only {right} of the {digits} digits are right, as the density is known only in "
            f"floats; {way_round}",
            PrecisionWarning,
            stacklevel=4,
        )
    return [midpoint(each, _FLOAT_BITS // 4) for each in intervals]
