"""The variational problem for a law on finitely many points, in any dimension.

For a tilt s and a sphere |x - c|^2 = t, put W = (|X - c|^2 - t)_+. The objective is
G = alpha t - log(E exp(-s W)) / s, where alpha = M/N, and Q is the law weighted by exp(-s W).

G has a kink wherever a point lies on the sphere, and the minimum usually sits on several. So local
minima are found by smoothing continuation: the positive part in W is replaced by the smooth
function of Chen, Harker, Kanzow and Smale, and Newton's method follows the minimum as the width of
the smoothing shrinks to the level of rounding. At a positive tilt, where every small group of
points can make a basin, `_global_minimum` searches among the local minima. It proves nothing.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import exprel

from symdisp.algorithms.arrays import Array, squared_norms
from symdisp.density.decimals import near_origin
from symdisp.laws.base import Law
from symdisp.numeric.variational import problem
from symdisp.numeric.variational.problem import Minimum

_MAX_TILT = 1e14  # for a cloud of unit size; beyond it, s times the rounding of W exceeds 0.01
_MASS_ROUNDING = 1e-11  # a sum of masses this near alpha, relatively, has reached it
_DISTANCES_AT_ONCE = 10**5  # bounds the memory

# Widths of the smoothing, as shares of G / alpha. A path starts wide where G is convex; or narrow,
# to stay in one basin; or narrower still, from a start that is good.
_WIDE, _NARROW, _POLISHING, _FINEST = 0.1, 0.003, 1e-4, 1e-14
_SHRINK = 10  # from one width to the next
_MAX_STEPS = 300
_ARMIJO = 0.1  # the share of its predicted gain that a step must make
_SMALL_GAIN = 0.01  # a share of what the smoothing adds at one point; a smaller gain ends a stage

# The rest set the effort of the search. Lengths are shares of sqrt(G / alpha).
_BUDGET = 30_000  # the points whose neighbourhoods are tried, times all the points
_STARTS = 14  # that are followed down together
_FIRST_SPACING, _HOP_SPACING, _BOX_SPACING = 1 / 8, 1 / 25, 1 / 100  # between those starts
_BOX_DIMENSIONS, _BOX_POINTS = 3, 1000  # the most for which branch and bound is affordable
_MAX_BOXES, _SMALLEST_BOX, _BOXES_FOLLOWED = 150, 1e-3, 4
_MAX_HOPS, _HOP_GAIN = 14, 1e-12  # a hop that lowers G by a smaller share is in the same basin
_HOP_POINTS = 8  # nearest to the sphere, which make the basins nearby as they cross it
_HOP_LENGTHS = (0.003, 0.25)  # as shares of the distance to those points


class Sphere(NamedTuple):
    """The surface |x - c|^2 = t of a region."""

    center: Array
    threshold: float

    def moved(self, step: Array) -> "Sphere":
        """Move along a line on which every |x - c|^2 - t changes linearly."""
        return Sphere(self.center + step[:-1], self.threshold + step[-1] + step[:-1] @ step[:-1])

    def step_from(self, other: "Sphere") -> Array:
        """Return the step by which `other` is `moved` to this one."""
        shift = self.center - other.center
        return np.append(shift, self.threshold - other.threshold - shift @ shift)


class Value(NamedTuple):
    """G at one sphere, and its parts."""

    objective: float  # G
    free_energy: float  # G - alpha t
    excess: Array  # W at each point
    tilted: Array  # Q at each point


class Cloud(NamedTuple):
    """Distinct points, their masses, and the fraction that is selected."""

    points: Array
    mass: Array
    alpha: float

    def squares(self, center: Array) -> Array:
        return squared_norms(self.points - center)

    def value(self, sphere: Sphere, tilt: float, width: float = 0.0) -> Value:
        """Return G, with W the positive root of W (W - |x - c|^2 + t) = width^2.

        That raises G by at most the width. At alpha = 1 there is no positive part to take.
        """
        excess = self.squares(sphere.center) - sphere.threshold
        if self.alpha < 1:
            larger = abs(excess) / 2 + np.hypot(excess / 2, width)
            excess = np.where(excess >= 0, larger, width**2 / larger)
        exponent = -tilt * excess
        weight = self.mass * np.exp(exponent - exponent.max())
        log_partition = exponent.max() + np.log(weight.sum())
        energy = float(
            problem.free_energy(tilt, log_partition, self.mass @ (excess * exprel(exponent)))
        )
        return Value(self.alpha * sphere.threshold + energy, energy, excess, weight / weight.sum())

    def path(
        self, sphere: Sphere, tilt: float, width: float, scale: float
    ) -> Iterator[tuple[Sphere, float]]:
        """Yield the minimum and its smoothed G for `width` and each smaller width in turn.

        `scale` is the size of G / alpha.
        """
        previous = None
        while width > _FINEST * scale / 2:
            # A tilt beyond the inverse width makes a kink too, and is smoothed with the others.
            s, start = max(tilt, -1 / width), sphere
            if previous is not None:  # the path is nearly straight in the width
                ahead = sphere.moved(sphere.step_from(previous) / _SHRINK)
                if self.value(ahead, s, width).objective < self.value(sphere, s, width).objective:
                    start = ahead
            previous = sphere
            sphere, objective = self._newton(start, s, width, scale)
            yield sphere, objective
            width /= _SHRINK

    def _newton(
        self, sphere: Sphere, tilt: float, width: float, scale: float
    ) -> tuple[Sphere, float]:
        """Return the minimum at one width, and G there, by Newton's method with a line search."""
        value = self.value(sphere, tilt, width)
        for _ in range(_MAX_STEPS):
            step, gain = self._step(sphere, value, tilt, width)
            rounding = 1e-15 * (abs(value.objective) + abs(sphere.threshold) * self.alpha)
            area = max(scale, value.objective / self.alpha)  # a poor start has further to go
            share = min(1, np.sqrt(area) / np.linalg.norm(step[:-1]), area / abs(step[-1]))
            while True:
                trial = sphere.moved(share * step)
                new = self.value(trial, tilt, width)
                if new.objective <= value.objective - _ARMIJO * share * gain + rounding:
                    break
                if not share * gain > rounding:
                    return sphere, value.objective
                share /= 3
            sphere, value = trial, new
            small_gain = _SMALL_GAIN * width * min(self.alpha, self.mass.min())
            if share * gain < rounding or gain < small_gain:
                return sphere, value.objective
        raise ArithmeticError("the search for the optimal region has not converged")

    def _step(self, sphere: Sphere, value: Value, tilt: float, width: float) -> tuple[Array, float]:
        """Return Newton's step, turned downhill where G is not convex, and what it should gain."""
        excess, tilted, d = value.excess, value.tilted, len(sphere.center)
        normals = np.column_stack([2 * (sphere.center - self.points), -np.ones(len(excess))])
        slope, second = np.ones(len(excess)), np.zeros(len(excess))
        if self.alpha < 1:  # the derivatives of W by |x - c|^2
            slope = 1 / (1 + (width / excess) ** 2)
            second = 2 * slope * (slope * width / excess) ** 2 / excess
        gradient = (tilted * slope) @ normals
        centered = slope[:, None] * normals - gradient
        gradient[d] += self.alpha
        hessian = (normals.T * (tilted * second)) @ normals
        hessian -= tilt * (centered.T * tilted) @ centered
        hessian[range(d), range(d)] += 2 * self.alpha
        moving = slice(d + 1 if self.alpha < 1 else d)  # at alpha = 1, G does not depend on t
        curvature, axes = np.linalg.eigh(hessian[moving, moving])
        curvature = np.maximum(abs(curvature), 1e-16 * abs(curvature).max())
        step = np.zeros(d + 1)
        step[moving] = -axes @ (gradient[moving] @ axes / curvature)
        return step, float(-gradient @ step)


class AtomProblem:
    """The `Problem` of an Empirical law. Callers turn NumPy's warnings off, as 0/0 is meant."""

    lowest_tilt: Fraction | float = -np.inf

    def __init__(self, law: Law, alpha: Fraction) -> None:
        assert law.atoms is not None
        self.law = law
        moved = near_origin(law.atoms)
        points, counts = np.unique(moved, axis=0, return_counts=True)
        mass = counts / counts.sum()
        self.alpha, self.largest_atom = alpha, float(mass.max())
        mean = mass @ points
        self._origin = mean + (law.atoms.min(axis=0) - moved.min(axis=0))
        # Lengths are in a power of two near the size of the cloud, so scaling is exact.
        self._unit = 2.0 ** np.frexp(abs(points - mean).max())[1]
        problem.check_scale(self._unit)
        self._cloud = Cloud((points - mean) / self._unit, mass, float(alpha))

    @cached_property
    def max_threshold(self) -> Fraction | float:
        """The squared radius of the smallest enclosing ball, which an infinite tilt finds."""
        center = self._convex_minimum(-np.inf).center
        return Fraction(self._cloud.squares(center).max() * self._unit**2)

    def diverges(self, tilt: Array) -> Array:
        return np.zeros(len(tilt), dtype=bool)

    def threshold_in_gap(self) -> bool:
        return False  # `minimum` settles it: the sphere passes through the nearest selected point

    def minimum(self, tilt: Array) -> Minimum:
        area, centers, rows = self._unit**2, [], []
        for s in tilt.astype(float) * area:
            solve = self._convex_minimum if s < 0 else self._global_minimum
            sphere = solve(s) if s else self._untilted
            sphere = Sphere(sphere.center, max(sphere.threshold, 0) * (self.alpha < 1))
            if self.alpha < 1:  # smoothing keeps the sphere just off a point
                squares = self._cloud.squares(sphere.center)
                touching = Sphere(sphere.center, squares[abs(squares - sphere.threshold).argmin()])
                sphere = min(sphere, touching, key=lambda at: self._cloud.value(at, s).objective)
            value = self._cloud.value(sphere, s)
            centers.append(self._origin + self._unit * sphere.center)
            rows.append((sphere.threshold, value.free_energy, value.tilted @ value.excess))
        threshold, energy, excess = area * np.array(rows).T
        no_margin = np.full(len(tilt), np.nan)
        return Minimum(np.array(centers), np.sqrt(threshold), energy, excess, no_margin)

    @cached_property
    def _untilted(self) -> Sphere:
        return self._widest(self._convex_minimum(0.0).center)

    def _widest(self, center: Array) -> Sphere:
        """Return the largest sphere with a mass of at least alpha on or outside it."""
        cloud = self._cloud
        squares = cloud.squares(center)
        order = squares.argsort()[::-1]
        outside = np.cumsum(cloud.mass[order])
        last = np.searchsorted(outside[:-1], cloud.alpha * (1 - _MASS_ROUNDING))
        return Sphere(center, squares[order[last]])

    def _convex_minimum(self, tilt: float) -> Sphere:
        cloud = self._cloud
        sphere = self._widest(np.zeros(cloud.points.shape[1]))
        scale = cloud.value(sphere, 0).objective / cloud.alpha
        steps = list(cloud.path(sphere, tilt, _WIDE * scale, scale))
        return steps[-1][0] if steps else sphere  # a single point has nowhere to go

    def _global_minimum(self, tilt: float) -> Sphere:
        """Return the least local minimum found at a positive tilt, where G is not convex.

        A multistart comes first, then branch and bound, then monotonic basin hopping (after Wales
        and Doye, "Global optimization by basin-hopping...", 1997). The narrow starts and the
        two later stages matter when a strong tilt leaves the selected mass on a few points: the
        tests hold a cloud that needs each.
        """
        cloud = self._cloud
        if tilt > _MAX_TILT:
            raise ArithmeticError(problem.TOO_CONCENTRATED)

        def objective(sphere: Sphere) -> float:
            return cloud.value(sphere, tilt).objective

        starts = self._starts(self._first_centers, tilt, _FIRST_SPACING)
        found = [starts[0], self._follow(starts, tilt, _NARROW)]
        if cloud.points.shape[1] <= _BOX_DIMENSIONS and len(cloud.mass) <= _BOX_POINTS:
            boxes = self._starts(self._branch_and_bound(tilt), tilt, _BOX_SPACING)
            found.append(self._follow(boxes[:_BOXES_FOLLOWED], tilt, _POLISHING))
        best = min(found, key=objective)
        for _ in range(_MAX_HOPS):
            nearby = self._starts(self._perturbed_centers(best), tilt, _HOP_SPACING)
            trial = self._follow(nearby, tilt, _POLISHING)
            if not objective(trial) < objective(best) * (1 - _HOP_GAIN):
                break
            best = trial
        return best

    def _perturbed_centers(self, sphere: Sphere) -> Array:
        """Return centres moved towards and away from the points nearest to the sphere."""
        points = self._cloud.points
        nearest = abs(self._cloud.squares(sphere.center) - sphere.threshold).argsort()[:_HOP_POINTS]
        offsets = points[nearest] - sphere.center
        count = np.clip(10 * _BUDGET // len(points), 80, 600)
        shares = np.random.default_rng(0).normal(size=(count, len(offsets)))
        moves = np.geomspace(*_HOP_LENGTHS, count)[:, None] * shares @ offsets
        return np.vstack([sphere.center, sphere.center + moves])

    def _follow(self, starts: list[Sphere], tilt: float, first_width: float) -> Sphere:
        """Return the best end of the paths from the starts, which go a width at a time together.

        A path is dropped once it meets another, or is above the best by more than smoothing adds.
        The cloud has unit size, so a step of the centre and one of t can be compared with a width.
        """
        cloud, best = self._cloud, starts[0]
        scale = cloud.value(best, tilt).objective / cloud.alpha
        width = first_width * scale
        paths = [cloud.path(start, tilt, width, scale) for start in starts]
        while stage := [(*step, path) for path in paths if (step := next(path, None))]:
            stage.sort(key=lambda entry: entry[1])
            (best, least, _), paths = stage[0], []
            kept: list[Sphere] = []
            for sphere, objective, path in stage:
                distinct = all(np.linalg.norm(sphere.step_from(k)) > width / _SHRINK for k in kept)
                if distinct and objective - width <= least:
                    paths.append(path)
                    kept.append(sphere)
            width /= _SHRINK
        return best

    def _starts(self, centers: Array, tilt: float, spacing: float) -> list[Sphere]:
        """Return the best spheres whose centres are `spacing` times sqrt(G / alpha) apart."""
        least, thresholds = self._best_thresholds(centers, tilt)
        left, starts = least.argsort(), list[Sphere]()
        distance = spacing * np.sqrt(max(least.min(), 0) / self._cloud.alpha)
        while len(left) and len(starts) < _STARTS:
            starts.append(Sphere(centers[left[0]], thresholds[left[0]]))
            left = left[np.linalg.norm(centers[left] - starts[-1].center, axis=1) > distance]
        return starts

    @cached_property
    def _first_centers(self) -> Array:
        """The untilted centre, some of the points, and the middles of their neighbourhoods."""
        points, mass, _ = self._cloud
        order = np.random.default_rng(0).permutation(len(mass))  # breaks ties between equal masses
        count = max(_BUDGET // len(mass), 30)
        sizes = np.unique(np.geomspace(1, len(mass), 12).round().astype(int))
        centers = [self._untilted.center[None]]
        for point in points[order[np.argsort(-mass[order], kind="stable")[: min(count, 150)]]]:
            near = self._cloud.squares(point).argsort()
            sums = np.cumsum(mass[near, None] * points[near], axis=0)[sizes - 1]
            centers += [sums / np.cumsum(mass[near])[sizes - 1, None]]
            centers += [(point + points[near[sizes - 1]]) / 2]
        return np.unique(np.vstack(centers), axis=0)

    def _branch_and_bound(self, tilt: float) -> Array:
        """Return the middles of the boxes that may hold the best centre, after halving them often.

        With the best sphere at each centre, sqrt(G / alpha) has the Lipschitz constant 1. Only the
        lowest `_MAX_BOXES` are kept at each halving, so the best centre can still be lost.
        """
        points, _, alpha = self._cloud
        centers, half = (points.max(0) + points.min(0))[None] / 2, np.ptp(points, axis=0) / 2
        for _ in range(40 * len(half)):
            step = half / 2 * (np.arange(len(half)) == half.argmax())
            centers, half = np.vstack([centers - step, centers + step]), half - step
            root = np.sqrt(np.maximum(self._best_thresholds(centers, tilt)[0], 0) / alpha)
            alive = np.count_nonzero(root <= root.min() + np.linalg.norm(half))
            centers = centers[root.argsort()[: min(alive, _MAX_BOXES)]]
            if half.max() <= _SMALLEST_BOX * root.min():
                break
        return centers

    def _best_thresholds(self, centers: Array, tilt: float) -> Array:
        """Return the least G at each centre, and its threshold. G is concave between points."""
        points, mass, alpha = self._cloud
        found, batch = [], 1 + _DISTANCES_AT_ONCE // len(mass)
        for some in np.split(centers, range(batch, len(centers), batch)):
            squares = cdist(some, points, "sqeuclidean")
            order = squares.argsort()
            squares = np.take_along_axis(squares, order, axis=1)
            values, _ = problem.threshold_profile(
                squares, np.log(mass)[order], alpha, tilt, spread=1
            )
            found.append([values.min(axis=1), squares[range(len(some)), values.argmin(axis=1)]])
        return np.hstack(found)
