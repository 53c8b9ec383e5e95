"""Tilted laws under which a rare dispersion is typical, for the unit Gaussian and the unit ball.

With the cost C(c) = sum of (|x_i - c|^2 - t)_+, every sample has D <= 2M (M t + C(c)), and nearly
equality at the best centre c. So a proposal multiplies the law by exp(-theta C(c)).

For the upper tail theta < 0 and c = 0, and the inequality bounds the weights. For the lower tail
the points huddle, and may do so anywhere. A proposal with a fixed centre would miss most such
samples and not notice. So there the centre floats, and the weight gains the probability density
of that centre given the points, which is exp(-theta C(c)) over its integral.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, logsumexp

from symdisp.laws.builtin import Ball, Gaussian
from symdisp.numeric.deviations import conjugate_tilt, optimal_region
from symdisp.simulate.sampling import Array, directions, squared_norms
from symdisp.simulate.shells import Shells, log_ball_volume

_DEPTH = 60  # a proposal ends where it has fallen by exp(-_DEPTH)
_MAX_SHELLS = 2**19
_CENTER_SHELLS = 1024
_NEWTON_STEPS = 4
_TRIAL_CENTERS = 24
_TRIAL_FREEDOM = 6  # of Student's law for the trial centres, whose tails must be the heavier


class Draw(NamedTuple):
    """Samples about their centres, with log(law / proposal) and the bound on D/N^2 of each."""

    points: Array
    log_weights: Array
    bounds: Array


def proposal(law: Gaussian | Ball, N: int, M: int, level: float) -> "Proposal":
    """Return the tilt of a law of unit scale under which the bound on D/N^2 is near `level`."""
    alpha = Fraction(M, N)
    p = conjugate_tilt(law, alpha, level)
    theta, t = 2 * alpha * p, optimal_region(law, alpha, p).radius ** 2
    floating = FloatingGaussian if isinstance(law, Gaussian) else FloatingBall
    return (floating if theta > 0 else Proposal)(law, N, M, theta, t)


class Proposal:
    """The tilt about the origin, held constant on thin shells. The weights are of that density."""

    def __init__(self, law: Gaussian | Ball, N: int, M: int, theta: float, t: float) -> None:
        self.d, self.N, self.M, self.theta, self.t = law.d, N, M, theta, t
        self.decay = 0.5 if isinstance(law, Gaussian) else 0.0  # the law is exp(-decay |x|^2)
        self.log_peak = -self.d / 2 * math.log(math.tau) if self.decay else -log_ball_volume(self.d)
        edges = self._edges()
        squares = (edges[:-1] ** 2 + edges[1:] ** 2) / 2
        self.shells = Shells(self.d, edges, -self.decay * squares - theta * self._excess(squares))

    def draw(self, rng: Generator, count: int) -> Draw:
        shape = count, self.N
        return self._along(directions(rng, shape, self.d), rng.random(shape))

    def _along(self, rays: Array, levels: Array) -> Draw:
        """Put a point on each ray, at the given quantile of the radius."""
        radii, log_density = self.shells.quantile(levels)
        log_weights = (self.log_peak - self.decay * radii**2 - log_density).sum(axis=1)
        bounds = 2 * self.M * (self.M * self.t + self._excess(radii**2).sum(axis=1))
        return Draw(rays * radii[..., None], log_weights, bounds / self.N**2)

    def _excess(self, squares: Array) -> Array:
        return np.maximum(squares - self.t, 0)

    def _edges(self) -> Array:
        """Return radii so close that N steps in the density add little to the weights' variance."""
        slope = abs(self.decay + self.theta)  # of the log-density in |x|^2, beyond t
        fall = _DEPTH + self.d / 2 + 8 * math.sqrt(self.d)  # |x|^d moves the mass outwards
        reach = fall / slope if slope else math.inf
        if self.decay:
            spans = [(0, self.t, self.decay), (self.t, self.t + reach, slope)]
        elif self.theta > 0:  # a centre in the ball has all of it within a distance 2
            spans = [(0, self.t, 0), (self.t, min(self.t + reach, 4), slope)]
        else:
            spans = [(0, self.t, 0), (max(self.t, 1 - reach), 1, slope)]
        step = 0.3 / math.sqrt(self.N)
        squares = [
            np.linspace(low, high, int(min((high - low) * rate / step, _MAX_SHELLS)) + 2)
            for low, high, rate in spans
        ]
        return np.unique(np.sqrt(np.concatenate(squares)))

    def _with_center(
        self, rng: Generator, draw: Draw, log_prior: Callable[[Array], Array], log_odds: Array
    ) -> Draw:
        """Give the weights of `draw` their factor exp(log_odds - theta C(0)) / I.

        I is the integral of exp(log_prior(c) - theta C(c)). It is estimated from trial centres,
        with the true centre, 0, counted as one of them: that makes the estimate of 1 / I unbiased.
        """
        points, freedom, d = draw.points, _TRIAL_FREEDOM, self.d
        peak, width = self._likely_center(points)
        shape = len(points), _TRIAL_CENTERS
        spread = width * np.sqrt(freedom / rng.chisquare(freedom, (*shape, 1)))
        trials = peak + spread * rng.standard_normal((*shape, d))
        trials[:, 0] = 0
        log_student = (
            math.lgamma((freedom + d) / 2)
            - math.lgamma(freedom / 2)
            - d * math.log(width * math.sqrt(freedom * math.pi))
            - (freedom + d) / 2 * np.log1p(squared_norms((trials - peak) / width) / freedom)
        )
        squares = squared_norms(points)[:, None] - 2 * trials @ points.swapaxes(1, 2)
        squares += squared_norms(trials)[..., None]
        log_tilts = -self.theta * self._excess(squares).sum(axis=2)
        log_sum = logsumexp(log_prior(trials) + log_tilts - log_student, axis=1)
        log_factor = log_odds + log_tilts[:, 0] - log_sum + math.log(_TRIAL_CENTERS)
        return draw._replace(log_weights=draw.log_weights + log_factor)

    def _likely_center(self, points: Array) -> tuple[Array, float]:
        """Return the peak and width of the centre's law, judged from the points alone.

        Newton's steps use the expected curvature, as few points may lie beyond t.
        """
        curvature = 2 * (self.decay + self.theta)
        center = points.mean(axis=1, keepdims=True)
        for _ in range(_NEWTON_STEPS):
            offsets = points - center
            pulls = 2 * (self.decay + self.theta * (squared_norms(offsets) > self.t))
            center = center + pulls[:, None] @ offsets / (self.N * curvature)
        return center, 1 / math.sqrt(self.N * curvature + self.d)


class FloatingGaussian(Proposal):
    """Gaussian points are independent of their mean, so moving them is as good as moving c."""

    def draw(self, rng: Generator, count: int) -> Draw:
        draw = super().draw(rng, count)
        means = draw.points.mean(axis=1, keepdims=True)

        def log_prior(centers: Array) -> Array:
            return -self.N / 2 * squared_norms(centers - means)

        log_scale = np.full(count, self.d / 2 * math.log(math.tau / self.N))
        return self._with_center(rng, draw, log_prior, log_scale)


class FloatingBall(Proposal):
    """Draws a centre in the ball, then points of the ball around it.

    By symmetry the centre lies on the first axis. The angle to that axis is drawn in sectors.
    """

    def __init__(self, law: Ball, N: int, M: int, theta: float, t: float) -> None:
        super().__init__(law, N, M, theta, t)
        sectors = 2 if self.d == 1 else min(32 + int(8 * math.sqrt(N * self.d)), 4096)
        self.sector = math.pi / sectors
        middles = (np.arange(sectors) + 0.5) * self.sector
        self.angles = np.array([0, math.pi]) if self.d == 1 else middles
        # A centre is as likely as N points around it; its inner edge is the most of a shell.
        edges = np.linspace(0, 1, _CENTER_SHELLS + 1) ** 2
        self.centers = Shells(
            self.d, edges, N * np.log(self._sector_masses(edges[:-1]).sum(axis=1))
        )

    def draw(self, rng: Generator, count: int) -> Draw:
        offsets, log_center_density = self.centers.quantile(rng.random(count))
        masses = self._sector_masses(offsets)
        chances = masses / masses.sum(axis=1, keepdims=True)
        cells = np.repeat(np.arange(chances.size), rng.multinomial(self.N, chances).ravel())
        cells = cells.reshape(count, self.N)
        angles = self.angles[cells % len(self.angles)]
        if self.d == 1:
            rays = np.cos(angles)[..., None]
        else:
            angles = angles + self.sector * (rng.random(angles.shape) - 0.5)
            across = np.sin(angles)[..., None] * directions(rng, angles.shape, self.d - 1)
            rays = np.concatenate([np.cos(angles)[..., None], across], axis=2)
        room = self._room(offsets, rays[..., 0])
        draw = self._along(rays, room * rng.random(room.shape))
        log_ratios = self._log_sector_share(angles) + np.log(room / chances.ravel()[cells])
        origin = -offsets[:, None, None] * np.eye(1, self.d)

        def log_prior(centers: Array) -> Array:
            return np.where(squared_norms(centers - origin) <= 1, 0, -np.inf)

        return self._with_center(rng, draw, log_prior, log_ratios.sum(axis=1) - log_center_density)

    def _room(self, offsets: Array, cosines: Array) -> Array:
        """Return the share of each ray's mass that lies in the ball."""
        along = offsets[:, None] * cosines
        return self.shells.mass_within(np.sqrt(1 - offsets[:, None] ** 2 + along**2) - along)

    def _sector_masses(self, offsets: Array) -> Array:
        masses = self._room(offsets, np.cos(self.angles)) * np.exp(
            self._log_sector_share(self.angles)
        )
        return np.maximum(masses, np.finfo(float).tiny)

    def _log_sector_share(self, angles: Array) -> Array:
        """Return the log-density of a uniform direction's angle, per sector."""
        if self.d == 1:
            return np.full(angles.shape, math.log(0.5))
        log_scale = math.log(self.sector) - betaln((self.d - 1) / 2, 0.5)
        return log_scale + (self.d - 2) * np.log(np.sin(angles))
