"""Draw the instances of a set, scale them to integers, and prove their optima.

The *objective* of a subset is the sum of its squared distances with each pair counted once: D/2, or
M times the value that the optimiser works with. It is an integer, so a bound on it may be rounded
down, and a gain that rounding could hide is no gain at all if it is below 1.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from symdisp.algorithms.arrays import Array
from symdisp.algorithms.points import WHOLE_FLOATS
from symdisp.laws.base import Law
from symdisp.select.dispersion import as_floats, dispersion_of
from symdisp.select.kernels import Integers
from symdisp.select.relaxation import rounding_error
from symdisp.select.solve import counted, greedy_subset, solve
from symdisp.select.subset import both_ends
from symdisp.support.progress import steps


class Instance(NamedTuple):
    points: Integers
    indices: list[int]  # of the best subset found
    objective: int  # of that subset
    upper_bound: int  # on the objective of any subset
    greedy: int  # the objective that the paper's greedy reaches
    timed_out: bool  # if not, only rounding can stand between the objective and the bound

    @property
    def proved(self) -> bool:
        return self.objective == self.upper_bound


def solved(points: Integers, M: int, seconds: float) -> Instance:
    """Return the instance of these points. `seconds` stand for a fixed amount of work.

    >>> solved(np.array([[0, 0], [4, 0], [2, 1], [0, 3], [1, 1]]), 3, 10)[1:]
    ([0, 1, 3], 50, 50, 50, False)
    """
    greedy = np.flatnonzero(greedy_subset(as_floats(points), M))
    found, upper_bound, timed_out = _optimum(points, M, seconds)
    if upper_bound >= WHOLE_FLOATS:
        raise too_large(M, points.shape[1])
    best = max(found, greedy, key=lambda indices: _objective(points, indices))
    objective, of_greedy = _objective(points, best), _objective(points, greedy)
    return Instance(points, best.tolist(), objective, upper_bound, of_greedy, timed_out)


def _optimum(points: Integers, M: int, seconds: float) -> tuple[Integers, int, bool]:
    """Return the best subset found, a bound on every objective, and whether time ran out."""
    if points.shape[1] == 1:
        indices = both_ends(points, M)
        return indices, _objective(points, indices), False
    outcome, _, exponent = solve(as_floats(points), M, "exact", seconds, counted)
    indices = np.flatnonzero(outcome.subset)

    def as_objective(value: float) -> int:
        return math.floor(Fraction(value) * M * Fraction(4) ** exponent)

    if outcome.proved:
        return indices, _objective(points, indices) + as_objective(outcome.doubt), False
    return indices, as_objective(outcome.bound), True


def _objective(points: Integers, indices: Integers) -> int:
    return int(dispersion_of(points[indices])) // 2


# A *reach* is the greatest distance of a scaled point from the mean.
MAX_REACH = 20_000  # squared distances then have at most ten digits, and mostly fit 32 bits
_LEAST_SPREAD = 20  # of a scaled coordinate; rounding then adds 0.02% to its variance at most
_LEAST_IQR = 5  # in integers; a trait in small units, or the bulk of a heavy tail, falls below it
_HEADROOM = 4  # in squared distance, for points that reach farther than those of the trial
_TRIAL_COORDINATES = 10_000  # enough to show the reach of a law, however few points a set has


class Scale(NamedTuple):
    """The power of ten by which points are multiplied before they are rounded to integers."""

    exponent: int
    spread: float  # the standard deviation of a scaled coordinate, as a root mean square
    least_iqr: float  # the least interquartile range of a scaled coordinate that has one

    def lowered(self) -> "Scale":
        return Scale(self.exponent - 1, self.spread / 10, self.least_iqr / 10)

    def rounding_doubt(self, bits: int | None) -> str | None:
        """Return a warning if rounding at this scale distorts the law."""
        if bits is not None and self.spread < _LEAST_SPREAD:
            added = 100 / (12 * self.spread**2)
            return (
                f"--bits {bits} leaves the coordinates coarse, with a standard deviation of "
                f"{self.spread:.2g}: rounding adds {added:.2g}% to the variance, and ties"
            )
        if self.least_iqr < _LEAST_IQR:
            return (
                "rounding leaves half the points of some axis on a few values, as its scale is "
                "small beside the farthest points; give more --bits, or for data --standardize"
            )
        return None


def trial_size(N: int, d: int) -> int:
    """Return how many points `choose_scale` should be shown."""
    return max(N, _TRIAL_COORDINATES // d)


def choose_scale(trial: Array, M: int, bits: int | None = None) -> Scale:
    """Return the greatest scale at which a proof in floats can be expected to hold for integers.

    That needs a few rounding errors of a value to stay below 1/M, the step between the values of
    integer points. If such a scale would distort the law, the law comes first. But before both,
    the objectives of the `trial` points must fit in `bits`.

    >>> square = np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]])
    >>> choose_scale(square, 2).exponent, choose_scale(square, 1000).exponent
    (4, 3)
    >>> choose_scale(square, 2, bits=24)
    Scale(exponent=3, spread=500.0, least_iqr=1000.0)
    """
    if (trial == trial[0]).all():
        raise ValueError("instances need points that differ, but this law gives only one")
    d, unit = trial.shape[1], float(np.abs(trial).max())
    squares = ((trial / unit - (trial / unit).mean(axis=0)) ** 2).sum(axis=1)
    reach, spread = unit * math.sqrt(squares.max()), unit * math.sqrt(squares.mean() / d)
    provable_reach = (4 * M * rounding_error(d, _HEADROOM * M)) ** -0.5
    exponent = max(
        math.floor(math.log10(min(provable_reach, MAX_REACH) / reach)),
        math.ceil(math.log10(_LEAST_SPREAD / spread)),
    )
    if bits is not None:
        largest = _largest_sum(M * np.sort(squares)[-M:].sum(), M)
        exponent = min(exponent, math.floor(math.log10(math.sqrt(2**bits / largest) / unit)))
    if _HEADROOM * (M * reach * 10.0**exponent) ** 2 >= WHOLE_FLOATS:
        raise too_large(M, d)
    ranges = np.subtract(*np.quantile(trial, [0.75, 0.25], axis=0))
    least_iqr = float(ranges.min(where=ranges > 0, initial=math.inf))
    return Scale(exponent, spread * 10.0**exponent, least_iqr * 10.0**exponent)


def _largest_sum(objective: float, M: int) -> float:
    """Bound what a solver adds up: an objective, or the M values between a point and a subset.

    Any M - 1 of those are part of the objective of another subset.
    """
    return objective * M / (M - 1)


def too_large(M: int, d: int) -> ValueError:
    """Return the error for an objective that a solver's floats could not hold."""
    return ValueError(f"with M={M} and d={d} the objective would not fit in 53 bits; lower either")


# A hard set is given up after so many draws in a row on which greedy is not beaten. If it were
# beaten on one draw in fifty, the chance of that would be 2e-9.
_MAX_EASY_DRAWS = 1000
_UNPROVED_DRAW = 100  # counts as so many, since it has used up the time limit

Sampler = Callable[[int, int, int], Array]  # (seed, number of the draw, n) gives n points


class Request(NamedTuple):
    law: Law
    N: int
    M: int
    count: int  # type: ignore[assignment]  # hides tuple.count
    seed: int
    hard: bool  # keep only instances on which greedy misses the optimum
    seconds: float  # for each search
    bits: int | None = None  # in which every objective must fit


class InstanceSet(NamedTuple):
    request: Request
    scale: Scale
    instances: dict[int, Instance]  # by the number of the draw, from 1

    @property
    def bits(self) -> int:
        """How many bits hold every sum that a solver needs."""
        highest = max(each.upper_bound for each in self.instances.values())
        return math.ceil(_largest_sum(highest, self.request.M) + 1).bit_length()


def generate(request: Request, sample: Sampler | None = None) -> InstanceSet:
    """Return a set. Each draw has its own stream, so a larger set starts with the smaller."""
    law, N, M = request[:3]
    if request.hard and (law.d == 1 or M == N):
        case = "in d = 1" if law.d == 1 else "if M = N"
        raise ValueError(f"there are no hard instances {case}: greedy always finds the optimum")
    sample = sample or partial(_sample, law)
    scale = choose_scale(sample(0, 0, trial_size(N, law.d)), M, request.bits)  # for every seed

    def drawn() -> Iterator[tuple[int, Instance]]:
        for number in itertools.count(1):
            points = np.rint(sample(request.seed, number, N) * 10.0**scale.exponent)
            yield number, solved(points.astype(np.int64), M, request.seconds)

    while scale.spread >= 1:
        kept = itertools.islice(_hard(drawn()) if request.hard else drawn(), request.count)
        found = InstanceSet(request, scale, dict(steps(kept, "Solving", request.count)))
        if request.bits is None or found.bits <= request.bits:
            return found
        scale = scale.lowered()  # a heavy tail went past the trial
    raise ValueError(
        f"in {request.bits} bits the points would round to hardly more than one; "
        "raise --bits, or lower -M"
    )


def _sample(law: Law, seed: int, number: int, n: int) -> Array:
    assert law.draws
    return law.draws.sample(np.random.default_rng([number, seed]), n)


def _hard(drawn: Iterator[tuple[int, Instance]]) -> Iterator[tuple[int, Instance]]:
    kept, draws_left = 0, _MAX_EASY_DRAWS
    for number, instance in drawn:
        if instance.greedy < instance.objective:
            kept, draws_left = kept + 1, _MAX_EASY_DRAWS
            yield number, instance
        elif (draws_left := draws_left - (1 if instance.proved else _UNPROVED_DRAW)) <= 0:
            raise ValueError(
                f"gave up looking for hard instances: greedy was beaten on {kept} of {number} "
                "draws; it misses more often in more dimensions, and with M well below N"
            )
