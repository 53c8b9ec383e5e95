"""The variational problem for a density. Positions are measured from the origin of its floats."""

from fractions import Fraction
from functools import cached_property, lru_cache
from math import log

import numpy as np
from scipy.interpolate import CubicSpline

from symdisp.algorithms.arrays import Array
from symdisp.density.views import AxisShare
from symdisp.laws.base import Law
from symdisp.numeric.variational import search
from symdisp.numeric.variational.finite_size import ExpansionPoint, fluctuations
from symdisp.numeric.variational.problem import Minimum, check_scale
from symdisp.numeric.variational.regions import (
    IsotropicDensity,
    LineDensity,
    Regions,
    log_radius_of,
)
from symdisp.numeric.variational.search import Grid, LocalMinima, Starts
from symdisp.support.arguments import to_fraction

# Rounding in r^(d-1) grows with d, and here begins to touch the twelfth digit.
MAX_DIMENSION = 10_000
# Of more tilts than this, one in so many is solved first to give the others their starts. That
# halves the work of a curve of 1,000 values.
_FEW_TILTS, _THINNING = 40, 12
_GRIDS_PER_E_FOLD = 32  # tilts within a per cent or two of each other share their basins
_KNOT_DECIMALS = 7  # closer tilts, such as 0 and 1e-200, would overflow the spline through them
# The first step of Newton's method. From the grid it must not leap out of its basin.
_CONVEX_STEP, _BASIN_STEP = 1.0, 0.05
_STRONG_POLE = -0.9  # the exponent of a pole; quadrature fails from about -0.93
_SAME_CENTER = 1e-6  # of the spread: two searches in one flat basin end about this close
# Relative differences that are rounding alone: in G, and in a logarithm of odds or of the density.
_OBJECTIVE_ROUNDING, _LOG_ROUNDING = 1e-14, 1e-12


class DensityProblem:
    """See `Problem`."""

    largest_atom = 0.0

    def __init__(self, law: Law, alpha: Fraction) -> None:
        assert law.floats
        if law.d > MAX_DIMENSION:
            raise ValueError(f"d must be at most {MAX_DIMENSION} here, got {law.d}")
        self.law, self.alpha, self._floats = law, alpha, law.floats
        self._density, self._symmetric = _line_density(law), law.facts.symmetric
        self.max_threshold = to_fraction(law.facts.diameter**2 / 4)
        self.log_odds = log(alpha / (1 - alpha)) if alpha < 1 else search.LOG_ODDS_OF_ALL
        self._solved = np.empty((3, 0))  # tilt, centre and log_radius, for later starts

    @cached_property
    def lowest_tilt(self) -> Fraction | float:
        return -to_fraction(self._floats.decay)

    def diverges(self, tilt: Array) -> Array:
        if (tilt >= 0).all():  # whatever the decay, which may be unknown
            return np.zeros(len(tilt), dtype=bool)
        if (tilt == self.lowest_tilt).any() and self._floats.diverges_at_limit:
            return tilt <= self.lowest_tilt
        return tilt < self.lowest_tilt

    def minimum(self, tilt: Array) -> Minimum:
        return self._as_minimum(self._solve(tilt.astype(float), self._tilt_rounding(tilt))[0])

    def expansion(self, tilt: Array) -> ExpansionPoint:
        """Return the minimum at each tilt, with what the 1/N term needs to know of it."""
        s, rounding, d = tilt.astype(float), self._tilt_rounding(tilt), self.law.d
        found, objective_gap = self._solve(s, rounding)
        center, shares = found.center, []
        if self._symmetric:
            objective_gap[self._are_apart(center, 0.0)] = 0  # its mirror image is as good
            center = np.zeros(len(s))
            shares = list(self._floats.shares) or [AxisShare(d, lambda _: np.array(1 / d))]
        regions = Regions(self._density, center, found.log_radius)
        spectrum = fluctuations(regions, s, rounding, float(self.alpha), shares)
        return ExpansionPoint(self._as_minimum(found), spectrum, regions, objective_gap)

    def untilted_region(self) -> Regions:
        """Return the optimal region at s = 0, whether or not it rests on an unknown tail."""
        found = self._convex_minimum(np.zeros(1), np.zeros(1))
        return Regions(self._density, found.center, found.log_radius)

    def threshold_in_gap(self) -> bool:
        check_scale(self._density.spread)
        region = self.untilted_region()
        spans = [(at.near[0], at.far[0]) for at in self._density.distance_ranges(region.center)]
        # The distances at which the support ends and no other segment takes over.
        ends = np.array([end for _, end in spans if not any(a <= end < b for a, b in spans)])
        if not len(ends := ends[ends < region.max_distance]):
            return False
        center, zero = region.center.repeat(len(ends)), np.zeros(len(ends))
        regions = Regions(self._density, center, log_radius_of(ends, region.max_distance))
        residual = self.log_odds + regions.inside() - regions.outside(zero, zero)[0]
        return bool((abs(residual) < _LOG_ROUNDING).any())

    def _tilt_rounding(self, tilt: Array) -> Array:
        """Return what floats lose of the distance from each exact tilt to the lowest."""
        if (tilt >= 0).all() or np.isinf(lowest := float(self.lowest_tilt)):
            return np.zeros(len(tilt))
        return (tilt - self.lowest_tilt).astype(float) - (tilt.astype(float) - lowest)

    def _solve(self, tilt: Array, rounding: Array) -> tuple[LocalMinima, Array]:
        """Return the global minima, and the `objective_gap` of `ExpansionPoint`."""
        check_scale(self._density.spread)
        # A log-concave density makes G convex at every tilt, by Prekopa's theorem.
        convex = (tilt <= 0) | self.law.facts.log_concave
        columns, gap = np.empty((len(LocalMinima._fields), len(tilt))), np.full(len(tilt), np.inf)
        try:
            if convex.any():
                columns[:, convex] = self._convex_minimum(tilt[convex], rounding[convex])
            if not convex.all():
                columns[:, ~convex], gap[~convex] = self._multistart_minimum(tilt[~convex])
        except ArithmeticError as error:
            if (pole := np.nanmin(self._density.end_exponents, initial=0)) > _STRONG_POLE:
                raise
            raise ArithmeticError(
                f"{error}; the density has a pole like |x|^{pole:.2f}, and one this strong has "
                "mass closer to it than floats reach; use simulate"
            ) from None
        found = LocalMinima(*columns)
        for cutoff in self.law.tail_cutoffs:
            cutoff.check(float(self.alpha), tilt, found.center, found.radius, found.free_energy)
        return found, gap

    def _as_minimum(self, found: LocalMinima) -> Minimum:
        center = np.zeros((len(found.center), self.law.d))
        offset = abs(found.center) if self._symmetric else found.center
        center[:, 0] = float(self._floats.origin) + offset
        # The origin is the middle of a bounded support, so R + margin = half_width + |c|.
        half_width = float(self.law.facts.diameter) / 2
        margin = (found.margin - abs(found.center)) * (half_width + found.radius)
        return Minimum(center, found.radius, found.free_energy, found.mean_excess, margin)

    def _convex_minimum(self, tilt: Array, rounding: Array) -> LocalMinima:
        """Return the minimum at tilts where there is just one."""
        if len(tilt) > _FEW_TILTS + _THINNING * self._solved.shape[1]:
            some = tilt.argsort()[np.linspace(0, len(tilt) - 1, len(tilt) // _THINNING, dtype=int)]
            self._convex_minimum(tilt[some], rounding[some])
        starts, free = Starts(tilt, rounding, *self._first_guess(tilt)), not self._symmetric
        found = search.local_minima(
            self._density, self.log_odds, starts, free_center=free, max_step=_CONVEX_STEP
        )
        self._solved = np.hstack([self._solved, [tilt, found.center, found.log_radius]])
        return found

    def _first_guess(self, tilt: Array) -> tuple[Array, Array]:
        """Return a centre and a log_radius for each tilt, between its solved neighbours if any."""
        density = self._density
        scaled, median = tilt * density.spread**2, density.quantile(0.5)
        # A positive tilt shrinks the region onto the mode, as it would that of a Gaussian.
        shrink = 1 / np.sqrt(1 + np.maximum(scaled, 0))
        if self._symmetric:
            center, radius = np.zeros(len(tilt)), median * shrink
        else:
            center = density.mode + (median - density.mode) * shrink
            radius = density.spread / 4 * shrink
        log_radius = log_radius_of(radius, density.max_distance(center))
        if np.isfinite(density.high - density.low):
            # A negative tilt drives it to the edges. At p = -1e9 this saves most of the steps.
            log_radius += np.log1p(np.maximum(-scaled, 0))
            center /= 1 + np.maximum(-scaled, 0)
        knots, first = np.unique(
            np.arcsinh(self._solved[0] * density.spread**2).round(_KNOT_DECIMALS), return_index=True
        )
        at, solved = np.arcsinh(scaled), self._solved[1:, first]
        if len(knots) > 1:
            rounded = at.round(_KNOT_DECIMALS)
            between = (knots[0] <= rounded) & (rounded <= knots[-1])
            after = np.searchsorted(knots, at).clip(1, len(knots) - 1)
            neighbours = np.sort([solved[:, after - 1], solved[:, after]], axis=0)
            guess = CubicSpline(knots, solved, axis=1)(at).clip(*neighbours)
            center, log_radius = np.where(between, guess, [center, log_radius])
        elif len(knots):
            center, log_radius = np.where(at == knots[0], solved, [center, log_radius])
        return center, log_radius

    def _multistart_minimum(self, tilt: Array) -> tuple[LocalMinima, Array]:
        """Return the least of the minima in the basins of the grids, and its `objective_gap`."""
        alpha, rows, minima = float(self.alpha), [], []
        rounded = np.exp(np.round(np.log(tilt) * _GRIDS_PER_E_FOLD) / _GRIDS_PER_E_FOLD)
        for grid in _grids(self.law):
            by_tilt = {each: grid.basins(alpha, each) for each in set(rounded)}
            basins = [by_tilt[each] for each in rounded]
            rows.append(np.repeat(np.arange(len(tilt)), [len(center) for center, _ in basins]))
            center, radius = np.hstack(basins)
            furthest = grid.density.max_distance(center)
            log_radius = log_radius_of(np.minimum(radius, furthest * (1 - 1e-15)), furthest)
            starts = Starts(tilt[rows[-1]], np.zeros(len(center)), center, log_radius)
            minima.append(
                search.local_minima(
                    grid.density,
                    self.log_odds,
                    starts,
                    free_center=grid.free_center,
                    max_step=_BASIN_STEP,
                )
            )
        row_of, found = np.concatenate(rows), LocalMinima(*np.hstack(minima))
        objective = alpha * found.radius**2 + found.free_energy
        best, gap = np.empty(len(tilt), dtype=int), np.empty(len(tilt))
        for row in range(len(tilt)):
            own = np.flatnonzero(row_of == row)
            # On a tie the first stays, which is the symmetric solution.
            ties = objective[own] <= objective[own].min() * (1 + _OBJECTIVE_ROUNDING)
            best[row] = own[ties.argmax()]
            others = own[self._are_apart(found.center[own], found.center[best[row]])]
            gap[row] = objective[others].min(initial=np.inf) / objective[best[row]] - 1
        return LocalMinima(*(column[best] for column in found)), gap

    def _are_apart(self, centers: Array, other: float) -> Array:
        return abs(centers - other) > _SAME_CENTER * self._density.spread


@lru_cache(maxsize=32)  # every alpha shares the work
def _line_density(law: Law) -> LineDensity:
    assert law.floats
    return LineDensity(law.floats.radial if law.facts.symmetric else law.floats.line)


@lru_cache(maxsize=32)
def _grids(law: Law) -> list[Grid]:
    """Return where to look for minima at a positive tilt: for a symmetric law, first at 0."""
    assert law.floats
    density = _line_density(law)
    centers = search.grid_centers(density)
    if not law.facts.symmetric:
        return [Grid(density, centers, free_center=True)]
    grids = [Grid(density, np.zeros(1), free_center=False)]
    if _rises_with_radius(density, law.d):
        whole = LineDensity(law.floats.line) if law.d == 1 else IsotropicDensity(density, law.d)
        grids.append(Grid(whole, centers[centers > 0], free_center=True))
    return grids


def _rises_with_radius(radial: LineDensity, d: int) -> bool:
    """Whether the density in space rises anywhere outwards. If not, the centre stays at 0."""
    ends = [0.0, *(end for segment in radial.segments for end in segment[:2])]
    if ends[:-1:2] != ends[1::2]:  # a hole or a gap
        return True
    radii, logpdf = np.hstack(radial.grids)
    in_space = logpdf - (d - 1) * np.log(radii)
    rise = in_space - np.minimum.accumulate(in_space)
    return bool((rise > _LOG_ROUNDING * (1 + abs(logpdf))).any())
