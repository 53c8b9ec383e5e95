"""Tilted laws under which a rare dispersion is typical, for the unit Gaussian and the unit ball.

With the cost C(c) = sum of (|x_i - c|^2 - t)_+, every sample has D <= 2M (M t + C(c)), and nearly
equality at the best centre c. So a proposal multiplies the law by exp(-theta C(c)).

For the upper tail theta < 0 and c = 0, and the inequality bounds the weights. The lower tail, with
theta > 0, is in floating.py.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from symdisp._numerics.arrays import Array, directions, squared_norms
from symdisp._numerics.compiled import kernel
from symdisp.laws.ball import Ball
from symdisp.laws.gaussian import Gaussian
from symdisp.montecarlo.shells import Shells, log_ball_volume

_DEPTH = 60  # a proposal ends where it has fallen by exp(-_DEPTH)
_MAX_SHELLS = 2**19


class Draw(NamedTuple):
    """Samples about their centres, with log(law / proposal) and the bound on D/N^2 of each."""

    points: Array
    log_weights: Array
    bounds: Array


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
        draw = self._along(directions(rng, shape, self.d), rng.random(shape))
        if self.theta < 0 and self.d > 1:
            # Outer points that add up to s cost D a further 2M |s|^2 / N or more, unless they
            # are among the sqrt(M) or so in excess of M, which the selection is free to drop.
            slack = self.N / (2 * -self.theta) + math.sqrt(self.M) * self.t / self.d
            squares = squared_norms(draw.points)
            _balance(draw.points, squares * (squares > self.t), slack, draw.log_weights)
        return draw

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


@kernel
def _balance(points: Array, squares: Array, slack: float, log_weights: Array) -> None:
    """Turn the points with a non-zero entry in `squares` so that their sum has variance `slack`.

    Each in turn leans against the sum so far, the more as fewer are left to make up for it. The
    Moebius map u -> a + (1 - |a|^2) (u + a) / |u + a|^2 does so with a known density.
    """
    count, N, d = points.shape
    total, moved = np.zeros(d), np.zeros(d)
    for sample in range(count):
        total[:] = 0
        to_come, distance = slack, 0.0
        for i in range(N):
            to_come += squares[sample, i] / d
        for i in range(N):
            if squares[sample, i] == 0:
                continue
            point, radius = points[sample, i], math.sqrt(squares[sample, i])
            to_come = max(to_come - squares[sample, i] / d, slack)
            # a = -lean * total matches the peak of the ideal density exp(-point . total / to_come).
            pull = radius / (to_come * (d - 1))
            lean = pull / (1 + pull * distance + math.sqrt(1 + 2 * pull * distance))
            norm = 0.0
            for k in range(d):
                moved[k] = point[k] / radius - lean * total[k]
                norm += moved[k] ** 2
            factor = (1 - (lean * distance) ** 2) / norm
            log_weights[sample] += (d - 1) * math.log(factor)
            norm = 0.0
            for k in range(d):
                point[k] = radius * (factor * moved[k] - lean * total[k])
                total[k] += point[k]
                norm += total[k] ** 2
            distance = math.sqrt(norm)
