"""Weighted samples of the optimum, and the choice of a proposal for a rare event."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from symdisp.algorithms.arrays import Array
from symdisp.density.floats.piecewise import PiecewiseLogPdf
from symdisp.density.views import Segment
from symdisp.laws.ball import Ball
from symdisp.laws.base import Law
from symdisp.laws.cube import Cube
from symdisp.laws.exponential import Exponential
from symdisp.laws.gaussian import Gaussian
from symdisp.montecarlo.optima import (
    TIME_LIMIT,
    OptimumSampler,
    SearchBudget,
    Selector,
    largest_optimum,
    optima_of,
    optimum_sampler,
)
from symdisp.montecarlo.proposals.axes import AxisProposals
from symdisp.montecarlo.proposals.mixture import MixtureProposal
from symdisp.montecarlo.proposals.radial import BallProposals, GaussianProposals
from symdisp.montecarlo.proposals.tilt import CannotTiltError, Proposal, ProposalFamily, Tilt
from symdisp.montecarlo.scheduling import blocks, root_seed, task_results, usual_float_errors
from symdisp.numeric.deviations import conjugate_tilt, optimal_region
from symdisp.support.progress import steps

PILOT_SAMPLES = 500  # so that some 50 of them show an event that is just common
COMMON = 0.1  # an event of this probability needs no tilt
_PILOT_ROUNDS = 12
_PILOT_HITS = 20  # enough to fit a tilt to
_FEW_HITS = 5  # effective ones in two pilots: the default run would then err by over 10%
# Of the way from x to the largest bound, which no tilt reaches: for 5 of 40 points of a disc that
# are all but on its rim.
_HEADROOM = 0.1
_ROUNDING = 1e-12  # two ways to compute the dispersion of one subset agree to this
# Levels of D/N^2, at unit scale, that floats can tilt towards; and how near its largest value.
_LEVELS, _NEAREST = (1e-100, 1e9), 1e-11
_MAX_AXES = 100  # the lattice has too few steps for more
_UNIT_MEMBERS: dict[str, Callable[[int], Law]] = {
    "gaussian": Gaussian,
    "ball": Ball,
    "cube": Cube,
    "exponential": lambda d: Exponential(),
}


class Weighted(NamedTuple):
    """Values of D/N^2. The mean of exp(log_weights) times an event estimates its probability.

    `unproved` of them are not proved to be the maximum. An estimate below exp(log_floor) may be
    far too low.
    """

    values: Array
    log_weights: Array
    unproved: int
    log_floor: float = -math.inf


Source = Callable[[Generator, int], Weighted]


class Event(NamedTuple):
    """D/N^2 > x if `upper`, else D/N^2 <= x, for the M of N points that `select` finds."""

    N: int
    M: int
    x: float
    upper: bool
    select: Selector = optima_of

    def hits(self, sample: Weighted) -> NDArray[np.bool_]:
        return ((sample.values > self.x) == self.upper) & (sample.log_weights > -np.inf)


def plain_optima(
    law: Law, N: int, M: int, samples: int, seed: int, time_limit: float = TIME_LIMIT
) -> Weighted:
    """Return optima with equal weights. As below, the seed alone fixes them, and nothing warns."""
    sampler, numbers = optimum_sampler(law, N, M, time_limit=time_limit)
    return _collected(partial(plain, sampler), samples, numbers, seed)


def tail_optima(
    law: Law, N: int, M: int, x: float | None, upper: bool, samples: int, seed: int
) -> Weighted:
    """Return optima from a proposal for the tail beyond x, or raise CannotTiltError.

    With x=None one run serves the whole upper tail of a law on the line or a radial one.
    """
    law, scale = unit_law(law)
    rng = np.random.default_rng(seed)
    with _limited_search() as select:
        event = Event(N, M, math.inf if x is None else x / float(scale), upper, select)
        source = _mixture_sources(law, event, rng)[0] if x is None else rare_source(law, event, rng)
        return _collected(source, samples, N * law.d, seed, float(scale))


def far_point_optima(law: Law, N: int, M: int, samples: int, seed: int) -> Weighted:
    """Return optima of which half have one far point: no weight exceeds 2, and moments converge."""
    with _limited_search() as select:
        mixture = MixtureProposal(law, N, M, rarity=0)
        mixture.shares = np.array([[0.5, 0.5, 0]])
        source = partial(_mixed, mixture, Event(N, M, math.inf, True, select))
        return _collected(source, samples, N * law.d, seed)


@contextmanager
def _limited_search() -> Iterator[Selector]:
    """Tilted samples can be far harder to prove than plain ones, as near the rim of Ball(10)."""
    try:
        with usual_float_errors():
            yield SearchBudget(TIME_LIMIT)
    except TimeoutError:
        raise CannotTiltError("the optima of its tilted samples take too long to prove") from None


def _collected(source: Source, samples: int, numbers: int, seed: int, scale: float = 1) -> Weighted:
    with task_results(source, samples, numbers, root_seed(seed)) as results:
        values, log_weights, unproved, floors = zip(*results, strict=True)
    return Weighted(scale * np.hstack(values), np.hstack(log_weights), sum(unproved), floors[0])


def unit_law(law: Law) -> tuple[Law, sympy.Expr]:
    """Return the unit member of the law's family, or else the law, and the factor on its D."""
    if law.standard:
        return _UNIT_MEMBERS[law.standard.family](law.d), law.standard.length**2
    return law, sympy.S.One


def plain(sampler: OptimumSampler, rng: Generator, count: int) -> Weighted:
    values, unproved = sampler(rng, count)
    return Weighted(values, np.zeros(count), unproved)


def rare_source(law: Law, event: Event, rng: Generator) -> Source:
    """Return the source that serves an event best in pilot runs, for a law from `unit_law`.

    The second kind of source is tried only if the first serves badly. Tilts that are aimed by the
    large-N theory come first for a log-concave law. For another, such as a truncated power law,
    that theory is slow and one tilt can miss a way to the upper tail, so the mixture comes first.
    """
    if not _LEVELS[0] < event.x < (1 - _NEAREST) * largest_optimum(law, event.N, event.M):
        raise CannotTiltError("x is too near an end of its range for floats")
    kinds = [_aimed_sources]
    if event.upper:
        kinds.insert(int(law.facts.log_concave), _mixture_sources)
    scores: dict[Source, float] = {}
    failures = []
    for sources in kinds:
        try:
            scores |= {each: _effective_hits(each, event, rng) for each in sources(law, event, rng)}
        except CannotTiltError as failure:
            failures.append(failure)
        if max(scores.values(), default=0) >= _FEW_HITS:
            break
    if not scores:
        raise failures[0]
    return max(scores, key=scores.__getitem__)


def _effective_hits(source: Source, event: Event, rng: Generator) -> float:
    """Return Kish's effective sample size, (sum w)^2 / sum w^2, of the hits of a pilot run."""
    pilot = source(rng, 2 * PILOT_SAMPLES)
    logs = pilot.log_weights[event.hits(pilot)]
    if not len(logs) or logsumexp(logs) - math.log(len(pilot.values)) < pilot.log_floor:
        return 0
    return 1 / float(np.sum(softmax(logs) ** 2))


def _family_for(law: Law, event: Event) -> ProposalFamily:
    """Return the proposals that can be aimed at an event, as the law's views tell."""
    family, variances = law.standard and law.standard.family, law.normal_variances
    largest_variance = 1 if variances is None else variances[0]
    if (family or variances is not None) and event.x >= _LEVELS[1] * largest_variance:
        raise CannotTiltError("x is too near an end of its range for floats")
    if family == "gaussian":
        return GaussianProposals(law.d)
    if family == "ball" and law.draws:
        return BallProposals(law.d, law.draws)
    if family == "cube" and law.d <= _MAX_AXES:
        return AxisProposals(PiecewiseLogPdf([Segment(-0.5, 0.5, np.zeros_like)]), np.ones(law.d))
    if variances is not None and np.count_nonzero(variances) <= _MAX_AXES:
        halves = [Segment(-math.inf, 0, _normal_logpdf), Segment(0, math.inf, _normal_logpdf)]
        scales = np.sqrt(variances[variances > 0])
        return AxisProposals(PiecewiseLogPdf(halves), scales, normal=True)
    if law.d > 1 or not law.floats:
        raise CannotTiltError(
            f"that takes a Gaussian, a Ball, a Cube or a density on the line, with at most "
            f"{_MAX_AXES} axes unless it is isotropic"
        )
    try:
        line = PiecewiseLogPdf(law.floats.line)
        if line.has_pole:
            raise CannotTiltError("its density has a pole")
        if event.upper and law.floats.decay == 0:
            raise CannotTiltError("its tails are heavier than any Gaussian's")
    except ArithmeticError as error:  # also of a density too rough to tell, or of unknown decay
        raise CannotTiltError(str(error)) from error
    return AxisProposals(line, np.ones(1), float(law.floats.origin), law.facts.symmetric)


def _normal_logpdf(x: Array) -> Array:
    return -(x**2 + math.log(math.tau)) / 2


def _mixture_sources(law: Law, event: Event, rng: Generator) -> list[Source]:
    mixture = MixtureProposal(law, event.N, event.M)
    mixture.fit(rng, event.x, event.select)
    return [partial(_mixed, mixture, event)]


def _mixed(mixture: MixtureProposal, event: Event, rng: Generator, count: int) -> Weighted:
    return _selected(mixture, mixture.d, event, rng, count)[0]._replace(log_floor=mixture.log_floor)


def _aimed_sources(law: Law, event: Event, rng: Generator) -> list[Source]:
    """Return a tilt, the law itself, and for the upper tail a planted subset.

    The law itself wins where the bound behind a tilt is loose, as for a pair in a ball with d = 6.
    """
    family = _family_for(law, event)
    untilted = partial(plain, optimum_sampler(law, event.N, event.M)[0])
    try:
        tilted = _tuned(law, family, event, rng)
    except CannotTiltError:  # as far out for a few points of a Gaussian with `cov`
        if planted := _planted_sources(law, family, event, rng):
            return [untilted, *planted]
        raise
    return [
        lambda rng, count: _selected(tilted, law.d, event, rng, count)[0],
        untilted,
        *_planted_sources(law, family, event, rng),
    ]


def _planted_sources(
    law: Law, family: ProposalFamily, event: Event, rng: Generator
) -> list[Source]:
    """Return the source that plants M dispersed points, if the event and the law have one."""
    N, M, x, upper, _ = event
    alone = event._replace(N=M, x=x * (N / M) ** 2)
    with suppress(CannotTiltError):
        if upper and ((dispersed := family.dispersed(M, alone.x)) or M < N):
            dispersed = dispersed or _tuned(law, family, alone, rng)
            return [partial(_planted, dispersed, family.untilted(N - M), law.d, event)]
    return []


def _aimed(law: Law, family: ProposalFamily, event: Event, level: float) -> Proposal:
    """Return the proposal under which the bound on D/N^2 is near `level`."""
    alpha = Fraction(event.M, event.N)
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of lost digits
            p = conjugate_tilt(law, alpha, level)
            region = optimal_region(law, alpha, p)
    except (ArithmeticError, ValueError) as error:
        raise CannotTiltError(f"its large-N theory gives no aim: {error}") from error
    theta, center = 2 * alpha * p, float(region.center[0])
    return family.tilted(Tilt(event.N, event.M, theta, region.radius**2, center))


def _selected(
    proposal: Proposal, d: int, event: Event, rng: Generator, count: int
) -> tuple[Weighted, Array]:
    """Select from the proposal's samples, and return their bounds too."""
    parts, unproved = [], 0
    for size in blocks(count, event.N * d):
        drawn = proposal(rng, size)
        values, missed = event.select(drawn.points, event.M)
        parts.append([values, drawn.log_weights, drawn.bounds])
        unproved += missed
    values, log_weights, bounds = np.concatenate(parts, axis=1)
    return Weighted(values, log_weights, unproved), bounds


def _tuned(law: Law, family: ProposalFamily, event: Event, rng: Generator) -> Proposal:
    """Fit the tilt to this N by the cross-entropy method, starting from the limit's tilt.

    The best tilt gives the bound on D the mean that it has in the event. While the event is still
    rare, the samples nearest to it stand in for it (de Boer, Kroese, Mannor and Rubinstein, Annals
    of Operations Research 134, 2005).
    """
    # For odd M, the two ends of an axis are out of balance by one point, which keeps D lower.
    # Aimed at x itself, a tilt of three uniform points would never come near their largest D.
    is_unbalanced = (law.d == 1 or law.facts.box) and event.M % 2
    level = start = event.x / (1 - 1 / event.M**2 if is_unbalanced else 1)
    top = (event.M / event.N * float(law.facts.diameter)) ** 2 / 2
    ceiling = top - (top - start) * _HEADROOM if math.isfinite(top) else top
    for _ in steps(range(_PILOT_ROUNDS), "Tuning the tilt"):
        proposal = _aimed(law, family, event, level)
        pilot, bounds = _selected(proposal, law.d, event, rng, PILOT_SAMPLES)
        chosen = event.hits(pilot)
        if not (reached := chosen.sum() >= _PILOT_HITS):
            nearer = np.quantile(pilot.values, 1 - COMMON if event.upper else COMMON)
            chosen = event._replace(x=float(nearer)).hits(pilot)
        if not chosen.any():
            break
        previous, level = level, float(softmax(pilot.log_weights[chosen]) @ bounds[chosen])
        if event.upper:  # a bound is above x in the event, whatever the stand-ins suggest
            level = max(level, start)
        elif law.facts.box:  # the centre strays on every axis, and lifts the bounds above the level
            level = max(level - (bounds.mean() - previous), start)
        level = min(level, ceiling)
        if reached and abs(level - previous) < bounds.std() / 2:
            break
    return _aimed(law, family, event, level)


def _planted(
    dispersed: Proposal, untilted: Proposal, d: int, event: Event, rng: Generator, count: int
) -> Weighted:
    """Add `untilted` points to M `dispersed` ones, and count a sample if those stay the best M.

    Any of the C(N, M) subsets is as likely to be the best. This serves where a tilt does not: so
    deep in the upper tail that the M points stand clear of the rest.
    """
    N, M = event.N, event.M
    log_subsets = math.lgamma(N + 1) - math.lgamma(M + 1) - math.lgamma(N - M + 1)
    parts, unproved = [], 0
    for size in blocks(count, N * d):
        chosen, others = dispersed(rng, size), untilted(rng, size)
        own = 2 * (M / N) ** 2 * chosen.points.var(axis=1).sum(axis=1)
        best, missed = event.select(np.hstack([chosen.points, others.points]), M)
        log_weights = chosen.log_weights + others.log_weights + log_subsets
        parts.append([np.where(best <= own * (1 + _ROUNDING), own, 0), log_weights])
        unproved += missed
    values, log_weights = np.concatenate(parts, axis=1)
    return Weighted(values, log_weights, unproved)
