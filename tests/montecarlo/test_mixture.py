"""Upper tails that no single tilt serves: heavy tails, poles, atoms and radial laws."""

import math

import numpy as np
import pytest
import sympy
from scipy import optimize, stats

import symdisp as sd
from symdisp.laws.adapters import as_law
from symdisp.montecarlo import importance
from symdisp.montecarlo.importance import far_point_optima, plain_optima, tail_optima
from symdisp.montecarlo.optima import sample_cost
from symdisp.montecarlo.proposals.mixture import Strata
from symdisp.montecarlo.proposals.tilt import CannotTiltError
from tests.marks import deep
from tests.montecarlo.plain import assert_close, range_tail

R = sympy.Symbol("r")

# From a separate program, with another mixture, to 2% (Weibull's law: 5%).
SEPARATE = {
    "exponential": (stats.expon(), 200, 80, {1.32: 9.58e-4, 2.07: 1.03e-6, 10.7: 1.05e-20}),
    "lognormal": (stats.lognorm(1), 200, 40, {14.3: 9.96e-4, 184: 1.01e-6, 649000: 1.00e-20}),
    "student": (stats.t(5), 100, 50, {4.83: 9.97e-4, 52.1: 9.99e-7, 2e7: 1.00e-20}),
    "weibull": (stats.weibull_min(1.5), 50, 20, {0.542: 1e-3, 0.841: 1e-6, 2.75: 9.6e-21}),
}


def radial(density, d):
    return sd.Radial(density, R, d, (0, sympy.oo))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [deep("exponential"), deep("lognormal"), deep("student"), "weibull"]
)
def test_one_run_gives_the_whole_tail(name):
    law, N, M, known = SEPARATE[name]
    values, log_weights, _, _ = tail_optima(as_law(law), N, M, None, True, 20_000, 0)
    for x, probability in known.items():
        terms = np.exp(log_weights) * (values > x)
        error = probability * (0.05 if name == "weibull" else 0.02)
        assert abs(terms.mean() - probability) < 4 * math.hypot(stats.sem(terms), error)
        assert stats.sem(terms) < 0.1 * probability


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "N", "probability"),
    [
        (stats.gamma(0.5), 10, 1e-25),  # a pole
        deep(stats.lognorm(1), 200, 1e-25),
        deep(stats.lognorm(1), 200, 1e-3),
        deep(stats.laplace(), 30, 1e-25),  # two far points share the range in any way
        deep(stats.gennorm(1.5), 30, 1e-25),  # they share it evenly
        deep(stats.arcsine(), 30, 1e-6),  # bounded, with a pole at each end
        deep(stats.truncpareto(3, 1000), 50, 1e-12),
    ],
)
def test_a_pair_follows_the_law_of_the_range(law, N, probability):
    widest = min(np.ptp(law.support()), 1e6)
    width = optimize.brentq(lambda w: range_tail(law, N, w) - probability, 0, widest, xtol=1e-14)
    samples = 80_000 if law.dist.name in ("laplace", "gennorm") else 10_000  # two far points
    tail = sd.tail_probability(law, N, 2, 2 * (width / N) ** 2, samples=samples, rng=1)
    assert_close(tail, probability)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "beyond"),
    [
        deep(lambda: stats.t(5), lambda r: 2 * stats.t(5).sf(r)),
        deep(lambda: stats.pareto(2.5), lambda r: r**-2.5),
        (lambda: radial((1 + R**2) ** -4, 3), lambda r: 32 / (5 * math.pi * r**5)),
    ],
)
def test_a_power_tail_is_that_of_a_single_far_point(make, beyond):
    """At a distance r from all the others, it gives D = 2 (M - 1) r^2."""
    N, M = 12, 4
    r = math.exp(optimize.brentq(lambda s: math.log(N * beyond(math.exp(s)) / 1e-25), 1, 30))
    tail = sd.tail_probability(make(), N, M, 2 * (M - 1) * (r / N) ** 2, samples=4000, rng=2)
    assert_close(tail, 1e-25)


@pytest.mark.deep
@pytest.mark.parametrize(("d", "N"), [(2, 30), (5, 6)])
def test_a_radial_law_with_turned_directions_follows_the_gamma_law(d, N):
    x = stats.gamma(d * (N - 1) / 2, scale=4 / N).isf(1e-25)
    assert_close(sd.tail_probability(radial(sympy.exp(-(R**2) / 2), d), N, N, x, rng=3), 1e-25)


def test_rare_atoms_follow_the_binomial_law():
    """With k <= M/2 points at 1, D = 2 k (M - k)."""
    N, M, k = 50, 30, 11
    law, x = sd.Empirical([0] * 999 + [1]), sympy.Rational(2 * k * (M - k), N**2)
    tail = sd.tail_probability(law, N, M, x, samples=4000, rng=4)
    assert_close(tail, stats.binom(N, 1e-3).sf(k))


@pytest.mark.deep
def test_errors_match_the_scatter_of_many_runs():
    """The range of exponential points is the largest of one fewer."""
    N, width, runs = 12, 50, 20
    x, exact = 2 * (width / N) ** 2, (N - 1) * math.exp(-width)
    values, log_weights, _, _ = tail_optima(sd.Exponential(), N, 2, x, True, 4000 * runs, 0)
    terms = (np.exp(log_weights) * (values > x)).reshape(runs, -1)
    z = (terms.mean(axis=1) - exact) / stats.sem(terms, axis=1)
    assert abs(z.mean()) < 4 / math.sqrt(runs)
    assert abs(z.std() - 1) < 4 / math.sqrt(2 * runs)


@pytest.mark.parametrize("given", [stats.pareto(2.5), stats.gamma(0.5), deep(stats.lognorm(2))])
def test_strata_hold_the_mass_of_every_tail(given):
    law = as_law(given)
    starts, widths, masses = Strata.of(law)
    beyond = np.cumsum(masses[::-1])[::-1] - masses / 2
    exact = given.sf(float(law.floats.origin) + starts + widths / 2)
    assert abs(beyond / exact - 1)[exact > 1e-35].max() < 1e-3


def test_far_points_give_the_moments_of_a_heavy_tail():
    """For two points D/N^2 = (X - Y)^2 / 2, and Student's law has the moments 5/3 and 25."""
    values, log_weights, _, _ = far_point_optima(as_law(stats.t(5)), 2, 2, 20_000, 0)
    assert log_weights.max() <= math.log(2) + 1e-12
    for power, exact in (1, 5 / 3), (2, (2 * 25 + 6 * (5 / 3) ** 2) / 4):
        terms = np.exp(log_weights) * values**power
        assert abs(terms.mean() - exact) < 4 * stats.sem(terms) < 0.1 * exact


def test_weighted_optima_are_in_the_units_of_the_law():
    unit, wide = (tail_optima(sd.Gaussian(1, s), 9, 4, s**2 / 100, False, 50, 0) for s in (1, 3))
    assert wide.values == pytest.approx(9 * unit.values)
    plain = plain_optima(sd.Gaussian(), 9, 4, 50, 7)
    assert (plain.values == sd.simulate(sd.Gaussian(), 9, 4, 50, rng=7, keep=True).values).all()


def test_hard_proofs_are_counted_and_given_up(monkeypatch):
    assert sample_cost(sd.Gaussian(), 10**9, 50) < sample_cost(sd.Gaussian(2), 500, 50) < 1e-3
    assert sample_cost(sd.Ball(30), 300, 30) == math.inf
    monkeypatch.setattr(importance, "TIME_LIMIT", 0.05)
    with pytest.raises(CannotTiltError, match="too long to prove"):
        far_point_optima(sd.Ball(30), 300, 30, 100, 0)
