"""Draw samples and select from each: the step that every simulation repeats."""

import itertools
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import sympy
from numpy.random import Generator

from symdisp.algorithms.arrays import Array, squared_norms
from symdisp.density.decimals import near_origin
from symdisp.density.views import Draws
from symdisp.laws.base import Law
from symdisp.montecarlo.line import Quantile, likely_reach, line_dispersions
from symdisp.montecarlo.scheduling import MAX_COORDINATES, blocks, stop_if_abandoned
from symdisp.select.batch import batch_dispersions
from symdisp.select.kernels import SLICE, WORK_PER_SECOND
from symdisp.select.optimum import relaxation_work

TIME_LIMIT = 10  # seconds for one sample
_SECONDS_A_NUMBER = 2e-8  # to draw it
_EASY_SAMPLES_A_SLICE = 100  # at least, as `batch_dispersions` hands them out
_COST_SAMPLES, _COST_SECONDS = 32, 0.5  # the most that are spent on finding the cost of a sample

# Values of D/N^2, and how many of them are not proved to be the maximum.
Optima = tuple[Array, int]
Selector = Callable[[Array, int], Optima]  # of samples and M
OptimumSampler = Callable[[Generator, int], Optima]


def optimum_sampler(
    law: Law, N: int, M: int, method: str = "exact", time_limit: float = TIME_LIMIT
) -> tuple[OptimumSampler, int]:
    """Return a picklable sampler, and the numbers it draws for a sample."""
    assert law.draws
    if law.draws.quantile and method != "brute":
        reach = likely_reach(law, M)
        sampler = partial(_on_line, law.draws.quantile, N, M, reach, method)
        numbers = min(N, 2 * reach)
    else:
        sampler, numbers = partial(_in_space, law.draws, N, M, method, time_limit), N * law.d
    return partial(_in_blocks, sampler, numbers), numbers


def optima_of(
    points: Array,
    M: int,
    method: str = "exact",
    time_limit: float = TIME_LIMIT,
    checkpoint: Callable[[], None] = stop_if_abandoned,
) -> Optima:
    """Return the Optima of an array of shape (count, N, d)."""
    dispersions, proved = batch_dispersions(points, M, method, time_limit, checkpoint)
    return dispersions / points.shape[1] ** 2, int(np.count_nonzero(~proved))


class SearchBudget:
    """Finds optima as `optima_of` does, but raises TimeoutError after so many seconds of search.

    They are counted as work, and only beyond the convex bound, which every sample needs.
    """

    def __init__(self, seconds: float) -> None:
        self._allowed, self._slices = seconds * WORK_PER_SECOND / SLICE, list[None]()

    @property
    def seconds_spent(self) -> float:
        return len(self._slices) * SLICE / WORK_PER_SECOND

    def __call__(self, points: Array, M: int) -> Optima:
        count, N, d = points.shape
        slices = itertools.count(1)
        free = math.ceil(count * max(relaxation_work(N, d) / SLICE, 1 / _EASY_SAMPLES_A_SLICE))

        def checkpoint() -> None:
            stop_if_abandoned()
            if next(slices) > free:
                self._slices.append(None)  # unlike +=, this is atomic
            if len(self._slices) > self._allowed:
                raise TimeoutError

        return optima_of(points, M, checkpoint=checkpoint)


def sample_cost(law: Law, N: int, M: int) -> float:
    """Return the usual CPU seconds for one optimum, from counted work; inf if proofs are slow."""
    numbers = optimum_sampler(law, N, M)[1]
    if law.d == 1:
        return numbers * _SECONDS_A_NUMBER if numbers <= MAX_COORDINATES else math.inf
    least = numbers * _SECONDS_A_NUMBER + relaxation_work(N, law.d) / WORK_PER_SECOND
    if count := min(int(_COST_SECONDS / least), _COST_SAMPLES):
        assert law.draws
        points = law.draws.sample(np.random.default_rng(0), count * N)
        search = SearchBudget(_COST_SECONDS)
        with suppress(TimeoutError):
            search(points.reshape(count, N, -1), M)
            return least + search.seconds_spent / count
    return math.inf


def largest_optimum(law: Law, N: int, M: int) -> sympy.Expr:
    """Return the supremum of D/N^2, or a bound above it."""
    if law.d == 1 or law.facts.box:  # opposite corners
        return 2 * (M // 2) * (M - M // 2) * (law.facts.diameter / N) ** 2
    if law.atoms is not None:  # no subset spreads more about its own mean than about this one
        offsets = (points := near_origin(law.atoms)) - points.mean(axis=0)
        return sympy.Rational(2 * (M / N) ** 2 * squared_norms(offsets).max() * (1 + 1e-9))
    if law.facts.symmetric:  # a regular polygon on the outermost sphere
        return (M * law.facts.diameter / N) ** 2 / 2
    return M * (M - 1) * (law.facts.diameter / N) ** 2


def warn_of_unproved(unproved: int, samples: int) -> None:
    """Warn the caller's caller if the search gave up on any sample."""
    if unproved:
        warnings.warn(
            f"the optimum of {unproved} of {samples} samples was not proved within the time "
            "limit; their dispersions may be too low",
            RuntimeWarning,
            stacklevel=3,
        )


def _in_blocks(sampler: OptimumSampler, numbers: int, rng: Generator, count: int) -> Optima:
    parts, unproved = zip(*(sampler(rng, size) for size in blocks(count, numbers)), strict=True)
    values = np.concatenate(parts)
    if not np.isfinite(values).all():
        raise ArithmeticError("the dispersions are outside the range of floats; rescale the law")
    return values, sum(unproved)


def _on_line(
    quantile: Quantile, N: int, M: int, reach: int, method: str, rng: Generator, count: int
) -> Optima:
    dispersions = line_dispersions(quantile, N, M, reach, method, rng, count)
    return dispersions / N**2, count if method == "balanced" and M not in (2, N) else 0


def _in_space(
    draws: Draws, N: int, M: int, method: str, time_limit: float, rng: Generator, count: int
) -> Optima:
    return optima_of(draws.sample(rng, count * N).reshape(count, N, -1), M, method, time_limit)
