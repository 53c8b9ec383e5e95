"""Proposals for the unit Gaussian and the unit ball: a direction, then a distance on that ray.

D is the dispersion of the best M of N points. A point is *outer* if its squared distance from a
centre exceeds t, and the cost C adds up those excesses. A tilt multiplies the law by exp(-theta C),
with theta < 0 for the upper tail of D and theta > 0 for the lower.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import betaln, hyp1f1, logsumexp

from symdisp.algorithms.arrays import Array, directions, squared_norms
from symdisp.algorithms.compiled import kernel
from symdisp.density.views import Draws
from symdisp.montecarlo.proposals.tilt import Proposal, Proposed, RandomCenter, Tilt

_CUTOFF = 60  # a proposal ends where it has fallen by exp(-_CUTOFF)
_ROUGHNESS = 0.3  # sqrt(N) times a step in the log-density: adds under 1% to the weights' variance
_CENTER_SHELLS = 1024
_MAX_SHELLS, _MAX_SECTORS = 2**19, 4096  # these bound the memory


class GaussianProposals(NamedTuple):
    d: int

    def tilted(self, tilt: Tilt) -> Proposal:
        radial = _RadialProposal(tilt, self.d, -self.d / 2 * math.log(math.tau), 0.5, math.inf)
        if tilt.theta <= 0:
            return radial
        center = radial.random_center()
        return lambda rng, count: center.weighted_normal(rng, radial(rng, count))

    def untilted(self, n: int) -> Proposal:
        return lambda rng, count: Proposed.plain(rng.standard_normal((count, n, self.d)))

    def dispersed(self, M: int, x: float) -> Proposal:
        return DispersedNormal(np.ones(self.d), M, x)


class BallProposals(NamedTuple):
    d: int
    draws: Draws

    def tilted(self, tilt: Tilt) -> Proposal:
        if tilt.theta > 0:
            return _LowerTailProposal(tilt, self.d)
        return _RadialProposal(tilt, self.d, -_log_ball_volume(self.d), 0, 1)

    def untilted(self, n: int) -> Proposal:
        sample, d = self.draws.sample, self.d
        return lambda rng, count: Proposed.plain(sample(rng, count * n).reshape(count, n, d))

    def dispersed(self, M: int, x: float) -> None:
        return None


class _LowerTailProposal:
    """Draws a centre in the ball, then points of the ball around it.

    By symmetry the centre lies on the first axis. The angle to that axis is drawn in sectors,
    about sqrt(N d) of them, so that the steps between them cost little variance.
    """

    def __init__(self, tilt: Tilt, d: int) -> None:
        # A centre in the ball has all of it within a squared distance of 4.
        self.d, self.radial = d, _RadialProposal(tilt, d, -_log_ball_volume(d), 0, 4)
        sectors = 2 if self.d == 1 else min(32 + int(8 * math.sqrt(tilt.N * self.d)), _MAX_SECTORS)
        self.sector = math.pi / sectors
        middles = np.arange(0.5, sectors, dtype=np.float64) * self.sector
        self.angles: Array = np.array([0, math.pi]) if self.d == 1 else middles
        # A centre is as likely as N points around it; its inner edge is the most of a shell.
        edges = np.linspace(0, 1, _CENTER_SHELLS + 1) ** 2
        self.centers = _ShellDensity(
            self.d, edges, tilt.N * np.log(self._sector_masses(edges[:-1]).sum(axis=1))
        )

    def __call__(self, rng: Generator, count: int) -> Proposed:
        offsets, center_logpdf = self.centers.quantile(rng.random(count))
        masses = self._sector_masses(offsets)
        chances = masses / masses.sum(axis=1, keepdims=True)
        tallies = rng.multinomial(self.radial.tilt.N, chances).ravel()
        cells = np.repeat(np.arange(chances.size), tallies).reshape(count, self.radial.tilt.N)
        angles = self.angles[cells % len(self.angles)]
        if self.d == 1:
            rays = np.cos(angles)[..., None]
        else:
            angles = angles + self.sector * (rng.random(angles.shape) - 0.5)
            across = np.sin(angles)[..., None] * directions(rng, angles.shape, self.d - 1)
            rays = np.concatenate([np.cos(angles)[..., None], across], axis=2)
        masses = self._mass_in_ball(offsets, rays[..., 0])
        drawn = self.radial.along(rays, masses * rng.random(masses.shape))
        log_ratios = self._log_sector_share(angles) + np.log(masses / chances.ravel()[cells])
        origin = -offsets[:, None, None] * np.eye(1, self.d)

        def log_prior(centers: Array) -> Array:
            return np.where(squared_norms(centers - origin) <= 1, 0, -np.inf)

        log_odds = log_ratios.sum(axis=1) - center_logpdf
        return self.radial.random_center().weighted(rng, drawn, log_prior, log_odds)

    def _mass_in_ball(self, offsets: Array, cosines: Array) -> Array:
        """Return the share of the tilted mass on each ray that lies in the ball.

        Row i has its centre offsets[i] from the ball's, and rays at `cosines` to the first axis.
        """
        along = offsets[:, None] * cosines
        return self.radial.shells.mass_within(np.sqrt(1 - offsets[:, None] ** 2 + along**2) - along)

    def _sector_masses(self, offsets: Array) -> Array:
        shares = np.exp(self._log_sector_share(self.angles))
        masses = self._mass_in_ball(offsets, np.cos(self.angles)) * shares
        return np.maximum(masses, np.finfo(float).tiny)

    def _log_sector_share(self, angles: Array) -> Array:
        """Return the log-density of a uniform direction's angle, per sector."""
        if self.d == 1:
            return np.full(angles.shape, math.log(0.5))
        log_scale = math.log(self.sector) - betaln((self.d - 1) / 2, 0.5)
        return log_scale + (self.d - 2) * np.log(np.sin(angles))


class _RadialProposal:
    """The tilt of exp(log_peak - decay |x|^2) on |x|^2 < `end`, held constant on thin shells."""

    def __init__(self, tilt: Tilt, d: int, log_peak: float, decay: float, end: float) -> None:
        self.tilt, self.d, self.log_peak, self.decay = tilt, d, log_peak, decay
        edges = self._edges(end)
        squares = (edges[:-1] ** 2 + edges[1:] ** 2) / 2
        self.shells = _ShellDensity(d, edges, -decay * squares - tilt.theta * tilt.excess(squares))

    def __call__(self, rng: Generator, count: int) -> Proposed:
        N, M, theta, t, _ = self.tilt
        drawn = self.along(directions(rng, (count, N), self.d), rng.random((count, N)))
        if theta < 0 and self.d > 1:
            # Outer points that add up to s cost D a further 2M |s|^2 / N or more, unless they
            # are among the sqrt(M) or so in excess of M, which the selection is free to drop.
            slack = N / (2 * -theta) + math.sqrt(M) * t / self.d
            squares = squared_norms(drawn.points)
            balance_directions(
                drawn.points, squares * (squares > t), np.full(count, slack), drawn.log_weights
            )
        return drawn

    def along(self, rays: Array, levels: Array) -> Proposed:
        """Put a point on each ray, at the given quantile of the radius."""
        radii, log_proposal = self.shells.quantile(levels)
        log_weights = (self.log_peak - self.decay * radii**2 - log_proposal).sum(axis=1)
        return Proposed(rays * radii[..., None], log_weights, self.tilt.bounds(radii**2))

    def random_center(self) -> RandomCenter:
        # The crossing is in proportion to the law's density at t over its mean density within.
        N, M, _, t, _ = self.tilt
        crossing = (1 - M / N) / hyp1f1(1, self.d / 2 + 1, self.decay * t)
        ones = np.ones(self.d)
        return RandomCenter(self.tilt, crossing * ones, self.decay * ones, self.d)

    def _edges(self, end: float) -> Array:
        """Return radii so close that N steps in the density add little to the weights' variance."""
        N, _, theta, t, _ = self.tilt
        slope = abs(self.decay + theta)  # of the log-density in |x|^2, beyond t
        fall = _CUTOFF + self.d / 2 + 8 * math.sqrt(self.d)  # |x|^d moves the mass outwards
        reach = fall / slope if slope else math.inf
        falls = self.decay + theta > 0
        outer = (t, min(t + reach, end)) if falls else (max(t, end - reach), end)
        step = _ROUGHNESS / math.sqrt(N)
        squares = [
            np.linspace(low, high, int(min((high - low) * rate / step, _MAX_SHELLS)) + 2)
            for low, high, rate in [(0, t, self.decay), (*outer, slope)]
        ]
        return np.unique(np.sqrt(np.concatenate(squares)))


@kernel
def balance_directions(points: Array, squares: Array, slack: Array, log_weights: Array) -> None:
    """Turn the points with a non-zero entry in `squares` so that their sum is small.

    `points`, of shape (count, N, d), have uniform directions and the squared lengths `squares`.
    Their law is to gain about the factor exp(-|sum|^2 / (2 slack[sample])). Each in turn is biased
    against the sum so far, the more as fewer are left to make up for it. The Moebius map
    u -> a + (1 - |a|^2) (u + a) / |u + a|^2 does so with a known density, by which `log_weights`
    are corrected in place.
    """
    count, N, d = points.shape
    total, moved = np.zeros(d), np.zeros(d)
    for sample in range(count):
        total[:] = 0
        remaining, distance = slack[sample], 0.0
        for i in range(N):
            remaining += squares[sample, i] / d
        for i in range(N):
            if squares[sample, i] == 0:
                continue
            point, radius = points[sample, i], math.sqrt(squares[sample, i])
            remaining = max(remaining - squares[sample, i] / d, slack[sample])
            # a = -bias * total matches the peak of the ideal law exp(-point . total / remaining).
            pull = radius / (remaining * (d - 1))
            bias = pull / (1 + pull * distance + math.sqrt(1 + 2 * pull * distance))
            norm = 0.0
            for k in range(d):
                moved[k] = point[k] / radius - bias * total[k]
                norm += moved[k] ** 2
            factor = (1 - (bias * distance) ** 2) / norm
            log_weights[sample] += (d - 1) * math.log(factor)
            norm = 0.0
            for k in range(d):
                point[k] = radius * (factor * moved[k] - bias * total[k])
                total[k] += point[k]
                norm += total[k] ** 2
            distance = math.sqrt(norm)


def _log_ball_volume(d: int) -> float:
    """Return the logarithm of the volume of the unit ball."""
    return d / 2 * math.log(math.pi) - math.lgamma(d / 2 + 1)


class _ShellDensity:
    """The density in dimension `d` proportional to exp(log_shape[k]) between edges k and k + 1.

    Its normaliser is a finite sum, and so exact. That matters, as it enters a weight N times.

    >>> disc = _ShellDensity(2, np.array([0, 0.5, 1]), np.zeros(2))
    >>> disc.mass_within(np.array([0.5, 0.8])).round(12)
    array([0.25, 0.64])
    """

    def __init__(self, d: int, edges: Array, log_shape: Array) -> None:
        self._d, self._outer = d, edges[1:]
        self._shell_share = self._share_beyond(edges[:-1], edges[1:])
        log_volumes = _log_ball_volume(d) + d * np.log(self._outer) + np.log(self._shell_share)
        self._logpdf = log_shape - logsumexp(log_shape + log_volumes)
        self._cdf = np.append(0, np.cumsum(np.exp(self._logpdf + log_volumes)))
        self._cdf /= self._cdf[-1]

    def quantile(self, levels: Array) -> tuple[Array, Array]:
        """Return the radii that hold the given masses, in [0, 1), and the log-density there."""
        k = np.searchsorted(self._cdf, levels, side="right") - 1
        beyond = (self._cdf[k + 1] - levels) / (self._cdf[k + 1] - self._cdf[k])
        radii = self._outer[k] * (1 - beyond * self._shell_share[k]) ** (1 / self._d)
        return radii, self._logpdf[k]

    def mass_within(self, radii: Array) -> Array:
        radii = np.minimum(radii, self._outer[-1])
        k = np.searchsorted(self._outer, radii)
        beyond = self._share_beyond(radii, self._outer[k]) / self._shell_share[k]
        return self._cdf[k + 1] - beyond * (self._cdf[k + 1] - self._cdf[k])

    def _share_beyond(self, inner: Array, outer: Array) -> Array:
        """Return 1 - (inner / outer)**d, which keeps its digits for a thin shell."""
        with np.errstate(divide="ignore"):
            return -np.expm1(self._d * np.log1p((inner - outer) / outer))


class DispersedNormal:
    """Proposes M points with D/M^2 > x, whose axes are normal with the given falling variances.

    Measure their deviations from their mean in units of each axis's standard deviation. Half the
    squared length of them all is a gamma variable, free of their mean and of their direction. So
    the direction is tilted towards the wide axes, and the length is drawn beyond what x needs.
    """

    def __init__(self, variances: Array, M: int, x: float) -> None:
        self.variances, self.M, self.x = variances, M, x
        shares, wanted = variances / variances[0], x * M / (2 * (M - 1) * variances[0])

        def narrowing(first: float) -> Array:
            """Return each variance over its tilted value, given that ratio for the first."""
            return 1 - shares + first * shares

        first = 1.0
        if wanted > shares.sum():
            first = brentq(lambda r: (shares / narrowing(r)).sum() - wanted, 0.5 / wanted, 1)
        self.gains = first / narrowing(first)

    def __call__(self, rng: Generator, count: int) -> Proposed:
        M, d = self.M, len(self.variances)
        overshoots, points = rng.standard_exponential(count), rng.standard_normal((count, M, d))
        means = points.mean(axis=1, keepdims=True)
        deviations = (points - means) * np.sqrt(self.gains)
        squares = (deviations**2).sum(axis=1)
        lengths = squares.sum(axis=1)
        shape, shares = d * (M - 1) / 2, squares / lengths[:, None]
        log_weights = shape * (np.log(self.gains).mean() + np.log(shares @ (1 / self.gains)))

        least = self.x * M / (4 * shares @ self.variances)
        rate = np.clip(1 - (shape - 1) / least, 0.5 / math.sqrt(shape), 1)  # the local decay
        gammas = least + overshoots / rate
        log_weights += (shape - 1) * np.log(gammas) - gammas - math.lgamma(shape)
        log_weights += overshoots - np.log(rate)
        points = means + np.sqrt(2 * gammas / lengths)[:, None, None] * deviations
        return Proposed(points * np.sqrt(self.variances), log_weights, self.x * gammas / least)
