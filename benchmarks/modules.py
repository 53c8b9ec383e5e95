"""The generated modules against ``lambdify(cse=True)`` of the same formula, on a million values.

Run as ``python -m benchmarks.modules``. A module's caches are emptied before each timed call, and
its time includes checking the arguments. Errors are the worst relative ones in a sample of the
million. The time that lambdify takes to compile a formula is not counted.
"""

import cProfile
import pstats
import time
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType

import numpy as np
import sympy
from scipy import special

import symdisp as sd
from benchmarks.measure import print_table, seconds
from symdisp.symbols import M, N, alpha
from tests.emit import module_references as references
from tests.emit.module_references import load, worst_error

SIZE, SAMPLE = 10**6, 300
ALPHAS = np.random.default_rng(0).random(SIZE)
# The errors are taken at the least and the greatest alpha too.
PICKED = np.r_[:SAMPLE, ALPHAS.argmin(), ALPHAS.argmax()]

Work = Callable[[], np.ndarray]


def lambdified(symbols: list[sympy.Symbol], expr: sympy.Expr) -> Callable[..., np.ndarray]:
    modules = [{"gammainccinv": special.gammainccinv}, "scipy", "numpy"]
    return sympy.lambdify(symbols, expr, modules, cse=True, docstring_limit=0)


def uncached(module: ModuleType, name: str, *arguments: object) -> np.ndarray:
    for value in vars(module).values():
        if hasattr(value, "cache_clear"):
            value.cache_clear()
    return getattr(module, name)(*arguments)


def compared(ours: Work, theirs: Work, expected: np.ndarray) -> list[float]:
    """Return both times, their ratio and both errors."""
    errors = [worst_error(work()[PICKED], expected) for work in (ours, theirs)]
    # In turns, so that a change in the machine's load falls on both.
    times = np.min([[seconds(work, 1) for work in (ours, theirs)] for _ in range(3)], axis=0)
    return [*times, times[1] / times[0], *errors]


def share(work: Work, name: str) -> float:
    """Return the fraction of the time that is spent in the function of this name."""
    profile = cProfile.Profile(time.process_time)
    profile.runcall(work)
    stats = pstats.Stats(profile).get_stats_profile()
    return stats.func_profiles[name].cumtime / stats.total_tt if name in stats.func_profiles else 0


def uniform_rows() -> Iterator[list[object]]:
    rng = np.random.default_rng(1)
    sizes = rng.integers(2, 10**6, SIZE)
    counts = rng.integers(2, sizes + 1)
    for order in 2, 4:
        ours = partial(uncached, load("uniform_balanced"), "cumulant", order, sizes, counts)
        # In floats: lambdify's powers of integers would wrap round.
        formula = lambdified([N, M], sd.balanced_cumulant(order).expr)
        theirs = partial(formula, sizes.astype(float), counts.astype(float))
        expected = references.balanced_values("cumulant", order, sizes[PICKED], counts[PICKED])
        yield ["`uniform_balanced`", order, *compared(ours, theirs, expected)]
    for order in 2, 8:
        ours = partial(uncached, load("uniform_limit"), "cumulant", order, ALPHAS)
        theirs = partial(lambdified([alpha], sd.limit_cumulant(order, sd.Uniform()).expr), ALPHAS)
        expected = references.uniform_values(order, ALPHAS[PICKED])
        yield ["`uniform_limit`", order, *compared(ours, theirs, expected)]


def gaussian_row(order: int, d: int) -> list[object]:
    formula = sd.limit_cumulant(order, sd.Gaussian(d))
    ours = partial(uncached, load("gaussian_limit"), "cumulant", order, ALPHAS, d)
    rest = lambdified([alpha, *formula.where], formula.expr)
    # Each definition uses those after it. The last is the root; d = 2 has none.
    symbols = list(formula.where)
    finders = [
        lambdified([alpha, *symbols[i + 1 :]], formula.where[each])
        for i, each in enumerate(symbols)
    ]

    def find_roots() -> list[np.ndarray]:
        found = []
        for find in reversed(finders):
            found.insert(0, find(ALPHAS, *found))
        return found

    def theirs() -> np.ndarray:
        return rest(ALPHAS, *find_roots())

    expected = references.gaussian_values(ALPHAS[PICKED], d)[order]
    shares = share(ours, "_threshold"), share(theirs, "find_roots")
    return [d, order, *compared(ours, theirs, expected), *(f"{each:.0%}" for each in shares)]


def other_rows() -> Iterator[list[object]]:
    """Yield the cost of what lambdify cannot do, and of calls that no interpolant helps."""
    module = load("gaussian_limit")
    cases = {
        "`cumulant(8, alpha, 3)`": lambda u: ("cumulant", 8, u, 3),
        "`radius(alpha, 3)`": lambda u: ("radius", u, 3),
        "`scgf(0.4, p, 3)`": lambda u: ("scgf", 0.4, 5 * u - 0.6, 3),
        "`rate_function(0.4, x, 3)`": lambda u: ("rate_function", 0.4, 10 * u, 3),
    }
    for label, case in cases.items():
        calls = [partial(getattr(module, name), *rest) for name, *rest in map(case, ALPHAS[:100])]
        each = seconds(lambda calls=calls: [call() for call in calls]) / len(calls)
        yield [label, 1000 * each, seconds(partial(uncached, module, *case(ALPHAS)))]


if __name__ == "__main__":
    columns = ["module (s)", "lambdify (s)", "speed-up", "module's error", "lambdify's error"]
    print_table(["cumulants of", "order", *columns], uniform_rows())
    print_table(
        ["Gaussian, d", "order", *columns, "roots in module", "roots in lambdify"],
        (gaussian_row(order, d) for order in (2, 8) for d in (1, 2, 3, 50)),
    )
    print_table(["Gaussian", "one scalar (ms)", "a million values (s)"], other_rows())
