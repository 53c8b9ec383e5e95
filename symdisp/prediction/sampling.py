"""Simulation: the scores and moments of D/N^2, from samples with fixed seeds.

Every budget is in seconds of counted work, and no clock is read, so one call has one answer.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import erfcx, ndtr, ndtri, ndtri_exp

from symdisp.algorithms.arrays import Array
from symdisp.laws.base import Law
from symdisp.montecarlo.importance import Weighted, far_point_optima, plain_optima, tail_optima
from symdisp.montecarlo.optima import largest_optimum, sample_cost
from symdisp.montecarlo.proposals.tilt import CannotTiltError
from symdisp.montecarlo.scheduling import check_size
from symdisp.prediction.curves import (
    NOWHERE,
    ROUNDING,
    Curve,
    Distribution,
    LogitScale,
    Scores,
    Steps,
    trusted_end,
)
from symdisp.support.progress import on_terminal

# The largest relative standard errors that are trusted: of a probability, and of the standard
# deviation. The promised 15% and 5% are three or more of them.
_MAX_ERROR, _MAX_STD_ERROR = 0.04, 0.05 / 3
_AIMED_STD_ERROR = 0.01
_BUDGET = 6.0  # seconds for one run of samples
# The first gives the ends of a 99% interval within _MAX_ERROR; more are drawn while they are cheap.
_SAMPLES, _CHEAP_SECONDS = (130_000, 200_000), 0.6
_ENOUGH_SAMPLES = 2000  # to have the standard deviation of a normal optimum within _MAX_STD_ERROR
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 2_000_000  # for a mean within 0.1 std; for memory's sake
_MORE = 3  # times as many plain samples, for the first stretch of a lower tail
_FAR_SAMPLES, _TAIL_SAMPLES = 2000, (25_000, 100_000)  # to start with; to try in turn
_WEIGHTED_COST = 2e-7  # seconds for each coordinate of a weighted sample, which has all N points
_REPEATS = 5  # of one value in a sample: it is an atom, and no accident of rounding
_SLACK = 0.75  # standard errors by which a curve may stray from its sample
_HEAVY_SHARE = 1 / 300  # of a heavy tail is left to far points; a plain sample knows the rest well
_CANDIDATES = 2000  # for knots, evenly spaced in score: log P differs by 4% at most between two
_DEEPEST = 1e-24  # far points give probabilities down to this
_FARTHEST_SCORE = 10.5  # a probability of 4e-26, past which no sample is aimed
# In score, from the edge of one curve to the aim of the next. The second is for those proposals of
# an upper tail that draw nothing short of their aim, as for a Gaussian at M = N.
_STRIDES = (1.0, 0.4)
_WIDEST_GAP = 0.6  # in score, between knots: a chord across it is off by 0.6^2 / 8 in log P


class Moments(NamedTuple):
    """Estimates for D/N^2, and their standard errors."""

    mean: float
    std: float
    mean_error: float
    std_error: float
    lacks_tail: bool  # whether much of the variance may lie in values too rare for the samples

    @property
    def are_known(self) -> bool:
        return self.std_error <= _MAX_STD_ERROR * self.std and not self.lacks_tail


class Sampler:
    """Draws the optima of one law, N and M, when they are first needed."""

    def __init__(self, law: Law, N: int, M: int) -> None:
        self.law, self.N, self.M = law, N, M
        self.scale = LogitScale(float(largest_optimum(law, N, M)))
        cost = sample_cost(law, N, M)
        self._most = min(int(_BUDGET / cost), _MOST_SAMPLES)
        self._most_weighted = int(_BUDGET / max(cost, N * law.d * _WEIGHTED_COST))
        self.is_affordable = self._most >= _ENOUGH_SAMPLES
        wanted = int(np.clip(_CHEAP_SECONDS / cost, *_SAMPLES))
        self.samples = min(max(self._most, _FEWEST_SAMPLES), wanted)
        self.max_score = -ndtri(1 / (1 + self.samples * _MAX_ERROR**2))  # the scores that they give
        self._whole_tails: dict[int, Weighted | None] = {}  # by their number of samples

    @cached_property
    @on_terminal()
    def plain(self) -> Weighted:
        """The plain sample, in rising order."""
        check_size(self.N if self.law.d > 1 else min(self.N, 2 * self.M), self.law.d)
        sample = self._plain(self.samples, seed=0)
        return sample._replace(values=np.sort(sample.values))

    @cached_property
    def bulk(self) -> Distribution:
        """The distribution of the plain sample."""
        values, n = self.plain.values, self.samples
        is_sound = self.max_score > 0 and not self.plain.unproved
        trusted = (-self.max_score, self.max_score) if is_sound else NOWHERE
        if (values[_REPEATS - 1 :] <= values[: 1 - _REPEATS] * (1 + ROUNDING)).any():
            return Steps(self.scale, values, ndtri(np.arange(n + 1) / n), trusted)
        scores = ndtri((np.arange(n) + 0.5) / n)
        errors = np.sqrt((1 / ndtr(-abs(scores)) - 1) / n)
        return self._curve(values, scores, errors, _SLACK * errors, trusted)

    @on_terminal()
    def tail(self, inner: Curve, side: int) -> Curve | None:
        """Return a curve that is trusted beyond `inner`, mostly by importance sampling."""
        start, found = side * trusted_end(inner, side), []
        if start >= _FARTHEST_SCORE or self._most_weighted < _ENOUGH_SAMPLES:
            return None
        # Tuning a tilt to a density with gaps takes far longer than a larger plain sample does.
        if side < 0 and start <= self.max_score and (more := _MORE * self.samples) <= self._most:
            curve = self._tail_curve(self._plain(more, seed=1), start, side)
            if curve and side * trusted_end(curve, side) > self.max_score:
                return curve.continuing(inner, side)
        aims = inner.quantile(side * (start + np.array(_STRIDES))).tolist()
        sizes = sorted({min(each, self._most_weighted) for each in _TAIL_SAMPLES})
        runs = [(x, samples) for samples in sizes for x in (aims if side > 0 else aims[:1])]
        whole_tails = [(None, samples) for samples in sizes if side > 0]
        for x, samples in (*whole_tails, *runs):
            sample = self._weighted(x, side, samples)
            curve = self._tail_curve(sample, start, side) if sample else None
            if curve and (curve := curve.continuing(inner, side)):
                found.append(curve)
                if side * trusted_end(curve, side) >= min(start + _WIDEST_GAP, _FARTHEST_SCORE):
                    return curve
        return max(found, key=lambda curve: side * trusted_end(curve, side), default=None)

    @cached_property
    @on_terminal()
    def moments(self) -> Moments:
        """The mean and spread, from samples that are doubled until those are known well.

        A heavy tail's variance lies in values that a plain sample never shows. So values above a
        cut are counted in a weighted sample with far points, where the law has one.
        """
        plain, far = self.plain.values, None
        if self._most_weighted >= _FAR_SAMPLES:
            with suppress(CannotTiltError):
                far = far_point_optima(self.law, self.N, self.M, _FAR_SAMPLES, seed=0)
        # For a light tail the first cut is best, and for a heavy one the second.
        cuts = (plain[-1], plain[-1 - int(_HEAVY_SHARE * len(plain))]) if far else (math.inf,)
        while True:
            found = (_moments(plain, far, cut, self.law.facts.moment_bound) for cut in cuts)
            moments, is_far_worse = min(found, key=lambda each: each[0].std_error)
            if moments.std_error <= _AIMED_STD_ERROR * moments.std:
                return moments
            if far and is_far_worse and 2 * (n := len(far.values)) <= self._most_weighted:
                more = far_point_optima(self.law, self.N, self.M, n, seed=n)
                values, log_weights = np.hstack([far[:2], more[:2]])
                far = far._replace(values=values, log_weights=log_weights)
            elif 2 * (n := len(plain)) <= self._most:
                plain = np.append(plain, self._plain(n, seed=n).values)
            else:
                return moments

    def _plain(self, samples: int, seed: int) -> Weighted:
        time_limit = 1 if self.is_affordable else _BUDGET / samples  # for each proof
        return plain_optima(self.law, self.N, self.M, samples, seed, time_limit)

    def _weighted(self, x: float | None, side: int, samples: int) -> Weighted | None:
        """Return a sample that is aimed at x, or that serves the whole upper tail if x is None."""
        if x is None and samples in self._whole_tails:
            return self._whole_tails[samples]
        sample = None
        with suppress(CannotTiltError):
            sample = tail_optima(self.law, self.N, self.M, x, side > 0, samples, seed=samples)
        if x is None:
            self._whole_tails[samples] = sample
        return sample

    def _tail_curve(self, sample: Weighted, start: float, side: int) -> Curve | None:
        """Return the weighted sample's curve, as far as it is known from the score side * start."""
        order = np.argsort(-side * sample.values)
        logs, n = sample.log_weights[order], len(order)
        log_sums, log_squares = np.logaddexp.accumulate([logs, 2 * logs], axis=1)
        errors = np.sqrt(np.exp(log_squares - 2 * log_sums) - 1 / n)
        log_tails = log_sums - math.log(n)
        sizes = -ndtri_exp(log_tails)  # side times the score
        is_known = (errors <= _MAX_ERROR) & (log_tails > sample.log_floor) & (sizes > start)
        rows = np.flatnonzero(is_known)[::-1]  # outwards
        rows = rows[np.logical_and.accumulate(np.diff(sizes[rows], prepend=start) <= _WIDEST_GAP)]
        if sample.unproved or len(rows) < 2 or np.ptp(sizes[rows]) == 0:
            return None
        rows = rows[::side]
        scores, slack = side * sizes[rows], np.full(len(rows), _SLACK * _MAX_ERROR)
        return self._curve(
            sample.values[order[rows]], scores, errors[rows], slack, (scores[0], scores[-1])
        )

    def _curve(
        self, values: Array, scores: Array, errors: Array, slack: Array, trusted: Scores
    ) -> Curve:
        """Return a curve through few of a sample's rising values, within `slack` of each log P.

        With every value for a knot, its density would be noise. So knots are added one at a time
        where the curve is worst, which leaves them dense only about a gap or a sharp peak.
        """
        rows = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _CANDIDATES)))
        logits = self.scale.logit(values[rows].clip(None, self.scale.top * (1 - ROUNDING)))
        knots = np.array([logits + ROUNDING * np.arange(len(rows)), scores[rows], errors[rows]])
        # A relative error of the tail, times Mills' ratio, is the error of the score.
        slack = slack[rows] * erfcx(abs(knots[1]) / math.sqrt(2)) * math.sqrt(math.pi / 2)
        kept = np.isin(rows, rows[[0, -1]])
        while True:
            off = abs(PchipInterpolator(*knots[:2, kept])(knots[0]) - knots[1]) / slack
            if not off.max(where=~kept, initial=0) > 1:
                return Curve("simulation", self.scale, knots[:, kept], trusted)
            kept[np.where(kept, 0, off).argmax()] = True


def _moments(plain: Array, far: Weighted | None, cut: float, bound: float) -> tuple[Moments, bool]:
    """Return the moments, and whether most of their error is that of `far`.

    Values up to `cut` are counted in `plain`, and the rest in `far`. The moments of one point are
    finite below the order `bound`, so D has a Pareto tail of half that index, or a lighter one.
    If the spread is infinite, the mean absolute deviation and the mean's error stand in for it.
    """
    center, k = float(np.median(plain)), np.array([[1], [2]])
    unit = float(np.abs(plain - center).mean()) or 1.0
    # Of each sample, the weighted first and second powers of (value - center) / unit.
    terms = [((plain - center) / unit) ** k * (plain <= cut)]
    lacks_tail = bound < 8  # the variance of a plain sample has none itself
    if far:
        order = np.argsort(-far.values)
        values, weights = far.values[order], np.exp(far.log_weights[order])
        floor = max(_DEEPEST, np.exp(far.log_floor))
        deep = np.searchsorted(np.cumsum(weights) / len(order), floor)
        # The deepest values stand for all beyond them, by the mean powers of that Pareto tail.
        powers = ((values.clip(None, values[deep]) - center) / unit) ** k
        powers[:, :deep] /= np.where(2 * k < bound, 1 - 2 * k / bound, 1)
        terms.append(powers * weights * (values > cut))
    first, second = np.sum([each.mean(axis=1) for each in terms], axis=0)
    if far:  # as for lognorm(3), whose tail is no Pareto's, and whose variance lies deeper still
        deepest_part = terms[1][1, :deep].sum() / len(order)
        lacks_tail = bound == math.inf and deepest_part > _AIMED_STD_ERROR * second

    def variances(gradient: tuple[float, float]) -> list[float]:
        """Return each sample's part in the variance of a function of the two means."""
        return [(gradient @ each).var() / each.shape[1] for each in terms]

    std = math.sqrt(max(second - first**2, 0)) if bound > 4 else 1.0
    parts = variances((-first / std, 0.5 / std) if bound > 4 and std else (1, 0))
    errors = unit * math.sqrt(sum(variances((1, 0)))), unit * math.sqrt(sum(parts))
    return Moments(center + unit * first, unit * std, *errors, lacks_tail), parts[-1] > parts[0]
