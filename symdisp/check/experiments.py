"""The simulations behind ``symdisp verify``, each paired with the formula that it tests."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from types import ModuleType
from typing import NamedTuple

from numpy.random import Generator

from symdisp.check.extrapolation import Estimate, extrapolated
from symdisp.derive.correction import mean_correction
from symdisp.derive.maximum import max_cumulant
from symdisp.derive.moments import cumulants_from_moments
from symdisp.laws.base import Law
from symdisp.laws.gaussian import Gaussian
from symdisp.laws.uniform import Uniform
from symdisp.montecarlo.cumulants import Simulation, simulate
from symdisp.montecarlo.tails import tail_probability

ALPHA = Fraction(2, 5)
ORDERS = (1, 2, 3, 4)
# At these sizes the fourth cumulant of a limit is lost in noise, and would test nothing.
LIMIT_ORDERS = (1, 2, 3)
TAIL_SIZES = (40, 80, 160, 320)


class Modules(NamedTuple):
    """The generated modules under test."""

    uniform_balanced: ModuleType
    uniform_limit: ModuleType
    gaussian_limit: ModuleType


class Measurement(NamedTuple):
    quantity: str
    estimate: Estimate
    formula: Callable[[Modules], float]


# Takes a random generator and the factor by which to multiply the number of samples.
Experiment = Callable[[Generator, int], Iterator[Measurement]]


def _cumulant(run: Simulation, order: int, scale: float = 1, shift: float = 0) -> Estimate:
    return Estimate(scale * (run.cumulants[order - 1] - shift), scale * run.stderr[order - 1])


def _balanced(N: int, M: int, rng: Generator, effort: int) -> Iterator[Measurement]:
    def by_cumulants(order: int, modules: Modules) -> float:
        return modules.uniform_balanced.cumulant(order, N, M)

    def by_moments(order: int, modules: Modules) -> float:
        moments = [modules.uniform_balanced.moment(r, N, M) for r in ORDERS[:order]]
        return cumulants_from_moments(moments)[-1]

    run = simulate(Uniform(), N, M, 2_000_000 * effort, method="balanced", rng=rng)
    for order in ORDERS:
        name = f"uniform balanced N={N} M={M}: cumulant {order}"
        yield Measurement(name, _cumulant(run, order), partial(by_cumulants, order))
    # The highest cumulant involves every moment.
    yield Measurement(f"{name} from moments", _cumulant(run, order), partial(by_moments, order))


def _maximum(N: int, M: int, rng: Generator, effort: int) -> Iterator[Measurement]:
    def formula(order: int, _: Modules) -> float:
        return float(max_cumulant(order, N, M))

    run = simulate(Uniform(), N, M, 2_000_000 * effort, rng=rng)
    for order in ORDERS:
        name = f"uniform maximum N={N} M={M}: cumulant {order}"
        yield Measurement(name, _cumulant(run, order), partial(formula, order))


def limit_sizes(effort: int) -> list[int]:
    """Return the N to extrapolate from. With less noise they are larger, to keep the bias below it.

    >>> limit_sizes(1), limit_sizes(20)
    ([20, 40, 80, 160], [40, 80, 160, 320])
    """
    return [(20 if effort == 1 else 40) * 2**k for k in range(4)]


def _limit(law: Law, points: int, rng: Generator, effort: int) -> Iterator[Measurement]:
    """Extrapolate N^(l-1) times each cumulant in 1/N. Each size gets the same number of points."""

    def formula(order: int, modules: Modules) -> float:
        if isinstance(law, Uniform):
            return modules.uniform_limit.cumulant(order, float(ALPHA))
        return modules.gaussian_limit.cumulant(order, float(ALPHA), law.d)

    name = f"{'uniform' if isinstance(law, Uniform) else f'Gaussian d={law.d}'} limit:"
    sizes = limit_sizes(effort)
    runs = {N: simulate(law, N, ALPHA * N, points * effort // N, rng=rng) for N in sizes}
    # With its 1/N term known and taken off, the mean needs only the later terms fitted.
    correction = float(mean_correction(law).evalf(alpha=ALPHA))
    means = [_cumulant(run, 1, shift=correction / N) for N, run in runs.items()]
    limit = extrapolated(sizes, means, powers=(2, 3))
    yield Measurement(f"{name} kappa_1", limit, partial(formula, 1))
    for order in LIMIT_ORDERS[1:]:
        scaled = [_cumulant(run, order, scale=N ** (order - 1)) for N, run in runs.items()]
        limit = extrapolated(sizes, scaled, powers=(1, 2))
        yield Measurement(f"{name} kappa_{order}", limit, partial(formula, order))


def _tail(d: int, side: str, x: float, rng: Generator, effort: int) -> Iterator[Measurement]:
    """A tail probability is exp(-N Psi(x)) / sqrt(N) times a series in 1/N (Bahadur and Rao)."""
    rates = []
    for N in TAIL_SIZES:
        tail = tail_probability(
            Gaussian(d), N, ALPHA * N, x, side=side, samples=10_000 * effort, rng=rng
        )
        rate = -(tail.log_probability + math.log(N) / 2) / N
        rates.append(Estimate(rate, tail.relative_error / N))
    yield Measurement(
        f"Gaussian d={d} {side} tail: Psi({x})",
        extrapolated(TAIL_SIZES, rates, powers=(1, 2)),
        lambda modules: modules.gaussian_limit.rate_function(float(ALPHA), x, d),
    )


EXPERIMENTS: dict[str, list[Experiment]] = {
    "balanced": [partial(_balanced, *size) for size in [(10, 4), (9, 5), (6, 6)]],
    "maximum": [partial(_maximum, *size) for size in [(8, 4), (10, 5)]],
    "limits": [
        partial(_limit, Uniform(), 20_000_000),
        partial(_limit, Gaussian(1), 20_000_000),
        partial(_limit, Gaussian(2), 8_000_000),
        partial(_limit, Gaussian(3), 8_000_000),
    ],
    "tails": [
        partial(_tail, d, side, x)
        for d, lower, upper in [(1, 0.3, 1.5), (2, 0.6, 2.2), (3, 1.0, 2.8)]
        for side, x in [("lower", lower), ("upper", upper)]
    ],
}
