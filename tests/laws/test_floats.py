"""The one float form of a density: what it serves, and that spelling and place do not matter."""

from functools import cached_property

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats
from sympy import Rational, besselk, cos, erf, erfc, exp, gamma, oo, pi, sqrt
from sympy.stats import ExGaussian, Gumbel, density

import symdisp as sd
from symdisp.density.floats.piecewise import checked_panels
from symdisp.density.floats.sampling import quantile_table
from symdisp.density.views import Segment
from symdisp.laws.base import Law
from tests.laws import sympy_laws
from tests.laws.scipy_routes import Quadrature

deep = pytest.mark.deep
x = sympy.Symbol("x")
LINE, HALF_LINE = (-oo, oo), (0, oo)
TEN_DIGITS = 5e-11


class OnlyFloats(Law):
    """The exponential law, with no other view."""

    d = 1

    def __init__(self, mass=1):
        self.line = [Segment(0.0, np.inf, lambda points: np.log(mass) - points)]

    @cached_property
    def floats(self):
        return self

    origin, radial, shares, decay, diverges_at_limit = sympy.S.Zero, (), (), sympy.S.Zero, False


USES = {
    "scgf": lambda law: sd.scgf(law, "2/5", 1),
    "balanced": lambda law: sd.balanced_mean_variance(law, 12, 5),
    "draws": lambda law: np.diff(law.draws.quantile(np.array([0.1, 0.5, 0.9]))),
}


def assert_same_law(first, second):
    # A level is off by 1e-9, so a gap between two quantiles 0.4 apart by about 1e-8, in each law.
    for name, use in USES.items():
        tolerance = 3e-8 if name == "draws" else 2 * TEN_DIGITS
        assert use(first) == pytest.approx(use(second), rel=tolerance, abs=0), name


def test_floats_alone_serve_every_computation():
    assert_same_law(OnlyFloats(), sd.Exponential())


@pytest.mark.parametrize("use", USES)
def test_every_computation_checks_the_mass(use):
    with pytest.raises(ArithmeticError, match=r"finds a mass of 0\.9999999 in law"):
        USES[use](OnlyFloats(1 - 1e-7))


def test_a_density_that_is_noise_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ArithmeticError, match="too rough"):
        checked_panels([Segment(0.0, 1.0, lambda points: rng.normal(0, 1e-3, points.shape))])


@deep
def test_each_narrow_peak_of_one_term_is_found():
    three, one = (sd.Density(sympy.sin(x) ** (10**6), x, (1, end)) for end in (9, 2))
    whole, within = (sd.balanced_mean_variance(law, 2, 2)[0] for law in (three, one))
    assert whole == pytest.approx(2 / 3 * np.pi**2 + within, rel=TEN_DIGITS)


@deep
def test_a_zero_at_the_root_of_a_polynomial():
    law = sd.Density(sympy.hermite(5, x).expand() ** 2 * exp(-(x**2)), x, LINE)
    assert sd.balanced_mean_variance(law, 2, 2)[0] == pytest.approx(5 + 1 / 2, rel=TEN_DIGITS)


def gumbel(location, scale=2):
    return density(Gumbel("X", scale, location))(x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "support"),
    [
        (1 + cos(x), cos(x / 2) ** 2, (-pi, pi)),
        pytest.param(gumbel(2020), gumbel(10), LINE, marks=deep),
        pytest.param(exp(-x) * erfc(1 - x), exp(-x) * (1 + erf(x - 1)), LINE, marks=deep),
        pytest.param(gumbel(2020.5, 2.0), gumbel(0), LINE, marks=deep),
        pytest.param(gumbel(10**15), gumbel(0), LINE, marks=deep),
        pytest.param(x**2 * gumbel(2020), (x + 2020) ** 2 * gumbel(0), LINE, marks=deep),
        pytest.param(1 - sympy.tanh(x), 1 / (1 + exp(2 * x)), HALF_LINE, marks=deep),
    ],
    ids=["cosine", "year", "erfc", "floats", "far", "negligible piece", "tanh"],
)
def test_neither_spelling_nor_place_changes_the_answer(first, second, support):
    first, second = sd.Density(first, x, support), sd.Density(second, x, support)
    assert_same_law(first, second)
    assert sd.cumulant_values(2, first, 1) == pytest.approx(sd.cumulant_values(2, second, 1), 1e-15)


@pytest.mark.slow
def test_a_tail_whose_logarithm_absorbs_every_threshold_is_no_pole():
    """At 0 the log-density is -3e14."""
    u = (x - 100) / 3
    law = sd.Density(exp(-u - exp(-u)), x, LINE)
    assert sd.scgf(law, 0.4, 1) == pytest.approx(replica_value(stats.gumbel_r(100, 3), law), 1e-10)


@deep
@pytest.mark.parametrize("name", sympy_laws.PARAMETERS)
def test_a_textbook_law_may_be_shifted_and_scaled_by_awkward_amounts(name):
    rng = np.random.default_rng(list(name.encode()))
    shift = Rational(int(rng.choice([-1, 1]) * 10 ** rng.uniform(2, 7)), 7)
    scale = Rational(int(10 ** rng.uniform(0, 6)), 997)
    (expr, (low, high)), y = sympy_laws.textbook(name), sympy_laws.x
    support = shift + scale * low, shift + scale * high
    moved = sd.Density(expr.subs(y, (y - shift) / scale), y, support)
    law = sd.Density(expr, y, (low, high))
    if name == "Gamma":  # its pole, x^-0.95, is too strong for the SCGF
        found = sd.balanced_mean_variance(moved, 6, 3)[0] / float(scale) ** 2
        expected = sd.balanced_mean_variance(law, 6, 3)[0]
    else:
        found, expected = sd.scgf(moved, "2/5", scale**-2), sd.scgf(law, "2/5", 1)
    assert found == pytest.approx(expected, rel=2 * TEN_DIGITS)


def replica_value(frozen, law):
    """Return Phi(1) at alpha = 2/5 by QUADPACK, having checked that our region is stationary."""
    region = sd.optimal_region(law, 0.4, 1)
    value, miss = Quadrature(frozen).replica(0.4, 1, region.center[0], region.radius)
    assert miss < 1e-9
    return value


def scgf_of_all_points(expr, breaks, p, start):
    """At alpha = 1 the SCGF is -log E exp(-2p (X - c)^2), where c is the tilted mean."""
    f = mpmath.memoize(sympy.lambdify(x, expr, "mpmath"))

    def integral(function):
        return mpmath.quad(lambda y: function(y) * f(y), breaks)

    def tilted(c, k):
        return integral(lambda y: (y - c) ** k * mpmath.exp(-2 * p * (y - c) ** 2))

    with mpmath.workdps(20):
        c = mpmath.findroot(lambda c: tilted(c, 1) / tilted(c, 0), start, "anderson", tol=1e-20)
        return float(mpmath.log(integral(lambda _: 1) / tilted(c, 0)))


@pytest.mark.parametrize(
    ("expr", "breaks", "start"),
    [
        (1 / gamma(x + 1), [0, 2, 10, 280, 297, 300], (31, 32)),
        (200**x / gamma(x + 1), [0, 5, 40, 360, 395, 400], (190, 200)),
    ],
)
@deep
def test_a_tail_that_overflows_floats_can_decide_a_tilt(expr, breaks, start):
    found = sd.scgf(sd.Density(expr, x, (breaks[0], breaks[-1])), 1, -0.01)
    assert found == pytest.approx(scgf_of_all_points(expr, breaks, -0.01, start), rel=TEN_DIGITS)


@deep
def test_a_gaussian_tail_made_by_cancellation():
    expr = erf(x + 1) - erf(x - 1)
    law = sd.Density(expr, x, LINE)
    # It is a normal variable of variance 1/2 plus a uniform U, and exp(X^2/2) averages over them.
    expected = -mpmath.log(mpmath.sqrt(2) * mpmath.quad(lambda u: mpmath.exp(u * u), [0, 1]))
    assert sd.scgf(law, 1, [-0.25, -0.51]) == pytest.approx([float(expected), -np.inf], TEN_DIGITS)


@deep
def test_a_positive_tilt_of_the_exponentially_modified_gaussian():
    law = sd.Density(density(ExGaussian("X", 0, 1, Rational(2, 3)))(x), x, LINE)
    expected = replica_value(stats.exponnorm(1.5), law)
    for each in law, stats.exponnorm(1.5):
        assert sd.scgf(each, 0.4, 1) == pytest.approx(expected, TEN_DIGITS)


def test_only_a_negative_tilt_needs_the_decay():
    expr = exp(-(x**2) * (1 + 1 / sympy.log(2 + x**2)))
    law = sd.Density(expr, x, LINE)
    f = sympy.lambdify(x, expr, "mpmath")  # it is even, so the tilted mean is 0
    mass, tilted = (
        mpmath.quad(lambda y, p=p: f(y) * mpmath.exp(-2 * p * y**2), [0, 1, 9]) for p in (0, 1)
    )
    assert sd.scgf(law, 1, 1) == pytest.approx(float(mpmath.log(mass / tilted)), TEN_DIGITS)
    with pytest.raises(ArithmeticError, match="cannot tell how the density decays"):
        sd.scgf(law, 0.4, -1)


def test_a_negative_tilt_is_refused_where_even_intervals_lose_the_density():
    """cosh(u) - sinh(u) would be, for u above 1600, but is too slow for a test."""
    law = sd.Density(1 + x, x, (0, 1))
    law.floats.line = [Segment(0.0, 1.0, lambda points: np.where(points < 0.9, 0, np.nan))]
    with pytest.raises(ArithmeticError, match="too small for floats in places"):
        _ = law.floats.decay


R, U = sqrt(1 + x**2), x / sqrt(12 + x**2)


@pytest.mark.parametrize(
    ("expr", "support", "twin"),
    [
        (exp(-(x**2) / 2) * erfc(x / sqrt(2)) ** 1.5, LINE, stats.powernorm(2.5)),
        (
            (1 - exp(-(x**1.95))) ** 1.89 * exp(-(x**1.95)) * x**0.95,
            HALF_LINE,
            stats.exponweib(2.89, 1.95),
        ),
        pytest.param((1 + U) ** 8.5 * (1 - U) ** 4.5, LINE, stats.jf_skew_t(8, 4), marks=deep),
        pytest.param(
            besselk(1, 1.25 * R) * exp(x / 2) / R, LINE, stats.norminvgauss(1.25, 0.5), marks=deep
        ),
        pytest.param(x ** (10**6) * exp(-x), HALF_LINE, stats.gamma(10**6 + 1), marks=deep),
    ],
    ids=["power normal", "exponentiated Weibull", "skew t", "normal inverse Gaussian", "gamma"],
)
def test_awkward_expressions_have_the_variance_of_their_law(expr, support, twin):
    law = sd.Density(expr, x, support)
    if twin.dist.name in ("powernorm", "exponweib"):  # SciPy's own moments are rough for these
        options = {"epsabs": 0, "epsrel": 1e-13}
        variance = twin.expect(np.square, **options) - twin.expect(**options) ** 2
    else:
        variance = twin.var()
    assert sd.balanced_mean_variance(law, 4, 4)[0] == pytest.approx(1.5 * variance, TEN_DIGITS)
    run = sd.simulate(law, 4, 4, 2000, order=1, rng=0, workers=1)
    assert abs(run.cumulants[0] - 1.5 * variance) < 4 * run.stderr[0]


@pytest.mark.parametrize(
    ("expr", "support", "twin"),
    [
        (x ** Rational(-99, 100), (0, 1), stats.powerlaw(0.01)),
        (x**-6, (1, oo), stats.pareto(5, loc=-1)),
        (x**2 * exp(-x), HALF_LINE, stats.gamma(3)),
    ],
)
def test_quantiles_keep_the_digits_of_a_small_tail(expr, support, twin):
    """Beside the table's 1e-6, a level near 1 is rounded by 1e-16 at each of a few steps."""
    floats = sd.Density(expr, x, support).floats
    table = quantile_table(floats.line, origin=floats.line[0].unrounded[0])
    tails = np.geomspace(1e-8, 0.5, 2000)
    lower = tails[twin.ppf(tails) > 1e-250]
    assert twin.cdf(np.interp(lower, *table)) == pytest.approx(lower, rel=1.1e-6)
    assert twin.sf(np.interp(1 - tails, *table)) == pytest.approx(tails, rel=1.1e-6)


def test_the_guide_table_changes_no_quantile():
    law = sd.Density(1 + x, x, [(0, 1), (2, 3)])
    levels = np.r_[0, 1, 2.0**-53, 1 - 2.0**-53, np.random.default_rng(0).random(9996)]
    expected = np.interp(levels, *quantile_table(law.floats.line)).reshape(100, 100).T
    assert law.draws.quantile(levels.reshape(100, 100).T) == pytest.approx(expected, abs=1e-15)
