"""Densities as NumPy functions.

They are evaluated through logarithms, since x**499 * exp(-x**2/2) / gamma(250) is an ordinary
number whose factors are not.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from flint import arb
from scipy import special

from symdisp._numerics.intervals import precision
from symdisp.laws.exact.enclosures import interval_function
from symdisp.laws.exact.integrals import constant
from symdisp.laws.exact.pieces import x

# Maps points to (log|value|, sign of value).
_Logarithm = Callable[[Any], tuple[Any, Any]]
_GROWING = (sympy.cosh, sympy.sinh, sympy.sech, sympy.csch)
# A sum this far below its largest term, in logarithms, has lost three digits.
_CANCELLATION = -7
# The second resolves 1 - cos(x) at the smallest floats.
_PRECISIONS = 192, 2304


def _log_bessel(scaled: Callable[..., Any], growth: int, n: Any, z: Any) -> tuple[Any, Any]:
    """SciPy's scaled Bessel functions are nan past 2e9, and by then fall as 1/sqrt(z)."""
    near = np.clip(z, -1e9, 1e9)
    size, sign = _split(scaled(n, near))
    return growth * np.abs(z) + size - np.where(z == near, 0, np.log(z / near) / 2), sign


# Functions that soon overflow or underflow.
_LOGARITHMS: dict[Any, Callable[..., Any]] = {
    sympy.erfc: lambda z: (np.log(2) + special.log_ndtr(-np.sqrt(2) * z), 1.0),
    sympy.besseli: partial(_log_bessel, special.ive, 1),
    sympy.besselk: partial(_log_bessel, special.kve, -1),
}


@lru_cache(maxsize=256)
def log_function(expr: sympy.Expr) -> Callable[[Any], Any]:
    """Return log|expr| as a function of an array of x.

    >>> float(log_function(sympy.exp(-x) + sympy.exp(-2 * x))(5000))
    -5000.0
    """
    logarithm = _logarithm(expr)

    def evaluate(points: Any) -> Any:
        points = np.asarray(points, dtype=np.float64)
        with np.errstate(all="ignore"):
            return logarithm(points)[0] + np.zeros(points.shape)

    return evaluate


def _logarithm(expr: sympy.Expr) -> _Logarithm:
    if x not in expr.free_symbols:
        value = constant(expr)
        pair = float(sympy.log(abs(value))), float(sympy.sign(value))
        return lambda _: pair
    if isinstance(expr, _GROWING):
        return _logarithm(expr.rewrite(sympy.exp))
    if expr.func in _LOGARITHMS:
        arguments = list(map(_direct, expr.args))
        return lambda points: _LOGARITHMS[expr.func](*(each(points) for each in arguments))
    if isinstance(expr, sympy.exp):
        exponent = _direct(expr.exp)
        return lambda points: (exponent(points), 1.0)
    if expr.is_Pow:
        base, power = _logarithm(expr.base), _direct(expr.exp)
        return lambda points: _power(*base(points), power(points))
    if expr.is_Mul:
        factors = [_logarithm(factor) for factor in expr.args]
        return lambda points: _product([factor(points) for factor in factors])
    if expr.is_Add:
        return _polynomial(expr) if expr.is_polynomial(x) else _sum(expr)
    direct = _lambdified(expr)
    return lambda points: _split(direct(points))


def _polynomial(expr: sympy.Expr) -> _Logarithm:
    """Evaluate directly, which is quick and accurate, until the terms overflow."""
    direct, far = _lambdified(expr), _sum(expr)

    def logarithm(points: Any) -> tuple[Any, Any]:
        values = direct(points)
        near, finite = _split(values), np.isfinite(values)
        return near if finite.all() else tuple(np.where(finite, near, far(points)))

    return logarithm


def _sum(expr: sympy.Expr) -> _Logarithm:
    """Add the terms by their logarithms, or as intervals where they cancel, as in exp(x) - 1."""
    terms = [_logarithm(term) for term in expr.args]

    def logarithm(points: Any) -> tuple[Any, Any]:
        values = [term(points) for term in terms]
        largest = np.max(np.broadcast_arrays(*(size for size, _ in values)), axis=0)
        offset = np.nan_to_num(largest)
        share, sign = _split(sum(sign * np.exp(size - offset) for size, sign in values))
        size, sign = np.array(offset + share), np.array(sign)
        cancelled = (share < _CANCELLATION) & np.isfinite(largest)
        if cancelled.any() and not expr.is_polynomial(x):
            size[cancelled], sign[cancelled] = _by_intervals(expr, points[cancelled])
        return size, sign

    return logarithm


def _by_intervals(expr: sympy.Expr, points: Any) -> Any:
    """Return the rows of logarithms and of signs. What no precision resolves counts as zero."""
    result = np.repeat([[-np.inf], [0.0]], len(points), axis=1)
    spent_tails = set()
    for i in np.argsort(np.abs(points)):
        tail = np.sign(points[i]) if abs(points[i]) > 1 else None
        if tail in spent_tails:
            continue
        for bits in _PRECISIONS:
            with precision(bits):
                value = interval_function(expr)(arb(points[i]))
            if value.rel_accuracy_bits() > 53:
                if not value.is_zero():
                    result[:, i] = float(abs(value).log()), float(value.sgn())
                break
        else:  # in a tail, as of 1 - tanh(x), the cancellation only gets worse further out
            spent_tails |= {tail} - {None}
    return result


def _direct(expr: sympy.Expr) -> Callable[[Any], Any]:
    """Return `expr` itself. Terms that overflow with opposite signs give an infinity, not nan."""
    direct = _lambdified(expr)
    if not (expr.is_Add and expr.has(x)):
        return direct
    far = _sum(expr)

    def evaluate(points: Any) -> Any:
        values = direct(points)
        if not (lost := np.isnan(values)).any():
            return values
        size, sign = far(points)
        return np.where(lost, sign * np.exp(size), values)

    return evaluate


def _lambdified(expr: sympy.Expr) -> Callable[[Any], Any]:
    expr = expr.xreplace({root: root.evalf(25) for root in expr.atoms(sympy.CRootOf)})
    return sympy.lambdify(x, expr, ["scipy", "numpy"], docstring_limit=0)


def _split(values: Any) -> tuple[Any, Any]:
    return np.log(np.abs(values)), np.sign(np.real(values))


def _power(size: Any, sign: Any, power: Any) -> tuple[Any, Any]:
    return size * power, np.where(power % 2 == 1, sign, 1.0)


def _product(factors: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    size, sign = factors[0]
    for other_size, other_sign in factors[1:]:
        size, sign = size + other_size, sign * other_sign
    return size, sign
