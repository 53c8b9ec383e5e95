"""The variational problem for a law on finitely many points."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from symdisp.laws.base import Law
from symdisp.laws.empirical import Empirical
from symdisp.numeric.tilted.problem import Array, Minimum, check_scale, profile
from symdisp.numeric.tilted.smoothing import Cloud, Sphere

_CENTERS = 100  # of each kind, that the search looks at
_STARTS = 8  # of them, that it follows downhill
_STRONGEST = 1e14  # tilt, for a cloud of unit size


class AtomProblem:
    """See `Problem`."""

    lowest_tilt: Fraction | float = -np.inf

    def __init__(self, law: Empirical, alpha: Fraction) -> None:
        self.law: Law = law
        points, counts = np.unique(law.points, axis=0, return_counts=True)
        mass = counts / counts.sum()
        self.alpha, self.largest_atom = alpha, float(mass.max())
        self._origin = mass @ points
        # Lengths are in a power of two near the size of the cloud, so scaling is exact.
        self._unit = 2.0 ** np.frexp(abs(points - self._origin).max())[1]
        check_scale(self._unit)
        self._cloud = Cloud((points - self._origin) / self._unit, mass, float(alpha))

    @cached_property
    def squared_radius(self) -> Fraction | float:
        center = self._convex_minimum(-np.inf).center
        return Fraction(self._cloud.squares(center).max() * self._unit**2)

    def diverges(self, tilt: Array) -> Array:
        return np.zeros(len(tilt), dtype=bool)

    def threshold_in_gap(self) -> bool:
        return False  # `minimum` settles it: the sphere passes through the nearest selected point

    def minimum(self, tilt: Array) -> Minimum:
        area, centers, rows = self._unit**2, [], []
        for s in tilt.astype(float) * area:
            sphere = (
                self._typical if s == 0 else self._convex_minimum(s) if s < 0 else self._search(s)
            )
            sphere = Sphere(sphere.center, max(sphere.threshold, 0) * (self.alpha < 1))
            value = self._cloud.value(sphere, s)
            centers.append(self._origin + self._unit * sphere.center)
            rows.append((sphere.threshold, value.cost, value.tilted @ value.excess))
        threshold, cost, excess = area * np.transpose(rows)
        return Minimum(
            np.array(centers), np.sqrt(threshold), cost, excess, np.full(len(tilt), np.nan)
        )

    @cached_property
    def _typical(self) -> Sphere:
        return self._widest(self._convex_minimum(0.0).center)

    def _widest(self, center: Array) -> Sphere:
        """Return the largest sphere with a mass of at least alpha on or outside it."""
        cloud = self._cloud
        squares = cloud.squares(center)
        order = squares.argsort()[::-1]
        last = np.searchsorted(np.cumsum(cloud.mass[order])[:-1], cloud.alpha * (1 - 1e-11))
        return Sphere(center, squares[order[last]])

    def _convex_minimum(self, tilt: float) -> Sphere:
        cloud = self._cloud
        sphere = self._widest(np.zeros(cloud.points.shape[1]))
        scale = cloud.value(sphere, 0).total / cloud.alpha
        steps = list(cloud.path(sphere, tilt, scale / 10, scale))
        return steps[-1][0] if steps else sphere  # a single point has nowhere to go

    def _search(self, tilt: float) -> Sphere:
        """Return the least local minimum found at a positive tilt, where G is not convex."""
        cloud = self._cloud
        if tilt > _STRONGEST:
            raise ArithmeticError("the tilt gathers the points more closely than floats can place")

        def total(sphere: Sphere) -> float:
            return cloud.value(sphere, tilt).total

        starts = sorted((self._best_sphere(center, tilt) for center in self._centers), key=total)
        best = starts[0]
        # A wide rounding slides over the small pits that single points make; a narrow one stays.
        for width, spheres in (0.1, starts[: 4 * _STARTS : 4]), (0.003, starts[:_STARTS]):
            best = min(best, self._race(spheres, tilt, width), key=total)
        for _ in range(_STARTS):  # hop between the pits around the best
            others = [self._best_sphere(center, tilt) for center in self._around(best, tilt)]
            rival = self._race(sorted(others, key=total)[:_STARTS], tilt, 1e-4)
            if not total(rival) < total(best) * (1 - 1e-12):
                break
            best = rival
        return best

    def _around(self, sphere: Sphere, tilt: float) -> Array:
        points = self._cloud.points
        nearest = abs(self._cloud.squares(sphere.center) - sphere.threshold).argsort()[:8]
        offsets = points[nearest] - sphere.center
        shares = np.array([0.001, 0.004, 0.016, 0.06, 0.25])
        moves = np.multiply.outer(np.r_[shares, -shares], offsets).reshape(-1, points.shape[1])
        return np.vstack([sphere.center, sphere.center + moves])

    def _race(self, starts: list[Sphere], tilt: float, roughness: float) -> Sphere:
        """Follow several paths down together, dropping those that fall behind or merge."""
        cloud, leader = self._cloud, starts[0]
        scale = cloud.value(leader, tilt).total / cloud.alpha
        width = roughness * scale
        paths = [cloud.path(start, tilt, width, scale) for start in starts]
        while stage := [(*step, path) for path in paths if (step := next(path, None))]:
            stage.sort(key=lambda entry: entry[1])
            (leader, least, _), paths, kept = stage[0], [], []
            for sphere, total, path in stage:
                distinct = all(np.linalg.norm(sphere.step_from(k)) > width / 10 for k in kept)
                if distinct and total - width <= least:
                    paths.append(path)
                    kept.append(sphere)
            width /= 10
        return leader

    @cached_property
    def _centers(self) -> Array:
        """The typical centre, some of the points, and places between them."""
        points, mass, _ = self._cloud
        rng = np.random.default_rng(0)  # only to spread the choice: results are repeatable
        order = rng.permutation(len(mass))
        some = points[order[np.argsort(-mass[order], kind="stable")[:_CENTERS]]]
        ends = np.vstack([some, np.tile(self._typical.center, (len(some), 1))])
        share = rng.random((_CENTERS, 1))
        between = share * rng.choice(some, _CENTERS) + (1 - share) * rng.choice(ends, _CENTERS)
        return np.vstack([self._typical.center, some, between])

    def _best_sphere(self, center: Array, tilt: float) -> Sphere:
        """Return the best sphere with this centre. G is concave in t between the points."""
        cloud = self._cloud
        squares = cloud.squares(center)
        order = squares.argsort()
        values, _ = profile(squares[order], np.log(cloud.mass[order]), cloud.alpha, max(tilt, 1e-6))
        return Sphere(center, squares[order[values.argmin()]])
