"""Exponential tilting of a sample, and what the proposals of every law share.

With the cost C(c) = sum of (|x_i - c|^2 - t)_+, every sample has D <= 2M (M t + C(c)), and nearly
equality at the best centre c. So a tilt multiplies the law by exp(-theta C(c)).

For the upper tail theta < 0, c is fixed, and the inequality bounds the weights. For the lower tail
theta > 0, and c is random (`RandomCenter`). A proposal need only resemble the tilted law, but its
weights must be those of the density that it really draws from.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from symdisp.algorithms.arrays import Array, squared_norms

_TRIAL_FREEDOM = 6  # of Student's law for the trial centres, whose tails must be the heavier
# Trial centres: this many times d^2 / M, within the bounds, and at most so many for each point.
_TRIAL_RATE, _TRIALS, _TRIALS_A_POINT = 8, (24, 512), 16
# Shares of Newton's step towards the likeliest centre. With few outer points for its dimension,
# C has few and sharp kinks, and full steps overshoot.
_FULL_STEPS, _DAMPED_STEPS = (1,) * 6, (1, 1, 1, *(2 / k for k in range(2, 14)))
_KINKED_WIDENING = 1.2  # of the trial centres there, over what the curvature suggests


class CannotTiltError(ArithmeticError):
    """No proposal leads to an event. The message is the cause, as a clause about the law."""


class Tilt(NamedTuple):
    """The factor exp(-theta (|x - center|^2 - t)_+) on each of N points, of which M are chosen."""

    N: int
    M: int
    theta: float
    t: float
    center: float = 0.0  # of a law on the line; other laws are symmetric about 0

    def excess(self, squares: Array) -> Array:
        return np.maximum(squares - self.t, 0)

    def bounds(self, squares: Array) -> Array:
        """Return the bound on D/N^2 for each row of squared distances from the centre."""
        return 2 * self.M * (self.M * self.t + self.excess(squares).sum(axis=1)) / self.N**2


class Proposed(NamedTuple):
    """Samples, of shape (count, N, d), with log(law / proposal) and the bound on D/N^2 of each."""

    points: Array
    log_weights: Array
    bounds: Array

    @classmethod
    def plain(cls, points: Array) -> "Proposed":
        return cls(points, np.zeros(len(points)), np.full(len(points), np.inf))


Proposal = Callable[[Generator, int], Proposed]


class ProposalFamily(Protocol):
    """Proposals for one law. All but those with theta > 0 put their points in the same frame."""

    def tilted(self, tilt: Tilt) -> Proposal:
        """Return a proposal for the tilt, or raise CannotTiltError if floats cannot hold it."""

    def untilted(self, n: int) -> Proposal:
        """Return a proposal of n points that are not tilted."""

    def dispersed(self, M: int, x: float) -> Proposal | None:
        """Return a proposal of M points with D/M^2 > x, if there is a better one than a tilt."""


class RandomCenter(NamedTuple):
    """The law of the centre given the points, which is proportional to exp(-theta C(c)).

    When D is small the points cluster, and may do so anywhere. A tilt about a fixed centre would
    miss most such samples and not notice. So the centre is drawn too, as an auxiliary variable,
    and the weight gains its density given the points. Each array has an entry for each axis.

    `crossing` is 2 E[z^2 delta(|Z|^2 - t)] for a tilted offset Z with the coordinate z: C curves
    through the points that cross t as the centre moves, as well as through those beyond it.
    """

    tilt: Tilt
    crossing: Array
    decay: Array  # a normal law is exp(-decay x^2); 0 for others
    confinement: float  # about 1 / the variance of a centre that the points do not hold

    def weighted(
        self, rng: Generator, drawn: Proposed, log_prior: Callable[[Array], Array], log_odds: Array
    ) -> Proposed:
        """Give samples about the centre 0 their factor exp(log_odds - theta C(0)) / I.

        `log_odds` is, for each sample, what its weight still lacks, such as -log of the density of
        its centre. `log_prior` takes centres of shape (count, trials, d), and is -inf where none
        could have been drawn. I is the integral of exp(log_prior(c) - theta C(c)). It is estimated
        from trial centres, of which the true centre is one: so the estimate of 1 / I is unbiased.
        """
        points, freedom, d = drawn.points, _TRIAL_FREEDOM, len(self.decay)
        wanted = min(_TRIAL_RATE * d**2 // self.tilt.M, _TRIALS_A_POINT * self.tilt.N)
        is_kinked = wanted > _TRIALS[0] and self.tilt.t > 0
        mode, widths = self._laplace_fit(points, is_kinked)
        shape = len(points), min(wanted, _TRIALS[1]) if is_kinked else _TRIALS[0]
        spread = widths * np.sqrt(freedom / rng.chisquare(freedom, (*shape, 1)))
        trials = mode + spread * rng.standard_normal((*shape, d))
        trials[:, 0] = 0
        log_student = (
            math.lgamma((freedom + d) / 2)
            - math.lgamma(freedom / 2)
            - np.log(widths * math.sqrt(freedom * math.pi)).sum()
            - (freedom + d) / 2 * np.log1p(squared_norms((trials - mode) / widths) / freedom)
        )
        squares = squared_norms(points)[:, None] - 2 * trials @ points.swapaxes(1, 2)
        squares += squared_norms(trials)[..., None]
        log_tilts = -self.tilt.theta * self.tilt.excess(squares).sum(axis=2)
        log_sum = logsumexp(log_prior(trials) + log_tilts - log_student, axis=1)
        log_factor = log_odds + log_tilts[:, 0] - log_sum + math.log(shape[1])
        return drawn._replace(log_weights=drawn.log_weights + log_factor)

    def weighted_normal(self, rng: Generator, drawn: Proposed) -> Proposed:
        """Normal points are independent of their mean, so moving them is as good as moving c."""
        means, precisions = drawn.points.mean(axis=1, keepdims=True), self.tilt.N * self.decay
        log_scale = np.full(len(means), np.log(math.pi / precisions).sum() / 2)
        return self.weighted(rng, drawn, lambda c: -((c - means) ** 2) @ precisions, log_scale)

    def _laplace_fit(self, points: Array, is_kinked: bool) -> tuple[Array, Array]:
        """Return the mode and widths of the centre's law, judged from the points alone.

        Newton's steps use the expected curvature, as few points may lie beyond t.
        """
        N, M, theta, t, _ = self.tilt
        curvature = 2 * N * (self.decay + theta * (M / N + self.crossing))
        center = mean = points.mean(axis=1, keepdims=True)
        for step in _DAMPED_STEPS if is_kinked else _FULL_STEPS:
            offsets = points - center
            pulls = theta * (squared_norms(offsets) > t)[:, None] @ offsets
            center = center + 2 * step * (pulls + N * self.decay * (mean - center)) / curvature
        widening = _KINKED_WIDENING if is_kinked else 1
        return center, widening / np.sqrt(curvature + self.confinement)
