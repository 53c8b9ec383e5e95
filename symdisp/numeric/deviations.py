"""Large deviations of the maximal dispersion as N grows with M = alpha N.

This module checks and broadcasts the arguments and deals with the ends of the domains, in exact
arithmetic. ``symdisp.numeric.tilted`` solves the variational problem in the tilt s = 2 alpha p.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from symdisp._arguments import Number, rational, real, selected_fraction, shown
from symdisp.laws.base import Law, checked_law
from symdisp.laws.empirical import Empirical
from symdisp.numeric.tilted.atoms import AtomProblem
from symdisp.numeric.tilted.densities import DensityProblem, exact
from symdisp.numeric.tilted.legendre import Conjugate, Transform
from symdisp.numeric.tilted.problem import Array, Problem

# Beyond these, squares and products of the arguments leave the range of floats.
_LARGEST = Fraction(10) ** 100
_SMALLEST = 1 / _LARGEST
# The ends of the range of an Empirical law are computed, so they are known only to this.
_BLUR = 1e-12


@dataclass(frozen=True, eq=False)
class Region:
    """The ball outside which the selected points lie."""

    center: Array
    radius: Any


def scgf(law: Law, alpha: Number, p: Number) -> Any:
    """Return Phi(p) = -lim log E[exp(-p D_max / N)] / N, which is -inf where that diverges.

    With W = max(|X - c|^2 - t, 0), it is the extremum over the centre c and the threshold t of

        2 alpha^2 p t - log E exp(-2 alpha p W):

    the minimum for p > 0 and the maximum for p < 0. `alpha` and `p` broadcast against each other.

    >>> from symdisp import Exponential
    >>> print(f"{scgf(Exponential(), '1/2', 1):.12f}")
    0.345457068012
    >>> scgf(Exponential(), "1/2", [-1, 0])
    array([-inf,   0.])
    """
    return _broadcast(_scgf, law, alpha, _tilts(p), "p")


def rate_function(law: Law, alpha: Number, x: Number) -> Any:
    """Return Psi(x) = sup over p of Phi(p) - p x, so that P(D_max / N^2 near x) ~ exp(-N Psi(x)).

    It is inf outside the range of D_max / N^2. Where Phi has a kink, Psi is only the convex
    envelope of the true rate, and a RuntimeWarning says so. `alpha` and `x` broadcast.

    >>> from symdisp import Uniform
    >>> rate_function(Uniform(), "1/2", [0.05, 0.1, 0.125]).round(8)
    array([0.07370331, 0.15195339,        inf])
    """
    return _broadcast(_rate, law, alpha, _each(x, _level), "x")


def optimal_region(law: Law, alpha: Number, p: Number = 0) -> Region:
    """Return the `center` and `radius` of the ball whose outside is selected under the tilt `p`.

    They attain the extremum in `scgf`. The centre is an array of length d; if `alpha` or `p` is
    an array, both fields have its shape in front. Of equally good balls, one is returned.

    >>> from symdisp import Exponential
    >>> region = optimal_region(Exponential(), "1/10")
    >>> print(region.center.round(6), round(region.radius, 6))
    [1.659693] 1.596267
    """
    balls = _broadcast(_region, law, alpha, _tilts(p), "p")
    radius = balls[..., -1]
    return Region(balls[..., :-1], radius if radius.ndim else float(radius))


def conjugate_tilt(law: Law, alpha: Number, x: Number) -> float:
    """Return the p that makes x typical: Phi'(p) = x, or the kink where Phi' jumps over x.

    >>> from symdisp import Gaussian
    >>> round(conjugate_tilt(Gaussian(2), "4/7", "0.666053312979927"), 10)
    1.0
    """
    return _broadcast(_conjugate_tilt, law, alpha, _each(x, _level), "x")


def _each(values: Number, convert: Callable[[Number], Fraction | float]) -> Array:
    """Return an array of exact numbers; a float stands for the decimal that it prints as."""
    if np.ma.is_masked(values):
        raise ValueError("alpha, p and x must have no masked entries")
    array = np.asarray(values, dtype=object)
    return np.array([convert(value) for value in array.flat], dtype=object).reshape(array.shape)


def _number(value: Number, name: str) -> Fraction | float:
    irrational = isinstance(value, sympy.Expr) and not value.is_Number
    number = exact(real(value, name)) if irrational else rational(value, name)
    if abs(number) > _LARGEST:
        raise ValueError(f"{name} must be at most 1e100 in size, got {shown(value)}")
    return number


def _tilts(p: Number) -> Array:
    return _each(p, lambda value: _number(value, "p"))


def _level(x: Number) -> Fraction | float:
    return float(x) if x in (np.inf, -np.inf) else _number(x, "x")


def _selected(alpha: Number) -> Fraction | float:
    fraction = exact(selected_fraction(alpha))
    if fraction < _SMALLEST:
        raise ValueError(f"alpha must be at least 1e-100, got {shown(alpha)}")
    return fraction


def _broadcast(
    work: Callable[[Problem, Array], Array], law: Law, alpha: Number, values: Array, name: str
) -> Any:
    """Call `work` once for each distinct alpha, with the values that go with it."""
    checked_law(law)
    alphas = _each(alpha, _selected)
    try:
        alphas, values = np.broadcast_arrays(alphas, values)
    except ValueError:
        shapes = f"{alphas.shape} and {values.shape}"
        raise ValueError(f"alpha and {name} must broadcast together, got shapes {shapes}") from None
    groups: dict[Fraction, list[int]] = {}
    for index, fraction in enumerate(alphas.flat):
        groups.setdefault(fraction, []).append(index)
    result = np.empty((values.size, law.d + 1) if work is _region else values.size)
    with np.errstate(all="ignore"):
        for fraction, indices in groups.items():
            result[indices] = work(_problem(law, fraction), values.flat[indices])
    result = result.reshape(values.shape + result.shape[1:])
    return result if result.ndim else float(result)


def _problem(law: Law, alpha: Fraction) -> Problem:
    if isinstance(law, Empirical):
        return AtomProblem(law.points, alpha)
    return DensityProblem(law, alpha)


def _scgf(problem: Problem, p: Array) -> Array:
    tilt = 2 * problem.alpha * p
    result = np.where(problem.diverges(tilt), -np.inf, 0.0)
    if (wanted := (result == 0) & (p != 0)).any():
        found = problem.minimum(tilt[wanted])
        least = float(problem.alpha) * found.radius**2 + found.cost
        result[wanted] = tilt[wanted].astype(float) * least
    return result


def _region(problem: Problem, p: Array) -> Array:
    tilt = 2 * problem.alpha * p
    if (diverges := problem.diverges(tilt)).any():
        limit, first = float(problem.lowest_tilt / (2 * problem.alpha)), float(p[diverges][0])
        raise ValueError(
            f"p must not be so low that the tilt diverges (limit {limit:g}), got {first:g}"
        )
    if problem.alpha < 1 and (p == 0).any() and problem.threshold_in_gap():
        raise ValueError(
            f"alpha = {shown(problem.alpha)} puts the threshold in a gap of the support, "
            "so that the radius at p = 0 is not determined"
        )
    found = problem.minimum(tilt)
    return np.column_stack([found.center, found.radius * (problem.alpha < 1)])


def _rate(problem: Problem, x: Array) -> Array:
    rate, tilt, at_kink = _transform(problem, x)
    if at_kink.any():
        warnings.warn(
            f"the SCGF has a kink at p = {tilt[at_kink][0] / float(2 * problem.alpha):.6g}, so at "
            f"x = {float(x[at_kink][0]):.6g} the result is only the convex envelope of the rate "
            "function, a lower bound",
            RuntimeWarning,
            stacklevel=4,
        )
    return rate


def _conjugate_tilt(problem: Problem, x: Array) -> Array:
    tilt = _transform(problem, x).argument
    if (missing := np.isnan(tilt)).any():
        raise ValueError(
            f"x must be a value that some tilt makes typical, got {float(x[missing][0])}"
        )
    return tilt / float(2 * problem.alpha)


def _transform(problem: Problem, x: Array) -> Transform:
    """Return the supremum over s of s G - s y, where y = x / (2 alpha)."""
    alpha, y = float(problem.alpha), x / (2 * problem.alpha)

    def curve(tilt: Array, from_top: bool = False) -> tuple[Array, Array]:
        """Return s G and its slope, less s top and top if asked."""
        found = problem.minimum(tilt)
        base = alpha * (-found.room if from_top else found.radius**2)
        return tilt * (base + found.cost), base + found.excess

    mean = float(curve(np.zeros(1))[1][0])
    top = problem.alpha * problem.squared_radius  # all the selected points on the rim
    result = Transform(np.full(len(y), np.inf), np.full(len(y), np.nan), np.zeros(len(y), bool))
    result.value[y == 0] = 0 - np.log(problem.largest_atom)  # all the points coincide
    if problem.largest_atom:  # the top has a positive chance, and Psi is continuous up to it
        y = np.where(abs(y - top) <= _BLUR * top, (1 - _BLUR) * top, y)
        y = np.where(abs(y - mean) <= 3 * _BLUR * mean, mean, y)
        possible, high = (y > 0) & (y <= max(top, mean)), np.zeros(len(y), bool)
    else:  # next to the top, what matters is the distance to it
        possible, high = (y > 0) & (y < top), y > max(mean, top / 2)
    for rows, from_top in (possible & ~high, False), (possible & high, True):
        if rows.any():
            conjugate = Conjugate(
                lambda s, top=from_top: curve(s, top), float(problem.lowest_tilt), alpha / mean
            )
            part = conjugate((y[rows] - top if from_top else y[rows]).astype(float))
            for whole, values in zip(result, part, strict=True):
                whole[rows] = values
    return result
