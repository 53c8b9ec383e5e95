"""The saddlepoint approximation, asked for by name."""

import json
import math
import pickle
import subprocess
import sys
import warnings
from functools import cache, partial

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats

import symdisp as sd
from symdisp.prediction.tilts import TiltGrid

x = sympy.Symbol("x")
Z = 4  # standard errors of a reference
predict = cache(partial(sd.predict, method="theory"))
SHAPES = [
    (sd.Gaussian(), 200, 80),
    (sd.Cube(2), 100, 21),
    (sd.Ball(3), 10**6, 30),
    (sd.Exponential(), 40, 20),
    (sd.Ball(21), 8, 4),
    (sd.Uniform(), 2, 2),
]


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "N", "M"),
    [
        (sd.Gaussian(2), 200, 80),
        (sd.Cube(10), 500, 50),
        (sd.Gaussian(cov=[[2, 1], [1, 1]]), 100, 40),
        (sd.Exponential(3), 1000, 500),
        (sd.Gaussian(5), 10**9, 10**8),
    ],
)
def test_moments_are_those_of_the_series_engine(law, N, M):
    mean, variance = map(float, sd.cumulant_values(2, law, sympy.Rational(M, N), N=N))
    optimum = predict(law, N, M)
    assert optimum.mean() == pytest.approx(mean, rel=1e-12)
    # The variance is the slope of a quintic spline with steps of 0.2.
    assert N * optimum.var() == pytest.approx(variance, rel=0.2**5)
    assert optimum.std() ** 2 == pytest.approx(optimum.var())


@pytest.mark.parametrize("law", [sd.Uniform(0, 3), sd.Exponential()])
def test_cheap_exact_moments_are_used(law):
    optimum = sd.predict(law, 10, 5, scaled=False)
    exact = [float(sd.max_cumulant(order, 10, 5, scaled=False, law=law)) for order in (1, 2)]
    assert [optimum.mean(), optimum.var()] == pytest.approx(exact, rel=1e-15)


def test_the_mean_of_all_the_points_is_exact():
    assert sd.predict(sd.Cube(2), 5, 5).mean() == pytest.approx(4 / 15, rel=1e-12)


def test_odd_points_at_the_ends_of_a_line():
    """kappa_1 + delta_1 / N is two standard deviations too high here."""
    N, M = 3000, 21
    mean, variance = (float(sd.balanced_cumulant(n).exact(N=N, M=M)) for n in (1, 2))
    # The ends are so far apart that the balanced subset, or its mirror image, is the best.
    assert abs(predict(sd.Uniform(), N, M).ppf(0.5) - mean) < 0.3 * math.sqrt(variance)


def test_all_gaussian_points_give_chi_squared_far_below_the_smallest_float(quiet):
    N, d = 30, 3
    optimum, shape = predict(sd.Gaussian(d), N, N), d * (N - 1) / 2
    # The formula's error for a gamma law is at most Stirling's.
    allowed = 1 / (12 * shape) * 1.01
    for level in 1e-7, 1e-3, 1, 5.7:
        exact = mpmath.log(mpmath.gammainc(shape, 0, level * N / 4, regularized=True))
        assert abs(optimum.logcdf(level) - exact) < allowed
    for level in 5.9, 30, 1000:
        exact = mpmath.log(mpmath.gammainc(shape, level * N / 4, regularized=True))
        assert abs(optimum.logsf(level) - exact) < allowed
    assert optimum.logsf(1000) < -7000
    # The table ends at a score of 40; past that, the slope of log P is right to 1/score^2.
    exact = mpmath.log(mpmath.gammainc(shape, 0, 1e-100 * N / 4, regularized=True))
    assert optimum.logcdf(1e-100) == pytest.approx(exact, rel=1 / 40**2)


@pytest.mark.slow
@pytest.mark.parametrize(("law", "N", "M"), SHAPES)
def test_it_is_a_distribution_that_the_quantiles_invert(law, N, M, quiet):
    optimum = predict(law, N, M)
    q = np.array([1e-300, 1e-25, 0.01, 0.3, 0.5, 0.7, 0.99])
    assert optimum.cdf(optimum.ppf(q)) == pytest.approx(q, rel=1e-7)
    assert optimum.sf(optimum.isf(q[2:])) == pytest.approx(q[2:], rel=1e-7)
    levels = optimum.ppf(0.5) * np.geomspace(1e-30, 1e30, 20_001)
    assert (np.diff(optimum.logcdf(levels)) >= 0).all()
    assert optimum.cdf(levels) + optimum.sf(levels) == pytest.approx(1)
    assert list(optimum.cdf([-np.inf, -1, 0, np.inf])) == [0, 0, 0, 1]
    assert optimum.ppf(0) == 0 < optimum.ppf(0.999) < optimum.ppf(1)


@pytest.mark.parametrize(("law", "N", "M"), SHAPES[:3])
def test_the_density_is_smooth_through_the_mean(law, N, M, quiet):
    optimum = predict(law, N, M)
    mean, std = optimum.mean(), optimum.std()
    for width in 1e-5, 0.1:
        density = np.diff(optimum.cdf(mean + std * np.linspace(-width, width, 201))) / (width / 100)
        assert density == pytest.approx(stats.norm.pdf(0), rel=0.2)
        assert abs(np.diff(density)).max() < 1e-3
        middles = mean + std * np.linspace(-width, width, 401)[1::2]
        assert std * optimum.pdf(middles) == pytest.approx(density, rel=1e-3)


def test_it_broadcasts_as_scipy_does():
    optimum = predict(sd.Gaussian(), 200, 80)
    assert optimum.cdf([[0.6], [0.7]]).shape == (2, 1)
    assert optimum.cdf([]).shape == optimum.ppf([]).shape == (0,)
    assert isinstance(optimum.cdf("7/10"), float)
    assert isinstance(optimum.ppf(0.3), float)
    assert np.isnan([optimum.cdf(np.nan), *optimum.ppf([-0.1, 1.1, np.nan])]).all()
    low, high = optimum.interval([0.5, 0.95])
    assert [*optimum.cdf(low), *optimum.sf(high)] == pytest.approx([0.25, 0.025] * 2)
    assert pickle.loads(pickle.dumps(optimum)).cdf(0.6) == optimum.cdf(0.6)
    unscaled = sd.predict(sd.Gaussian(), 200, 80, scaled=False)
    assert unscaled.sf(0.8 * 200**2) == pytest.approx(optimum.sf(0.8))


# None of these cases was used to fit the rule for warnings.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "N", "M"),
    [
        (sd.Cube(2), 100, 20),  # next to the kink where the circle touches the sides
        (sd.Cube(5), 20, 20),
        (sd.Gaussian(5), 60, 20),
        pytest.param(sd.Cube(2), 2000, 21, marks=pytest.mark.deep),
        pytest.param(sd.Cube(10), 500, 50, marks=pytest.mark.deep),
        pytest.param(sd.Gaussian(), 10**5, 20, marks=pytest.mark.deep),
    ],
)
def test_the_bulk_comes_without_a_warning_and_agrees_with_simulation(law, N, M):
    optimum, run = predict(law, N, M), sd.simulate(law, N, M, 20_000, order=2, rng=1, keep=True)
    std = math.sqrt(run.cumulants[1])
    assert abs(optimum.mean() - run.cumulants[0]) < 0.1 * std + Z * run.stderr[0]
    assert abs(optimum.std() / std - 1) < 0.05 + Z * run.stderr[1] / (2 * std**2)
    low, high = optimum.interval(0.99)
    for outside in run.values < low, run.values > high:
        assert abs(outside.mean() - 0.005) < 0.15 * 0.005 + Z * math.sqrt(0.005 / run.samples)


@pytest.mark.deep
@pytest.mark.parametrize("law", [sd.Gaussian(2), sd.Cube(3), sd.Gaussian(cov=[[2, 1], [1, 1]])])
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_rare_tails_agree_with_importance_sampling(law, side):
    optimum = predict(law, 300, 120)
    level = (optimum.ppf if side == "lower" else optimum.isf)(1e-15)
    tail = sd.tail_probability(law, 300, 120, level, side=side, samples=5000, rng=1)
    assert abs(1e-15 / tail.probability - 1) < 0.15 + Z * tail.relative_error


def test_the_far_lower_tail_of_a_flat_density_warns():
    optimum = predict(sd.Ball(2), 50, 20)
    with pytest.warns(RuntimeWarning, match="so far into the tail; use tail_probability") as caught:
        level = optimum.ppf(1e-25)
    assert caught[0].filename == __file__
    assert optimum.sf(level) == 1  # which is not in doubt
    with pytest.warns(RuntimeWarning, match="use tail_probability"):
        optimum.logcdf(level)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "N", "M"),
    [
        (sd.Gaussian(21), 40, 4),
        (sd.Ball(2), 640, 8),
        (sd.Density(1 - x, x, (0, 1)), 100, 48),  # it is not one of the laws that were mapped
    ],
)
def test_doubtful_moments_name_the_sampler(law, N, M):
    with pytest.warns(RuntimeWarning, match="mean and spread may be off.*use simulate"):
        predict(law, N, M).mean()


def test_a_tail_without_a_tilt_says_so():
    optimum = predict(sd.Exponential(), 1000, 500)
    assert 0 < optimum.cdf(0.8) < 0.1
    with pytest.warns(RuntimeWarning, match="no tilt leads into the upper tail.*tail_probability"):
        assert optimum.sf(optimum.mean() + 2 * optimum.std()) == pytest.approx(stats.norm.sf(2))


@pytest.mark.deep
@pytest.mark.parametrize(
    ("law", "N", "M"),
    [
        (stats.skewnorm(2), 500, 100),  # y saturates towards the lowest tilt, and its knots crowd
        (stats.rayleigh(), 500, 100),
        (stats.lognorm(1), 200, 40),  # Phi is far from analytic at 0
    ],
)
def test_the_theory_agrees_with_its_own_cumulants(law, N, M, quiet):
    mean, variance = map(float, sd.cumulant_values(2, law, sympy.Rational(M, N), 5, N=N))
    optimum, std = predict(law, N, M), math.sqrt(variance / N)
    assert [optimum.mean(), optimum.std()] == pytest.approx([mean, std], rel=1e-3)
    # A skewness of 0.3 moves the first of these by 0.02, and the second hardly at all.
    assert optimum.cdf([mean, mean + std]) == pytest.approx(stats.norm.cdf([0, 1]), abs=0.02)


@pytest.mark.slow
def test_splines_that_disagree_with_the_cumulants_give_no_probabilities(monkeypatch, quiet):
    law = sd.Density(1 - x, x, (0, 1))
    right = predict(law, 100, 48)
    slope = TiltGrid.slope_at_mean
    monkeypatch.setattr(TiltGrid, "slope_at_mean", lambda grid: 4 * slope(grid))
    optimum = sd.predict(law, 100, 48, method="theory")
    assert optimum.std() == pytest.approx(2 * right.std(), rel=1e-3)
    assert optimum.cdf(optimum.mean() - 2 * optimum.std()) == pytest.approx(stats.norm.cdf(-2))


@pytest.mark.deep
def test_a_named_law_in_the_trusted_range_loads_no_sampler():
    script = (
        "import sys, symdisp as sd; optimum = sd.predict(sd.Gaussian(2), 200, 80);"
        "optimum.std(), optimum.interval(0.99), optimum.rvs(9), optimum.support();"
        "assert optimum.method == 'theory' and optimum.stderr is None;"
        "assert not {'numba', 'symdisp.montecarlo'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sd.Gaussian(), 10, 11), "M must be at most N"),
        ((sd.Gaussian(), 10**10, 11), "N must be at most 1,000,000,000"),
        ((sd.Empirical([0, 1]), 10, 4), "law must have a density"),
        ((sd.Density(x**-5, x, (1, sympy.oo)), 10, 4), "and a finite fourth moment"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        sd.predict(*arguments, method="theory")


def test_the_command_prints_what_the_function_gives(cli):
    arguments = ["predict", "--law", "gaussian", "-N", "200", "-M", "80", "--value", "68316"]
    optimum = sd.predict(sd.Gaussian(), 200, 80, scaled=False)
    record = json.loads(cli(*arguments, "--json").out)
    assert (record["format"], record["version"], record["warnings"]) == (
        "symdisp-prediction",
        1,
        [],
    )
    assert record["D"] == {
        "mean": optimum.mean(),
        "std": optimum.std(),
        "interval": list(optimum.interval(0.95)),
    }
    assert record["D/N^2"]["mean"] == pytest.approx(optimum.mean() / 200**2)
    assert (record["method"], record["stderr"], record["value"]["method"]) == (
        "theory",
        None,
        "theory",
    )
    assert record["value"]["log_upper"] == optimum.logsf(68316)
    code, out, err = cli(*arguments)
    assert (code, err) == (0, "")
    assert "P(optimum >= 68316) = 1.7e-25" in out


def test_the_command_refuses_an_unknown_method(refusal):
    arguments = "predict", "--law", "gaussian", "-N", 9, "-M", 3, "--method", "guess"
    assert "--method must be" in refusal(*arguments)


def test_the_command_passes_on_a_warning_and_takes_a_covariance(cli, tmp_path):
    (tmp_path / "cov.csv").write_text("2,1\n1,1\n")
    code, out, err = cli(
        "predict",
        "--law",
        "gaussian",
        "--cov",
        tmp_path / "cov.csv",
        "-N",
        9,
        "-M",
        3,
        "--method",
        "theory",
        "--value",
        -1,
        "--json",
    )
    record = json.loads(out)
    assert (code, record["law"]["cov"]) == (0, [["2", "1"], ["1", "1"]])
    assert record["warnings"][0] in err
    assert (record["value"]["lower"], record["value"]["log_lower"]) == (0, None)
