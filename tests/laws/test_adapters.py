"""SciPy's and SymPy's distributions as laws. benchmarks/scipy_laws.py runs SciPy's catalogue."""

import itertools
import pickle
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy
import sympy.stats
from scipy import special, stats
from sympy import Rational, exp, oo

import symdisp as sd
from symdisp.algorithms.intervals import precision
from symdisp.derive.limit.series import cumulants_from
from symdisp.laws.adapters import as_law
from symdisp.numeric.float_moments import float_solver
from tests.laws.scipy_routes import Quadrature

x = sympy.Symbol("x")
deep = pytest.mark.deep
Gamma = stats.make_distribution(stats.gamma)


def from_pdf(pdf, *support):
    """A user's law. SciPy takes its logpdf to be log(pdf), which underflows."""
    methods = {"_pdf": lambda _, z: pdf(z)}
    if not support:  # SciPy's generic quantiles are slow, and these only show where to look
        methods["_ppf"] = lambda _, level: special.ndtri(level)
    return type("Own", (stats.rv_continuous,), methods)(1, *support)


NORMAL_BY_PDF = from_pdf(lambda z: np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
QUARTIC = from_pdf(lambda z: np.exp(-(z**4)) / 2 / special.gamma(1.25))
NORMALS = [stats.Normal(mu=-2, sigma=1), stats.Normal(mu=3, sigma=0.5)]

# Each distribution, and the same law up to a translation as an expression and its support.
TWINS = {
    "far from 0": (stats.gamma(2, loc=1e9, scale=3), x * exp(-x / 3), (0, oo)),
    "kink": (stats.triang(0.3), sympy.Min(x / 3, (1 - x) / 7), (0, 1)),
    "poles at the ends": (stats.beta(0.3, 0.5), x ** Rational(-7, 10) / sympy.sqrt(1 - x), (0, 1)),
    "inner pole": (stats.dgamma(0.5), exp(-abs(x)) / sympy.sqrt(abs(x)), (-oo, oo)),
    "power tails": (stats.t(9), (9 + x**2) ** -5, (-oo, oo)),
    "mirrored": (1e9 - 2 * Gamma(a=3), x**2 * exp(x / 2), (-oo, 0)),
    "undeclared end": (stats.pearson3(-2), exp(x), (-oo, 0)),
    "two tails far from 0": (stats.logistic(1e9, 2), sympy.cosh(x / 4) ** -2, (-oo, oo)),
    "truncated far from 0": (
        stats.truncate(stats.Normal(mu=500, sigma=1), 499, 502),
        exp(-(x**2) / 2),
        (-1, 2),
    ),
    "mixture": (
        stats.Mixture(NORMALS, weights=[0.3, 0.7]),
        3 * exp(-((x + 2) ** 2) / 2) + 14 * exp(-2 * (x - 3) ** 2),
        (-oo, oo),
    ),
    "jumps and gaps": (
        stats.rv_histogram(([0, 1, 3, 0, 2], [-1, 0, 1, 2, 3, 4])),
        sympy.Piecewise((1, x < 1), (3, x < 2), (2, True)),
        [(0, 2), (3, 4)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name if name == "far from 0" else pytest.param(name, marks=deep) for name in TWINS]
)
def test_a_distribution_agrees_with_its_expression(name):
    given, expr, support = TWINS[name]
    twin = sd.Density(expr, x, support)
    mean = float(sd.cumulant_values(1, twin, 0.4)[0])
    for function in (
        lambda law: sd.scgf(law, 0.4, [-0.5, 0.1, 30]),
        lambda law: sd.rate_function(law, 0.4, 0.95 * mean),
        lambda law: sd.balanced_mean_variance(law, 20, 8),
        lambda law: sd.cumulant_values(3, law, 0.4, digits=9),
        lambda law: sd.cumulant_values(2, law, 0.4, digits=9, N=500),
    ):
        ours, theirs = (np.array(function(law), dtype=float) for law in (given, twin))
        assert ours == pytest.approx(theirs, rel=1e-10)
    assert as_law(given).facts.diameter == twin.facts.diameter


@pytest.mark.parametrize(
    ("given", "kinks"),
    [
        (stats.laplace_asymmetric(2), [0]),
        pytest.param(stats.kappa4(0.1, 0.0), [], marks=deep),  # its pdf is rounding at the end
        pytest.param(stats.trapezoid(0.2, 0.7), [0.2, 0.7], marks=deep),
        pytest.param(stats.crystalball(1.5, 8), [-1.5], marks=deep),
    ],
)
def test_kinks_are_found_and_quadpack_agrees(given, kinks):
    assert as_law(given)._density.breakpoints[1:-1] == pytest.approx(kinks, abs=1e-6)
    region, quad = sd.optimal_region(given, 0.4, 2), Quadrature(given, kinks)
    value, miss = quad.replica(0.4, 2, region.center[0], region.radius)
    assert sd.scgf(given, 0.4, 2) == pytest.approx(value, rel=1e-10)
    assert miss < 1e-10


def test_the_decay_follows_the_scale():
    assert as_law(stats.weibull_min(2, scale=3)).floats.decay == Rational(1, 9)


def test_a_tilt_may_not_reach_where_the_pdf_has_underflowed():
    tilts = [-0.7, -0.5, 1]
    assert sd.scgf(NORMAL_BY_PDF, 0.4, tilts) == pytest.approx(sd.scgf(sd.Gaussian(), 0.4, tilts))
    with pytest.raises(ArithmeticError, match=r"not known: floats lose it beyond -?3\d"):
        sd.scgf(NORMAL_BY_PDF, 0.4, -0.62)


@pytest.mark.parametrize(
    ("given", "p"),
    [
        (QUARTIC, -1000),  # every selected point would lie in the part that is lost
        pytest.param(
            from_pdf(lambda z: 1 / special.gamma(z + 1) / 2.2665345076998488, 0, 300),
            -0.01,
            marks=deep,
        ),
    ],
)
def test_a_lost_tail_is_not_taken_for_an_end(given, p):
    with pytest.raises(ArithmeticError, match="tail of the density that is not known"):
        sd.scgf(given, 0.4, p)


def test_a_tail_that_only_looks_gaussian_is_not_taken_for_one():
    given = from_pdf(stats.t(10**5).pdf)  # its SCGF is -inf at every p < 0
    with pytest.raises(ArithmeticError, match="cannot tell how the density decays"):
        sd.scgf(given, 0.4, -0.1)


@deep
def test_a_tilt_within_the_error_of_the_decay_is_refused():
    with pytest.raises(ArithmeticError, match="tail of the density that is not known"):
        sd.scgf(stats.rice(0.8), 0.4, -0.6251)  # the SCGF is -inf below -0.625


@deep
def test_a_one_sided_gaussian_tail_bears_the_lowest_tilt():
    twin = sd.Density(exp(-(x**2) / 2), x, (0, oo))
    value = sd.scgf(twin, 0.4, -0.625)
    assert sd.scgf(stats.halfnorm(), 0.4, -0.625) == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "alpha"),
    [
        (sd.Exponential(), "1/2"),
        (sd.Gaussian(3), "1/10"),
        pytest.param(sd.Exponential(), "1/1000000", marks=deep),
        pytest.param(sd.Uniform(0, 3), "999/1000", marks=deep),
        pytest.param(sd.Ball(2), "1", marks=deep),
    ],
    ids=str,
)
def test_intervals_from_floats_hold_the_true_cumulants(law, alpha):
    with precision(256):
        rough, true = (
            cumulants_from(partial_moments.at(Rational(alpha), 6, 4 * (alpha != "1")))
            for partial_moments in (float_solver(law), law.partial_moments)
        )
        assert all(a.overlaps(b) for a, b in zip(rough, true, strict=True))
        assert rough[1].rel_accuracy_bits() > 25


def test_cumulants_claim_only_the_digits_that_they_have():
    with pytest.warns(RuntimeWarning, match=r"only 1\d of the 15 digits"):
        (mean,) = sd.cumulant_values(1, stats.gamma(1), "1/2")
    assert abs(mean / mpmath.mpf("0.924237442729508763") - 1) < 1e-13
    with pytest.raises(ValueError, match="at most 15"):
        sd.cumulant_values(1, stats.gamma(1), "1/2", digits=20)
    with pytest.raises(ValueError, match="order must be at most 2"):
        sd.cumulant_values(3, stats.t(5), "1/2")


@deep
def test_a_threshold_in_a_gap_or_on_a_kink_has_no_cumulants():
    bars = stats.rv_histogram(([1, 2, 0, 2, 1], range(6)))
    with pytest.raises(ValueError, match="on a kink, jump"):
        sd.cumulant_values(3, bars, "1/3")
    islands = stats.rv_histogram(([1, 0, 2, 0, 1], range(6)))
    with pytest.raises(ValueError, match="in a gap"):
        sd.cumulant_values(3, islands, "1/2")


@pytest.mark.parametrize(
    ("given", "law", "shift"),
    [
        (stats.norm, sd.Gaussian(), 0),
        (stats.norm(7, 0.1), sd.Gaussian(1, "1/10"), 7),
        (1 - 2 * stats.Normal(mu=3, sigma=2), sd.Gaussian(1, 4), -5),
        (stats.expon(loc=3, scale=4), sd.Exponential("1/4"), 3),
        (stats.uniform(2, 3), sd.Uniform(2, 5), 0),
        (1 - 2 * stats.Uniform(a=2, b=3), sd.Uniform(-5, -3), 0),
        (stats.multivariate_normal([1, 2], 4), sd.Gaussian(cov=[[4, 0], [0, 4]]), [1, 2]),
    ],
)
def test_a_named_law_brings_its_formulas_and_keeps_its_place(given, law, shift):
    assert as_law(given) == law
    center = sd.optimal_region(law, 0.4).center + shift
    assert sd.optimal_region(given, 0.4).center == pytest.approx(center)


def test_the_set_up_is_done_once_and_a_law_pickles():
    given = stats.gamma(2, scale=3)
    assert as_law(given) is as_law(given)
    assert sd.scgf(pickle.loads(pickle.dumps(as_law(given))), 0.4, 1) == sd.scgf(given, 0.4, 1)


@pytest.mark.parametrize(
    ("given", "variance"),
    [
        (stats.gamma(2, scale=3), 18),
        (stats.genpareto(-3), 1 / 112),  # its pdf cancels at the pole, so SciPy draws
        (stats.dirichlet([1, 1, 1]), 1 / 6),
        (stats.multivariate_t([0, 0], df=12), 2.4),
    ],
)
def test_simulation_of_all_points_gives_the_variance(given, variance):
    run = sd.simulate(given, 5, 5, 4000, order=1, rng=0, workers=1)
    assert abs(run.cumulants[0] - 2 * 4 / 5 * variance) < 4 * run.stderr[0]


def test_a_clock_changes_no_result_and_a_long_wait_is_announced(monkeypatch, caplog):
    def results():
        given = type(stats.logistic)(name="logistic")(scale=2)  # a new family is set up anew
        return sd.scgf(given, 0.4, 1), sd.simulate(given, 5, 3, 100, rng=0, workers=1).cumulants[0]

    quick = results()
    assert "ms a value" not in caplog.text
    monkeypatch.setattr(time, "thread_time", itertools.count().__next__)
    assert results() == quick
    assert caplog.text.count("ms a value") == 1


def test_threads_that_call_scipy_leave_warnings_as_they_were():
    density, before = as_law(stats.gamma(2))._density, list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(density, np.ones((100, 20_000))))
    assert warnings.filters == before


def test_a_slow_family_of_scipys_is_left_to_its_own_sampler_if_it_has_one():
    with pytest.raises(ArithmeticError, match=r"irwinhall\(n=600\) is too slow for quadrature"):
        sd.scgf(stats.irwinhall(600), 0.4, 1)
    run = sd.simulate(stats.irwinhall(600), 5, 5, 400, order=1, rng=0, workers=1)
    assert abs(run.cumulants[0] - 2 * 4 / 5 * 600 / 12) < 4 * run.stderr[0]
    with pytest.raises(ArithmeticError, match="SciPy's sampler is slower still"):
        sd.simulate(stats.kstwo(10), 5, 5, 400)


@deep
def test_a_density_that_is_somewhat_slow_is_served():
    mean, _ = sd.balanced_mean_variance(stats.irwinhall(50), 2, 2)
    assert mean == pytest.approx(50 / 12, rel=1e-10)


@pytest.mark.parametrize(
    ("given", "bound"),
    [
        (stats.multivariate_t(shape=np.eye(3), df=8), 8),
        (stats.dirichlet([1, 2, 3]), np.inf),
        (stats.invwishart(9, 1), 4.5),  # inverse gamma, with the shape df/2
        (stats.normal_inverse_gamma(a=4, b=0.3), 4),  # and here with the shape a
    ],
)
def test_a_multivariate_law_has_its_moment_bound(given, bound):
    facts = as_law(given).facts
    assert (facts.moment_bound, facts.moments_known) == (bound, True)


def test_unknown_moments_are_marked_and_warned_of():
    class Own(type(stats.dirichlet([1, 2]))):
        pass

    with pytest.warns(RuntimeWarning, match="moments of Own are unknown"):
        assert not as_law(Own([1, 2])).facts.moments_known
    assert not sd.Sampled(lambda rng, n: rng.random(n), 1).facts.moments_known


X, Y = sympy.stats.Normal("X", 0, 1), sympy.stats.Exponential("Y", 0.4)


@pytest.mark.parametrize(
    ("given", "variance"),
    [
        (Y, "25/4"),
        (3 - 0.2 * Y, "1/4"),
        pytest.param(sympy.stats.Normal("X", 1, 0.3), "9/100", marks=deep),
        pytest.param(sympy.stats.Kumaraswamy("X", 2, 2), "11/225", marks=deep),
        pytest.param(sympy.stats.UniformSum("X", 3), "1/4", marks=deep),
    ],
    ids=str,
)
def test_a_sympy_variable_is_its_exact_density(given, variance):
    assert isinstance(as_law(given), sd.Density)
    with mpmath.workdps(40):
        assert (
            abs(sd.cumulant_values(1, given, 1, digits=30)[0] / 2 / Rational(variance) - 1) < 1e-30
        )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (stats.poisson(3), "poisson is discrete"),
        (stats.poisson, "poisson is discrete"),
        (stats.gamma, r"its parameters, as in gamma\(a\)"),
        (stats.dirichlet, "its parameters, as in dirichlet"),
        (stats.Normal, "not the class Normal"),
        (stats.gamma([1, 2]), "arrays as parameters"),
        (stats.norm(scale=[1, 2]), "arrays as parameters"),
        (stats.Normal(mu=[0, 1], sigma=1), "arrays as parameters"),
        (stats.gamma(-1), r"parameters that SciPy allows, got gamma\(a=-1\)"),
        (stats.norm(0, 0), "parameters that SciPy allows"),
        (stats.Normal(mu=0, sigma=-1), "parameters that SciPy allows"),
        (stats.cauchy(), r"finite variance.*falls only as \|x\|\^-2"),
        (stats.t(2), r"finite variance.*falls only as \|x\|\^-3"),
        (stats.vonmises(2), "periodic"),
        (stats.multivariate_t([0, 0], df=2), "finite variance"),
        (stats.levy_stable(1.8, 0), "finite variance"),
        (stats.invwishart(3, 1), "finite variance"),
        (stats.normal_inverse_gamma(), "finite variance"),
        (stats.dirichlet_multinomial([1, 2], 5), "must have a sampler"),
        (stats.wishart(3, np.eye(2)), r"the shape \(2, 2\)"),
        (stats.dirichlet([1, 2]), "must have a density.*what works for it: simulate"),
        (from_pdf(lambda z: 2 * z, 0, 2), "mass of 4"),
        (sympy.stats.Poisson("K", 2), "K is discrete"),
        (sympy.stats.Die("K"), "K is discrete"),
        (X**2, r"or a\*X \+ b"),
        (X + Y, "one continuous sympy.stats variable"),
        (sympy.stats.Normal("X", 0, sympy.Symbol("s", positive=True)), "the symbol s"),
        ("norm", "a SciPy distribution or a sympy.stats variable"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(given, message):
    with pytest.raises((TypeError, ValueError, ArithmeticError), match=message):
        sd.scgf(given, 0.4, 1)


class Power(stats.rv_continuous):
    """The density (k + 1) x^k, with k kept where freezing does not look for it."""

    def __init__(self, k=0, **options):
        super().__init__(**{"a": 0, "b": 1} | options)
        self.k = k

    def _pdf(self, x):
        return (self.k + 1) * x**self.k

    def _ppf(self, q):
        return q ** (1 / (self.k + 1))


def test_a_subclass_is_read_with_the_attributes_that_it_has():
    def variance(law):
        return sd.balanced_mean_variance(law, 2, 2)[0]  # E (X - Y)^2 / 2

    law = Power(k=1)
    assert variance(law) == pytest.approx(1 / 18, rel=1e-10)
    law.k = 2
    assert variance(law) == pytest.approx(3 / 80, rel=1e-10)
    frozen = law(scale=2)
    frozen.dist.k = 1
    assert variance(frozen) == pytest.approx(4 / 18, rel=1e-10)
