"""Large deviations of the maximal dispersion as N grows with M = alpha N."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from symdisp._arguments import Number, rational, real, selected_fraction, shown
from symdisp.laws.base import Law, checked_law
from symdisp.numeric.tilted.densities import DensityProblem
from symdisp.numeric.tilted.legendre import Conjugate, Transform
from symdisp.numeric.tilted.problem import Array, Problem


@dataclass(frozen=True, eq=False)
class Region:
    """The ball outside which the selected points lie."""

    center: Array
    radius: Any


def scgf(law: Law, alpha: Number, p: Number) -> Any:
    """Return Phi(p)."""
    return _broadcast(_scgf, law, alpha, p, "p")


def rate_function(law: Law, alpha: Number, x: Number) -> Any:
    """Return Psi(x)."""
    return _broadcast(lambda *arguments: _transform(*arguments).value, law, alpha, x, "x")


def optimal_region(law: Law, alpha: Number, p: Number = 0) -> Region:
    """Return the ball."""
    balls = _broadcast(_region, law, alpha, p, "p")
    radius = balls[..., -1]
    return Region(balls[..., :-1], radius if radius.ndim else float(radius))


def conjugate_tilt(law: Law, alpha: Number, x: Number) -> float:
    """Return the p at which Phi'(p) = x."""
    return _broadcast(_conjugate_tilt, law, alpha, x, "x")


def _broadcast(
    work: Callable[[Problem, Fraction, Array], Array],
    law: Law,
    alpha: Number,
    values: Number,
    name: str,
) -> Any:
    """Call `work` once for each distinct alpha, with the exact values that go with it."""
    checked_law(law)
    alphas = _exact(alpha, lambda value: _fraction(selected_fraction(value), "alpha"))
    numbers = _exact(values, lambda value: _fraction(value, name))
    try:
        alphas, numbers = np.broadcast_arrays(alphas, numbers)
    except ValueError:
        raise ValueError(
            f"alpha and {name} must broadcast together, got shapes {alphas.shape} and {numbers.shape}"
        ) from None
    groups: dict[Fraction, list[int]] = {}
    for index, fraction in enumerate(alphas.flat):
        groups.setdefault(fraction, []).append(index)
    result = np.empty((numbers.size, law.d + 1) if work is _region else numbers.size)
    with np.errstate(all="ignore"):
        for fraction, indices in groups.items():
            problem = DensityProblem(law, sympy.Rational(fraction))
            result[indices] = work(problem, fraction, numbers.flat[indices])
    result = result.reshape(numbers.shape + result.shape[1:])
    return result if result.ndim else float(result)


def _exact(values: Number, convert: Callable[[Number], Fraction]) -> Array:
    return np.asarray(np.frompyfunc(convert, 1, 1)(np.asarray(values, dtype=object)), dtype=object)


def _fraction(value: Number, name: str) -> Fraction:
    if isinstance(value, sympy.Expr) and not value.is_Number:
        value = real(value, name).evalf(60)
    return rational(value, name)


def _limit(value: sympy.Expr) -> Fraction | float:
    return _fraction(value, "law") if value.is_finite else float(value)


def _diverges(problem: Problem, tilt: Array) -> Array:
    return (tilt <= _limit(problem.lowest_tilt)) & (tilt != 0)


def _scgf(problem: Problem, alpha: Fraction, p: Array) -> Array:
    exact = 2 * alpha * p
    result = np.where(_diverges(problem, exact), -np.inf, 0.0)
    if (wanted := (result == 0) & (p != 0)).any():
        tilt = exact[wanted].astype(float)
        found = problem.minimum(tilt)
        result[wanted] = tilt * (problem.alpha * found.radius**2 + found.cost)
    return result


def _region(problem: Problem, alpha: Fraction, p: Array) -> Array:
    tilt = 2 * alpha * p
    if (diverges := _diverges(problem, tilt)).any():
        raise ValueError(
            f"p has no optimal region: the tilt diverges at {shown(float(p[diverges][0]))}"
        )
    found = problem.minimum(tilt.astype(float))
    return np.column_stack([found.center, found.radius])


def _transform(problem: Problem, alpha: Fraction, x: Array) -> Transform:
    """Return sup over s of s G - s y, with y = x / (2 alpha)."""
    exact = x / (2 * alpha)
    top = alpha * _limit(problem.squared_radius)
    typical = problem.minimum(np.zeros(1))
    mean = float((problem.alpha * typical.radius**2 + typical.excess)[0])
    result = Transform(np.full(len(x), np.inf), np.full(len(x), np.nan), np.zeros(len(x), bool))
    possible = (exact > 0) & (exact < top)
    high = exact > max(mean, top / 2)

    def from_zero(tilt: Array) -> tuple[Array, Array]:
        found = problem.minimum(tilt)
        base = problem.alpha * found.radius**2
        return tilt * (base + found.cost), base + found.excess

    def from_top(tilt: Array) -> tuple[Array, Array]:
        found = problem.minimum(tilt)
        base = -problem.alpha * found.room
        return tilt * (base + found.cost), base + found.excess

    for evaluate, rows, offset in (
        (from_zero, possible & ~high, 0),
        (from_top, possible & high, top),
    ):
        if rows.any():
            conjugate = Conjugate(evaluate, float(problem.lowest_tilt), problem.alpha / mean)
            for whole, part in zip(
                result, conjugate((exact[rows] - offset).astype(float)), strict=True
            ):
                whole[rows] = part
    return result


def _conjugate_tilt(problem: Problem, alpha: Fraction, x: Array) -> Array:
    tilt = _transform(problem, alpha, x).argument
    if np.isnan(tilt).any() or (tilt <= float(problem.lowest_tilt)).any():
        raise ValueError(
            f"x must be a value that a finite tilt makes typical, got {shown(float(x[0]))}"
        )
    return tilt / (2 * problem.alpha)
