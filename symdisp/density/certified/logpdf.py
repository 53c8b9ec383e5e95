"""Evaluate a density in intervals: its values, its Taylor series, its logarithm and its decay."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from math import inf, isqrt
from sys import float_info
from typing import Any

import sympy
from flint import arb, arb_series, ctx

from symdisp.algorithms.intervals import IntervalFunction, midpoint, precision
from symdisp.density.pieces import x
from symdisp.support.arguments import binary_value

WAVES = sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.sinc, sympy.besselj, sympy.bessely


def interval_function(expr: sympy.Expr) -> Callable[[Any], Any]:
    """Return `expr` as a function of an interval or a series, at the current precision.

    >>> interval_function(x**2 / 2)(arb(3))
    4.50000000000000
    """
    return _compiled(expr, ctx.prec)


def taylor(expr: sympy.Expr, point: arb, count: int) -> list[arb]:
    """Return the first `count` Taylor coefficients of `expr` at `point`.

    >>> taylor(1 / x, arb(1), 3)
    [1.00000000000000, -1.00000000000000, 1.00000000000000]
    """
    with precision(ctx.prec, series_terms=count):
        try:
            known = arb_series(interval_function(expr)(arb_series([point, 1]))).coeffs()
        except (ValueError, ZeroDivisionError):  # a divisor is not yet known to differ from zero
            return [arb.nan()] * count
    return [*known, *[arb(0)] * count][:count]


@lru_cache(maxsize=1024)
def _compiled(expr: sympy.Expr, bits: int) -> IntervalFunction:
    return IntervalFunction(expr, [x])


# The logarithm of a density, with certain digits however small the density is.
#
# More precision mends most cancellations, but not one that grows exponentially, as in 1 + erf(x) or
# 1 - exp(-exp(-x)). There each function is written as its limit plus a small rest, and the limits
# cancel in algebra.

# The third resolves 1 - cos(x) at the least float, and the last exp(-x^2) at the greatest's square.
_SPARE_BITS = 64, 448, 2240, 4500
_SMALL = 2.0**-16  # a rest this far below its limit is worth keeping apart
# Methods of arb, by name. SymPy would turn its own erfc(-z) back into 2 - erfc(z).
_erfc, _expm1, _log1p = map(sympy.Function, ("erfc", "expm1", "log1p"))


def certified_logpdf(expr: sympy.Expr, point: arb, bits: int = 56) -> arb:
    """Return log|expr| at an exact point, to `bits` relative to 1 + |log|; or nan if that fails.

    It is -inf where it is only known to lie below the range of floats.

    >>> from symdisp.density.pieces import x
    >>> round(float(certified_logpdf(1 + sympy.erf(x), arb(-1000))), 3)
    -1000007.48
    """
    below_floats = False
    for spare in _SPARE_BITS:
        with precision(bits + spare):
            value = _logarithm(expr, point, bits)
            if value.is_finite() and value.rad() < (1 + abs(value.mid())) / 2**bits:
                return value
            below_floats = below_floats or _upper_bound(expr, point) < -float_info.max
            if below_floats and bits < 64:
                break
    return arb.neg_inf() if below_floats else arb.nan()


def _upper_bound(expr: sympy.Expr, point: arb) -> arb:
    bound = interval_function(expr)(point).abs_upper()
    return arb.neg_inf() if bound.is_zero() else bound.log()


def _logarithm(expr: sympy.Expr, point: arb, bits: int) -> arb:
    if expr.is_Mul:
        return sum(_logarithm(factor, point, bits) for factor in expr.args)
    if expr.is_Pow:
        return interval_function(expr.exp)(point) * _logarithm(expr.base, point, bits)
    if isinstance(expr, sympy.exp):
        return interval_function(expr.exp)(point)
    if isinstance(expr, sympy.gamma) and (z := interval_function(expr.args[0])(point)) > 0:
        return z.lgamma()
    value = interval_function(expr)(point)
    if value.rel_accuracy_bits() < bits:
        value = interval_function(_limits_separated(expr, point))(point)
    return abs(value).log()


def _limits_separated(expr: sympy.Expr, point: arb) -> sympy.Expr:
    """Rewrite `expr` with every function that is near a constant at `point` as that plus a rest."""
    if _is_polynomial(expr):
        return expr
    parts = [_limits_separated(part, point) for part in expr.args]
    if expr.is_Add or expr.is_Mul:
        return _multiplied_out(expr.func, *parts)
    inner = parts[0]
    value = interval_function(inner)(point)
    if isinstance(expr, sympy.erf | sympy.erfc | sympy.tanh | sympy.coth) and abs(value) > 1:
        return _limit_plus_rest(expr.func, inner, 1 if value > 0 else -1)
    if isinstance(expr, sympy.exp) and abs(value) < _SMALL:
        return 1 + _expm1(inner)
    if expr.is_Pow or isinstance(expr, sympy.log):
        limit, rest = inner.as_coeff_Add()
        if limit > 0 and abs(interval_function(rest / limit)(point)) < _SMALL:
            change = _log1p(rest / limit)
            if expr.is_Pow:
                return _multiplied_out(sympy.Mul, limit ** parts[1], 1 + _expm1(parts[1] * change))
            return sympy.log(limit) + change
    return expr if tuple(parts) == expr.args else expr.func(*parts)


@lru_cache(maxsize=1024)
def _is_polynomial(expr: sympy.Expr) -> bool:
    return not expr.free_symbols or bool(expr.is_polynomial())


@lru_cache(maxsize=1024)
def _multiplied_out(operation: type, *parts: sympy.Expr) -> sympy.Expr:
    return sympy.expand_mul(operation(*parts), deep=False)


@lru_cache(maxsize=1024)
def _limit_plus_rest(function: type, inner: sympy.Expr, sign: int) -> sympy.Expr:
    size = sign * inner
    if function is sympy.tanh:
        return sign - 2 * sign / (sympy.exp(2 * size) + 1)
    if function is sympy.coth:
        return sign + 2 * sign / _expm1(2 * size)
    erf = sign - sign * _erfc(size)
    return erf if function is sympy.erf else 1 - erf


# How a density falls as x grows: as which power, and how fast against a Gaussian.
#
# Both are measured on its logarithm far beyond the range of floats. SymPy's `limit` can run for
# ever, and can be wrong, as for erf(x + 1) - erf(x - 1).

UNKNOWN_DECAY = "cannot tell how the density decays, and so which tilts diverge"
# Values are taken at 2^n and its square or fourth power, for the first n at which they can be.
_POWER_OCTAVES, _DECAY_OCTAVES = (256, 32, 4, 1), (1 << 14, 512, 128)
_NEIGHBOURS = 4  # points at each scale, in case the density oscillates
_DECAY_BITS = 1400  # recover a fraction of 200 digits, as the square of any float is
# A rate that changes by this factor when x is squared has no finite limit: log(x) doubles.
_UNSTEADY = 1.5
_UNSTEADY_WAVE = 1e6  # and one that changes by less may only be on another part of a slow wave
_STEADY = 1e-14  # rates that agree to this share have reached their limit
_ROUNDING = 1e-9  # of a power; it keeps x^-3 itself on the side of divergence


@lru_cache(maxsize=256)
def falling_power(expr: sympy.Expr) -> float:
    """Return a number just below the s with expr ~ x^-s at infinity; inf if it beats all powers.

    >>> round(falling_power(1 / (1 + x**2)), 6), falling_power(sympy.exp(-sympy.sqrt(x)))
    (2.0, inf)
    """
    for n, rows in _logpdf_far_out(expr, _POWER_OCTAVES, (1, 2, 4), bits=56):
        if not any(value.is_nan() for row in rows for value in row):
            with precision(128):
                first, second, third = (max(row, key=arb.mid) / arb.const_log2() for row in rows)
                near, far = (first - second) / n, (second - third) / (2 * n)
                if not third.is_finite() or (far > 1 and far > _UNSTEADY * near > 0):
                    return inf
                # A slope that still drifts comes from a logarithm, and its limit lies further on.
                return float(far - 2 * abs(far - near) - _ROUNDING)
    return -inf


def power_at(expr: sympy.Expr, end: sympy.Expr, way: int) -> float:
    """Return a number just below the s with expr ~ |x - end|^s, on the side of `end` given."""
    return falling_power(expr.xreplace({x: end + way / x}))


@lru_cache(maxsize=256)
def gaussian_decay(expr: sympy.Expr) -> sympy.Expr:
    """Return the limit of -log(expr)/x^2, exactly if it is a fraction. Tilts below -that diverge.

    >>> gaussian_decay(sympy.erf(x / 3 + 1) - sympy.erf(x / 3 - 1))
    1/9
    """
    for n, rows in _logpdf_far_out(expr, _DECAY_OCTAVES, (1, 2), _DECAY_BITS):
        if all(value.is_finite() for row in rows for value in row):
            with precision(_DECAY_BITS):
                near, far = (
                    [-value / (arb(2) ** (k * n) + j) ** 2 for j, value in enumerate(row)]
                    for k, row in enumerate(rows, 1)
                )
                return _limit_of_rates(near, far, waves=expr.has(*WAVES))
    # A logpdf below the range of floats, at the last scale, is below -x^4.
    if all(value == arb.neg_inf() for value in rows[-1]):
        return sympy.oo
    raise ArithmeticError(UNKNOWN_DECAY)


def _limit_of_rates(near: Sequence[arb], far: Sequence[arb], *, waves: bool) -> sympy.Expr:
    """Return the limit of -log(f)/x^2, from its values around a large x and around its square."""
    factor = _UNSTEADY_WAVE if waves else _UNSTEADY
    if all(b > factor * a > 0 for a in near for b in far):
        return sympy.oo
    if all(a > factor * abs(b) for a in near for b in far):
        return sympy.S.Zero
    error = max((rate - far[0]).abs_upper() for rate in (*near, *far))
    if not error < _STEADY * far[0]:
        raise ArithmeticError(UNKNOWN_DECAY)
    value, slack = (binary_value(midpoint(each)) for each in (far[0], error))
    simple = value.limit_denominator(isqrt(int(1 / slack)) // 2 + 1) if slack else value
    return sympy.Rational(simple if abs(simple - value) <= slack else value)


def _logpdf_far_out(
    expr: sympy.Expr, octaves: Sequence[int], powers: Sequence[int], bits: int
) -> Iterator[tuple[int, list[list[arb]]]]:
    """Yield each n with the logpdf around each power of 2^n."""
    shape = expr.as_independent(x, as_Add=False)[1]
    steps = range(_NEIGHBOURS if shape.has(*WAVES) else 1)
    for n in octaves:
        points = [[arb(2 ** (k * n) + j) for j in steps] for k in powers]
        yield n, [[certified_logpdf(shape, point, bits) for point in row] for row in points]
