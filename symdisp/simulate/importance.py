"""Sources of weighted samples, and the choice of one for a rare event."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import softmax

from symdisp.laws.builtin import Ball, Gaussian
from symdisp.simulate.optima import Optima, optima_of
from symdisp.simulate.proposals import Proposal, proposal
from symdisp.simulate.sampling import Array, squared_norms
from symdisp.simulate.scheduling import blocks

PILOT_SAMPLES = 500
COMMON = 0.1  # an event of this probability needs no (further) tilt
_PILOT_ROUNDS = 12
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


def rare_source(law: Gaussian | Ball, N: int, M: int, event: Event, rng: Generator) -> Source:
    """Return a source in which `event` is common, chosen by pilot runs, for a law of unit scale."""
    if isinstance(law, Gaussian) and event.upper:
        source = partial(_planted, law.d, N, M, event.x)
        if event.holds(source(rng, PILOT_SAMPLES).values).mean() > 0.02:  # as good as a tilt
            return source
    return partial(tilted, _tuned(law, N, M, event, rng))


def tilted(tilt: Proposal, rng: Generator, count: int) -> Weighted:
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
    level = event.x
    if law.d == 1 and M % 2:  # the two ends of an interval are then out of balance by one point
        level /= 1 - 1 / M**2
    for _ in range(_PILOT_ROUNDS):
        pilot, bounds = _tilted_with_bounds(proposal(law, N, M, level), rng, PILOT_SAMPLES)
        chosen = event.holds(pilot.values)
        if not (reached := chosen.mean() >= COMMON):
            nearer = np.quantile(pilot.values, 1 - COMMON if event.upper else COMMON)
            chosen = Event(float(nearer), event.upper).holds(pilot.values)
        previous, level = level, float(softmax(pilot.log_weights[chosen]) @ bounds[chosen])
        if reached and abs(level - previous) < bounds.std() / 2:
            break
    return proposal(law, N, M, level)


def _planted(d: int, N: int, M: int, x: float, rng: Generator, count: int) -> Weighted:
    """Spread the first M Gaussian points beyond x, and count a sample if they are the best M.

    Any of the C(N, M) subsets is as likely to be the best, and its D / 2M is chi-squared whatever
    its shape and mean. This serves where a tilt does not: when a few points lie far from the rest.
    """
    half, least = d * (M - 1) / 2, x * N**2 / (4 * M)  # D / 4M is a gamma variable of shape `half`
    rate = min(max(1 - (half - 1) / least, 0.5 / math.sqrt(half)), 1)
    gammas = least + rng.exponential(1 / rate, count)
    log_subsets = math.lgamma(N + 1) - math.lgamma(M + 1) - math.lgamma(N - M + 1)
    log_law = (half - 1) * np.log(gammas) - gammas - math.lgamma(half)
    log_weights = log_subsets + log_law - math.log(rate) + rate * (gammas - least)

    values, start, unproved = 4 * M * gammas / N**2, 0, 0
    for size in blocks(count, N * d):
        rows = slice(start, start := start + size)
        points = rng.standard_normal((size, N, d))
        means = points[:, :M].mean(axis=1, keepdims=True)
        shapes = points[:, :M] - means
        stretch = np.sqrt(2 * gammas[rows] / squared_norms(shapes).sum(axis=1))
        points[:, :M] = means + stretch[:, None, None] * shapes
        best, missed = optima_of(points, M)
        values[rows] *= best <= values[rows] * (1 + _ROUNDING)
        unproved += missed
    return Weighted(values, log_weights, unproved)
