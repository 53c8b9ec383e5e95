"""Proposals for a law whose axes are independent, scaled copies of one density on the line.

That covers every density on the line, the cube, and any Gaussian on its principal axes.

D is the dispersion of the best M of N points. A point is *outer* if its squared distance from a
centre c exceeds t, and the cost C adds up those excesses. A tilt multiplies the law by
exp(-theta C): theta < 0 spreads the points out, for the upper tail of D, and theta > 0 draws them
together. A sample's *bound* is 2M (M t + C) / N^2 >= D/N^2; the tilt is tuned by its mean.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from symdisp.algorithms.arrays import Array, squared_norms
from symdisp.algorithms.compiled import kernel
from symdisp.density.floats.piecewise import PiecewiseLogPdf
from symdisp.montecarlo.proposals import lattice
from symdisp.montecarlo.proposals.lattice import CUTOFF, Lattice, StepDensity, cells_of
from symdisp.montecarlo.proposals.radial import DispersedNormal
from symdisp.montecarlo.proposals.tilt import (
    CannotTiltError,
    Proposal,
    Proposed,
    RandomCenter,
    Tilt,
)

_ROUGHNESS = 0.5  # sqrt(N d) times the step in the log-density from one cell to the next
_STEPS = (1e-3, 0.1)  # the least such step, which bounds the number of cells, and the greatest
_MASS_ERROR = 1e-2  # of the cells; more shows a peak that they have missed, as one 1e-9 wide
_NEGLIGIBLE = 40  # a fall in a log-density, past which floats cannot see its mass
_PILOT_POINTS = 10_000  # for `_crossing`
_PILOT_SAMPLES = 256  # for the mean of a whole sample's D
_CROSSING_SHARE = 0.1  # of the points within t: the outermost, which show the density at t
_CANDIDATE_POINTS, _CANDIDATES = 256, (2, 16)  # drawn on each axis of a whole sample; and sets
# The cells of a random centre: how many at first, and the step allowed in their log-density.
_CENTER_CELLS, _CENTER_STEP, _CENTER_HALVINGS = 32, 0.3, 60
_CENTER_SHARE = 2**-10  # a cell with less of the mass is seldom drawn, and is not halved


@dataclass(frozen=True)
class AxisProposals:
    """Axis k is scales[k] times a variable with the density `line`, measured from `origin`.

    Unless that density is the unit `normal` one, the scales must be 1; and unless it is
    `symmetric`, there must be one axis.
    """

    line: PiecewiseLogPdf
    scales: Array
    origin: float = 0.0
    symmetric: bool = True
    normal: bool = False

    def tilted(self, tilt: Tilt) -> Proposal:
        tilt = tilt._replace(center=0.0 if self.symmetric else tilt.center - self.origin)
        if tilt.theta < 0 and tilt.M == tilt.N:
            return _WholeSampleProposal(self, tilt)
        if tilt.theta > 0 and not self.normal:
            return _LowerTailProposal(self, tilt)
        return _FixedCenterProposal(self, tilt)

    def untilted(self, n: int) -> Proposal:
        cells = self.cells(n)

        def draw(rng: Generator, count: int) -> Proposed:
            points, logs = cells.quantile(rng.random((count, n, len(self.scales))))
            log_weights = (self.line(points) - logs).sum(axis=(1, 2))
            return Proposed.plain(points * self.scales)._replace(log_weights=log_weights)

        return draw

    def dispersed(self, M: int, x: float) -> Proposal | None:
        """Return a proposal of M points with D/M^2 > x. Only normal axes have one."""
        return DispersedNormal(self.scales**2, M, x) if self.normal else None

    def step(self, N: int) -> float:
        """Return the change in the log-density that a cell may span."""
        return float(np.clip(_ROUGHNESS / math.sqrt(max(N, 1) * len(self.scales)), *_STEPS))

    def cells(self, N: int) -> StepDensity:
        """Return the cells of an axis, unless they cannot follow its density."""
        cells = cells_of(self.line, self.step(N))
        mass = np.exp(self.line(cells.middles)) @ np.diff(cells.edges)
        if not abs(mass - 1) < _MASS_ERROR:
            raise CannotTiltError("its density is too rough to tabulate")
        return cells

    def logpdf(self, points: Array) -> Array:
        """Return the log-density of each sample."""
        logs = self.line(points / self.scales).sum(axis=(1, 2))
        return logs - points.shape[1] * np.log(self.scales).sum()


class _FixedCenterProposal:
    """The tilt about a fixed centre, for the upper tail.

    It also serves the lower tail of normal points, whose centre must be random: they are
    independent of their mean, so the weight can stand in for a random shift of them all.
    """

    def __init__(self, axes: AxisProposals, tilt: Tilt) -> None:
        self.axes, self.tilt, self.d = axes, tilt, len(axes.scales)
        cells = axes.cells(tilt.N)
        _check_reach(cells, tilt, axes.scales.max())
        grid = Lattice.of(tilt, cells, axes.scales)
        self.tables = lattice.tabulate(grid, np.full(self.d, tilt.center))
        self.crossing = _crossing(self.tables, tilt)

    def __call__(self, rng: Generator, count: int) -> Proposed:
        N, M, theta, t, center = self.tilt
        points = rng.random((count, N, self.d))
        log_proposal = lattice.draw(self.tables, points)
        squares = squared_norms(points)
        if theta < 0 and self.axes.symmetric:
            # If the outer points add up to s on an axis, a better centre lowers C, and D with it,
            # by s^2 / (M + N crossing). So s is damped by exp(-s^2 / (2 slack)). The second term
            # allows for the sqrt(M) or so outer points in excess of M, which need not be chosen.
            shares = self.crossing / self.crossing.sum()
            slack = (M + N * self.crossing) / (2 * -theta) + math.sqrt(M) * t * shares
            log_proposal += _balance_signs(points, squares > t, slack, rng.random(points.shape))
        points += center
        drawn = Proposed(points, self.axes.logpdf(points) - log_proposal, self.tilt.bounds(squares))
        if theta <= 0:
            return drawn
        random_center = RandomCenter(
            self.tilt, self.crossing, decay=0.5 / self.axes.scales**2, confinement=0
        )
        return random_center.weighted_normal(rng, drawn)


class _LowerTailProposal:
    """Draws a centre, each axis on its own, and then points around it.

    It returns their offsets from that centre, which have the same D.
    """

    def __init__(self, axes: AxisProposals, tilt: Tilt) -> None:
        self.axes, self.tilt, self.d = axes, tilt, len(axes.scales)
        cells = axes.cells(tilt.N)
        self.lattice = Lattice.of(tilt, cells, axes.scales)
        self.centers = self._centers(cells, others=0.0)
        if self.d > 1:
            typical = math.sqrt(self.centers.mean(self.centers.middles**2))
            self.centers = self._centers(cells, others=typical)
        likeliest = np.full(self.d, self.centers.middles[self.centers.pdf.argmax()])
        crossing = _crossing(lattice.tabulate(self.lattice, likeliest), tilt)
        crossing[:] = crossing.mean()  # the axes are alike
        quartiles, _ = cells.quantile(np.array([0.25, 0.75]))
        self.random_center = RandomCenter(
            tilt, crossing, decay=np.zeros(self.d), confinement=np.ptp(quartiles) ** -2
        )

    def __call__(self, rng: Generator, count: int) -> Proposed:
        centers, center_logpdf = self.centers.quantile(rng.random((count, self.d)))
        offsets = rng.random((count, self.tilt.N, self.d))
        log_proposal = lattice.draw_about(self.lattice, centers, offsets)
        log_weights = self.axes.logpdf(centers[:, None] + offsets) - log_proposal
        drawn = Proposed(offsets, log_weights, self.tilt.bounds(squared_norms(offsets)))
        low, high = self.centers.edges[[0, -1], None, None, None] - centers[:, None]

        def log_prior(trials: Array) -> Array:
            """Rule out the trial centres of `RandomCenter` that we could not have drawn."""
            return np.where(((low <= trials) & (trials <= high)).all(axis=2), 0, -np.inf)

        return self.random_center.weighted(rng, drawn, log_prior, -center_logpdf.sum(axis=1))

    def _centers(self, cells: StepDensity, others: float) -> StepDensity:
        """Return the law of one coordinate of the centre: as likely as N points around it.

        The other coordinates are held at `others`. Cells are halved where it changes quickly.
        """

        def log_likelihood(places: Array) -> Array:
            centers = np.full((len(places), self.d), others)
            centers[:, 0] = places
            return self.tilt.N * lattice.log_mean_tilts(self.lattice, centers)

        # The quantiles find the bulk, and the cells' own edges every peak: ten points may cluster
        # best in one that has 0.1% of the mass.
        quantiles, _ = cells.quantile(np.arange(0.5, _CENTER_CELLS) / _CENTER_CELLS)
        padded = np.pad(cells.pdf, 1)
        peaks = cells.middles[(cells.pdf > padded[:-2]) & (cells.pdf >= padded[2:])]
        edges = np.unique(np.concatenate([cells.edges[[0, -1]], quantiles, peaks]))
        logs = log_likelihood(edges)
        for _ in range(_CENTER_HALVINGS):
            highest, lowest = np.maximum(logs[:-1], logs[1:]), np.minimum(logs[:-1], logs[1:])
            masses = np.exp(highest - logs.max()) * np.diff(edges)
            coarse = (lowest < highest - _CENTER_STEP) & (masses > masses.sum() * _CENTER_SHARE)
            if not coarse.any():
                break
            after = np.flatnonzero(coarse) + 1
            middles = (edges[after - 1] + edges[after]) / 2
            edges = np.insert(edges, after, middles)
            logs = np.insert(logs, after, log_likelihood(middles))
        highest = np.maximum(logs[:-1], logs[1:]) - logs.max()
        return StepDensity(edges, np.exp(np.maximum(highest, -CUTOFF)))  # none may underflow


class _WholeSampleProposal:
    """M points out of M, tilted by exp(-theta sum |x - mean|^2), which factorises over the axes.

    On each axis, several sets are tilted about the centre, and one is kept at the odds that make
    up for its mean. Weighing it by the average of those odds leaves no bias (this is sampling
    importance resampling).
    """

    def __init__(self, axes: AxisProposals, tilt: Tilt) -> None:
        self.axes, self.tilt, self.gap = axes, tilt, 0.0
        axes.cells(tilt.N)  # refuses a density that cells cannot follow
        self.candidates = int(np.clip(_CANDIDATE_POINTS // tilt.M, *_CANDIDATES))
        # These follow the tilted density itself, so they reach as far out as it does.
        self.cells = {
            scale: cells_of(axes.line, axes.step(tilt.N), partial(self._log_tilt, scale))
            for scale in set(axes.scales)
        }
        # Tuning expects bounds with the mean 2 E|x - c|^2. We report D/N^2, which is measured from
        # the sample's own mean and so is less, plus the average gap between the two.
        squares = sum(self._mean_square(scale) for scale in axes.scales)
        pilot = self(np.random.default_rng(0), _PILOT_SAMPLES)
        self.gap = 2 * squares - pilot.bounds.mean()

    def __call__(self, rng: Generator, count: int) -> Proposed:
        points, logs = zip(
            *(self._axis(scale, rng, count) for scale in self.axes.scales), strict=True
        )
        sample = np.stack(points, axis=2)
        return Proposed(sample, np.sum(logs, axis=0), 2 * sample.var(axis=1).sum(axis=1) + self.gap)

    def _axis(self, scale: float, rng: Generator, count: int) -> tuple[Array, Array]:
        M, theta = self.tilt.M, self.tilt.theta
        units, logs = self.cells[scale].quantile(rng.random((count * self.candidates, M, 1)))
        log_weights = (self.axes.line(units) - logs).sum(axis=(1, 2))
        points = scale * units
        if self.axes.symmetric:
            everyone, slack = np.ones(points.shape[:2], bool), np.array([M / (2 * -theta)])
            log_weights -= _balance_signs(points, everyone, slack, rng.random(points.shape))
        points = points.reshape(count, self.candidates, M)
        log_tilts = -theta * M * points.var(axis=2)
        log_odds = log_weights.reshape(count, -1) + log_tilts
        kept = np.arange(count), (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=1)
        log_mean = logsumexp(log_odds, axis=1) - math.log(self.candidates)
        return points[kept], log_mean - log_tilts[kept]

    def _log_tilt(self, scale: float, units: Array) -> Array:
        return -self.tilt.theta * (scale * units - self.tilt.center) ** 2

    def _mean_square(self, scale: float) -> float:
        cells = self.cells[scale]
        squares = (scale * cells.middles - self.tilt.center) ** 2
        return cells.mean(squares + (scale * np.diff(cells.edges)) ** 2 / 12)


def _check_reach(cells: StepDensity, tilt: Tilt, scale: float) -> None:
    """Refuse a tilt that moves mass to where the cells end for want of floats.

    That is where the density has fallen by exp(-CUTOFF): 35 sigma out, for a normal one.
    """
    with np.errstate(divide="ignore"):
        logs = np.log(cells.pdf)
    tilted = logs - tilt.theta * tilt.excess((scale * cells.middles - tilt.center) ** 2)
    if (tilted[logs < _NEGLIGIBLE - CUTOFF] > tilted.max() - _NEGLIGIBLE).any():
        raise CannotTiltError("the event lies where its density is too small for floats")


def _crossing(tables: lattice.Tables, tilt: Tilt) -> Array:
    """Estimate 2 E[z^2 delta(|Z|^2 - t)] for each coordinate z of a tilted offset Z.

    Points that cross t as the centre moves add N times this to half the curvature of C on that
    axis, beside the M of the outer points. The pilot points are always the same.
    """
    points = np.random.default_rng(0).random((1, _PILOT_POINTS, len(tables.bins)))
    lattice.draw(tables, points)
    squares = squared_norms(points[0])
    if not (within := squares < tilt.t).any():
        return np.full(len(tables.bins), np.finfo(float).tiny)
    inner = np.quantile(squares[within], 1 - _CROSSING_SHARE)
    near = points[0, within & (squares >= inner)]
    return 2 * (near**2).sum(axis=0) / (_PILOT_POINTS * (tilt.t - inner))


def _balance_signs(points: Array, outer: Array, slack: Array, uniforms: Array) -> Array:
    """Draw new signs for the outer points, biased by exp(-sum^2 / (2 slack[k])) on axis k.

    `outer` flags them among `points`, of shape (count, N, d); `uniforms` decide each coordinate.
    From the largest down, each is biased against the sum so far, the more as fewer are left to
    make up for it. Return the logarithm of the chance of those signs, over that of even odds.
    """
    sizes, logs = abs(points) * outer[..., None], np.zeros(len(points))
    _draw_signs(points, sizes, np.argsort(-sizes, axis=1), slack, uniforms, logs)
    return logs


@kernel
def _draw_signs(
    points: Array, sizes: Array, order: Array, slack: Array, uniforms: Array, logs: Array
) -> None:
    count, N, d = points.shape
    for sample in range(count):
        for k in range(d):
            total = remaining = 0.0
            for i in range(N):
                remaining += sizes[sample, i, k] ** 2
            for rank in range(N):
                i = order[sample, rank, k]
                size = sizes[sample, i, k]
                if size == 0:
                    break
                remaining = max(remaining - size**2, 0)
                bias = math.tanh(size * total / (slack[k] + remaining))
                sign = 1 if 2 * uniforms[sample, i, k] < 1 - bias else -1
                logs[sample] += math.log1p(-sign * bias)
                points[sample, i, k] = sign * size
                total += sign * size
