"""Map the errors of `predict`'s theory on the named laws, against the samplers.

    python -m benchmarks.saddlepoint [--seed K] [--cases K] [--laws NAME ...] [--cache FILE]

Cases are drawn at random from the seed. The rule for warnings was fitted to seeds 1 and 2, so any
other seed tests it on new cases. The samples take most of the time, and `--cache` keeps them.
"""

import argparse
import json
import math
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import symdisp as sd
from benchmarks.measure import print_table, seconds, with_warning

DIMENSIONS = (1, 1, 2, 2, 3, 4, 5, 7, 10, 14, 21)
SIZES = (4, 200)  # of M
FRACTIONS = (0.005, 1.25)  # of M/N; what is above 1 counts as 1
MAX_COORDINATES = 10_000
SAMPLES, TAIL_SAMPLES = (100, 1000, 6000), 3000
BUDGET = 3  # CPU seconds for one reference value
TAILS = (0.005, 1e-25)  # the first is tried in every case, with one between the two
LIMITS = {"mean": 0.1, "std": 0.05, "probability": 0.15}
NOISE = 3  # standard errors of the reference by which a miss must exceed its limit

LAWS: dict[str, Callable[[int], Any]] = {
    "gaussian": sd.Gaussian,
    "cube": sd.Cube,  # the uniform law, if d = 1
    "ball": sd.Ball,
    "correlated": lambda d: sd.Gaussian(cov=np.diag(np.geomspace(1, 0.1, max(d, 2)).round(3))),
    "exponential": lambda _: sd.Exponential(),
}
PROMISED = ("gaussian", "cube")
theory = partial(sd.predict, method="theory")


def least_promised(d: int) -> int:
    return max(20, 4 * d)


class Case(NamedTuple):
    law: str
    d: int
    N: int
    M: int
    tails: tuple[float, ...]  # negative for the lower one

    @property
    def is_promised(self) -> bool:
        """Whether the mean, the spread and a 99% interval must come without a warning."""
        return self.law in PROMISED and least_promised(self.d) <= self.M


class Error(NamedTuple):
    case: Case
    quantity: str
    size: float  # in standard deviations for the mean, and else relative
    stderr: float
    warned: bool
    tail: float = 0.5

    @property
    def misses(self) -> bool:
        return abs(self.size) - NOISE * self.stderr > LIMITS[self.quantity]


def cases(seed: int, law: str) -> Iterator[Case]:
    rng = np.random.default_rng([seed, list(LAWS).index(law)])

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    while True:
        d, M = LAWS[law](rng.choice(DIMENSIONS)).d, round(between(*SIZES))
        if law in PROMISED and rng.random() < 0.4:  # the least sizes that must not warn
            M = least_promised(d) + int(rng.integers(2))
        N = round(M / min(between(*FRACTIONS), 1))
        common, rarest = map(math.log, TAILS)
        far = [math.exp(-between(-common, -rarest)) for _ in range(2)]
        if N * d <= MAX_COORDINATES:
            yield Case(law, d, N, M, (TAILS[0], -TAILS[0], far[0], -far[1]))


class OverBudget(Exception):
    pass


def within_budget(sampler: Callable[[int], Any], counts: tuple[int, ...]) -> Any:
    """Return the result of the most samples that fit the budget; None if it fails or warns."""

    def stop(*_: object) -> None:
        raise OverBudget

    signal.signal(signal.SIGVTALRM, stop)
    result = None
    for count, more in pairwise([*counts, math.inf]):
        start = time.process_time()
        signal.setitimer(signal.ITIMER_VIRTUAL, BUDGET)
        try:
            found, doubted = with_warning(sampler, count)
        except (OverBudget, ArithmeticError):
            break
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        result = None if doubted else found
        if (time.process_time() - start) * more / count > BUDGET:
            break
    return result


def sampled(case: Case, seed: int) -> dict[str, Any]:
    """Return the reference values, less those that the samplers cannot give."""
    law, N, M = LAWS[case.law](case.d), case.N, case.M
    run = within_budget(partial(sd.simulate, law, N, M, order=2, rng=seed), SAMPLES)
    if run is None or run.samples == SAMPLES[0]:  # the optima are too hard to prove
        return {"case": case}
    optimum, tails = theory(law, N, M), []
    for tail in case.tails if run.samples == SAMPLES[-1] else ():
        side, inverse = ("upper", optimum.isf) if tail > 0 else ("lower", optimum.ppf)
        x = float(with_warning(inverse, abs(tail))[0])
        sampler = partial(sd.tail_probability, law, N, M, x, side=side, rng=seed)
        found = within_budget(lambda n, sampler=sampler: sampler(samples=n), (TAIL_SAMPLES,))
        if found and found.log_probability > -math.inf:
            tails.append([tail, x, found.log_probability, found.relative_error])
    return {"case": case, "cumulants": [*run.cumulants], "stderr": [*run.stderr], "tails": tails}


def errors(case: Case, reference: dict[str, Any]) -> Iterator[Error]:
    optimum = theory(LAWS[case.law](case.d), case.N, case.M)
    (mean, variance), (mean_error, variance_error) = reference["cumulants"], reference["stderr"]
    std = math.sqrt(variance)
    value, warning = with_warning(optimum.mean)
    yield Error(case, "mean", (value - mean) / std, mean_error / std, bool(warning))
    value, warning = with_warning(optimum.std)
    yield Error(case, "std", value / std - 1, variance_error / variance / 2, bool(warning))
    for tail, x, log_probability, relative_error in reference["tails"]:
        value, warning = with_warning(optimum.logsf if tail > 0 else optimum.logcdf, x)
        size = math.expm1(min(value - log_probability, 700))
        yield Error(case, "probability", size, relative_error * (1 + size), bool(warning), tail)


def references(options: argparse.Namespace) -> Iterator[tuple[Case, dict[str, Any]]]:
    lines = (
        options.cache.read_text().splitlines() if options.cache and options.cache.exists() else []
    )
    known = {json.dumps(each["case"]): each for each in map(json.loads, lines)}
    streams = [cases(options.seed, law) for law in options.laws]
    for case in (next(stream) for _ in range(options.cases) for stream in streams):
        if (reference := known.get(json.dumps(case))) is None:
            reference = sampled(case, options.seed)
            if options.cache:
                with options.cache.open("a") as file:
                    print(json.dumps(reference), file=file)
        if "cumulants" in reference:
            yield case, reference


def summary(law: str, quantity: str, found: list[Error]) -> list[object]:
    own = [each for each in found if (each.case.law, each.quantity) == (law, quantity)]
    trusted = [each for each in own if not each.warned]
    worst = max(trusted, key=lambda each: abs(each.size), default=None)
    shown = f"{worst.size:+.3f} ± {worst.stderr:.3f}" if worst else ""
    misses = [sum(each.misses for each in group) for group in (trusted, own)]
    return [
        law,
        quantity,
        len(trusted),
        misses[0],
        shown,
        len(own) - len(trusted),
        misses[1] - misses[0],
    ]


def warm_up() -> None:
    """Import and compile, so that neither counts against a budget."""
    for law in sd.Gaussian(), sd.Ball(6), sd.Cube(2), LAWS["correlated"](2):
        for side, factor in ("lower", 0.7), ("upper", 1.3):
            x = factor * with_warning(theory(law, 30, 10).mean)[0]
            with_warning(sd.tail_probability, law, 30, 10, x, side=side, samples=100, rng=0)


def speeds() -> Iterator[list[object]]:
    """Time each law from nothing, as a first call would."""
    for name, d in (
        ("gaussian", 5),
        ("cube", 10),
        ("ball", 3),
        ("correlated", 5),
        ("exponential", 1),
    ):
        law = LAWS[name](d)
        first = seconds(lambda law=law: with_warning(lambda: theory(law, 500, 50).std()), repeat=1)
        optimum = theory(law, 500, 50)
        x = with_warning(optimum.mean)[0] * np.linspace(0.5, 1.2, 1000)
        sampling = seconds(lambda law=law: sd.simulate(law, 500, 50, 10_000, rng=0), repeat=1)
        more = seconds(partial(with_warning, optimum.cdf, x))
        yield [name, d, first, more, sampling / first]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--cases", type=int, default=24, help="for each law")
    parser.add_argument("--laws", nargs="+", choices=LAWS, default=list(LAWS))
    parser.add_argument("--cache", type=Path)
    options = parser.parse_args()
    warm_up()
    print_table(["Law", "d", "Mean and spread, s", "1,000 more, s", "Against simulate"], speeds())

    sampled_cases = list(references(options))
    found = [error for each in sampled_cases for error in errors(*each)]
    tails = sum(len(reference["tails"]) for _, reference in sampled_cases)
    tried = options.cases * len(options.laws)
    print(
        f"The samplers reached {len(sampled_cases)} of {tried} cases, and {tails} of their tails."
    )
    header = ["Law", "Quantity", "No warning", "Misses", "Worst", "Warned", "Misses"]
    print_table(header, (summary(law, each, found) for law in options.laws for each in LIMITS))
    promised = [e for e in found if e.case.is_promised and abs(e.tail) >= TAILS[0]]
    print(f"Warnings where none is allowed: {sum(e.warned for e in promised)} of {len(promised)}")
    for error in found:
        if (error.misses and not error.warned) or (error in promised and error.warned):
            print(error)


if __name__ == "__main__":
    main()
