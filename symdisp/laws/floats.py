"""Densities as NumPy functions.

They are evaluated through logarithms, since x**499 * exp(-x**2/2) / gamma(250) is an ordinary
number whose factors are not.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from scipy import special

from symdisp.laws.base import x
from symdisp.laws.integrals import constant

# Maps points to (log|value|, sign of value).
_Logarithm = Callable[[Any], tuple[Any, Any]]
_GROWING = (sympy.cosh, sympy.sinh, sympy.sech, sympy.csch)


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


def function(expr: sympy.Expr) -> Callable[[Any], Any]:
    """Return |expr| as a function of an array of x."""
    logarithm = log_function(expr)
    return lambda points: np.exp(logarithm(points))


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
        return _combined(_product, expr)
    if expr.is_Add and expr.has(sympy.exp, *_GROWING, *_LOGARITHMS):
        return _combined(_sum, expr)
    direct = _lambdified(expr)
    if not expr.is_Add:
        return lambda points: _split(direct(points))
    far = _combined(_sum, expr)

    def logarithm(points: Any) -> tuple[Any, Any]:
        values = direct(points)  # the more accurate, until the terms overflow
        if (finite := np.isfinite(values)).all():
            return _split(values)
        (size, sign), (far_size, far_sign) = _split(values), far(points)
        return np.where(finite, size, far_size), np.where(finite, sign, far_sign)

    return logarithm


def _combined(combine: Callable[[list[Any]], tuple[Any, Any]], expr: sympy.Expr) -> _Logarithm:
    parts = [_logarithm(part) for part in expr.args]
    return lambda points: combine([part(points) for part in parts])


def _direct(expr: sympy.Expr) -> Callable[[Any], Any]:
    """Return `expr` itself. Terms that overflow with opposite signs give an infinity, not nan."""
    direct = _lambdified(expr)
    if not (expr.is_Add and expr.has(x)):
        return direct
    far = _combined(_sum, expr)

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


def _sum(terms: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    largest = np.nan_to_num(np.max(np.broadcast_arrays(*(size for size, _ in terms)), axis=0))
    size, sign = _split(sum(sign * np.exp(size - largest) for size, sign in terms))
    return largest + size, sign
