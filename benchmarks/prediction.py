"""Try `predict` on random laws on the line, against a simulation that shares no code with it.

    python -m benchmarks.prediction [--seed K] [--cases K] [--first K] [--cache FILE] [--far]

The laws are SciPy's catalogue, mixtures, densities with gaps, and data; M is small, odd, near N or
anything. The reference draws with SciPy or NumPy, sorts, and tries every split between the two
ends. `--cache` keeps its results. `--far` tries tails of 1e-6 and 1e-20 instead, against the exact
law of the range at M = 2.
"""

import argparse
import json
import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy import stats
from scipy.stats._distr_params import distcont

import symdisp as sd
from benchmarks.measure import print_table, with_warning

LIMITS = {"mean": 0.1, "std": 0.05, "probability": 0.15}
NOISE = 3  # standard errors of the reference by which a clear miss exceeds its limit
TAILS = (0.005, 0.025, 0.3)  # on each side
DRAWS, SAMPLES = 10_000_000, (50_000, 400_000)  # points for a case, within these numbers of samples
FAR_SAMPLES, FAR_SHARE, RAREST = 10_000, 0.02, 1e-15  # see `far_stratum`
# SciPy takes too long to draw from the first six, and the last is on a circle.
LEFT_OUT = ("gausshyper", "ksone", "kstwo", "levy_stable", "rel_breitwigner", "studentized_range")
LEFT_OUT += ("vonmises",)


class Source(NamedTuple):
    """A law as `predict` is given it, and as the reference draws from it."""

    name: str
    law: Any
    draw: Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
    has_fourth_moment: bool = True


class Case(NamedTuple):
    kind: str
    source: Source
    N: int
    M: int

    def __str__(self) -> str:
        return f"{self.source.name}, N={self.N}, M={self.M}"


def catalogue(rng: np.random.Generator) -> Iterator[Source]:
    while True:
        for index in rng.permutation(len(distcont)):
            name, shapes = distcont[index]
            if name in LEFT_OUT or (index := tail_index(getattr(stats, name)(*shapes))) < 2.05:
                continue
            law = getattr(stats, name)(*shapes)
            yield Source(
                f"{name}({', '.join(f'{each:.3g}' for each in shapes)})",
                law,
                lambda rng, shape, law=law: law.rvs(shape, random_state=rng),
                index > 4,
            )


def tail_index(law: Any, level: float = 1e-9) -> float:
    """Return k if the heavier tail falls as |x|^-k, from two far quantiles; more if it is light."""
    with warnings.catch_warnings(action="ignore"):
        near, far = (max(law.isf(q), -law.ppf(q), 1.0) for q in (1000 * level, level))
    return math.log(1000) / math.log(far / near) if far > near else math.inf


def mixtures(rng: np.random.Generator) -> Iterator[Source]:
    while True:
        size = rng.integers(2, 5)
        weights = np.maximum(rng.dirichlet(np.full(size, 0.7)).round(3), 0.001)
        weights /= weights.sum()
        centers, widths = rng.normal(0, 3, size).round(1), np.exp(rng.normal(-0.5, 1, size))
        widths = widths.round(2) + 0.01

        def draw(rng, shape, weights=weights, centers=centers, widths=widths):
            part = rng.choice(len(weights), shape, p=weights)
            return centers[part] + widths[part] * rng.standard_normal(shape)

        parts = [stats.Normal(mu=c, sigma=w) for c, w in zip(centers, widths, strict=True)]
        name = f"normals at {centers} of widths {widths} and weights {weights.round(3)}"
        yield Source(name, stats.Mixture(parts, weights=weights), draw)


def gaps(rng: np.random.Generator) -> Iterator[Source]:
    x = sympy.Symbol("x")
    while True:
        ends = np.cumsum(rng.integers(1, 30, 2 * rng.integers(2, 5))).reshape(-1, 2)
        heights = rng.choice([1, 30, 100, 300], len(ends))
        widths = ends[:, 1] - ends[:, 0]

        def draw(rng, shape, ends=ends, widths=widths, masses=heights * widths):
            part = rng.choice(len(ends), shape, p=masses / masses.sum())
            return ends[part, 0] + widths[part] * rng.random(shape)

        levels = [(int(h), x <= int(high)) for h, high in zip(heights, ends[:, 1], strict=True)]
        law = sd.Density(sympy.Piecewise(*levels, (0, True)), x, list(map(tuple, ends.tolist())))
        yield Source(f"heights {heights} on {ends.tolist()}", law, draw)


def data(rng: np.random.Generator) -> Iterator[Source]:
    makers = {
        "incomes": lambda n: rng.lognormal(10, 0.8, n).round(),
        "counts": lambda n: rng.poisson(4, n),
        "lengths": lambda n: rng.normal(170, 9, n).round(1),
        "ratings": lambda n: rng.binomial(4, 0.7, n),
        "returns": lambda n: rng.standard_t(3, n) / 100,
    }
    for name in (name for _ in count() for name in makers):
        points = makers[name](int(np.exp(rng.uniform(math.log(12), math.log(20_000)))))
        yield Source(
            f"{len(points)} {name}",
            sd.Empirical(points),
            lambda rng, shape, points=points: rng.choice(points, shape),
        )


def cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    kinds = [catalogue, mixtures, catalogue, gaps, catalogue, data, catalogue]
    sources = {kind: kind(rng.spawn(1)[0]) for kind in dict.fromkeys(kinds)}
    for index in count():
        N = 1000 if index % 15 == 14 else round(math.exp(rng.uniform(math.log(5), math.log(300))))
        small, near_N, any_M = rng.integers(2, 6), N - rng.integers(3), rng.integers(2, N)
        M = (small, any_M | 1, near_N, any_M)[index % 4]
        kind = kinds[index % len(kinds)]
        yield Case(kind.__name__, next(sources[kind]), N, int(M))


def optima(points: np.ndarray, M: int) -> np.ndarray:
    """Return the largest D/N^2 of each row, over its k lowest and M - k highest points."""
    N = points.shape[1]
    x = np.sort(points)
    low, high = x[:, :M] - x[:, [N // 2]], x[:, N - M :] - x[:, [N // 2]]
    # From the M highest, swap one point at a time for one of the lowest.
    sums = high.sum(axis=1, keepdims=True) + np.cumsum(low - high, axis=1)
    squares = (high**2).sum(axis=1, keepdims=True) + np.cumsum(low**2 - high**2, axis=1)
    return 2 * (M * squares - sums**2).max(axis=1) / N**2


def batches(case: Case, samples: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    size = max(200_000 // case.N, 1)
    for start in range(0, samples, size):
        yield case.source.draw(rng, (min(size, samples - start), case.N)).astype(float)


def far_stratum(case: Case, cut: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return optima and weights for the samples with a point in a tail of probability `cut`.

    A heavy tail's variance lies in samples too rare to draw. So one point is put in either tail,
    at a level whose logarithm is uniform, and a sample with K such points counts 1/K.
    """
    law, span, values, weights = case.source.law, math.log(cut / RAREST), [], []
    low, high = law.ppf(cut), law.isf(cut)
    for points in batches(case, FAR_SAMPLES, rng):
        level = cut * np.exp(-span * rng.random(len(points)))
        points[:, 0] = np.where(rng.random(len(points)) < 0.5, law.ppf(level), law.isf(level))
        others = ((points[:, 1:] < low) | (points[:, 1:] > high)).sum(axis=1)
        values.append(optima(points, case.M))
        weights.append(2 * case.N * span * level / (1 + others))
    return np.concatenate(values), np.concatenate(weights)


def reference(case: Case, rng: np.random.Generator) -> dict[str, Any]:
    """Return the mean, the standard deviation and some tails, each with its standard error."""
    law, samples = case.source.law, int(np.clip(DRAWS // case.N, *SAMPLES))
    is_heavy = case.kind == "catalogue" and tail_index(law) < 12
    cut = FAR_SHARE / case.N
    low, high = (law.ppf(cut), law.isf(cut)) if is_heavy else (-math.inf, math.inf)
    parts = [
        (optima(points, case.M), (points.min(axis=1) >= low) & (points.max(axis=1) <= high))
        for points in batches(case, samples, rng)
    ]
    values, is_near = map(np.concatenate, zip(*parts, strict=True))
    strata = [(values, is_near), *([far_stratum(case, cut, rng)] if is_heavy else [])]

    def expectation(f: Callable[[np.ndarray], np.ndarray]) -> tuple[float, float]:
        terms = [f(values) * weights for values, weights in strata]
        return sum(t.mean() for t in terms), math.sqrt(sum(t.var() / len(t) for t in terms))

    median = np.median(values)
    offset, mean_error = expectation(lambda v: v - median)
    variance, variance_error = expectation(lambda v: (v - median - offset) ** 2)
    if is_heavy and (index := tail_index(law, RAREST)) > 4:
        # A rarer point x makes D = 2 (M - 1) x^2 by itself, and x has a power tail.
        alone = 2 * (case.M - 1) * (max(law.isf(RAREST), -law.ppf(RAREST)) / case.N) ** 2
        variance += case.N * RAREST * alone**2 * index / (index - 4)
    std = math.sqrt(variance)
    tails = []
    for q in TAILS:  # each level is a little off a value, so that rounding decides no tie
        below, above = np.quantile(values, [q, 1 - q], method="nearest") * [1 + 1e-10, 1 - 1e-10]
        tails += [
            ["cdf", below, np.mean(values <= below)],
            ["sf", above, np.mean(values > above)],
        ]
    return {
        "mean": [median + offset, mean_error],
        "std": [std, variance_error / (2 * std) if std else 0],
        "tails": [[*each, math.sqrt(each[2] * (1 - each[2]) / samples)] for each in tails],
    }


def range_tail(law: Any, N: int, x: float, upper: bool) -> float:
    """Return P(D/N^2 > x), or P(D/N^2 <= x), at M = 2, where D is twice the squared range.

    Given that the lowest point is at the level u, the others are independent and above it.
    """
    width, step = N * math.sqrt(x / 2), 0.002
    odds = np.exp(np.arange(-90, 36, step))
    u, rest = odds / (1 + odds), 1 / (1 + odds)
    with warnings.catch_warnings(action="ignore"):
        end = np.where(u < 0.5, law.ppf(u), law.isf(rest)) + width
        beyond = np.minimum(law.sf(end) / rest, 1)
        log_within = (N - 1) * np.log1p(-beyond)
    chance = -np.expm1(log_within) if upper else np.exp(log_within)
    return float(N * step * np.nansum(u * rest**N * chance))


class Result(NamedTuple):
    quantity: str
    error: float  # in standard deviations for the mean, and else relative
    stderr: float
    warning: str | None


def bulk_results(case: Case, known: dict[str, Any]) -> Iterator[Result]:
    optimum = sd.predict(case.source.law, case.N, case.M)
    (mean, mean_error), (std, std_error) = known["mean"], known["std"]
    unit = max(std, 1e-9 * mean)  # an optimum with one value has no spread but rounding
    if not case.source.has_fourth_moment:  # the spread is infinite: take the central 95% for it
        unit = (known["tails"][3][1] - known["tails"][2][1]) / 4
    value, warning = with_warning(optimum.mean)
    yield Result("mean", (value - mean) / unit, mean_error / unit, warning)
    value, warning = with_warning(optimum.std)
    if case.source.has_fourth_moment:
        yield Result("std", (value - std) / unit, std_error / unit, warning)
    else:
        yield Result("std", 0 if value == math.inf else -1, 0, warning)
    yield Result("interval", 0, 0, with_warning(optimum.interval, 0.99)[1])
    for side, x, probability, stderr in known["tails"]:
        value, warning = with_warning(getattr(optimum, side), x)
        yield Result("probability", value / probability - 1, stderr / probability, warning)


def far_results(case: Case, upper: bool) -> Iterator[Result]:
    optimum = sd.predict(case.source.law, case.N, case.M)
    for q in 1e-6, 1e-20:
        x, warning = with_warning(optimum.isf if upper else optimum.ppf, q)
        exact = range_tail(case.source.law, case.N, x, upper)
        yield Result("probability", q / exact - 1 if exact else math.inf, 0, warning)


def known_values(options: argparse.Namespace) -> Iterator[tuple[Case, dict[str, Any]]]:
    cache = options.cache
    lines = cache.read_text().splitlines() if cache and cache.exists() else []
    known = dict(map(json.loads, lines))
    for index, case in islice(enumerate(cases(options.seed)), options.first, options.cases):
        if str(case) not in known:
            known[str(case)] = reference(case, np.random.default_rng([options.seed, index]))
            if cache:
                with cache.open("a") as file:
                    print(json.dumps([str(case), known[str(case)]]), file=file)
        yield case, known[str(case)]


def trials(options: argparse.Namespace) -> Iterator[tuple[Case, Iterator[Result]]]:
    if not options.far:
        return ((case, bulk_results(case, known)) for case, known in known_values(options))
    pairs = (case._replace(M=2) for case in cases(options.seed) if case.kind == "catalogue")
    chosen = islice(enumerate(pairs), options.first, options.cases)
    return ((case, far_results(case, upper=index % 2 == 0)) for index, case in chosen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=210)
    parser.add_argument("--first", type=int, default=0, help="the number of cases to pass over")
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--far", action="store_true")
    options = parser.parse_args()
    # Import and compile, so that neither counts as the time of a case.
    with_warning(sd.predict(stats.logistic(), 20, 8).interval, 1 - 1e-5 if options.far else 0.99)

    counts: Counter[tuple[str, str]] = Counter()
    worst, times = dict.fromkeys(LIMITS, 0.0), []
    for case, results in trials(options):
        start = time.process_time()
        try:
            found = list(results)
        except (ArithmeticError, ValueError) as error:
            counts["case", "refused"] += 1
            print(f"{case}: refused: {error}", flush=True)
            continue
        times.append(time.process_time() - start)
        print(f"{case}: {times[-1]:.1f} s", flush=True)
        for quantity, error, stderr, warning in found:
            excess = abs(error) - LIMITS.get(quantity, math.inf)
            outcome = "right" if excess <= 0 else "miss" if excess > NOISE * stderr else "unclear"
            counts[quantity, "warned" if warning else outcome] += 1
            if warning or outcome != "right":
                print(f"    {quantity} {outcome}: {error:+.3f} ± {stderr:.3f}; {warning}")
            if not warning and quantity in worst:
                worst[quantity] = max(worst[quantity], abs(error))

    outcomes = ("right", "unclear", "miss", "warned")
    print_table(
        ["Quantity", "Within the limit", "Past it, within noise", "Misses", "Warned", "Worst"],
        (
            [quantity, *(counts[quantity, each] for each in outcomes), worst.get(quantity, "")]
            for quantity in (*LIMITS, "interval")
        ),
    )
    median, most, longest = np.quantile(times, [0.5, 0.9, 1])
    print(f"{len(times)} cases answered, and {counts['case', 'refused']} refused.")
    print(f"CPU seconds a case: median {median:.1f}, 90% within {most:.1f}, longest {longest:.1f}.")


if __name__ == "__main__":
    main()
