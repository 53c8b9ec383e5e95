"""The built-in laws against closed forms, and the arguments of all three functions."""

from fractions import Fraction

import mpmath
import mpmath as mp
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import symdisp as sd
from symdisp.algorithms.quadrature import integrate
from symdisp.algorithms.roots import rising_root
from symdisp.numeric.deviations import conjugate_tilt
from symdisp.numeric.rates import LegendreTransform
from symdisp.numeric.variational.densities import DensityProblem
from tests.numeric.deviations_oracle import solve
from tests.reference import LARGE_DEVIATIONS

TWELVE_DIGITS = 5e-13
FUNCTIONS = sd.scgf, sd.rate_function, sd.optimal_region


def assert_matches_oracle(law, alpha, p):
    exact, region = solve(law, alpha, p), sd.optimal_region(law, alpha, p)
    found = sd.scgf(law, alpha, p), sd.rate_function(law, alpha, exact.x), region.radius
    expected = [float(v) for v in (exact.scgf, exact.rate, exact.radius, exact.center)]
    assert_allclose([*found, region.center[0]], expected, rtol=TWELVE_DIGITS)


@pytest.mark.parametrize("row", LARGE_DEVIATIONS, ids=lambda row: f"{row.law}{row.d}")
def test_reference_values(row):
    law = sd.Uniform() if row.law == "Uniform" else getattr(sd, row.law)(row.d)
    found = sd.scgf(law, row.alpha, row.p), sd.rate_function(law, row.alpha, row.x)
    assert_allclose(found, [float(row.scgf), float(row.rate)], rtol=TWELVE_DIGITS)
    assert conjugate_tilt(law, row.alpha, row.x) == pytest.approx(float(Fraction(row.p)), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "alpha", "p"),
    [
        (sd.Gaussian(), "0.4", "1e-6"),
        (sd.Gaussian(), "1e-9", "200"),
        (sd.Gaussian(3), "0.4", "-0.624999999"),  # the tilt diverges at -0.625
        (sd.Gaussian(50), "0.999999", "1e8"),
        (sd.Gaussian(2), "1", "-1e-6"),
        (sd.Uniform(), "0.4", "200"),
        (sd.Uniform(), "0.4", "-1e9"),
        (sd.Uniform(), "1", "-1e4"),
        (sd.Ball(2), "1e-9", "1"),
        (sd.Ball(3), "0.25", "-1e-6"),
        (sd.Ball(40), "1", "0.1"),
        (sd.Ball(200), "1", "30"),  # x is below the mean, yet next to the top
        (sd.Exponential(), "0.4", "1e-6"),
        (sd.Exponential(), "0.01", "200"),
        (sd.Exponential(), "1", "200"),
    ],
    ids=str,
)
def test_twelve_digits_in_the_corners(law, alpha, p):
    assert_matches_oracle(law, alpha, p)


@pytest.mark.deep
@pytest.mark.parametrize("alpha", ["0.003", "0.999999"])
@pytest.mark.parametrize(
    "law", [sd.Gaussian(3), sd.Uniform(), sd.Ball(5), sd.Exponential()], ids=str
)
def test_twelve_digits_on_a_grid(law, alpha):
    negative = {sd.Gaussian: ["-0.01", "-0.2"], sd.Exponential: []}.get(type(law), ["-1", "-1e7"])
    for p in ["1e-5", "0.1", "30", "1e4", *negative]:
        assert_matches_oracle(law, alpha, p)


@pytest.mark.parametrize("alpha", ["0.1", "1"])
def test_whole_rate_curve_of_the_plane_gaussian(alpha):
    """Long arrays take their starts from sparse passes, so every point is checked."""
    with mp.workdps(40):
        a, rows = mp.mpf(alpha), []
        for u in np.geomspace(1e-3, 1e3, 400):  # u = 1 + 4 alpha p
            p = (mp.mpf(u) - 1) / (4 * a)
            log_ratio = mp.log((1 + 4 * a * a * p) / (a * u))
            phi = 4 * a * a * p * log_ratio + mp.log(1 + 4 * a * a * p)
            x = 4 * a * a * (log_ratio + 1 / mp.mpf(u))
            rows.append((p, x, phi, phi - p * x))
    p, x, phi, rate = np.array(rows).T
    assert_allclose(sd.scgf(sd.Gaussian(2), alpha, p), phi.astype(float), rtol=TWELVE_DIGITS)
    found = sd.rate_function(sd.Gaussian(2), alpha, x)
    assert_allclose(found, rate.astype(float), rtol=TWELVE_DIGITS)


@pytest.mark.deep
@pytest.mark.parametrize(("law", "top"), [(sd.Uniform(), 0.08), (sd.Exponential(), 0.6)], ids=str)
def test_a_long_curve_does_not_depend_on_its_grid(law, top):
    x = np.linspace(0, top, 601)[1:-1]
    whole, sparse = sd.rate_function(law, 0.4, x), sd.rate_function(law, 0.4, x[::13])
    assert_allclose(whole[::13], sparse, rtol=TWELVE_DIGITS)


@pytest.mark.deep
def test_the_centre_keeps_its_digits_with_the_surface_next_to_a_jump():
    exact, region = (
        solve(sd.Exponential(), "1e-9", "1"),
        sd.optimal_region(sd.Exponential(), "1e-9", 1),
    )
    assert_allclose(region.center[0], float(exact.center), rtol=TWELVE_DIGITS)


def test_the_slope_keeps_its_digits_with_the_surface_next_to_a_jump():
    alpha = Fraction(1, 10**6)
    with np.errstate(all="ignore"):
        found = DensityProblem(sd.Exponential(), alpha).minimum(np.zeros(1))
    assert_allclose(found.mean_excess, found.free_energy, rtol=TWELVE_DIGITS)  # both are E[W]


def test_exponential_reference_values():
    law = sd.Exponential()
    assert sd.scgf(law, "1/2", 1) == pytest.approx(0.345457068012, abs=5e-13)
    # The mean is the slope at 0; a ball centred at E[X] would give 1/50.
    assert sd.scgf(law, "1/10", 1e-20) * 1e20 == pytest.approx(0.0922636930682, abs=5e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "unit", "length", "shift"),
    [
        (sd.Gaussian(2, sigma="1e-30"), sd.Gaussian(2), 1e-30, 0),
        (sd.Uniform(10**12, 10**12 + 4), sd.Uniform(), 4, 10**12 + 2),
        (sd.Ball(3, sympy.sqrt(2)), sd.Ball(3), 2**0.5, 0),
        (sd.Exponential("1e-20"), sd.Exponential(), 1e20, 0),
    ],
    ids=str,
)
def test_scale_and_shift(law, unit, length, shift):
    area = length**2
    found, expected = sd.optimal_region(law, 0.3, 2 / area), sd.optimal_region(unit, 0.3, 2)
    assert_allclose(found.center, shift + length * expected.center, rtol=TWELVE_DIGITS)
    assert_allclose(found.radius, length * expected.radius, rtol=TWELVE_DIGITS)
    assert_allclose(sd.scgf(law, 0.3, 2 / area), sd.scgf(unit, 0.3, 2), rtol=TWELVE_DIGITS)
    rates = sd.rate_function(law, 0.3, 0.01 * area), sd.rate_function(unit, 0.3, 0.01)
    assert_allclose(*rates, rtol=TWELVE_DIGITS)


def test_ends_of_the_range():
    x = [-np.inf, -1, 0, "7/96", "1/8", 1, np.inf]  # the mean is 7/96 and the top 1/8
    assert sd.rate_function(sd.Uniform(), 0.5, x).tolist() == [np.inf] * 3 + [0] + [np.inf] * 3


@pytest.mark.slow
def test_rates_at_vastly_different_scales():
    x = np.array([1e-300, 1e-100, 1e-10, 1e10, 1e100])  # at alpha = 1, D is a chi-squared
    expected = (x / 2 - 1 - np.log(x / 2)) / 2
    assert_allclose(sd.rate_function(sd.Gaussian(), 1, x), expected, rtol=TWELVE_DIGITS)


def test_divergent_tilts():
    assert sd.scgf(sd.Gaussian(), 0.5, [-0.5, -0.6, 0]).tolist() == [-np.inf, -np.inf, 0]
    assert sd.scgf(sd.Exponential(), 0.5, "-1e-30") == -np.inf
    with pytest.raises(ValueError, match=r"diverges \(limit -0.5\)"):
        sd.optimal_region(sd.Gaussian(), 0.5, -0.5)


def test_a_heavy_upper_tail_has_rate_zero():
    x = [2, "2.000000000000000000001", 2.1, 1e9]  # the mean is 2
    assert sd.rate_function(sd.Exponential(), 1, x).tolist() == [0] * 4
    with pytest.raises(ValueError, match="some tilt makes typical"):
        conjugate_tilt(sd.Exponential(), 1, 3)


def test_broadcasting():
    law, alpha, values = sd.Gaussian(2), [["1/4"], [1]], np.array([0.5, 2, 3])
    for function in sd.scgf, sd.rate_function:
        singly = [[function(law, a, value) for value in values] for (a,) in alpha]
        assert type(singly[0][0]) is float
        assert_allclose(function(law, alpha, values), singly, rtol=TWELVE_DIGITS)
        assert function(law, alpha, []).shape == (2, 0)
    region = sd.optimal_region(law, alpha, values)
    assert (region.center.shape, region.radius.shape) == ((2, 3, 2), (2, 3))
    assert region.radius[1].tolist() == [0, 0, 0]
    assert type(sd.optimal_region(law, 0.5).radius) is float


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("gaussian", 0.5, 1), TypeError, "law must be"),
        ((sd.Gaussian("d"), 0.5, 1), ValueError, "d must be an integer"),
        ((sd.Gaussian(10**5), 0.5, 1), ValueError, "d must be at most 10000"),
        ((sd.Gaussian(sigma=1e-120), 0.5, 1), ValueError, "change its units"),
        ((sd.Empirical([0, 1e200]), 0.5, 1), ValueError, "change its units"),
        ((sd.Uniform(), [0.5, 0], 1), ValueError, "alpha must be in"),
        ((sd.Uniform(), 1e-101, 1), ValueError, "alpha must be 1, or at least"),
        ((sd.Exponential(), 1e-20, 1), ValueError, "alpha must be at least 1e-12"),
        ((sd.Uniform(), 0.5, np.nan), ValueError, "[px] must be a finite number"),
        ((sd.Uniform(), 0.5, 1e101), ValueError, "[px] must be at most"),
        ((sd.Uniform(), 0.5, None), TypeError, "[px] must be"),
        ((sd.Uniform(), 0.5, np.ma.masked_equal([1, 2], 1)), ValueError, "masked"),
        ((sd.Uniform(), [0.1, 0.2], [1, 2, 3]), ValueError, "must broadcast"),
    ],
)
def test_bad_arguments(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)


def test_root_finding_that_fails_raises():
    with pytest.raises(ArithmeticError, match="not converged"):
        rising_root(lambda rows, x: (x * 0 + 1, x * 0 + 1, 1.0), np.zeros(1), 1.0)


def test_a_steep_residual_is_not_taken_for_a_root():
    root = rising_root(lambda rows, x: (x - 3, x * 0 + 1e30, 1.0), np.ones(1), 1.0)
    assert_allclose(root, 3, atol=1e-8)  # the residual that counts as close


def test_newton_steps_that_hardly_converge_give_way_to_bisection():
    def equation(rows, x):  # each of Newton's steps multiplies x by -0.996
        return np.sign(x) * abs(x) ** 0.501, 0.501 * abs(x) ** -0.499, 1.0

    assert abs(rising_root(equation, np.ones(1), 10.0)) < 1e-8


@pytest.mark.parametrize("noise", [0, 1])
def test_quadrature_that_fails_raises(noise):
    with np.errstate(all="ignore"), pytest.raises(ArithmeticError, match="not converged"):
        integrate(lambda rows, u, _: (-np.log1p(u), []), np.array([np.inf]), noise=noise)


def test_legendre_transform_at_a_kink():
    def evaluate(s):  # the lesser of two parabolas, whose slope falls from 9 to 4 at s = 1
        return np.minimum(10 * s, 5 + 5 * s) - s * s / 2, np.where(s < 1, 10, 5) - s

    with np.errstate(all="ignore"):
        found = LegendreTransform(evaluate, -np.inf, 0.3)(np.array([9.5, 6.0, 2.0]))
    assert_allclose(found.value, [0.125, 3.5, 9.5], rtol=TWELVE_DIGITS)
    assert found.at_kink.tolist() == [False, True, False]


def test_a_centre_that_has_lost_digits_comes_with_a_warning():
    with pytest.warns(RuntimeWarning, match="fewer than ten right digits"):
        sd.optimal_region(sd.Exponential(), "1/2", 1e16)


def test_a_wrong_limit_from_sympy_does_not_become_an_infinite_scgf():
    """The tail is Gaussian, so the SCGF is finite at p = -1."""
    y = sympy.Symbol("y")
    law = sd.Density(sympy.erf(y + 1) - sympy.erf(y - 1), y, (-sympy.oo, sympy.oo))
    assert law.floats.decay == 1
    assert -np.inf < sd.scgf(law, "2/5", -1) < 0


def test_a_rate_within_rounding_of_the_mean_is_the_parabola():
    law, x = sd.Ball(200), "0.00000199998999669835726771355789418"
    with mpmath.workdps(50):
        mean, variance = sd.cumulant_values(2, law, "0.001", digits=45)
        expected = (mpmath.mpf(x) - mean) ** 2 / (2 * variance)
    assert sd.rate_function(law, "0.001", x) == pytest.approx(float(expected), rel=1e-10, abs=0)
