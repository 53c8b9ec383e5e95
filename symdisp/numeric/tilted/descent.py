"""Descend to a local minimum of G for a law with a density.

For a given centre the threshold solves Q(outside) = alpha; the centre then solves
E_Q[X - c | outside] = 0. Below, A and B are the weights outside and inside the ball, g is the
density of the distance at its surface, and z is the offset of X from the centre.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit, exprel

from symdisp.numeric.tilted.newton import rising_root
from symdisp.numeric.tilted.problem import Array, cost
from symdisp.numeric.tilted.quadrature import integrate
from symdisp.numeric.tilted.shapes import Band, Ring


class Shape(Protocol):
    """A density as it is seen from centres on an axis."""

    @property
    def spread(self) -> float: ...
    @property
    def log_total(self) -> float: ...
    def reach(self, center: Array) -> Array: ...
    def bands(self, center: Array) -> Iterable[Band]: ...


class Balls:
    """Balls with given centres and sizes, and the integrals over their parts.

    The size is log(radius), or log(radius / gap) if the support ends at radius + gap. Thus the
    radius and the gap both keep their digits when a strong tilt makes one of them tiny.
    """

    def __init__(self, shape: Shape, center: Array, size: Array) -> None:
        self.shape, self.center, self.reach = shape, center, shape.reach(center)
        if np.isinf(self.reach).all():
            self.radius = self.growth = np.exp(size)
            self.gap = self.reach
        else:
            self.radius, self.gap = self.reach * expit(size), self.reach * expit(-size)
            self.growth = self.radius * expit(-size)  # d radius / d size
        self.bands = list(shape.bands(center))

    def _beyond(self, distance: Array) -> Array:
        """Return distance - radius."""
        return np.where(
            self.gap < self.radius, distance - self.reach + self.gap, distance - self.radius
        )

    def inside(self) -> Array:
        """Return log B."""
        parts = []
        for band in self.bands:
            left_out = np.maximum(self._beyond(band.far), 0)
            length = np.minimum(band.far, self.radius) - band.near

            def integrand(
                rows: Array, start: Array, end: Array, band: Band = band, left_out: Array = left_out
            ) -> tuple[Array, Sequence[Array]]:
                ring = band.ring(
                    rows, band.near[rows, None] + start, start, end + left_out[rows, None]
                )
                return ring.log_density, [ring.square]

            parts.append(self._integral(integrand, length, 1))
        return _pooled(parts)[0] - self.shape.log_total

    def outside(
        self, tilt: Array, of_excess: Callable[[Array, Array], Array] | None = None
    ) -> tuple[Array, Array]:
        """Return log A, and the tilted means outside of W (or `of_excess`(rows, W)), z and z^2."""
        parts = []
        for band in self.bands:
            ahead = self._beyond(band.near)
            length = np.where(ahead > 0, band.far - band.near, self._beyond(band.far))

            def integrand(
                rows: Array, start: Array, end: Array, band: Band = band, ahead: Array = ahead
            ) -> tuple[Array, Sequence[Array]]:
                s, radius, lead = tilt[rows, None], self.radius[rows, None], ahead[rows, None]
                beyond = np.maximum(lead, 0) + start
                distance = radius + beyond
                excess = beyond * (distance + radius)
                where = rows, distance, start - np.minimum(lead, 0), end
                ring = band.ring(*where)
                log_weight = ring.log_density - s * excess
                if band.bare_ring and (critical := s < -band.decay / 2).any():
                    # The tilt nearly undoes the decay, so add the two before they meet a square.
                    bare = band.bare_ring(*where).log_density - band.decay * radius**2
                    log_weight = np.where(critical, bare - (band.decay + s) * excess, log_weight)
                first = of_excess(rows, excess) if of_excess else excess
                return log_weight, [first, ring.offset, ring.square]

            parts.append(self._integral(integrand, length, 3))
        log_mass, means = _pooled(parts)
        return log_mass - self.shape.log_total, means

    def surface(self) -> tuple[Array, Array]:
        """Return log g, and the means of z and z^2 on the surface."""
        parts = []
        for band in self.bands:
            start, end = -self._beyond(band.near), self._beyond(band.far)
            log_density, means = np.full(len(start), -np.inf), np.zeros((2, len(start)))
            if len(rows := np.flatnonzero((start >= 0) & (end > 0))):
                ring: Ring = band.ring(rows, *(a[rows, None] for a in (self.radius, start, end)))
                log_density[rows], *means[:, rows] = (values[:, 0] for values in ring)
            parts.append((log_density, means))
        return _pooled(parts)

    def _integral(
        self, integrand: Callable[..., tuple[Array, Sequence[Array]]], length: Array, factors: int
    ) -> tuple[Array, Array]:
        """Integrate over those rows where the length is positive."""
        log_mass, means = np.full(len(length), -np.inf), np.zeros((factors, len(length)))
        if len(rows := np.flatnonzero(length > 0)):
            log_mass[rows], means[:, rows] = integrate(
                lambda some, *ends: integrand(rows[some], *ends), length[rows], self.shape.spread
            )
        return log_mass, means


def _pooled(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    log_masses, means = (np.array(values) for values in zip(*parts, strict=True))
    largest = np.nan_to_num(log_masses.max(axis=0))
    shares = np.exp(log_masses - largest)
    total = shares.sum(axis=0)
    return largest + np.log(total), np.nan_to_num((shares[:, None] * means).sum(axis=0) / total)


def size_of(radius: Array, reach: Array) -> Array:
    """Return the size, as `Balls` takes it, of a radius below the reach."""
    return np.log(np.where(np.isinf(reach), radius, radius / (reach - radius)))


class Descent:
    """Balls that move downhill from given starts, one for each tilt."""

    def __init__(
        self, shape: Shape, log_odds: float, tilt: Array, center: Array, size: Array, stride: float
    ) -> None:
        """`log_odds` is log(alpha / (1 - alpha)), and `stride` limits the first steps."""
        self.shape, self.log_odds, self.tilt, self.stride = shape, log_odds, tilt, stride
        self.center, self.size = center.copy(), size.copy()
        if log_odds == np.inf:  # all points are selected
            self.size[:] = -np.inf
        # Along the curve on which Q(outside) = alpha: d size / dc, and the centre's equation.
        self._trend = np.zeros(len(tilt))
        self._equation = np.zeros((3, len(tilt)))

    def fit_size(self, rows: Array) -> None:
        if self.log_odds == np.inf:
            self._balance(rows, self.size[rows])
        else:
            self.size[rows] = rising_root(
                lambda some, size: self._balance(rows[some], size), self.size[rows], self.stride
            )

    def fit_center(self, low: float, high: float) -> None:
        def equation(rows: Array, center: Array) -> tuple[Array, Array, Array]:
            self._move(rows, center)
            self.fit_size(rows)
            residual, derivative, length = self._equation[:, rows]
            return residual, derivative, length

        center = rising_root(equation, self.center, self.stride, low, high)
        self._move(np.arange(len(center)), center)

    def _move(self, rows: Array, center: Array) -> None:
        change = np.nan_to_num(self._trend[rows] * (center - self.center[rows]))
        self.size[rows] += np.clip(change, -1, 1)
        self.center[rows] = center

    def _balance(self, rows: Array, size: Array) -> tuple[Array, Array, float]:
        """Return log(alpha B / ((1 - alpha) A)) with its derivative; note the centre's equation."""
        s, balls = self.tilt[rows], Balls(self.shape, self.center[rows], size)
        radius = balls.radius
        log_outside, (_, mean, square) = balls.outside(s)
        drift, drift_by_center = mean, 2 * s * (square - mean**2) - 1
        residual = by_radius = np.zeros(len(rows))
        if self.log_odds < np.inf:
            log_inside = balls.inside()
            log_surface, (edge_mean, edge_square) = balls.surface()
            leaving, entering = np.exp(log_surface - log_outside), np.exp(log_surface - log_inside)
            residual = self.log_odds + log_inside - log_outside
            by_radius = leaving + entering - 2 * s * radius
            by_center = (leaving + entering) * edge_mean / radius - 2 * s * mean
            radius_by_center = np.where(by_radius > 0, -by_center / by_radius, 0)
            drift_by_radius = leaving * (mean - edge_mean)
            drift_by_center += drift_by_radius * radius_by_center
            drift_by_center -= leaving * (edge_square - edge_mean * mean) / radius
            # What the drift would be with the residual at zero, which floats may not allow.
            unmet = np.where((by_radius > 0) & (abs(residual) < 0.1), residual / by_radius, 0)
            drift = mean - drift_by_radius * unmet
            center = self.center[rows]
            reach_by_center = np.sign(
                self.shape.reach(center + radius) - self.shape.reach(center - radius)
            )
            stretch = np.nan_to_num(reach_by_center * radius / balls.reach)
            self._trend[rows] = (radius_by_center - stretch) / balls.growth
        length = np.sqrt(square)
        self._equation[:, rows] = -drift / length, -drift_by_center / length, length
        return residual, by_radius * balls.growth, 1.0

    def result(self) -> "Found":
        s, balls = self.tilt, Balls(self.shape, self.center, self.size)
        log_outside, (excess, _, _) = balls.outside(s)
        log_partition = np.logaddexp(balls.inside(), log_outside)
        # (1 - exp(-s W)) / s, with the growing exponential of a negative tilt put in the weight.
        shortfall = np.full(len(s), np.nan)
        if len(rows := np.flatnonzero(abs(log_partition) < 0.5)):
            near = Balls(self.shape, self.center[rows], self.size[rows])
            log_weight, (mean, _, _) = near.outside(
                np.minimum(s[rows], 0), lambda some, w: w * exprel(-abs(s[rows[some], None]) * w)
            )
            shortfall[rows] = np.exp(log_weight) * mean
        share = expit(self.log_odds)
        return Found(
            self.center,
            self.size,
            balls.radius,
            balls.gap,
            cost(s, log_partition, shortfall),
            share * excess,
        )


class Found(NamedTuple):
    """A local minimum on the axis; `cost` and `excess` are as in `Minimum`."""

    center: Array
    size: Array
    radius: Array
    gap: Array
    cost: Array
    excess: Array
