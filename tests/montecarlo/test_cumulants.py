import math
import tracemalloc
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from scipy import stats

import symdisp as sd
from tests.montecarlo.plain import every_subset, in_ball
from tests.reference import BALANCED_CUMULANT, GAUSSIAN_BALANCED_MEAN

x = sympy.Symbol("x")


def assert_close(run, exact):
    assert (abs(run.cumulants - exact) < 4 * run.stderr).all()


def whole_gaussian(d, N, order):
    """With M = N, D/N^2 is 4/N times a gamma variable of shape d (N - 1) / 2."""
    return [d * (N - 1) / 2 * math.factorial(k - 1) * (4 / N) ** k for k in range(1, order + 1)]


def uniform_maximum(N, M, order):
    return [float(sd.max_cumulant(k, N, M)) for k in range(1, order + 1)]


def test_uniform_maximum_to_order_eight():
    run = sd.simulate(sd.Uniform(), 6, 4, 2_000_000, order=8, rng=0)
    exact = np.array(uniform_maximum(6, 4, 8))
    assert_close(run, exact)
    assert (run.stderr < abs(exact) / 10).all()  # so that agreement says something
    assert (run.samples, run.unproved) == (2_000_000, 0)


@pytest.mark.parametrize("case", BALANCED_CUMULANT, ids=str)
def test_balanced_uniform(case):
    run = sd.simulate(sd.Uniform(), case.N, case.M, 200_000, method="balanced", order=6, rng=1)
    error = run.cumulants[case.order - 1] - float(Fraction(case.value))
    assert abs(error) < 4 * run.stderr[case.order - 1]
    assert run.unproved == (0 if case.M == case.N else run.samples)


def test_balanced_gaussian():
    ((N, M, mean),) = GAUSSIAN_BALANCED_MEAN
    run = sd.simulate(sd.Gaussian(), N, M, 500_000, method="balanced", order=1, rng=2)
    assert_close(run, float(mean))


@pytest.mark.parametrize("d", [1, 3])
def test_all_of_the_gaussian_points(d):
    assert_close(sd.simulate(sd.Gaussian(d), 9, 9, 50_000, order=6, rng=3), whole_gaussian(d, 9, 6))


@pytest.mark.parametrize(
    ("law", "draw"),
    [
        (lambda: sd.Gaussian(2), lambda rng, shape: rng.standard_normal((*shape, 2))),
        (lambda: sd.Ball(3), lambda rng, shape: in_ball(rng, shape, 3)),
        (lambda: sd.Radial(1, x, 2, (0, 1)), lambda rng, shape: in_ball(rng, shape, 2)),
    ],
)
def test_laws_in_space_match_a_listing_of_subsets(law, draw):
    values = every_subset(draw(np.random.default_rng(4), (10_000, 6)), 3)
    run = sd.simulate(law(), 6, 3, 10_000, order=3, rng=5)
    difference = run.cumulants - [stats.kstat(values, k) for k in (1, 2, 3)]
    assert (abs(difference) < 4 * math.sqrt(2) * run.stderr).all()


@pytest.mark.parametrize("points", [[[0], [1], [5]], [[0, 0], [1, 0], [2, 3]]])
def test_empirical_law_matches_a_listing_of_samples(points):
    values = every_subset(np.array(list(product(points, repeat=5))), 3)
    exact = [values.mean(), values.var(), stats.moment(values, 3)]
    assert_close(sd.simulate(sd.Empirical(points), 5, 3, 10_000, order=3, rng=6), exact)


def test_methods_see_the_same_samples_in_space():
    exact, brute, greedy = (
        sd.simulate(sd.Gaussian(2), 9, 4, 300, method=method, rng=7)
        for method in ("exact", "brute", "greedy")
    )
    assert exact.cumulants == pytest.approx(brute.cumulants, rel=1e-9)
    assert greedy.cumulants[0] < exact.cumulants[0]
    assert (exact.unproved, brute.unproved, greedy.unproved) == (0, 0, 300)


def test_unproved_optima_are_counted_and_warned_of():
    with pytest.warns(RuntimeWarning, match="3 of 3 samples was not proved"):
        run = sd.simulate(sd.Ball(60), 300, 11, 3, order=1, rng=8, time_limit=1e-6)
    assert run.unproved == 3


def scores(law, N, M, samples, exact, runs):
    """Return the errors of many runs, in standard errors."""
    rng = np.random.default_rng(9)
    results = (sd.simulate(law, N, M, samples, order=6, rng=rng, workers=1) for _ in range(runs))
    return np.array([(run.cumulants - exact) / run.stderr for run in results])


def covered(scores, width):
    """Return each order's excess of coverage over the normal law's, in binomial deviations."""
    nominal = 1 - 2 * stats.norm.sf(width)
    share = (abs(scores) < width).mean(axis=0)
    return (share - nominal) / math.sqrt(nominal * (1 - nominal) / len(scores))


@pytest.mark.parametrize("runs", [60, pytest.param(1000, marks=pytest.mark.deep)])
def test_errors_cover_as_they_should_for_a_bounded_law(runs):
    z = scores(sd.Uniform(), 8, 4, 5000, uniform_maximum(8, 4, 6), runs)
    assert (abs(covered(z, 1)) < 4).all()
    assert (abs(covered(z, 2)) < 4).all()


@pytest.mark.parametrize("runs", [60, pytest.param(1000, marks=pytest.mark.deep)])
def test_errors_do_not_understate_for_an_unbounded_law(runs):
    """A few extreme samples make the high orders, whose errors may then be on the safe side."""
    z = scores(sd.Gaussian(), 30, 30, 5000, whole_gaussian(1, 30, 6), runs)
    assert (covered(z, 1) > -4).all()
    assert (covered(z, 2) > -4).all()
    assert (abs(covered(z, 1)[:2]) < 4).all()


def test_memory_does_not_grow_with_the_samples():
    samples = 3_000_000
    sd.simulate(sd.Uniform(), 8, 4, 10)  # loads the compiled kernels
    tracemalloc.start()
    try:
        sd.simulate(sd.Uniform(), 8, 4, samples, order=1, rng=10, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * samples  # bytes; the values alone would take four times that


def test_heavy_tails_limit_the_order():
    student = sd.Density((1 + x**2) ** -3, x, (-sympy.oo, sympy.oo))  # moments below the fifth
    assert sd.simulate(student, 5, 3, 100, order=1, rng=11).stderr[0] > 0
    with pytest.warns(RuntimeWarning, match="from order 2 up cannot be trusted"):
        sd.simulate(student, 5, 3, 100, order=2, rng=11)
    with pytest.raises(ValueError, match="order must be at most 2 for this law"):
        sd.simulate(student, 5, 3, 100, order=3)


def test_dispersions_beyond_floats_are_refused():
    with pytest.raises(ArithmeticError, match="outside the range of floats"):
        sd.simulate(sd.Empirical([0, 1e200]), 4, 2, 100, rng=12)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"law": "gaussian"}, TypeError, "law must be a law"),
        ({"law": sd.Gaussian("d")}, ValueError, "d must be an integer"),
        ({"law": sd.Gaussian(sigma="1e400")}, ValueError, "law must have a scale"),
        ({"M": 11}, ValueError, "M must be at most N"),
        ({"N": 10**9}, ValueError, "N times d must be at most"),
        ({"samples": 3}, ValueError, "samples must be an integer from 4"),
        ({"order": 13}, ValueError, "order must be at most 12"),
        ({"method": "best"}, ValueError, "method must be one of"),
        ({"method": "balanced", "law": sd.Ball(2)}, ValueError, "needs points on a line"),
        ({"method": "brute", "N": 200, "M": 80}, ValueError, "cannot list every subset"),
        ({"workers": 0}, ValueError, "workers must be an integer from 1"),
        ({"executor": "threads"}, TypeError, "executor must be"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"rng": 0.5}, TypeError, "rng must be"),
        ({"time_limit": 0}, ValueError, "time_limit must be positive"),
    ],
)
def test_bad_arguments(change, error, message):
    with pytest.raises(error, match=message):
        sd.simulate(**{"law": sd.Uniform(), "N": 10, "M": 4, "samples": 100} | change)
