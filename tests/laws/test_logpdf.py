"""Logarithms of expressions in floats, against plain intervals and mpmath."""

import numpy as np
import pytest
import sympy
from flint import arb, ctx
from sympy import Rational, besseli, besselk, cos, erf, erfc, exp, log, oo, pi, sqrt, tanh

from symdisp.density.certified.logpdf import falling_power, gaussian_decay, interval_function
from symdisp.density.floats.expressions import CheckedLogPdf
from symdisp.density.pieces import FUNCTIONS, x

deep = pytest.mark.deep
# Floats are checked to 1e-13 at each scale, and rounding varies tenfold between the checks.
TOLERANCE = 1e-12
THIRD = Rational(1, 3)
RANGES = {"log": (0, np.inf), "acosh": (1, np.inf), "gamma": (0, np.inf)}
RANGES |= dict.fromkeys(("asin", "acos", "atanh"), (-1, 1))


def assert_matches_intervals(expr, low, high):
    """Points at every scale of floats, and at ordinary ones, on both sides of 0."""
    rng = np.random.default_rng(0)
    sizes = 10 ** np.concatenate([rng.uniform(-300, 300, 25), rng.uniform(-4, 4, 35)])
    points = np.concatenate([sizes, -sizes, low + sizes, high - sizes])
    points = np.unique(points[(low < points) & (points < high)])
    with ctx.workprec(2600):
        values = [interval_function(expr)(arb(point)) for point in points]
        known = np.array([value.rel_accuracy_bits() > 60 and value != 0 for value in values])
        expected = np.array([float(abs(value).log()) for value in values])
    assert known.sum() > 20
    found = CheckedLogPdf(expr, low, high)(points)
    assert not np.isnan(found).any()
    np.testing.assert_allclose(found[known], expected[known], TOLERANCE, TOLERANCE)


def applied(function, order, argument):
    return function(order, argument) if "bessel" in function.__name__ else function(argument)


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        pytest.param(f, id=name, marks=deep if f in (sympy.besselj, sympy.bessely) else ())
        for f, name in FUNCTIONS.items()
    ],
)
def test_every_allowed_function_over_its_whole_range(function):
    is_bessel = "bessel" in function.__name__
    low, high = RANGES.get(FUNCTIONS[function], (0 if is_bessel else -np.inf, np.inf))
    assert_matches_intervals(applied(function, 200, x), low, high)


@deep
@pytest.mark.parametrize("function", FUNCTIONS, ids=FUNCTIONS.get)
def test_every_allowed_function_where_it_cancels_or_its_argument_overflows(function):
    start = Rational(3, 2) if function is sympy.acosh else Rational(1, 2)
    change = applied(function, THIRD, start + x) - applied(function, THIRD, start)
    assert_matches_intervals(change, 0, 1 / 4)
    if function not in (sympy.acosh, sympy.gamma):
        assert_matches_intervals(applied(function, THIRD, exp(-x)), 0, np.inf)


@pytest.mark.parametrize(
    ("expr", "point", "expected"),
    [
        (besseli(200, x), 1, log(besseli(200, 1))),  # -1001.86
        (1 / sympy.gamma(x + 1), 300, -log(sympy.factorial(300))),
        (besseli(1, x) * exp(-x), 1e40, -log(2 * pi * 10**40) / 2),
        (1 + erf(x), -1e4, -(10**8) - log(10**4 * sqrt(pi)) - Rational(1, 2 * 10**8)),
        (1 - tanh(x), 1e6, log(2) - 2 * 10**6),
        (1 - (1 - exp(-x)) ** THIRD, 1e6, -log(3) - 10**6),
        (log(1 + exp(-x)), 1e6, -(10**6)),
    ],
)
def test_what_floats_lose_is_found(expr, point, expected):
    found = CheckedLogPdf(expr, min(2 * point, 0), max(2 * point, 0))(point)
    assert found == pytest.approx(float(expected), rel=1e-13)


@pytest.mark.parametrize(
    "expr",
    [
        sympy.hermite(4, x) ** 2 * exp(-x),
        (1 + x**2) ** -5,
        x * exp(-3 * x) * sympy.besseli(1, 2 * x),
        sympy.besselk(0, x),
        exp(-x) * sympy.erfc(sqrt(x)),
        exp(-((x - sympy.CRootOf(sympy.Poly([1, 0, 0, 0, 1, -1], sympy.Symbol("u")), 0)) ** 2) / x),
    ],
)
def test_log_density_is_finite_where_a_factor_overflows(expr):
    points = [0.25, 1e3, 1e12, 1e150]
    expected = [float(log(expr.subs(x, sympy.Float(y, 30))).evalf(30)) for y in points]
    assert CheckedLogPdf(expr, -np.inf if expr.has(erf) else 0, np.inf)(points) == pytest.approx(
        expected, rel=1e-13
    )


@pytest.mark.parametrize(
    ("expr", "point"),
    [
        (1 / (exp(x) - 1), 1e-200),
        (1 + sympy.erf(x), -20.0),
        (1 - cos(x), 1e-9),
    ],
)
def test_log_density_keeps_its_digits_where_terms_cancel(expr, point):
    expected = float(log(expr.subs(x, sympy.Float(point, 400))))
    assert CheckedLogPdf(expr, -np.inf if expr.has(erf) else 0, np.inf)(point) == pytest.approx(
        expected, rel=1e-14
    )
    assert CheckedLogPdf(expr, -np.inf if expr.has(erf) else 0, np.inf)([[point, 1]])[
        0, 0
    ] == pytest.approx(expected, rel=1e-14)


def test_an_exponent_whose_terms_overflow_is_not_nan():
    assert CheckedLogPdf(exp(x**2 - x**4), 0, np.inf)(1e200) == -np.inf


@pytest.mark.parametrize(
    ("expr", "decay"),
    [
        (erf(x + 1) - erf(x - 1), 1),  # SymPy's limit is wrong
        (exp(-x) * erfc(x - 1) ** Rational(3, 2), Rational(3, 2)),
        (exp(-(x**2) / 7) * (1 + cos(x)) * x**50, Rational(1, 7)),
        (
            exp(-(x**2) / Rational("1.2345678901234567e-45") ** 2),
            Rational("1.2345678901234567e-45") ** -2,
        ),
        (exp(-(x**2) - x ** Rational(199, 100)), 1),
        (exp(-(x**2)) + exp(-(x**2) / 3 + x), THIRD),
        (besselk(1, x**2), 1),
        (exp(-(x**2) / log(x)), 0),
        (1 / sympy.gamma(x), 0),
        (1 - exp(-exp(-x)), 0),
        (exp(-(x**2) * log(x)), oo),
        (exp(-exp(x)), oo),
        (exp(-exp(x)) + exp(-exp(x**2)), oo),
    ],
)
def test_decay_is_measured_exactly(expr, decay):
    assert gaussian_decay(expr) == decay
    assert falling_power(expr) == np.inf


def test_an_irrational_decay_has_more_digits_than_any_tilt():
    assert abs(gaussian_decay(exp(-(x**2) / pi + x)) * pi - 1).evalf(maxn=600) < 1e-200


@pytest.mark.parametrize("wave", [sympy.sin(x), sympy.sin(x / 1000)])
def test_a_decay_without_a_limit_is_refused(wave):
    with pytest.raises(ArithmeticError, match="cannot tell how the density decays"):
        gaussian_decay(exp(-(x**2) * (2 + wave)))
