"""Proposals for the lower tail, whose centre floats.

When D is small the points huddle, and they may do so anywhere. A tilt about a fixed centre would
miss most such samples and not notice. So the centre is random too, and the weight gains the
density of that centre given the points: exp(-theta C(c)) over its integral.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, hyp1f1, logsumexp

from symdisp._numerics.arrays import Array, directions, squared_norms
from symdisp.laws.ball import Ball
from symdisp.laws.gaussian import Gaussian
from symdisp.montecarlo.proposals import Draw, Proposal
from symdisp.montecarlo.shells import Shells

_CENTER_SHELLS = 1024
_NEWTON_STEPS = 6
_TRIAL_CENTERS = 24
_TRIAL_FREEDOM = 6  # of Student's law for the trial centres, whose tails must be the heavier


class _Floating(Proposal):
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
        # C curves through the points beyond t, and through those that cross t as the centre moves.
        # The crossing is in proportion to the law's density at t over its mean density within.
        crossing = (1 - self.M / self.N) / hyp1f1(1, self.d / 2 + 1, self.decay * self.t)
        curvature = 2 * (self.decay + self.theta * (self.M / self.N + crossing))
        center = points.mean(axis=1, keepdims=True)
        for _ in range(_NEWTON_STEPS):
            offsets = points - center
            pulls = 2 * (self.decay + self.theta * (squared_norms(offsets) > self.t))
            center = center + pulls[:, None] @ offsets / (self.N * curvature)
        return center, 1 / math.sqrt(self.N * curvature + self.d)


class FloatingGaussian(_Floating):
    """Gaussian points are independent of their mean, so moving them is as good as moving c."""

    def draw(self, rng: Generator, count: int) -> Draw:
        draw = super().draw(rng, count)
        means = draw.points.mean(axis=1, keepdims=True)

        def log_prior(centers: Array) -> Array:
            return -self.N / 2 * squared_norms(centers - means)

        log_scale = np.full(count, self.d / 2 * math.log(math.tau / self.N))
        return self._with_center(rng, draw, log_prior, log_scale)


class FloatingBall(_Floating):
    """Draws a centre in the ball, then points of the ball around it.

    By symmetry the centre lies on the first axis. The angle to that axis is drawn in sectors.
    """

    def __init__(self, law: Gaussian | Ball, N: int, M: int, theta: float, t: float) -> None:
        super().__init__(law, N, M, theta, t)
        sectors = 2 if self.d == 1 else min(32 + int(8 * math.sqrt(N * self.d)), 4096)
        self.sector = math.pi / sectors
        middles = np.arange(0.5, sectors, dtype=np.float64) * self.sector
        self.angles: Array = np.array([0, math.pi]) if self.d == 1 else middles
        # A centre is as likely as N points around it; its inner edge is the most of a shell.
        edges = np.linspace(0, 1, _CENTER_SHELLS + 1) ** 2
        self.centers = Shells(
            self.d, edges, N * np.log(self._sector_masses(edges[:-1]).sum(axis=1))
        )

    def draw(self, rng: Generator, count: int) -> Draw:
        offsets, log_center_density = self.centers.quantile(rng.random(count))
        masses = self._sector_masses(offsets)
        chances = masses / masses.sum(axis=1, keepdims=True)
        tallies = rng.multinomial(self.N, chances).ravel()
        cells = np.repeat(np.arange(chances.size), tallies).reshape(count, self.N)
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
