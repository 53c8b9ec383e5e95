"""The worst relative errors of the generated modules, over a dense seeded grid.

Run as ``python -m benchmarks.accuracy``. It fails if an error is above what the modules promise.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

import symdisp as sd
from benchmarks.measure import print_table
from tests.emit import module_references as references
from tests.emit.module_references import both_paths, from_log_odds, load, sign_changes

ORDERS = range(1, 9)
SPAN = math.log(1e12)  # of the log odds of alpha, on either side of 0
ENDS = [1e-12, 1 - 1e-12, 1]

# A label, the values from scalars and from arrays, the true values, and the scale of the errors.
Batch = tuple[str, np.ndarray, np.ndarray, np.ndarray | None]


def balanced(rng: np.random.Generator) -> Iterator[Batch]:
    module = load("uniform_balanced")
    small = np.array([(n, m) for n in range(2, 31) for m in range(2, n + 1)]).T
    N, M = np.hstack([small, references.random_sizes(rng, 1500), [[10**9] * 2, [2, 10**9]]])
    for statistic in "moment", "cumulant":
        for order in ORDERS:
            values = both_paths(getattr(module, statistic), order, N, M)
            expected = references.balanced_values(statistic, order, N, M)
            yield f"`uniform_balanced.{statistic}`", values, expected, None
    for order in ORDERS[2:]:
        for n in 10**3, 10**6, 10**9:
            function = partial(module.cumulant, order, n)
            zeros = sign_changes(function, np.linspace(2, n, 200).astype(np.int64))
            near = np.clip(np.add.outer(zeros, [-(n // 10**3), -1, 0, 1, n // 10**4]), 2, n).ravel()
            expected = references.balanced_values("cumulant", order, n, near)
            label = "`uniform_balanced.cumulant`, next to zeros"
            yield label, both_paths(function, near), expected, None


def uniform(rng: np.random.Generator) -> Iterator[Batch]:
    grid = np.r_[from_log_odds(rng.uniform(-SPAN, SPAN, 2500)), rng.random(2500), ENDS]
    for order in ORDERS:
        function = partial(load("uniform_limit").cumulant, order)
        for label, alphas in ("", grid), (", next to zeros", around_zeros(function)):
            if alphas.size:
                expected = references.uniform_values(order, alphas)
                yield (
                    f"`uniform_limit.cumulant`{label}",
                    both_paths(function, alphas),
                    expected,
                    None,
                )


def gaussian(rng: np.random.Generator) -> Iterator[Batch]:
    module = load("gaussian_limit")
    for d in range(1, 101):
        if d in (1, 2, 3, 10, 100):
            alphas = np.r_[from_log_odds(rng.uniform(-SPAN, SPAN, 200)), rng.random(100), ENDS]
        else:  # three of the interpolants' panels, the first of them where the zeros are
            panels = [rng.integers(-3, 3), *rng.integers(-14, 14, 2)]
            alphas = from_log_odds(2 * (np.repeat(panels, 8) + rng.random(24)))
        expected = references.gaussian_values(alphas, d)
        yield "`gaussian_limit.radius`", both_paths(module.radius, alphas, d), expected[0], None
        for order in ORDERS:
            values = both_paths(module.cumulant, order, alphas, d)
            yield "`gaussian_limit.cumulant`", values, expected[order], None
    for d in 300, 1000:  # up to d = 100 these orders have no zeros
        for order in ORDERS:
            alphas = around_zeros(partial(module.cumulant, order, d=d))
            if alphas.size:
                values = both_paths(module.cumulant, order, alphas, d)
                expected = references.gaussian_values(alphas, d)[order]
                scales = references.gaussian_scales(alphas, d)[order]
                yield "`gaussian_limit.cumulant`, d > 100, next to zeros", values, expected, scales


def corrections(rng: np.random.Generator) -> Iterator[Batch]:
    for d in None, 1, 2, 3, 10, 100:
        name, law = ("gaussian_limit", sd.Gaussian(d)) if d else ("uniform_limit", sd.Uniform())
        function = partial(load(name).correction, **({"d": d} if d else {}))
        alphas = np.r_[from_log_odds(rng.uniform(-SPAN, SPAN, 60)), rng.random(60), ENDS]
        expected = references.correction_values(law, alphas, max(ORDERS))
        for order in ORDERS:
            values = both_paths(function, order, alphas)
            yield f"`{name}.correction`", values, expected[order - 1], None


def large_deviations(rng: np.random.Generator) -> Iterator[Batch]:
    module = load("gaussian_limit")
    for trial in range(45):
        d = int(rng.integers(1, 101)) if trial % 2 else int(rng.integers(1, 4))
        alpha = ENDS[trial] if trial < 3 else from_log_odds(SPAN * rng.uniform(-1, 1) ** 3)
        mean, edge = module.cumulant(1, alpha, d), -1 / (4 * alpha)
        tiny = rng.choice([-1, 1], 8) * 10 ** rng.uniform(-16, -1, 8)
        wide = np.exp(np.r_[rng.uniform(-2, 2, 6), rng.uniform(-25, 25, 2)])
        tilts = {
            "": edge * (1 - wide),
            ", near p = 0": edge * tiny,
            ", near p = -1/(4 alpha)": edge * (1 - 10 ** rng.uniform(-15, -1, 3)),
        }
        for label, p in tilts.items():
            expected = np.array([references.scgf_value(alpha, each, d) for each in p])
            values = both_paths(module.scgf, alpha, p, d)
            yield f"`gaussian_limit.scgf`{label}", values, expected, None
        for label, x in ("", mean * wide), (", near the mean", mean + mean * tiny):
            expected = np.array([references.rate_value(alpha, each, d) for each in x])
            values = both_paths(module.rate_function, alpha, x, d)
            yield f"`gaussian_limit.rate_function`{label}", values, expected, None


def around_zeros(function: partial) -> np.ndarray:
    zeros = sign_changes(function, references.logarithmic_alphas(400))
    steps = [-1e-3, -1e-6, -1e-10, 0, 3e-16, 1e-13, 1e-8, 1e-4]
    return (zeros[:, None] + np.outer(zeros * (1 - zeros), steps)).ravel()


def main() -> None:
    counts, errors = defaultdict(int), defaultdict(list)
    for seed, batches in enumerate([balanced, uniform, gaussian, large_deviations, corrections]):
        for label, values, expected, scales in batches(np.random.default_rng(seed)):
            counts[label] += expected.size
            errors[label].append([references.worst_error(v, expected, scales) for v in values])
    worst = {label: np.max(each, axis=0) for label, each in errors.items()}
    header = ["function", "values", "worst error, scalars", "worst error, large arrays"]
    print_table(header, ([label, counts[label], *each] for label, each in worst.items()))
    if not np.max([*worst.values()]) <= references.TOLERANCE:
        raise SystemExit(f"an error is above {references.TOLERANCE}")


if __name__ == "__main__":
    main()
