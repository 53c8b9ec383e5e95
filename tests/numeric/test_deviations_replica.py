"""Users' densities, where the centre is free and the extremum need not be the nearest root."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.special import erfi, log_ndtr
from sympy import Rational, exp, oo

import symdisp as sd
from symdisp.numeric.variational import search
from tests.marks import deep
from tests.numeric.deviations_oracle import replica

TEN_DIGITS = 5e-11
x, LINE, HALF_LINE = sympy.Symbol("x"), (-oo, oo), (0, oo)
TWO_BARS = sd.Density(1, x, [(-2, -1), (1, 2)])
GAMMA = sd.Density(x * exp(-x), x, HALF_LINE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expr", "support", "alpha", "p"),
    [
        (x * exp(-x), HALF_LINE, "0.3", "2"),
        (x**2, (0, 1), "0.5", "-200"),
        (x**-4, (1, oo), "1", "200"),
        deep(1, [(-2, -1), (1, 2)], "0.5", "1"),
        deep(1 / sympy.sqrt(x), (0, 1), "0.9", "3"),
        deep(exp(-(x**4) + 3 * x**2 + x / 5), (-4, 4), "0.4", "5"),
        deep(exp(-(x**2) / 2), HALF_LINE, "0.5", "-0.49"),
    ],
    ids=str,
)
def test_replica_conditions_on_the_line(expr, support, alpha, p):
    assert_replica_conditions(sd.Density(expr, x, support), alpha, p)


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, deep(3)])
def test_a_shell_breaks_its_symmetry(d):
    law = sd.Radial(1, x, d, (1, 2))
    assert not sd.optimal_region(law, 0.5, -3).center.any()
    assert assert_replica_conditions(law, "0.5", "5").center[0] > 1


def assert_replica_conditions(law, alpha, p):
    region = sd.optimal_region(law, alpha, p)
    found = replica(law, alpha, p, region)
    assert abs(found.drift) < TEN_DIGITS
    ours = [float(alpha), sd.scgf(law, alpha, p)]
    assert_allclose(ours, [float(found.alpha), float(found.scgf)], rtol=TEN_DIGITS)
    if law.d == 1:  # off the centre of a shell, a rate takes seconds
        assert_allclose(sd.rate_function(law, alpha, found.x), float(found.rate), rtol=TEN_DIGITS)
    return region


def test_a_free_centre_reduces_to_the_radial_formula():
    # Cut at 40 sigma, this law counts as skewed, yet differs from the Gaussian by 1e-349.
    lopsided, p = sd.Density(exp(-(x**2) / 2), x, (-40, oo)), [-0.3, 1e-6, 1, 200]
    assert lopsided.pieces.radial == ()
    assert_allclose(sd.scgf(lopsided, 0.4, p), sd.scgf(sd.Gaussian(), 0.4, p), rtol=TEN_DIGITS)
    assert_allclose(sd.optimal_region(lopsided, 0.4, p).center, 0, atol=TEN_DIGITS)


def test_a_radial_law_matches_its_built_in_twin():
    law, twin = sd.Radial(exp(-(x**2) / 2), x, 3, HALF_LINE), sd.Gaussian(3)
    p = [-0.7, -0.625, -0.6, 1e-6, 200]
    assert_allclose(sd.scgf(law, 0.4, p), sd.scgf(twin, 0.4, p), rtol=TEN_DIGITS)
    levels = [0.01, sd.cumulant_values(1, twin, 0.4)[0] * (1 + 1e-9), 50]
    rates = sd.rate_function(law, 0.4, levels), sd.rate_function(twin, 0.4, levels)
    assert_allclose(*rates, rtol=TEN_DIGITS)


def test_two_bars_break_their_symmetry():
    assert sd.scgf(TWO_BARS, "1/2", 1) == pytest.approx(0.764040067996, abs=5e-13)  # not 1.365...
    centers = sd.optimal_region(TWO_BARS, "1/2", [-1, 0, 0.48, 0.49]).center[:, 0]
    assert centers[:3].tolist() == [0, 0, 0]
    assert 1 < centers[3] < 2


def test_a_kink_is_reported():
    with pytest.warns(RuntimeWarning, match="kink at p = 0.485641.*convex envelope") as caught:
        rates = sd.rate_function(TWO_BARS, "1/2", [0.4, 0.7, 1])
    assert caught[0].filename == __file__
    assert_allclose(np.diff(rates) / 0.3, -0.485641, atol=5e-7)


def least_on_a_grid(bars, alpha, p):
    """Minimise over the interval left out, on ever finer grids, for a law uniform on bars."""
    s = 2 * alpha * p

    def bound(a, b):
        c, r = (a + b) / 2, abs(b - a) / 2
        mass = 0
        for low, high in bars:
            mass += np.clip(c + r, low, high) - np.clip(c - r, low, high)
            for sign, end in (1, low - c), (-1, high - c), (1, c - high), (-1, c - low):
                log_tail = log_ndtr(-np.sqrt(2 * s) * np.maximum(end, r))
                mass += sign * np.sqrt(np.pi / s) * np.exp(s * r * r + log_tail)
        return alpha * s * r * r - np.log(np.maximum(mass, 1e-300) / np.diff(bars).sum())

    a = b = np.r_[np.linspace(bars[0, 0], bars[-1, 1], 80), np.linspace(*bars.T, 30).ravel()]
    for width in 0.15 / 2 ** np.arange(14):
        values = bound(a[:, None], b)
        i, j = np.unravel_index(values.argmin(), values.shape)
        a, b = (best + width * np.linspace(-1, 1, 15) for best in (a[i], b[j]))
    return values.min()


def assert_global(edges, alpha, p):
    bars = np.reshape(edges, (-1, 2))
    law = sd.Density(1, x, [[Rational(int(edge), 20) for edge in bar] for bar in bars])
    found, grid = sd.scgf(law, alpha, p), [least_on_a_grid(bars / 20, alpha, q) for q in p]
    assert (found <= np.multiply(grid, 1 + TEN_DIGITS)).all()
    return found, grid


def test_the_global_minimum_in_a_narrow_valley():
    # At p = 0.3 the best centre is in the first gap, and a wider valley comes within 1% of it.
    found, grid = assert_global([0, 20, 60, 70, 200, 202], 0.5, [0.03, 0.1, 0.3, 1, 10])
    assert_allclose(found, grid, rtol=1e-6)  # the last grid has steps of 3e-6


@pytest.mark.deep
@pytest.mark.parametrize("seed", range(5))
def test_no_grid_point_beats_the_minimum(seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(np.ceil(20 * rng.exponential(size=2 * rng.integers(2, 6)) ** 2))
    alpha = rng.choice([0.02, 0.25, 0.5, 0.9])
    assert_global(edges, alpha, np.geomspace(0.3, 300, 12) / alpha / (np.ptp(edges) / 20) ** 2)


def test_a_tiny_fraction_takes_the_two_ends():
    assert_allclose(sd.scgf(sd.Density(1 + x, x, (0, 1)), 1e-12, 1), 0.5e-24, rtol=TEN_DIGITS)


def test_a_threshold_in_a_gap():
    law = sd.Density(1, x, [(-3, -2), (-1, 1), (2, 3)])
    with pytest.raises(ValueError, match="gap of the support"):
        sd.optimal_region(law, "1/2")
    # Any tilt settles the radius, on one side of the gap or the other. The mean is 19/6.
    p = np.array([-1e-13, 1e-13])
    assert_allclose(sd.optimal_region(law, "1/2", p).radius, [2, 1], rtol=TEN_DIGITS)
    assert_allclose(sd.scgf(law, "1/2", p) / p, 19 / 6, rtol=TEN_DIGITS)


def test_laws_without_a_variance_are_refused():
    with pytest.raises(ValueError, match="finite variance"):
        sd.scgf(sd.Density(x**-3, x, (1, oo)), 0.5, 1)


def test_a_tail_too_heavy_for_quadrature_raises():
    with pytest.raises(ArithmeticError, match="not converged"):
        sd.rate_function(sd.Density(x ** Rational(-301, 100), x, (1, oo)), 0.5, 1)


@pytest.mark.deep
def test_a_pole_too_strong_for_quadrature_is_named():
    with pytest.raises(ArithmeticError, match=r"pole like \|x\|\^-0.95"):
        sd.scgf(sd.Density(x ** Rational(-19, 20) * exp(-x), x, HALF_LINE), "2/5", 1)


def test_a_tilt_that_converges_at_its_limit():
    law = sd.Density(exp(-(x**2)) / (1 + x**2) ** 2, x, LINE)
    beyond, at_limit = sd.scgf(law, 1, [-0.5001, -0.5])
    assert beyond == -np.inf
    # At alpha = 1 it is -log E exp(X^2), and the rate goes on as a straight line.
    mass = sympy.sqrt(sympy.pi) - sympy.pi * sympy.E * sympy.erfc(1) / 2
    assert_allclose(at_limit, float(sympy.log(2 * mass / sympy.pi)), rtol=TEN_DIGITS)
    assert_allclose(sd.rate_function(law, 1, 10), at_limit + 5, rtol=TEN_DIGITS)


def test_a_narrow_peak_far_out_in_a_light_tail():
    # By Laplace's method, Phi = -p^2 / 8 + O(log |p|) at alpha = 1/2.
    law = sd.Density(exp(-(x**4)), x, LINE)
    assert_allclose(sd.scgf(law, 0.5, -1e8), -1e16 / 8, rtol=TEN_DIGITS)
    # Its transform is 2 x^2, but for a term near log x.
    assert_allclose(sd.rate_function(law, 0.5, 1e7), 2e14, rtol=TEN_DIGITS)


def test_selecting_all_about_a_centre_in_a_gap():
    # At alpha = 1 and c = 0, Phi = -log E exp(-2 p X^2).
    expected = -np.log(np.sqrt(np.pi / 8) * (erfi(2 * np.sqrt(2)) - erfi(np.sqrt(2))))
    assert_allclose(sd.scgf(TWO_BARS, 1, -1), expected, rtol=TEN_DIGITS)


@pytest.mark.deep
def test_a_centre_that_floats_cannot_follow_raises():
    with pytest.raises(ArithmeticError):
        sd.scgf(sd.Density(exp(-(x**3)), x, HALF_LINE), 0.5, -1e9)
    with pytest.raises(ArithmeticError, match="more closely than floats"):
        sd.scgf(GAMMA, 0.5, 1e30)


def test_next_to_the_mean():
    mean, variance = sd.cumulant_values(2, GAMMA, 0.5, digits=30)
    rate = sd.rate_function(GAMMA, 0.5, Rational(sympy.Float(mean, 30)) - Rational(1, 10**13))
    assert_allclose(rate, 1e-26 / 2 / float(variance), rtol=TEN_DIGITS)


def test_digits_lost_next_to_the_mean_are_reported():
    pareto = sd.Density(x**-6, x, (1, oo))  # with two finite cumulants, there is no series
    with pytest.warns(RuntimeWarning, match="fewer than ten"):
        sd.rate_function(pareto, 0.5, sd.cumulant_values(1, pareto, 0.5)[0] * (1 - 1e-8))


CLOUD = np.random.default_rng(0).exponential(size=(12, 2))


@pytest.mark.parametrize(
    ("law", "N", "samples"),
    [
        (sd.Exponential(), 400, 20_000),
        deep(GAMMA, 400, 20_000),
        deep(sd.Empirical(CLOUD), 200, 3000),
    ],
    ids=str,
)
def test_mean_and_variance_agree_with_simulation(law, N, samples):
    step, alpha = 1e-6, 0.3
    first, second = sd.scgf(law, alpha, [step, 2 * step])
    limits = np.array([(4 * first - second) / (2 * step), (2 * first - second) / step**2])
    # Two sizes cancel the term in 1/N.
    runs = [
        sd.simulate(law, n, 3 * n // 10, samples, order=2, rng=n, workers=1) for n in (N, 2 * N)
    ]
    small, large = np.array([1, N]), 2 * np.array([1, 2 * N])
    estimate = large * runs[1].cumulants - small * runs[0].cumulants
    stderr = np.hypot(large * runs[1].stderr, small * runs[0].stderr)
    assert (abs(estimate - limits) < 4 * stderr).all()
    assert (stderr < [0.02, 0.1] * limits).all()


def test_halving_the_grid_finds_a_basin_between_its_first_centres(monkeypatch):
    x = sympy.Symbol("x")
    bars = sd.Density(1 + x / 100, x, [(18, 21), (50, 57), (66, 80), (88, 120), (159, 195)])
    found = sd.scgf(bars, 0.1, 0.00123)
    monkeypatch.setattr(search, "_HALVINGS", 0)
    assert found < sd.scgf(bars, 0.1, 0.00123) * (1 - 1e-3)
