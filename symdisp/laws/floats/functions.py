"""The view `Floats` of a density on the line that is given by a function on arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import sympy
from flint import arb
from scipy.special import xlogy

from symdisp._numerics.arrays import Array
from symdisp.laws.exact.decay import UNKNOWN_DECAY, limit_of_rates
from symdisp.laws.floats.curves import CurveFloats, LogDensity
from symdisp.laws.floats.peaks import narrow_peaks, survey_points
from symdisp.laws.views import Floats, Stretch

_NEAREST_STEPS = 4  # floats from an end, within which the density is continued as a power
_POWER_BASELINE = 2**10  # the ratio of the two distances at which that power is measured
_OCTAVES = 2.0 ** np.arange(500)
# A tail shows its decay if it is followed this far out, or to a height that no underflow leaves.
_FAR_OCTAVES, _DEEP = 30, -1e4
_ROUNDING = 1e-15


def function_floats(
    log_density: LogDensity,
    support: tuple[float, float],
    breaks: Iterable[float] = (),
    *,
    center: float | None = None,
    location: float | sympy.Expr = 0,
    scale: float | sympy.Expr = 1,
) -> Floats:
    """Return the view `Floats` of location + scale Z, where Z has this normalised density.

    `log_density` takes a flat array of points inside the support. `breaks` are its kinks, jumps and
    poles, and the ends of any gaps. Give `center` if Z is symmetric about it, and say so in the
    law's facts. A function cannot be checked as an expression is: only its mass is.

    >>> floats = function_floats(lambda z: -abs(z) - np.log(2), (-np.inf, np.inf), [0], location=7)
    >>> floats.origin, [stretch[:2] for stretch in floats.line], floats.decay
    (7, [(-inf, 0.0), (0.0, inf)], 0)
    """
    shift, factor = (
        sympy.Rational(v) if isinstance(v, float) else sympy.S(v) for v in (location, scale)
    )
    inner = [point for point in (*breaks, center) if point is not None]
    marks = sorted(
        {*map(float, support), *(float(z) for z in inner if support[0] < z < support[1])}
    )
    curves = [_FunctionCurve(log_density, *ends, shift, factor) for ends in pairwise(marks)]
    line = [curve for curve in curves if len(curves) == 1 or not curve.is_gap()]
    if center is None:
        return CurveFloats(line, [], sympy.S.Zero)
    middle = factor * sympy.Rational(float(center))
    radial = [replace(curve, location=-middle, weight=2) for curve in line if curve.low >= center]
    return CurveFloats(line, radial, shift + middle)


@dataclass(frozen=True)
class _FunctionCurve:
    """The `Curve` of location + scale Z for Z between `low` and `high`, times `weight`."""

    log_density: LogDensity
    low: float
    high: float
    location: sympy.Expr
    scale: sympy.Expr
    weight: int = 1

    def is_gap(self) -> bool:
        return not (self._heights(survey_points(self.low, self.high)[::20]) > -np.inf).any()

    @cached_property
    def cuts(self) -> list[sympy.Expr]:
        marks = [self.low, *[0.0] * (self.low < 0 < self.high), self.high]
        tops = [
            top
            for ends in pairwise(marks)
            for top in narrow_peaks(self._heights, *ends, lambda z: float(self._heights(z)))
        ]
        return [
            self.location + self.scale * (sympy.Rational(z) if np.isfinite(z) else sympy.S(z))
            for z in (self.low, *tops, self.high)
        ]

    def height(self, point: sympy.Expr) -> float:
        return float(self._heights(self._standard(point)))

    def seen_from(self, anchor: sympy.Expr, low: float, high: float) -> LogDensity:
        start, scale = self._standard(anchor), float(self.scale)
        if start == 0 or start not in (self.low, self.high):
            return lambda offsets: self._heights(start + offsets / scale)
        # The function sees only the rounded sum. A power of the offset makes up the difference.
        way = 1 if start == self.low else -1
        nearest = _NEAREST_STEPS * np.spacing(abs(start))
        near, far = self._heights(start + way * nearest * np.array([1, _POWER_BASELINE]))
        power = (far - near) / np.log(_POWER_BASELINE) if np.isfinite([near, far]).all() else 0

        def log_density(offsets: Array) -> Array:
            with np.errstate(all="ignore"):
                distances = abs(offsets) / scale
                points = start + way * np.maximum(distances, nearest)
                return self._heights(points) + xlogy(power, distances / abs(points - start))

        return log_density

    def decay(self, side: int) -> sympy.Expr:
        start = self._standard(self.cuts[-2 if side > 0 else 1])
        points = side * max(abs(start) if np.isfinite(start) else 0, 1) * _OCTAVES
        heights = self._heights(points)
        far = np.flatnonzero(np.isfinite(heights)).max(initial=0)
        if far < _FAR_OCTAVES and not (far and heights[far] < _DEEP):
            raise ArithmeticError(f"{UNKNOWN_DECAY}: its logarithm underflows in a tail")
        rates = [
            -arb(heights[k]) / arb(points[k]) ** 2 * arb(1, _ROUNDING) for k in (far // 2, far)
        ]
        return limit_of_rates(rates[:1], rates[1:]) / self.scale**2

    def log_rest(self, origin: sympy.Expr, tail: Stretch, decay: sympy.Expr) -> None:
        return None

    def _standard(self, point: sympy.Expr) -> float:
        return float((point - self.location) / self.scale)

    def _heights(self, points: Array | float) -> Array:
        """Call the function strictly inside the interval, as it may jump at either end."""
        inside = np.clip(points, *np.nextafter([self.low, self.high], [self.high, self.low]))
        with np.errstate(all="ignore"):
            heights = np.asarray(self.log_density(np.ravel(inside)), dtype=np.float64)
        return heights.reshape(np.shape(inside)) + self._log_factor

    @cached_property
    def _log_factor(self) -> float:
        return float(sympy.log(self.weight / self.scale))
