"""The variational problem for a law with a density."""

from fractions import Fraction
from functools import cached_property, lru_cache
from math import log

import numpy as np
import sympy
from scipy.interpolate import CubicSpline

from symdisp._arguments import rational
from symdisp._numerics.arrays import Array
from symdisp.laws.base import Law
from symdisp.numeric.tilted.descent import ALL, Found, Start, descend
from symdisp.numeric.tilted.problem import Minimum
from symdisp.numeric.tilted.regions import Regions, size_of
from symdisp.numeric.tilted.scan import Scan, likely_centers
from symdisp.numeric.tilted.shapes import Line, Space

# Rounding in r^(d-1) grows with d, and here begins to touch the twelfth digit.
MAX_DIMENSION = 10_000


def exact(value: sympy.Expr) -> Fraction | float:
    """Return a rational SymPy number as it is, an irrational to 60 digits, infinity as a float."""
    if value.is_infinite:
        return float(value)
    return rational(value if value.is_Rational else value.evalf(60), "value")


class _Geometry:
    """What does not depend on alpha. Positions are measured from the origin of the floats."""

    def __init__(self, law: Law) -> None:
        assert law.floats
        self.law, self.floats, self.symmetric = law, law.floats, law.facts.symmetric
        self.half_width = law.facts.diameter / 2
        self.shape = Line(self.floats.radial if self.symmetric else self.floats.line)

    @cached_property
    def scans(self) -> list[tuple[Scan, bool]]:
        """Where to look for minima at a positive tilt, and whether the centre is free there."""
        shape, d = self.shape, self.law.d
        centers = likely_centers(shape)
        if not self.symmetric:
            return [(Scan(shape, centers), True)]
        scans = [(Scan(shape, np.zeros(1)), False)]
        if not self._falls_outwards():
            moved = Line(self.floats.line) if d == 1 else Space(shape, d)
            scans.append((Scan(moved, centers[centers > 0]), True))
        return scans

    def _falls_outwards(self) -> bool:
        """Whether the density never rises with the radius, which keeps the centre at 0."""
        shape = self.shape
        if [stretch.low for stretch in shape.stretches] != [
            0,
            *(stretch.high for stretch in shape.stretches[:-1]),
        ]:
            return False
        values = shape.log_density - (self.law.d - 1) * np.log(shape.points)
        rise = values - np.minimum.accumulate(values)
        return not (rise > 1e-12 * (1 + abs(shape.log_density))).any()


_geometry = lru_cache(maxsize=32)(_Geometry)


class DensityProblem:
    """See `Problem`."""

    largest_atom = 0.0

    def __init__(self, law: Law, alpha: Fraction) -> None:
        if law.d > MAX_DIMENSION:
            raise ValueError(f"d must be at most {MAX_DIMENSION} here, got {law.d}")
        self.law, self._geometry = law, _geometry(law)
        self.alpha, self.lowest_tilt = alpha, -exact(self._geometry.floats.decay)
        self.squared_radius = exact(self._geometry.half_width**2)
        self._log_odds = log(alpha / (1 - alpha)) if alpha < 1 else ALL
        self._solved = np.empty((3, 0))  # tilt, centre and size: later starts are read off these

    def diverges(self, tilt: Array) -> Array:
        at_limit = tilt == self.lowest_tilt
        return (tilt < self.lowest_tilt) | (
            at_limit & (at_limit.any() and self._geometry.floats.diverges_at_limit)
        )

    def minimum(self, tilt: Array) -> Minimum:
        geometry, floats = self._geometry, tilt.astype(float)
        rounding = np.zeros(len(tilt))
        if np.isfinite(lowest := float(self.lowest_tilt)):
            rounding = (tilt - self.lowest_tilt).astype(float) - (floats - lowest)
        # A log-concave density makes G convex at every tilt (Prekopa).
        convex = (floats <= 0) | self.law.facts.log_concave
        columns = np.empty((len(Found._fields), len(tilt)))
        if convex.any():
            columns[:, convex] = self._only_minimum(floats[convex], rounding[convex])
        if not convex.all():
            columns[:, ~convex] = self._least_minimum(floats[~convex])
        found = Found(*columns)
        center = np.zeros((len(tilt), geometry.law.d))
        center[:, 0] = float(geometry.floats.origin) + (
            abs(found.center) if geometry.symmetric else found.center
        )
        # The origin is the middle of a bounded support, so radius + gap = half_width + |center|.
        room = (found.gap - abs(found.center)) * (float(geometry.half_width) + found.radius)
        return Minimum(center, found.radius, found.cost, found.excess, room)

    def threshold_in_gap(self) -> bool:
        shape, zero = self._geometry.shape, np.zeros(1)
        center = self._only_minimum(zero, zero).center
        spans = [(band.near[0], band.far[0]) for band in shape.bands(center)]
        edges = np.array(
            [edge for _, edge in spans if not any(near <= edge < far for near, far in spans)]
        )
        if not len(edges := edges[edges < shape.reach(center)]):
            return False
        center, zero = center.repeat(len(edges)), zero.repeat(len(edges))
        regions = Regions(shape, center, size_of(edges, shape.reach(center)))
        imbalance = self._log_odds + regions.inside() - regions.outside(zero, zero)[0]
        return bool((abs(imbalance) < 1e-12).any())

    def _only_minimum(self, tilt: Array, rounding: Array) -> Found:
        """Return the minimum at tilts where there is just one."""
        if (
            len(tilt) > 40 + 12 * self._solved.shape[1]
        ):  # a sparse pass gives the others their starts
            sparse = tilt.argsort()[np.linspace(0, len(tilt) - 1, len(tilt) // 12, dtype=int)]
            self._only_minimum(tilt[sparse], rounding[sparse])
        start = Start(tilt, rounding, *self._guess(tilt))
        free = not self._geometry.symmetric
        found = descend(self._geometry.shape, self._log_odds, start, free=free, stride=1.0)
        solved = np.hstack([self._solved, [tilt, found.center, found.size]])
        self._solved = solved[:, solved[0].argsort()]
        return found

    def _guess(self, tilt: Array) -> tuple[Array, Array]:
        """Return a centre and a size for each tilt, from its solved neighbours if it has them."""
        shape = self._geometry.shape
        strength, median = tilt * shape.spread**2, shape.quantile(0.5)
        shrink = 1 / np.sqrt(1 + np.maximum(strength, 0))
        if self._geometry.symmetric:
            center, radius = np.zeros(len(tilt)), median * shrink
        else:
            center, radius = shape.mode + (median - shape.mode) * shrink, shape.spread / 4 * shrink
        size = size_of(radius, shape.reach(center))
        if np.isfinite(shape.high - shape.low):  # a negative tilt drives the region to the edges
            size += np.log1p(np.maximum(-strength, 0))
            center /= 1 + np.maximum(-strength, 0)
        where, knots = np.arcsinh(strength), np.arcsinh(self._solved[0] * shape.spread**2)
        apart = np.diff(knots, prepend=-np.inf) > 1e-7  # closer knots would magnify rounding
        if apart.sum() > 1:
            knots, solved = knots[apart], self._solved[1:, apart]
            between = (knots[0] <= where) & (where <= knots[-1] + 1e-6)
            after = np.searchsorted(knots, where).clip(1, len(knots) - 1)
            ends = np.sort([solved[:, after - 1], solved[:, after]], axis=0)
            guess = CubicSpline(knots, solved, axis=1)(where).clip(*ends)
            center, size = np.where(between, guess, [center, size])
        elif len(knots):
            center, size = np.where(where == knots[0], self._solved[1:, :1], [center, size])
        return center, size

    def _least_minimum(self, tilt: Array) -> Found:
        """Return the least of the minima to which the basins of the scans lead."""
        alpha = float(self.alpha)
        best, least = np.empty((len(Found._fields), len(tilt))), np.full(len(tilt), np.inf)
        # Tilts within a per cent or two of each other share their starts.
        levels, level_of = np.unique(np.exp(np.round(np.log(tilt) * 32) / 32), return_inverse=True)
        for scan, free in self._geometry.scans:
            by_level = [scan.basins(alpha, level) for level in levels]
            basins = [by_level[level] for level in level_of]
            owner = np.repeat(np.arange(len(tilt)), [len(center) for center, _ in basins])
            center, radius = np.hstack(basins)
            reach = scan.shape.reach(center)
            size = size_of(np.minimum(radius, reach * (1 - 1e-15)), reach)
            start = Start(tilt[owner], np.zeros(len(owner)), center, size)
            found = descend(scan.shape, self._log_odds, start, free=free, stride=0.05)
            values = alpha * found.radius**2 + found.cost
            for row, value, columns in zip(owner, values, np.transpose(found), strict=True):
                if value < least[row] * (1 - 1e-14):  # on a tie the symmetric solution stays
                    least[row], best[:, row] = value, columns
        return Found(*best)
