"""Tail probabilities of D/N^2 at finite N, by importance sampling."""

import math
import sys
import warnings
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.random import Generator
from scipy.special import logsumexp

from symdisp.algorithms.arrays import Array
from symdisp.laws.base import Law
from symdisp.laws.needs import law_for
from symdisp.montecarlo.importance import (
    COMMON,
    PILOT_SAMPLES,
    Event,
    Source,
    plain,
    rare_source,
    unit_law,
)
from symdisp.montecarlo.optima import largest_optimum, optimum_sampler, warn_of_unproved
from symdisp.montecarlo.proposals.tilt import CannotTiltError
from symdisp.montecarlo.scheduling import check_size, root_seed, task_results, usual_float_errors
from symdisp.support.arguments import Number, choice, integer, real, shown, sizes
from symdisp.support.progress import on_terminal

_TIES = (1e-12, 1e-6)  # the least and most by which a D that counts as x may exceed it
# Effective hits that can be trusted: this share of the actual ones, but within these bounds.
_ENOUGH_SHARE, _ENOUGH_HITS = 1 / 50, (30, 300)
_FAR_BEYOND = 2  # times the largest D/N^2: a sweep of x stops short of this, and D seldom does
_SCALING = {
    True: "x is a value of D/N^2 unless scaled=False",
    False: "with scaled=False, x is a value of D, not of D/N^2",
}


@dataclass(frozen=True)
class TailProbability:
    """An estimated probability and its standard error.

    Below the smallest float both are 0, but `log_probability` (natural) and its standard error,
    `relative_error`, still hold. `unproved` counts samples whose optimum was not proved.
    """

    probability: float
    log_probability: float
    stderr: float
    relative_error: float
    unproved: int


class _Plan(NamedTuple):
    rare: Event  # the rarer side of x
    source: Source
    numbers: int  # drawn for each sample
    advice: str  # for when too few of them hit


class _Tally(NamedTuple):
    hits: int
    unproved: int
    log_sums: Array  # of the hits' weights, and of their squares
    log_floor: float

    def merged(self, other: "_Tally") -> "_Tally":
        log_sums = np.logaddexp(self.log_sums, other.log_sums)
        return _Tally(
            self.hits + other.hits, self.unproved + other.unproved, log_sums, self.log_floor
        )


def tail_probability(
    law: Law,
    N: Number,
    M: Number,
    x: Number,
    *,
    side: str = "upper",
    samples: Number = 20_000,
    rng: Any = None,
    scaled: bool = True,
) -> TailProbability:
    """Estimate P(D_max/N^2 > x), or P(D_max/N^2 <= x) for side="lower", without bias.

    Importance sampling serves both tails of any Gaussian, Ball, Cube or density on the line that
    has no pole. It also serves the upper tail of every radial law and every law on the line, heavy
    or not, down to 1e-27. The rest is sampled plainly. An event that is out of reach raises
    ArithmeticError. A RuntimeWarning says when a few samples carry the estimate, which is then
    likely to be too low.

    With `scaled=False`, x is a value of D. A RuntimeWarning points to that when the probability
    underflows, or when x is far beyond the largest D/N^2 and the answer is exactly 0 or 1.

    >>> from symdisp import Gaussian
    >>> tail = tail_probability(Gaussian(), 200, 80, 1.7079, rng=1)
    >>> 1.4e-25 < tail.probability < 2e-25
    True
    """
    law, (N, M), x = law_for("tail_probability", law), sizes(N, M), real(x, "x")
    check_size(N, law.d)
    upper = choice(side, "side", ("upper", "lower")) == "upper"
    samples = integer(samples, "samples", 2, 10**15)
    scaling = _SCALING[choice(scaled, "scaled", (True, False))]
    seed = root_seed(rng)
    given, x = shown(x.evalf(6)), x if scaled else x / N**2
    largest = largest_optimum(law, N, M)
    if scaled and _FAR_BEYOND * largest < x <= N**2 * largest:
        _warn(f"x={given} is far above the largest D/N^2, {largest.evalf(6)}; {scaling}")
    if x < 0 or (x == 0 and _is_continuous(law)) or x >= largest:
        certain = upper != bool(x >= largest)
        return TailProbability(float(certain), 0.0 if certain else -math.inf, 0.0, 0.0, 0)

    law, scale = unit_law(law)
    with on_terminal(), usual_float_errors():
        # Pilot samples are not used again, so what they choose cannot bias the estimate.
        rare, source, numbers, advice = _plan(law, N, M, x / scale, np.random.default_rng(seed))
        with task_results(partial(_tally, source, rare), samples, numbers, seed) as tallies:
            hits, unproved, log_sums, log_floor = reduce(_Tally.merged, tallies)

    warn_of_unproved(unproved, samples)
    log_rare = min(float(log_sums[0]) - math.log(samples), 0.0)
    if (not hits or log_rare < log_floor) and rare.upper != upper:
        # All we know is that a miss is this rare, or rarer.
        return TailProbability(1.0, 0.0, 1 / samples, 1 / samples, unproved)
    if log_rare < log_floor:
        raise ArithmeticError(
            f"the probability of exceeding x={given} is below {math.exp(log_floor):.0e}, which is "
            f"as far as this law's tail can be followed. Note that {scaling}"
        )
    if not hits:
        raise ArithmeticError(
            f"none of {samples} samples reached x={given}, so its probability is "
            f"unknown: {advice}. Note that {scaling}"
        )
    effective = math.exp(2 * log_sums[0] - log_sums[1])  # Kish's effective number of hits
    if effective < np.clip(hits * _ENOUGH_SHARE, *_ENOUGH_HITS):
        _warn(
            f"the weights are degenerate: {samples} samples count as only {effective:.3g}, so "
            f"neither the estimate nor its error can be trusted: {advice}"
        )
    relative = math.sqrt(max(samples / effective - 1, 0) / (samples - 1))
    probability = math.exp(log_rare)
    stderr = probability * relative
    if probability < sys.float_info.min:
        outcome = "read log_probability" if rare.upper == upper else "this side has rounded to 1"
        _warn(
            f"the {'upper' if rare.upper else 'lower'} tail at x={given}, exp({log_rare:.6g}), "
            f"underflows a float: {outcome}. Note that {scaling}"
        )
    if rare.upper == upper:
        return TailProbability(probability, log_rare, stderr, relative, unproved)
    if probability == 1:
        raise ArithmeticError(f"{samples} samples are too few to tell either side from certain")
    rest = 1 - probability
    return TailProbability(rest, math.log1p(-probability), stderr, stderr / rest, unproved)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)


def _plan(law: Law, N: int, M: int, x: sympy.Expr, rng: Generator) -> _Plan:
    """Find the rarer side of x, and the best way to sample it."""
    level = float(x) if _is_continuous(law) else _above_ties(law, N, M, float(x))
    sampler, numbers = optimum_sampler(law, N, M)
    untilted, advice = partial(plain, sampler), "try more samples"
    above = np.mean(untilted(rng, PILOT_SAMPLES).values > level)
    rare = Event(N, M, level, upper=bool(above < 0.5))
    if min(above, 1 - above) < COMMON:
        try:
            return _Plan(rare, rare_source(law, rare, rng), N * law.d, advice)
        except CannotTiltError as obstacle:
            advice = f"the law cannot be tilted towards this event ({obstacle}); {advice}"
    return _Plan(rare, untilted, numbers, advice)


def _is_continuous(law: Law) -> bool:
    return bool(law.standard or law.normal_variances is not None or law.floats)


def _above_ties(law: Law, N: int, M: int, x: float) -> float:
    """Return a level just above x, since D may equal x and rounding must not decide the side.

    The root of D/N^2 is a seminorm, so it moves no further than that of the rounding errors.
    """
    assert law.draws
    size = abs(law.draws.sample(np.random.default_rng(0), PILOT_SAMPLES)).max()
    error = M / N * math.sqrt(2 * law.d) * np.spacing(size)
    least, most = (x * (1 + margin) for margin in _TIES)
    return float(np.clip((math.sqrt(x) + error) ** 2, least, most))


def _tally(source: Source, event: Event, rng: Generator, count: int) -> _Tally:
    sample = source(rng, count)
    logs = sample.log_weights[event.hits(sample)]
    log_sums = logsumexp([logs, 2 * logs], axis=1) if len(logs) else np.full(2, -np.inf)
    return _Tally(len(logs), sample.unproved, log_sums, sample.log_floor)
