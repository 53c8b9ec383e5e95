"""Predictions from samples, and the choice between those and the theory.

Warnings are errors, so every test also asserts that there is none.
"""

import itertools
import json
import math
import pickle
from collections import Counter
from functools import cache

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symdisp as sd
from symdisp.prediction import distribution, sampling
from tests.montecarlo.plain import range_tail

x = sympy.Symbol("x")
Z = 4  # standard errors
deep = pytest.mark.deep


@cache
def chi_squared(method="simulation"):
    """Return a prediction for all of six Gaussian points, and its exact law."""
    return sd.predict(sd.Gaussian(), 6, 6, method=method), stats.chi2(5, scale=1 / 3)


def test_the_bulk_is_that_of_the_exact_law():
    optimum, exact = chi_squared()
    mean_error, std_error = optimum.stderr
    assert optimum.method == "simulation"
    assert mean_error == pytest.approx(exact.std() / math.sqrt(200_000), rel=0.1)
    assert abs(optimum.mean() - exact.mean()) < Z * mean_error
    assert abs(optimum.std() - exact.std()) < Z * std_error < 0.05 * exact.std()
    q = np.array([0.005, 0.025, 0.2, 0.5])
    assert optimum.cdf(exact.ppf(q)) == pytest.approx(q, rel=0.15)
    assert optimum.sf(exact.isf(q)) == pytest.approx(q, rel=0.15)
    assert optimum.median() == optimum.ppf(0.5)
    assert optimum.support() == (0, math.inf)


def test_the_density_is_the_slope_of_the_distribution_function():
    optimum, exact = chi_squared()
    levels = np.linspace(*exact.interval(0.98), 5001)
    density = optimum.pdf(levels)
    masses = integrate.cumulative_trapezoid(density, levels, initial=0)
    assert masses == pytest.approx(optimum.cdf(levels) - optimum.cdf(levels[0]), abs=1e-5)
    assert integrate.trapezoid(abs(density - exact.pdf(levels)), levels) < 0.05
    assert list(optimum.pdf([-1, 0, np.inf])) == [0, 0, 0]


def test_draws_follow_the_distribution_and_the_seed():
    optimum = sd.predict(sd.Gaussian(), 60, 60, scaled=False)
    draws = optimum.rvs((50, 40), random_state=1)
    assert draws.shape == (50, 40)
    assert stats.kstest(draws.ravel(), stats.chi2(59, scale=120).cdf).pvalue > 1e-4
    assert optimum.rvs(random_state=np.random.default_rng(1)) == draws[0, 0]
    assert optimum.rvs(2, np.random.RandomState(0)).shape == (2,)


def test_an_optimum_with_few_values_has_steps():
    points, N, M = [0, 1, 5], 5, 3
    counts = Counter(
        max(sum((a - b) ** 2 for a in s for b in s) for s in itertools.combinations(sample, M))
        for sample in itertools.product(points, repeat=N)
    )
    values = np.array(sorted(counts))
    cdf = np.cumsum([counts[value] for value in values]) / len(points) ** N
    optimum = sd.predict(sd.Empirical(points), N, M, scaled=False)
    assert optimum.cdf(values) == pytest.approx(cdf, abs=Z * 0.5 / math.sqrt(200_000))
    assert (optimum.cdf(values + 0.9) == optimum.cdf(values)).all()
    assert optimum.ppf(cdf - 0.004) == pytest.approx(values, rel=1e-12)
    assert optimum.support() == pytest.approx((0, 100))
    assert (optimum.sf(100), optimum.cdf(-1)) == (0, 0)
    assert set(optimum.rvs(100, 0).round(9)) <= set(values)
    with pytest.raises(ValueError, match="takes few values"):
        optimum.pdf(50)


def test_an_optimum_with_one_value_has_no_spread():
    optimum = sd.predict(sd.Empirical([0, 1]), 100, 4, scaled=False)
    assert (optimum.mean(), optimum.std(), *optimum.interval(0.99)) == pytest.approx((8, 0, 8, 8))
    with pytest.warns(RuntimeWarning, match="so far into the tail"):
        assert optimum.cdf(7) == 0  # it is 2e-28


@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(1),
        pytest.param(stats.pareto(4.1), marks=deep),  # a quarter of its variance is past 1e-24
        pytest.param(stats.t(3), marks=deep),
        pytest.param(sd.Empirical([0, 1] * 100_000 + [1000]), marks=deep),
    ],
)
def test_heavy_tails_have_the_moments_of_the_sample_variance(law):
    """At M = N, D/N^2 is twice the variance of the sample, which has textbook moments."""
    N, optimum = 5, sd.predict(law, 5, 5)
    if isinstance(law, sd.Empirical):
        variance, excess = law.points.var(), stats.kurtosis(law.points[:, 0])
    else:
        variance, excess = law.stats("vk")
    mean = 2 * variance * (N - 1) / N
    assert abs(optimum.mean() - mean) < Z * optimum.stderr[0]
    assert optimum.std() == pytest.approx(mean * math.sqrt(excess / N + 2 / (N - 1)), rel=0.05)


@deep
@pytest.mark.parametrize("law", [stats.expon(), stats.t(5)])
def test_a_heavy_upper_tail_is_that_of_the_range(law):
    optimum = sd.predict(law, 10, 2)
    for q in 1e-4, 1e-12, 1e-25:
        width = 10 * math.sqrt(optimum.isf(q) / 2)  # at M = 2, D is twice the squared range
        assert range_tail(law, 10, width) == pytest.approx(q, rel=0.15)
    with pytest.warns(RuntimeWarning, match="so far into the tail"):
        optimum.isf(1e-60)


@deep
def test_far_tails_are_joined_into_one_distribution_whatever_is_asked_first():
    (optimum, exact), q = chi_squared(), np.geomspace(1e-12, 0.5, 400)
    again = pickle.loads(pickle.dumps(optimum))
    first = again.cdf(0.3), again.sf(9)
    assert optimum.cdf(exact.ppf(q)) == pytest.approx(q, rel=0.15)
    assert optimum.sf(exact.isf(q)) == pytest.approx(q, rel=0.15)
    assert optimum.cdf(optimum.ppf(q)) == pytest.approx(q, rel=1e-7)
    assert (np.diff(optimum.logcdf(np.geomspace(*exact.interval(1 - 1e-12), 20_001))) > 0).all()
    assert (optimum.cdf(0.3), optimum.sf(9)) == first


def test_a_named_law_keeps_its_theory_and_is_sampled_beyond_it():
    optimum, theory = (sd.predict(sd.Exponential(), 30, 30, method=m) for m in ("auto", "theory"))
    assert (optimum.method, optimum.cdf(0.5)) == ("theory", theory.cdf(0.5))
    variances = np.random.default_rng(0).exponential(size=(40_000, 30)).var(axis=1)
    assert optimum.sf(np.quantile(2 * variances, 0.97)) == pytest.approx(0.03, rel=0.15)


@deep
def test_the_theory_continues_a_tail_only_where_samples_confirm_it(monkeypatch):
    """The law is a normal one that is not known for one, and its tail's sampler is taken away."""
    law = sd.Density(sympy.exp(-(x**2) / 2), x, (-sympy.oo, sympy.oo))
    exact = stats.chi2(39, scale=2 / 40)
    monkeypatch.setattr(sampling.Sampler, "tail", lambda *_: None)
    assert sd.predict(law, 40, 40).cdf(exact.ppf(1e-6)) == pytest.approx(1e-6, rel=0.15)
    wider = sd.Gaussian(1, 1.02)
    theory_of = distribution.theory_of
    monkeypatch.setattr(distribution, "theory_of", lambda _, N, M: theory_of(wider, N, M))
    with pytest.warns(RuntimeWarning, match="so far into the tail"):
        sd.predict(law, 40, 40).cdf(exact.ppf(1e-6))


@pytest.mark.slow
def test_samples_that_cost_too_much_leave_the_theory_with_a_warning():
    optimum = sd.predict(sd.Density(1 - x, x, (0, 1)), 10**9, 10**9)
    with pytest.warns(RuntimeWarning, match="samples to check it cost too much"):
        assert optimum.var() == pytest.approx(4 * (1 / 135 - 1 / 18**2) / 10**9, rel=1e-3)
    assert (optimum.method, optimum.stderr) == ("theory", None)


def test_few_samples_warn(monkeypatch):
    monkeypatch.setattr(sampling, "_BUDGET", 1e-4)
    optimum = sd.predict(sd.Empirical(np.arange(1000) ** 0.5), 20, 8)
    for ask in optimum.std, lambda: optimum.interval(0.95):
        with pytest.warns(RuntimeWarning, match="samples that fit the budget are too few"):
            ask()


def test_a_sampler_with_no_variance_warns(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_SAMPLES", 200_000)
    optimum = sd.predict(sd.Sampled(lambda rng, n: rng.standard_cauchy(n), 1), 3, 2)
    with pytest.warns(RuntimeWarning, match="mean and spread may be off"):
        optimum.mean()


def test_a_pickle_holds_what_was_given_and_loads_without_work(monkeypatch):
    optimum = chi_squared()[0]
    state = {"version": 2, "law": sd.Gaussian(), "N": 6, "M": 6, "scaled": True}
    assert optimum.__getstate__() == state | {"method": "simulation"}
    stored = pickle.dumps(sd.predict(sd.Gaussian(), 6, 6, method="theory"))
    monkeypatch.setattr(distribution, "theory_of", None)
    assert "method='theory'" in repr(pickle.loads(stored))
    with pytest.raises(ValueError, match="stored by a later symdisp"):
        pickle.loads(stored).__setstate__(state | {"version": 3})


def test_the_command_counts_an_atom_in_both_tails_and_gives_its_errors(cli, tmp_path):
    (tmp_path / "coin.csv").write_text("0\n1\n")
    arguments = ["predict", "--law", "data", "--points", tmp_path / "coin.csv", "-N", 3, "-M", 2]
    record = json.loads(cli(*arguments, "--value", 2, "--json").out)
    assert (record["method"], record["warnings"], record["value"]["lower"]) == ("simulation", [], 1)
    assert abs(record["D"]["mean"] - 1.5) < Z * record["stderr"]["mean"]
    assert abs(record["value"]["upper"] - 0.75) < Z * record["stderr"]["mean"] / 2
    out = cli(*arguments, "--value", 1).out
    assert "a simulation of the optimum" in out
    assert "with a standard error of 0.4%" in out  # the root of 3 / 200,000


@deep
def test_the_command_shows_an_infinite_spread(cli):
    arguments = ["predict", "--law", "scipy", "--name", "t", "--shapes", 3, "-N", 5, "-M", 3]
    assert json.loads(cli(*arguments, "--json").out)["D"]["std"] is None
    assert " inf " in cli(*arguments).out
