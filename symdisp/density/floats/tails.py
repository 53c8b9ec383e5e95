"""The tails of a density that is known only by its values.

Far out, a function that was written for the bulk underflows, overflows or cancels. So a tail is
followed only to its last reliable value, the cutoff. Its kind is judged from the values before
that, and beyond it is extrapolated. `TailCutoff.check` keeps the extrapolation out of every result.

Here g(r) = -log(density) at the distance r from the median, on one side, and its curvature is
g''/2. The laws that the comments name are SciPy's; the tests hold each.
"""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from symdisp.algorithms.arrays import Array

NegLogPdf = Callable[[Array], Array]  # g, on an array of distances

_RATIO = 2**0.5  # of neighbouring distances
_FURTHEST = 1e100  # spreads; the square of a distance must be a float
_BATCH = 16  # distances in a call, so that few lie far past the point where the function fails
_BISECTIONS = 12  # for the cutoff, as the left tail of `landau` is over within one ratio
# Over steps this short, the fourth difference of a smooth g is rounding.
_STENCIL, _FOURTH_DIFFERENCE = 1 + 1e-5 * np.arange(-2, 3), np.array([1, -4, 6, -4, 1])
_NOISE = 1e-11  # relative; `ncf` and `jf_skew_t` grow noisier than this long before they fail
_THIN = 40  # the bulk ends where the mass of an e-fold of distance is below exp(-40) = 4e-18
_DEEP = 100  # a g that tells a Gaussian tail from others; a pdf that cancels ends sooner
_SUBNORMAL = 690, 746  # where g = -log(pdf) loses digits, as that of `foldnorm` does
_FLAT = 1e-8  # a curvature that accounts for this share of g may be noise
_CLEAR = 1 / 20  # the error of a limit that is taken as known: relative for a curvature


class Tail(NamedTuple):
    """What the reliable values of a tail show."""

    cutoff: float  # the distance of the last one that is used
    value: float  # of g, there
    slope: float  # of g, there
    curvature: float = 0.0  # no more than that of g from there on
    decay: Fraction | float | None = 0  # the limit of g/r^2, or just over; None if it is not clear
    moment_bound: float = inf  # E|X|^k is finite for k below this

    def extrapolated(self, distances: Array) -> Array:
        """Return a smooth continuation of g past the cutoff, with the same decay."""
        if not self.decay:
            return self.value + self.slope * self.cutoff * np.log(distances / self.cutoff)
        beyond = distances - self.cutoff
        tangent = self.value + self.slope * beyond
        if self.decay < inf:
            return tangent + float(self.decay) * beyond**2
        # Any term that outgrows every parabola would do. This one doubles g at twice the cutoff.
        return tangent + self.curvature * beyond**2 + self.value * (beyond / self.cutoff) ** 4


class TailCutoff(NamedTuple):
    """Beyond this point the log-density of a law is extrapolated."""

    place: float  # from the law's origin; towards a finite end of the support, it is that end
    log_mass: float  # of roughly all that lies beyond
    cause: str
    # In an endless tail, -log(density) rises from here at least as a parabola with these terms.
    # The slope is by position, so it is negative in a left tail.
    slope: float | None = None
    curvature: float = 0.0

    def check(self, alpha: float, tilt: Array, center: Array, radius: Array, cost: Array) -> None:
        """Raise ArithmeticError if what lies beyond adds more than 1e-14 to a result.

        The arrays describe optimal regions, which leave the share `alpha` of the points outside.
        Those have the weight exp(-tilt W), where W = (x - center)^2 - radius^2, and `cost` is
        -log(mean weight)/tilt. So alpha radius^2 + cost is the objective, a mean square distance.
        """
        offset = self.place - center
        excess, gain = offset**2 - radius**2, self._greatest_gain(offset, -tilt)
        log_weight = np.where(tilt < 0, np.maximum(gain - tilt * excess, 0), -tilt * excess.clip(0))
        # A share of the tilted law counts against alpha, and by its square against the objective.
        leverage = np.maximum(1 / alpha, offset**2 / (alpha * radius**2 + cost))
        if not (self.log_mass + log_weight + tilt * cost + np.log(leverage) < np.log(1e-14)).all():
            raise ArithmeticError(
                f"the result depends on a tail of the density that is not known: {self.cause}; "
                "a Density with a SymPy expression is known everywhere"
            )

    def _greatest_gain(self, offset: Array, rate: Array) -> Array:
        """Return the most by which log(density) + rate (x - center)^2 can rise past the cutoff."""
        if self.slope is None:
            return np.zeros(len(rate))
        rise = (2 * rate * offset * np.sign(self.slope) - abs(self.slope)).clip(0)
        # The lowest tilt of `halfnorm`, once rounded, must not exceed its curvature.
        bend = self.curvature * (1 + 1e-15) - rate
        return np.where(bend > 0, rise**2 / (4 * bend), np.inf)


def read_tail(g: NegLogPdf, start: float, spread: float) -> Tail | float:
    """Follow a tail from the distance `start`. If the support ends, return a distance past it.

    `spread` is the width of the bulk: g - log(spread) does not depend on the unit of length.

    >>> tail = read_tail(lambda r: -np.log(r * np.exp(-(r**2) / 2)), 1, 1)
    >>> round(tail.cutoff), tail.curvature < 1 / 2 < tail.decay < 0.501, tail.moment_bound
    (37, True, inf)
    >>> read_tail(lambda r: 3 * np.log1p(r**2 / 5), 1, 1)[-2:]
    (0, 5.0)
    """
    with np.errstate(all="ignore"):
        cutoff, failed = _last_reliable(g, start, spread)
        if failed:
            if support_ends(g, cutoff, failed):
                return failed
            cutoff = _before_subnormals(g, cutoff)
        is_deep = _at(g, cutoff) - np.log(spread) > _DEEP
        curvature, decay = _curvature_and_decay(g, cutoff) if is_deep else (0, None)
        bound = inf if decay else _moment_bound(g, cutoff, spread)
        if not is_deep and bound < inf:  # `jf_skew_t` cancels early, but has shown its power
            decay = 0
        # Tilts subtract decay r^2 from g. To leave ten decimals of the rest, stop at g = 1e6.
        while decay and decay < inf and _at(g, cutoff / _RATIO) > 1e6:
            cutoff /= _RATIO
        return Tail(*_value_and_slope(g, cutoff), float(curvature), decay, bound)


def tail_before_end(g: NegLogPdf, last: float) -> Tail:
    """Return a tail whose values stop after the distance `last`, short of a finite end."""
    return Tail(*_value_and_slope(g, _before_subnormals(g, last)))


def support_ends(g: NegLogPdf, last: float, failed: float) -> bool:
    """Whether the density truly ends between two distances, as that of `pearson3` does unsaid.

    It must be 0 at `failed`, must not be underflowing at `last`, as `johnsonsb` is, and must not be
    thin a little before: exp(x)/(1 + exp(x))^2 is 0 from 355 on only as its divisor overflows.
    """
    before, at_last, after = g(np.array([0.8 * last, last, failed]))  # 0.8: clear of a zero there
    return bool(after == inf and at_last < _SUBNORMAL[0] and before - np.log(last) < _THIN)


def _at(g: NegLogPdf, distance: float) -> float:
    return float(g(np.array([distance]))[0])


def _before_subnormals(g: NegLogPdf, distance: float) -> float:
    while _SUBNORMAL[0] < _at(g, distance) < _SUBNORMAL[1]:
        distance *= 0.99  # small steps, to keep as much of the tail as is reliable
    return distance


def _last_reliable(g: NegLogPdf, start: float, spread: float) -> tuple[float, float | None]:
    """Return the furthest distance up to which all are reliable, and the next that was tried."""
    good = start
    while good < _FURTHEST * spread:
        distances = good * _RATIO ** np.arange(_BATCH + 1)
        if len(failures := np.flatnonzero(~_is_reliable(g, distances[1:]))):
            good, failed = distances[failures[0] : failures[0] + 2]
            bad = failed
            for _ in range(_BISECTIONS):
                middle = (good + bad) / 2
                passes = _is_reliable(g, np.array([middle]))[0]
                good, bad = (middle, bad) if passes else (good, middle)
            return float(good), float(failed)
        good = distances[-1]
    return float(good), None


def _is_reliable(g: NegLogPdf, distances: Array) -> Array:
    """Whether g is finite and, past the bulk, also smooth and not stuck, as max(pdf, 1e-16) is.

    The bulk may have plateaus, kinks and noise, which are dealt with elsewhere.
    """
    values = g(distances[:, None] * _STENCIL)
    noise = abs(values @ _FOURTH_DIFFERENCE) / abs(_FOURTH_DIFFERENCE).sum()
    is_smooth = noise < _NOISE * (1 + abs(values[:, 0]))
    thinness = values[:, 0] - np.log(distances)  # -log of the mass of an e-fold of distance
    is_stuck = (values[:, -1] == values[:, 0]) & (thinness > _THIN / 2)  # 1e-16 is not _THIN
    return np.isfinite(values).all(axis=1) & (is_smooth | (thinness < _THIN)) & ~is_stuck


def _value_and_slope(g: NegLogPdf, distance: float) -> tuple[float, float, float]:
    """Return a distance, g there, and its slope by a backward difference of second order."""
    step = distance / 4096  # the errors of truncation and of noise are then both near 1e-7
    values = g(distance - step * np.arange(3))
    return float(distance), float(values[0]), float(values @ [1.5, -2, 0.5] / step)


def _curvature_and_decay(g: NegLogPdf, cutoff: float) -> tuple[float, Fraction | float | None]:
    """Return a lower bound on the curvature past the cutoff, and its limit or None, as in `Tail`.

    They come from the last three curvatures, by divided differences, in the unit g/cutoff^2.
    """
    places = _RATIO ** np.arange(-4.0, 1)
    values = g(cutoff * places)
    unit = abs(values[-1]) / cutoff**2
    slopes = np.diff(values / abs(values[-1])) / np.diff(places)
    first, second, last = np.diff(slopes) / (places[2:] - places[:-2])
    change, ratio = last - second, (last - second) / (second - first)
    if abs(change) < _FLAT:  # it has arrived, as for `maxwell`
        limit, error = last, 2 * max(abs(change), abs(second - first)) + 1e-14
    elif 0 < ratio < 1 - _FLAT:  # Aitken's delta-squared process, exact for a power of r: `rice`
        limit = last + change * ratio / (1 - ratio)
        error = abs(limit - last)
    elif last > _FLAT:  # it does not converge, and may grow for ever, as for `gompertz`
        return (last * unit, inf) if first < second < last else (0, None)
    else:
        return 0, 0
    if limit < _FLAT + _CLEAR * abs(last):  # nearly all of it dies away, as for `lognorm`
        return 0, 0
    if error > _CLEAR * limit:  # the pdf of `chi(78)` underflows before it has settled
        return 0, None
    low, high = (Fraction((limit + each) * unit) for each in (-error, error))
    if error < _NOISE * limit:  # constant to rounding, so it is the simple number next to it
        low = high = _simplest(low, high)
    return float(low), high


def _moment_bound(g: NegLogPdf, cutoff: float, spread: float) -> float:
    """Return the limit of the s with tail mass ~ r^-s, judged from s at three distances.

    It is the simplest fraction within the error, since t(4) must not be granted a fourth moment.
    """
    # They are evenly spaced in log(r), over the outer half of its range, which is past the bulk.
    distances = spread * (cutoff / spread) ** np.array([1 / 2, 3 / 4, 1])
    values = g(distances[:, None] * [1 / _RATIO, 1])
    first, second, last = np.diff(values)[:, 0] / np.log(_RATIO) - 1
    change = last - second
    error = 100 * _NOISE * (1 + abs(values).max())  # differences magnify noise some tenfold
    if abs(change) > error:
        # For `lognorm` s grows by equal steps. For a power times a logarithm they halve, and leave
        # three times as much still to come as a geometric series would. 0.8 parts the two.
        ratio, divergent = abs(change / (second - first)), 0.8
        if change > 0 and ratio > divergent:
            return inf
        ratio = min(ratio, divergent)
        error += 4 * abs(change) * ratio / (1 - ratio)
    if not error < _CLEAR:  # refuse no moment that may be finite
        return float(np.nan_to_num(last + error, nan=inf, posinf=inf))
    return float(_simplest(Fraction(last - error), Fraction(last + error)))


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """Return the fraction of least denominator between two numbers, by continued fractions."""
    if ceil(low) <= high:
        return Fraction(min(max(round((low + high) / 2), ceil(low)), floor(high)))
    whole = floor(low)
    return whole + 1 / _simplest(1 / (high - whole), 1 / (low - whole))
