from functools import cache
from math import inf

import numpy as np
import pytest
import sympy
from sympy import exp, log, oo, sqrt

import symdisp as sd
from symdisp.numeric.balanced import mean_variance
from tests import reference
from tests.numeric import balanced_routes as known
from tests.numeric.balanced_routes import x

deep = pytest.mark.deep


def ten_digits(values):
    return pytest.approx(tuple(values), rel=5e-11, abs=0)


@cache
def case(route, *arguments):
    return getattr(known, route)(*arguments)


def check(route, N, M):
    law, exact = case(*route)
    assert sd.balanced_mean_variance(law, N, M) == ten_digits(exact(N, M))


# The law of the edges changes its form at N - M = 0, 1 and 2, and with the parity of M.
@pytest.mark.parametrize("route", ["uniform", "exponential"])
@pytest.mark.parametrize(
    ("N", "M"),
    [
        *[(2, 2), (3, 2), (4, 3), (7, 7), (10, 4), (10, 7), (11, 9), (1000, 401)],
        *[(10**5, 3), (10**6, 400_000), (10**5, 10**5 - 1)],
        pytest.param(4, 2, marks=deep),
        pytest.param(10**4, 10**4 - 2, marks=deep),
        pytest.param(10**6, 10**6 - 101, marks=deep),
    ],
)
def test_uniform_and_exponential_match_their_exact_forms(route, N, M):
    check((route,), N, M)


@pytest.mark.parametrize("unselected", [20, *(pytest.param(n, marks=deep) for n in (3, 6, 11, 40))])
def test_edges_that_nearly_meet(unselected):
    check(("uniform",), 1000, 1000 - unselected)


@pytest.mark.parametrize("M", [2, 4 * 10**7 + 1, 10**8, pytest.param(10**8 - 100, marks=deep)])
def test_the_largest_sizes_allowed(M):
    check(("uniform",), 10**8, M)


@pytest.mark.parametrize("ends", [(0, "1e-59"), ("-1e59", "1e59"), (10**30, 10**30 + 1)])
def test_scale_and_position_cost_no_digits(ends):
    check(("uniform", *ends), 20, 7)


@pytest.mark.parametrize(("N", "M", "value"), reference.GAUSSIAN_BALANCED_MEAN)
def test_gaussian_mean_matches_parrish(N, M, value):
    assert sd.balanced_mean_variance(sd.Gaussian(), N, M)[:1] == ten_digits([float(value)])


@pytest.mark.parametrize(("N", "M"), [(2, 2), (3, 2), (9, 9), (10**8, 10**8)])
def test_gaussian_matches_its_closed_forms(N, M):
    check(("gaussian",), N, M)


def test_gaussian_tends_to_the_limit_cumulants():
    law, N = sd.Gaussian(), 10**7
    near, far = (
        np.multiply(sd.balanced_mean_variance(law, n, 2 * n // 5), [1, n]) for n in (N, 2 * N)
    )
    # Extrapolation leaves a term in 1/N^2, far below the errors of 2 + 1 values.
    limits = list(map(float, sd.cumulant_values(2, law, "2/5")))
    assert 2 * far - near == pytest.approx(limits, rel=3 * 5e-11, abs=0)


ROUGH_LAWS = {
    "pole": ("power_of_uniform", "10"),
    "pole beyond floats": ("power_of_uniform", "100"),
    "heavy tail": ("power_of_uniform", "-5/21"),
    "jump": ("two_intervals", 1, "1/5"),
    "wide gap": ("two_intervals", 10**6, "1/3"),
    "rare far interval": ("two_intervals", 10**12, f"1/{10**40}"),
    "tied atoms": ("atoms", 0, 1, 1, 5),
    "far atoms": ("atoms", 10**15, 10**15 + 1, 10**15 + 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ROUGH_LAWS)
@pytest.mark.parametrize(
    ("N", "M"),
    [(6, 6), (6, 5), (14, 5), pytest.param(6, 4, marks=deep), pytest.param(12, 7, marks=deep)],
)
def test_rough_laws_match_exact_sums(name, N, M):
    check(ROUGH_LAWS[name], N, M)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "N", "M"),
    [
        (("two_intervals", 10**12, "1/3"), 50, 4),  # a rare event makes most of the variance
        (("coin", 1, 1), 70, 2),  # all of it, with a chance of 1e-21
        (("coin", 1, 4), 10**4, 4000),  # an edge on the boundary between two atoms
        (("coin", 1, 10**5), 10**6, 20),
        (("many_atoms", 300), 40, 2),
        pytest.param(("coin", 1, 1), 800, 2, marks=deep),
    ],
)
def test_gaps_at_larger_sizes(route, N, M):
    check(route, N, M)


@pytest.mark.parametrize("theta", ["-1/4", "-2/5"])
def test_variance_is_infinite_with_the_fourth_moment(theta):
    law, exact = known.power_of_uniform(theta)
    assert sd.balanced_mean_variance(law, 30, 5) == ten_digits([exact(30, 5)[0], inf])


def test_a_heavy_left_tail_mirrors_a_right_one():
    _, exact = known.power_of_uniform("-1/3")
    law = sd.Density(x**-4, x, (-oo, -1))
    assert sd.balanced_mean_variance(law, 30, 4) == ten_digits(exact(30, 4))


def test_one_atom_has_no_dispersion():
    assert sd.balanced_mean_variance(sd.Empirical([3, 3]), 5, 2) == (0, 0)


def test_a_variance_below_the_range_of_floats_is_zero():
    law, exact = known.coin(1, 1)
    assert sd.balanced_mean_variance(law, 5000, 2) == ten_digits([exact(5000, 2)[0], 0])


def test_radial_laws_on_the_line_are_mirrored():
    _, exact = known.uniform(-2, 2)
    for law in sd.Ball(1, radius=2), sd.Radial(1, x, 1, (0, 2)):
        assert sd.balanced_mean_variance(law, 30, 11) == ten_digits(exact(30, 11))


def _narrow_peak(rng, shape):
    wide, narrow = rng.normal(0, 0.5**0.5, shape), rng.normal(50, 0.005**0.5, shape)
    return np.where(rng.random(shape) < 10 / 11, wide, narrow)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expr", "support", "draw"),
    [
        (1 / sqrt(x * (1 - x)), (0, 1), lambda rng, shape: rng.beta(0.5, 0.5, shape)),
        (-log(x), (0, 1), lambda rng, shape: rng.random(shape) * rng.random(shape)),
        ((1 + x**2 / 11) ** -6, (-oo, oo), lambda rng, shape: rng.standard_t(11, shape)),
        (exp(-(x**2)) + exp(-100 * (x - 50) ** 2), (-oo, oo), _narrow_peak),
    ],
    ids=["arcsine", "logarithmic pole", "Student", "narrow peak"],
)
def test_densities_match_simulation(expr, support, draw):
    N, M, samples = 16, 7, 50_000
    points = np.sort(draw(np.random.default_rng(0), (samples, N)))
    D = 2 * M**2 * np.delete(points, np.s_[M // 2 : N - (M + 1) // 2], axis=1).var(axis=1) / N**2
    mean, variance = sd.balanced_mean_variance(sd.Density(expr, x, support), N, M)
    for value, terms in (mean, D), (variance, (D - mean) ** 2):
        assert abs(terms.mean() - value) < 4 * terms.std() / samples**0.5


@pytest.mark.parametrize(
    ("law", "N", "M", "message"),
    [
        (sd.Gaussian(2), 5, 2, "on the line, with d=1, .* got Gaussian.d=2"),
        (sd.Empirical([[0, 1], [2, 3]]), 5, 2, "on the line"),
        (sd.Gaussian("d"), 5, 2, "d must be an integer"),
        (sd.Uniform(), 5, 6, "M must be at most N"),
        (sd.Uniform(), 5, 1, "M must be an integer, at least 2"),
        (sd.Uniform(), 10**8 + 1, 2, "N must be at most 100000000"),
        (sd.Uniform(), 10**7, 10**7 - 9, "N - M must be 0, 1 or at least"),
        (sd.Empirical(np.arange(100_001)), 5, 2, "at most 100000 distinct points"),
        (sd.Uniform(0, "1e-70"), 5, 2, "spread between 1e-60 and 1e\\+60"),
        (sd.Empirical([-1e100, 1e100]), 5, 2, "spread between"),
    ],
)
def test_bad_input_is_refused(law, N, M, message):
    with pytest.raises(ValueError, match=message):
        sd.balanced_mean_variance(law, N, M)


def test_a_law_is_required():
    with pytest.raises(TypeError, match="law must be a law"):
        sd.balanced_mean_variance("gaussian", 5, 2)


@pytest.mark.parametrize(
    ("expr", "support", "message"),
    [
        (x ** sympy.Rational(-501, 100), (1, oo), "order 4 converges too slowly"),
        (1 / (x**5 * log(x) ** 2), (2, oo), "order 4 converges too slowly"),  # finite, not inf
    ],
)
def test_densities_beyond_floats_raise(expr, support, message):
    law = sd.Density(expr, x, support)
    with pytest.raises(ArithmeticError, match=message):
        sd.balanced_mean_variance(law, 10, 4)


def test_cancellation_raises():
    with pytest.raises(ArithmeticError, match="cancels"):
        sd.balanced_mean_variance(sd.Empirical([0, 1]), 10**7, 10**7)


def test_rules_that_disagree_raise(monkeypatch):
    monkeypatch.setattr(mean_variance, "_RULE_SIZES", (3, 4))
    with pytest.raises(ArithmeticError, match="did not converge to ten digits"):
        sd.balanced_mean_variance(sd.Empirical([0, 1, 5]), 30, 10)
