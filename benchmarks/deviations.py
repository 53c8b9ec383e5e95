"""CPU time of rate curves, and the worst errors of the large deviations against mpmath.

Run as ``python -m benchmarks.deviations``.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product

import mpmath as mp
import numpy as np
import sympy

import symdisp as sd
from benchmarks.measure import print_table, seconds
from tests.numeric.deviations_oracle import replica, solve

x, oo = sympy.Symbol("x"), sympy.oo
BUILT_IN = {
    "Gaussian, d = 1": sd.Gaussian(),
    "Gaussian, d = 3": sd.Gaussian(3),
    "Gaussian, d = 200": sd.Gaussian(200),
    "Uniform": sd.Uniform(),
    "Ball, d = 3": sd.Ball(3),
    "Ball, d = 200": sd.Ball(200),
    "Exponential": sd.Exponential(),
}
DENSITIES = {
    "x exp(-x)": sd.Density(x * sympy.exp(-x), x, (0, oo)),
    "x^-4 above 1": sd.Density(x**-4, x, (1, oo)),
    "x^-1/2 on (0, 1)": sd.Density(1 / sympy.sqrt(x), x, (0, 1)),
    "two bars": sd.Density(1, x, [(-2, -1), (1, 2)]),
}
ANNULUS = sd.Radial(1, x, 2, (1, 2))


def levels(law, alpha, count):
    """Return x from near 0 to near the top of its range, or to three times the mean."""
    mean = 1e9 * sd.scgf(law, alpha, 1e-9)
    top = min(3 * mean, -1e-9 * sd.scgf(law, alpha, -1e9))
    return np.linspace(0, mean if sd.scgf(law, alpha, -1e-9) == -np.inf else top, count + 2)[1:-1]


def curve_times() -> Iterator[list[object]]:
    cases = [(name, law, 0.4) for name, law in BUILT_IN.items()]
    cases += [("Exponential", sd.Exponential(), alpha) for alpha in (0.01, 0.0001)]
    for name, law, alpha in cases:
        xs = levels(law, alpha, 1000)
        curve = seconds(partial(sd.rate_function, law, alpha, xs))
        single = seconds(partial(sd.rate_function, law, alpha, xs[300]))
        scgf = seconds(partial(sd.scgf, law, alpha, np.linspace(0, 200, 1000)))
        yield [name, alpha, curve, scgf, 1000 * single / curve]


def other_times() -> Iterator[list[object]]:
    rng = np.random.default_rng(0)
    clouds = {f"{n} points, d = 3": sd.Empirical(rng.normal(size=(n, 3))) for n in (200, 2000)}
    for name, law in {**DENSITIES, "annulus": ANNULUS, **clouds}.items():
        scgf = seconds(partial(sd.scgf, law, 0.4, 1), repeat=2)
        level = 0.8e9 * sd.scgf(law, 0.4, 1e-9)
        yield [name, scgf, seconds(partial(sd.rate_function, law, 0.4, level), repeat=1)]


def error(found, exact):
    with mp.workdps(30):
        return float(abs(found - exact) / (abs(exact) or 1))


def negative_tilts(law, alpha):
    if isinstance(law, sd.Gaussian):  # shares of the way to the divergence
        return [f"{-share / (4 * float(alpha)):.15g}" for share in (1e-6, 0.5, 1 - 1e-9)]
    return [] if sd.scgf(law, alpha, -1) == -np.inf else ["-1e-6", "-3", "-1e3", "-1e9"]


def built_in_errors() -> Iterator[list[object]]:
    for name, law in BUILT_IN.items():
        errors = []
        for alpha in "0.001", "0.4", "0.999999", "1":
            for p in ["1e-6", "0.1", "200", "1e6", *negative_tilts(law, alpha)]:
                exact, region = solve(law, alpha, p), sd.optimal_region(law, alpha, p)
                errors.append(
                    [
                        error(sd.scgf(law, alpha, p), exact.scgf),
                        error(sd.rate_function(law, alpha, exact.x), exact.rate),
                        error(region.center[0], exact.center),
                        error(region.radius, exact.radius),
                    ]
                )
        yield [name, len(errors), *map(float, np.max(errors, axis=0))]


def density_errors() -> Iterator[list[object]]:
    for name, law in DENSITIES.items():
        errors = []
        for alpha, p in product(["0.1", "0.8"], ["-3", "0.1", "2", "200"]):
            if (scgf := sd.scgf(law, alpha, p)) > -np.inf:
                exact = replica(law, alpha, p, sd.optimal_region(law, alpha, p))
                residual = max(error(float(alpha), exact.alpha), float(abs(exact.drift)))
                rate = sd.rate_function(law, alpha, exact.x)
                errors.append([error(scgf, exact.scgf), error(rate, exact.rate), residual])
        yield [name, len(errors), *map(float, np.max(errors, axis=0))]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the SCGF has a kink")
    header = ["1,000 rates (s)", "1,000 values of the SCGF (s)", "rates one by one / at once"]
    print_table(["law", "alpha", *header], curve_times())
    print_table(["law", "one SCGF, p = 1 (s)", "one rate (s)"], other_times())
    header = ["law", "cases", "SCGF, worst relative error", "rate"]
    print_table([*header, "centre", "radius"], built_in_errors())
    print_table([*header, "replica conditions"], density_errors())
