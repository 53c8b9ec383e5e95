"""Sources of weighted samples, and the choice of one for a rare event."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import softmax

from symdisp._numerics.arrays import Array, squared_norms
from symdisp._progress import steps
from symdisp.laws.ball import Ball
from symdisp.laws.gaussian import Gaussian
from symdisp.montecarlo.floating import FloatingBall, FloatingGaussian
from symdisp.montecarlo.optima import Optima, optima_of
from symdisp.montecarlo.proposals import Draw, Proposal
from symdisp.montecarlo.scheduling import blocks
from symdisp.numeric.deviations import conjugate_tilt, optimal_region

PILOT_SAMPLES = 500
COMMON = 0.1  # an event of this probability needs no tilt
_PILOT_ROUNDS = 12
_PILOT_HITS = 20
_ROUNDING = 1e-12


class Event(NamedTuple):
    """D/N^2 > x if `upper`, else D/N^2 <= x."""

    x: float
    upper: bool

    def holds(self, values: Array) -> NDArray[np.bool_]:
        return (values > self.x) == self.upper


class Weighted(NamedTuple):
    """Values of D/N^2, whose weighted share in an event estimates its probability."""

    values: Array
    log_weights: Array
    unproved: int


Source = Callable[[Generator, int], Weighted]


def plain(draw: Callable[[Generator, int], Optima], rng: Generator, count: int) -> Weighted:
    values, unproved = draw(rng, count)
    return Weighted(values, np.zeros(count), unproved)


def rare_source(
    law: Gaussian | Ball, N: int, M: int, event: Event, untilted: Source, rng: Generator
) -> Source:
    """Return the source that serves `event` best in pilot runs, for a law of unit scale."""
    sources: list[Source] = [partial(_tilted, _tuned(law, N, M, event, rng)), untilted]
    if event.upper:
        alone = Event(event.x * (N / M) ** 2, upper=True)  # the event for M points out of M
        if isinstance(law, Gaussian):
            spread = partial(_spread_gaussian, law.d, M, alone.x)
            sources.append(partial(_planted, law, N, M, spread))
        elif M < N:
            sources.append(partial(_planted, law, N, M, _tuned(law, M, M, alone, rng).draw))

    def effective_hits(source: Source) -> float:
        pilot = source(rng, 2 * PILOT_SAMPLES)
        logs = pilot.log_weights[event.holds(pilot.values)]
        return 1 / float(np.sum(softmax(logs) ** 2)) if len(logs) else 0

    return max(sources, key=effective_hits)


def _proposal(law: Gaussian | Ball, N: int, M: int, level: float) -> Proposal:
    """Return the tilt under which the bound on D/N^2 is near `level`."""
    alpha = Fraction(M, N)
    p = conjugate_tilt(law, alpha, level)
    theta, t = 2 * alpha * p, optimal_region(law, alpha, p).radius ** 2
    floating = FloatingGaussian if isinstance(law, Gaussian) else FloatingBall
    return (floating if theta > 0 else Proposal)(law, N, M, theta, t)


def _tilted(tilt: Proposal, rng: Generator, count: int) -> Weighted:
    return _tilted_with_bounds(tilt, rng, count)[0]


def _tilted_with_bounds(tilt: Proposal, rng: Generator, count: int) -> tuple[Weighted, Array]:
    parts, unproved = [], 0
    for size in blocks(count, tilt.N * tilt.d):
        draw = tilt.draw(rng, size)
        values, missed = optima_of(draw.points, tilt.M)
        parts.append([values, draw.log_weights, draw.bounds])
        unproved += missed
    values, log_weights, bounds = np.concatenate(parts, axis=1)
    return Weighted(values, log_weights, unproved), bounds


def _tuned(law: Gaussian | Ball, N: int, M: int, event: Event, rng: Generator) -> Proposal:
    """Fit the tilt to this N by the cross-entropy method, starting from the limit's tilt.

    The best tilt gives the bound on D the mean that it has in the event. While the event is still
    rare, the samples nearest to it stand in for it.
    """
    # For odd M, the two ends of a line are out of balance by one point, which keeps D lower.
    level = start = event.x / (1 - 1 / M**2 if law.d == 1 and M % 2 else 1)
    # Bounds can exceed the largest D in a ball, but no tilt leads there.
    top = 2 * (M / N) ** 2
    ceiling = top - (top - start) / 10 if isinstance(law, Ball) else math.inf
    for _ in steps(range(_PILOT_ROUNDS), "Tuning the tilt"):
        pilot, bounds = _tilted_with_bounds(_proposal(law, N, M, level), rng, PILOT_SAMPLES)
        chosen = event.holds(pilot.values)
        if not (reached := chosen.sum() >= _PILOT_HITS):
            nearer = np.quantile(pilot.values, 1 - COMMON if event.upper else COMMON)
            chosen = Event(float(nearer), event.upper).holds(pilot.values)
        previous, level = level, float(softmax(pilot.log_weights[chosen]) @ bounds[chosen])
        if event.upper:  # a bound is above x in the event, whatever the stand-ins suggest
            level = max(level, start)
        level = min(level, ceiling)
        if reached and abs(level - previous) < bounds.std() / 2:
            break
    return _proposal(law, N, M, level)


def _planted(
    law: Gaussian | Ball,
    N: int,
    M: int,
    spread: Callable[[Generator, int], Draw],
    rng: Generator,
    count: int,
) -> Weighted:
    """Add ordinary points to M that are `spread` out, and count a sample if those stay the best M.

    Any of the C(N, M) subsets is as likely to be the best. This serves where a tilt does not: so
    deep in the upper tail that the M points stand clear of the rest.
    """
    log_subsets = math.lgamma(N + 1) - math.lgamma(M + 1) - math.lgamma(N - M + 1)
    parts, unproved = [], 0
    for size in blocks(count, N * law.d):
        chosen, log_weights, _ = spread(rng, size)
        own = 2 * (M / N) ** 2 * chosen.var(axis=1).sum(axis=1)
        others = law.draws.sample(rng, size * (N - M)).reshape(size, N - M, law.d)
        best, missed = optima_of(np.hstack([chosen, others]), M)
        parts.append([np.where(best <= own * (1 + _ROUNDING), own, 0), log_weights + log_subsets])
        unproved += missed
    values, log_weights = np.concatenate(parts, axis=1)
    return Weighted(values, log_weights, unproved)


def _spread_gaussian(d: int, M: int, x: float, rng: Generator, count: int) -> Draw:
    """Draw M Gaussian points with D/M^2 > x: D/4M is a gamma variable, free of mean and shape."""
    shape, least = d * (M - 1) / 2, x * M / 4
    rate = min(max(1 - (shape - 1) / least, 0.5 / math.sqrt(shape)), 1)  # the gamma's local decay
    gammas = least + rng.exponential(1 / rate, count)
    log_law = (shape - 1) * np.log(gammas) - gammas - math.lgamma(shape)
    points = rng.standard_normal((count, M, d))
    means = points.mean(axis=1, keepdims=True)
    stretch = np.sqrt(2 * gammas / squared_norms(points - means).sum(axis=1))
    log_weights = log_law - math.log(rate) + rate * (gammas - least)
    return Draw(means + stretch[:, None, None] * (points - means), log_weights, 4 * gammas / M)
