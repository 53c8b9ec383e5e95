"""The rate function Psi(x) = sup over p of Phi(p) - p x.

This Legendre transform is found by the sandwich algorithm: between two known points a concave
function lies above their chord and below their tangents, which brackets the transform even at a
kink. Near the mean the two terms cancel, and the digits come from the series of the cumulants.
"""

from collections.abc import Callable
from functools import partial
from math import factorial, log10
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from symdisp.algorithms.arrays import Array
from symdisp.numeric.variational.problem import Problem
from symdisp.support.arguments import rational

# The mean and the top of an Empirical law are computed, so they are known only to this.
_END_ROUNDING = 1e-12
_MAX_CANCELLATION = 30_000  # the ratio of the terms to their difference that leaves ten digits

# The cancellation from which the series is tried, and its order. The cumulants of the standard
# families are cheap, so they serve as far out as they converge, which gives them twelve digits.
_STANDARD_SERIES, _OTHER_SERIES = (10, 24), (_MAX_CANCELLATION, 8)
# Of the cumulants. An x that agrees with the mean in all but the spare ones is the mean.
_SERIES_DIGITS, _SPARE_DIGITS = 45, 15
_NEWTON_STEPS = 8  # from the Gaussian guess, which is close wherever the series converges
_SLOPE_ROUNDING = 1e-13  # of Phi' in the transform, relative to the mean

_TOLERANCE = 1e-14  # relative: of the transform, of the series, and of s at a finite lower limit
_MAX_ROUNDS = 100
# A kink needs a slope that misses its target by this share on both sides, since a smooth function
# is bracketed only once a slope is within sqrt(_TOLERANCE); and a jump that shows in the transform.
_JUMP, _VISIBLE_JUMP = 1e-5, 1e-7
_FIRST_TARGETS = 40  # refined ahead of the rest, which saves 30% of the work on a long curve
_RELIABLE = 1e-10  # tangents that part by a smaller share of the values cross where rounding says
_MODEL_ROUNDS = 4  # after these, every other round tries the crossing, which is where a kink lies
# The end of a smooth search is taken for a parabola if it departs from one by less than the first,
# and adds less than the second as a share of the transform. That saves 40% of a long curve.
_PARABOLIC, _LAST_GAIN = 0.1, 1e-12
_MAX_GROWTH = 1e3  # of an argument in one step, or of its nearness to the lower limit


class Rates(NamedTuple):
    """The transform, with one entry for each x."""

    value: Array
    p: Array  # that attains it; NaN if no tilt makes x typical
    at_kink: Array  # whether Phi' jumps over x
    terms: Array  # the size of the terms whose difference gave the value

    @property
    def is_inexact(self) -> Array:
        """Whether fewer than ten digits are left."""
        return (self.terms > _MAX_CANCELLATION * self.value) & (self.value > 0)


def rates(problem: Problem, x: Array) -> Rates:
    """Return the `transform`, with the digits that it loses near the mean put back if possible."""
    found = transform(problem, x)
    limit, order = _STANDARD_SERIES if problem.law.standard else _OTHER_SERIES
    if len(rows := np.flatnonzero(found.terms >= limit * found.value)):
        value, error = _series(problem, x[rows], order)
        # The series knows nothing of a jump in the density next to the threshold.
        plausible = abs(value - found.value[rows]) <= error
        rows = rows[plausible]
        found.value[rows] = found.terms[rows] = value[plausible]
    return found


def transform(problem: Problem, x: Array) -> Rates:
    """Return the supremum over s of s G - s y, where y = x / (2 alpha), for exact x."""
    y, count = x / (2 * problem.alpha), len(x)
    mean = float(_scgf_and_slope(problem, False, np.zeros(1))[1][0])
    top = problem.alpha * problem.max_threshold  # all the selected points on the rim
    if problem.largest_atom:  # the top has a positive chance, and Psi is continuous up to it
        y = np.where(abs(y - top) <= _END_ROUNDING * top, (1 - _END_ROUNDING) * top, y)
        y = np.where(abs(y - mean) <= 3 * _END_ROUNDING * mean, mean, y)
        possible, high = (y > 0) & (y <= max(top, mean)), np.zeros(count, bool)
    else:  # next to the top, what matters is the distance to it
        possible, high = (y > 0) & (y < top), y > top / 2

    value, tilt, terms = np.full(count, np.inf), np.full(count, np.nan), np.full(count, np.nan)
    value[y == 0] = 0 - np.log(problem.largest_atom)  # all the points coincide
    at_kink = np.zeros(count, bool)
    for rows, from_top in (possible & ~high, False), (possible & high, True):
        if rows.any():
            target = (y[rows] - top if from_top else y[rows]).astype(float)
            curve, unit = partial(_scgf_and_slope, problem, from_top), float(problem.alpha) / mean
            smooth = problem.law.facts.log_concave
            needs_negative_tilts = (y[rows] > (1 - _END_ROUNDING) * mean).any()
            lowest = float(problem.lowest_tilt) if needs_negative_tilts else 0.0
            legendre = LegendreTransform(curve, lowest, unit, smooth=smooth)
            value[rows], tilt[rows], at_kink[rows] = legendre(target)
            terms[rows] = abs(tilt[rows] * target)
    return Rates(value, tilt / float(2 * problem.alpha), at_kink, terms)


def _scgf_and_slope(problem: Problem, from_top: bool, tilt: Array) -> tuple[Array, Array]:
    """Return Phi = s G and dPhi/ds or, `from_top`, those of Phi - s top, to their own digits."""
    found = problem.minimum(tilt)
    base = float(problem.alpha) * (-found.threshold_margin if from_top else found.radius**2)
    return tilt * (base + found.free_energy), base + found.mean_excess


def _series(problem: Problem, x: Array, order: int) -> tuple[Array, Array]:
    """Return Psi from the cumulants, or NaN, and how far from it rounding can put the transform.

    With K(u) the sum of kappa_l u^l / l! over l >= 2, Psi = u K'(u) - K(u) at K'(u) = x - kappa_1.
    Only that last difference needs more digits than a float has.
    """
    from symdisp.numeric.cumulants import cumulant_values  # slow to import, and seldom needed

    # On a bounded law, the mean is within about alpha of the top.
    digits = _SERIES_DIGITS - int(log10(problem.alpha))
    try:
        values = cumulant_values(order, problem.law, problem.alpha, digits)
    except (ValueError, ArithmeticError):  # no density, too few moments, or a threshold in a gap
        return np.full(len(x), np.nan), np.zeros(len(x))
    mean, variance, *higher = (rational(value, "cumulant") for value in values)
    offset = np.where(abs(x - mean) < mean / 10 ** (digits - _SPARE_DIGITS), 0, x - mean)
    if (offset > 0).any() and problem.lowest_tilt == 0:  # a tail heavier than any exponential
        offset = np.minimum(offset, 0)

    # In units of the largest u, every coefficient that matters is within the range of floats.
    unit = abs(offset).max() / variance or 1 / mean
    ratios = [k / variance * unit ** (n - 2) / factorial(n) for n, k in enumerate(higher, 3)]
    K = Polynomial([0, 0, 0.5, *map(float, ratios)])
    slope, curvature = K.deriv(), K.deriv(2)
    u = target = (offset / (variance * unit)).astype(float)
    for _ in range(_NEWTON_STEPS):
        u = u - (slope(u) - target) / curvature(u)
    value = u * target - K(u)
    last_terms = abs(K.coef[-1] * u**order) + abs(K.coef[-2] * u ** (order - 1))
    converged = last_terms + abs(u * (slope(u) - target)) <= _TOLERANCE * value
    noise = _SLOPE_ROUNDING * float(mean)
    error = noise * (abs(u) * float(unit) + float(mean / variance) * _SLOPE_ROUNDING)
    return np.where(converged, value * float(variance * unit**2), np.nan), error


class Supremum(NamedTuple):
    value: Array  # sup over s of f(s) - s y
    argument: Array  # the s that attains it; NaN if no slope is as steep as y
    at_kink: Array  # whether the slope of f jumps over y


class LegendreTransform:
    """The transform of a concave f on s > `lowest`, with f(0) = 0, that is costly to evaluate.

    `evaluate` gives f and f'. All targets y share one table of s, f(s) and f'(s).
    """

    def __init__(
        self,
        evaluate: Callable[[Array], tuple[Array, Array]],
        lowest: float,
        unit: float,
        *,
        smooth: bool = False,
    ) -> None:
        """`unit` is the size of the first arguments to try. A `smooth` f has no kink to fear."""
        self._evaluate, self._lowest, self._unit, self._smooth = evaluate, lowest, unit, smooth
        self._table = np.empty((3, 0))
        self._add(np.zeros(1))

    def __call__(self, target: Array) -> Supremum:
        self._enclose(target)
        if len(target) > 2 * _FIRST_TARGETS:
            self._refine(np.sort(target)[:: len(target) // _FIRST_TARGETS], rounds=1)
        result, pending = self._refine(target, _MAX_ROUNDS)
        if pending:
            raise ArithmeticError("the Legendre transform has not converged")
        return result

    def _add(self, arguments: Array) -> None:
        arguments = np.unique(arguments)
        table = np.hstack([self._table, [arguments, *self._evaluate(arguments)]])
        self._table = table[:, np.unique(table[0], return_index=True)[1]]

    def _refine(self, target: Array, rounds: int) -> tuple[Supremum, bool]:
        """Add an argument inside each open bracket, each round. Also say if any is still open."""
        for round_ in range(rounds):
            arguments, values, slopes = self._table
            after = np.searchsorted(-np.minimum.accumulate(slopes), -target)
            left, right = np.maximum(after - 1, 0), np.minimum(after, len(slopes) - 1)
            width = arguments[right] - arguments[left]
            too_steep, too_flat = slopes[left] - target, target - slopes[right]
            at_ends = [values[end] - arguments[end] * target for end in (left, right)]
            best = np.maximum(np.maximum(*at_ends), 0)
            # Where the tangents cross, as a share of the width from the left.
            crossing = np.nan_to_num(
                (at_ends[1] - at_ends[0] + too_flat * width) / ((too_steep + too_flat) * width)
            )
            crossing = np.clip(crossing, 0, 1)
            # How far the transform can lie above `best`: up to where the tangents cross.
            error = width * np.minimum(too_steep * crossing, too_flat * (1 - crossing))
            # The slope is modelled as a hyperbola, as it is near both ends of the domain, unless
            # the bracket is so narrow that the crossing is mostly rounding error.
            size = abs(values[left]) + abs(values[right])
            reliable = (too_steep + too_flat) * width > _RELIABLE * size
            asymmetry = np.where(reliable, (1 / np.clip(crossing, 1e-3, 1 - 1e-3) - 1) ** 1.5, 1)
            share = np.nan_to_num(too_steep / (too_steep + asymmetry * too_flat))
            argument = arguments[left] + width * share
            worst_error = np.nan_to_num(width * too_steep * too_flat / (too_steep + too_flat))
            error = np.where(reliable, error, worst_error)
            if self._smooth:  # f is at last a parabola, so one side of the bracket will do
                near = np.where(too_steep < too_flat, left, right)
                gain = (slopes[near] - target) * (argument - arguments[near]) / 2
                departure = 4 * abs(np.log(asymmetry)) + (too_steep + too_flat) / abs(target)
                trusted = reliable & (departure < _PARABOLIC) & (gain < _LAST_GAIN * best)
                best, error = best + trusted * gain, np.where(trusted, gain * departure, error)
            # Neither the value nor the argument can be had more closely than its rounding.
            pending = error > _TOLERANCE * best + 2e-16 * abs(argument * target)
            pending &= width > 4 * np.spacing(abs(argument)) + 1e-17 * self._unit
            if not pending.any():
                break
            if round_ >= _MODEL_ROUNDS and round_ % 2:
                argument = arguments[left] + width * np.where(reliable, crossing, 0.5)
            inner = np.nextafter(arguments[left], np.inf), np.nextafter(arguments[right], -np.inf)
            self._add(np.clip(argument, *inner)[pending])
        jump = np.minimum(too_steep, too_flat) * (not self._smooth)
        at_kink = (jump > _JUMP * abs(target)) & (jump * argument > _VISIBLE_JUMP * best)
        argument[target - slopes[0] > _TOLERANCE * abs(target)] = np.nan
        nearer = np.where(at_ends[0] > at_ends[1], arguments[left], arguments[right])
        return Supremum(best, np.where(at_kink, nearer, argument), at_kink), bool(pending.any())

    def _enclose(self, target: Array) -> None:
        """Extend the table until its slopes enclose the targets, or it meets the lower limit."""
        for _ in range(_MAX_ROUNDS):
            (first, *_, last), slopes = self._table[0, [0, -1]], self._table[2]
            if slopes[-1] > target.min():
                self._add(self._further(last, _factor(slopes[-1], target.min())))
            elif slopes[0] < target.max() and first > self._lowest * (1 - 2 * _TOLERANCE):
                factor = _factor(slopes[0], target.max())
                further = -self._further(-first, factor)
                if np.isfinite(lowest := self._lowest):
                    nearer = (first - lowest) / min(2 * factor, _MAX_GROWTH)
                    margin = max(nearer, -_TOLERANCE * lowest)
                    further = np.maximum(further, lowest + margin)
                self._add(further)
            else:
                return
        raise ArithmeticError("the Legendre transform has not converged")

    def _further(self, last: float, factor: float) -> Array:
        """Return arguments past `last`, for a slope that is off by `factor` and falls like 1/s.

        The steps are limited, as rounding would hide where the tangents cross in a vast bracket.
        """
        if self._smooth:  # several cost little more than one
            span = min(max(16 * factor, last / self._unit), 1e16)
            return (last or self._unit / 8) * np.geomspace(2, span, 8)
        growth = min(2 * factor, max(4, last / self._unit), _MAX_GROWTH)
        return np.array([last * growth or self._unit])


def _factor(a: float, b: float) -> float:
    """Return the factor by which two numbers of one sign differ."""
    return max(a / b, b / a)
