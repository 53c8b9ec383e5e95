"""What every law must satisfy. An exported law is tested on the examples in its docstring.

Each check says which views it needs. That is decided when a law is tested, since views are slow.
"""

import dataclasses
import doctest
import inspect
import itertools
import math
import pickle
import sys
import warnings
from functools import cache, cached_property, partial

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symdisp as sd
from symdisp.density.floats.piecewise import PiecewiseLogPdf
from symdisp.density.pieces import Piece, Pieces, x
from symdisp.laws.adapters import as_law
from symdisp.laws.base import Law
from symdisp.laws.needs import NEEDS, functions_for

DRAWS = 40_000
Z = 5  # standard errors; the chance of one false alarm in this file is below 1e-4
ALPHA = "2/5"
EXPORTED = [
    value
    for name in sd.__all__
    if inspect.isclass(value := getattr(sd, name))
    if issubclass(value, Law)
]


@dataclasses.dataclass(frozen=True)
class Student(Law):
    """A law added by the recipe in docs/architecture.md, with five degrees of freedom."""

    d = 1

    @cached_property
    def pieces(self):
        density = 16 / (3 * sympy.pi * sympy.sqrt(5)) / (1 + x**2 / 5) ** 3
        return Pieces.of_distance((Piece(sympy.S.Zero, sympy.oo, density),), self.d)


@dataclasses.dataclass(frozen=True)
class Gamma(Law):
    """The recipe's own law: it is skewed, and its parameter is no length."""

    shape: sympy.Expr
    d = 1

    @cached_property
    def pieces(self):
        density = x ** (self.shape - 1) * sympy.exp(-x) / sympy.gamma(self.shape)
        return Pieces(line=(Piece(sympy.S.Zero, sympy.oo, density),))

    @cached_property
    def facts(self):
        return super().facts._replace(log_concave=bool(self.shape >= 1))


@cache
def examples(kind):
    """Return the laws that the doctest of a class makes."""
    namespace, made = dict(vars(sys.modules[kind.__module__])), []
    for example in doctest.DocTestParser().get_examples(kind.__doc__):
        if not example.want:
            exec(example.source, namespace)
        elif not example.exc_msg:
            made.append(eval(example.source, namespace))
    return [value for value in [*made, *namespace.values()] if type(value) is kind]


LAWS = {
    **{
        f"{kind.__name__} {number}": lambda law=law: law
        for kind in EXPORTED
        for number, law in enumerate(examples(kind), 1)
    },
    "Student": Student,
    "Gamma": lambda: Gamma(sympy.S(3)),
    "Gaussian on the line": sd.Gaussian,
    "Cube on the line": lambda: sd.Cube(1, 3),
    "square": lambda: sd.Cube(2),
    "singular covariance": lambda: sd.Gaussian(cov=[[2, 1, 3], [1, 1, 2], [3, 2, 5]]),
    "skewed": lambda: sd.Density(x**2 * (1 - x), x, (0, 1)),
    "Empirical in the plane": lambda: sd.Empirical(np.random.default_rng(0).random((23, 2))),
    "SciPy": lambda: stats.gamma(3, loc=100),
}
# The exported laws are in the quick tests, and of the others those that add most.
DEEP = {"Student", "Cube on the line", "square", "singular covariance", "skewed", "SciPy"}


def some_quick(names):
    return [pytest.param(name, marks=[pytest.mark.deep] * (name in DEEP)) for name in names]


@cache
def made(name):
    return as_law(LAWS[name]())


@cache
def points_of(name):
    return made(name).draws.sample(np.random.default_rng(1), DRAWS)


CHECKS = {}


def having(views):
    """Register a check of the laws for which `views(law)` is true."""

    def register(check):
        CHECKS[check] = views
        return check

    return register


def segments_of(law):
    return law.floats.radial or law.floats.line


def integral(law, weight=lambda _: 1, beyond=-math.inf):
    """Integrate the float form by QUADPACK, which shares nothing with our quadrature."""

    def term(at, segment):
        return weight(at) * math.exp(segment.logpdf(np.array([at - segment.anchor]))[0])

    with np.errstate(all="ignore"):
        return sum(
            integrate.quad(
                term, max(each.low, beyond), each.high, (each,), epsabs=1e-12, epsrel=1e-11
            )[0]
            for each in segments_of(law)
            if each.high > beyond
        )


def assert_mean(values, expected):
    assert abs(values.mean() - float(expected)) <= Z * stats.sem(values)


def test_every_exported_law_has_an_example_and_every_function_of_a_law_a_need():
    assert [kind for kind in EXPORTED if not examples(kind)] == []
    functions = [getattr(sd, name) for name in sd.__all__]
    taking_laws = [f for f in functions if callable(f) and "law" in inspect.signature(f).parameters]
    assert {function.__name__ for function in taking_laws} == set(NEEDS) == set(CALLS)


@having(lambda law: law.floats)
def check_mass_is_one(name):
    assert integral(made(name)) == pytest.approx(1, abs=1e-10)


@having(lambda law: True)
def check_draws_fit_the_facts(name):
    law, points = made(name), points_of(name)
    assert (points.shape, points.dtype) == ((DRAWS, law.d), np.float64)
    assert np.linalg.norm(points[1:] - points[:-1], axis=1).max() <= law.facts.diameter
    if law.facts.symmetric:
        offsets = (
            (points[::2] - points.mean(axis=0))[:, 0],
            (points.mean(axis=0) - points[1::2])[:, 0],
        )
        # The estimated centre about doubles the statistic's spread.
        assert stats.ks_2samp(*offsets).statistic < 2 * math.sqrt(2 / len(offsets[0])) * Z / 2


@having(lambda law: law.draws.quantile)
def check_sampler_follows_the_quantiles(name):
    levels = np.linspace(0.01, 0.99, 50)
    quantiles, points = made(name).draws.quantile(levels), points_of(name)[:, 0]
    # Either may be translated, so compare the differences of pairs.
    by_quantile = made(name).draws.quantile(np.random.default_rng(2).random(DRAWS))
    assert (np.diff(quantiles) >= 0).all()
    pairs = [(each[::2] - each[1::2]).round(9) for each in (points, by_quantile)]
    assert stats.ks_2samp(*pairs).pvalue > 1e-6


@having(lambda law: law.floats and law.facts.symmetric)
def check_floats_moments_and_draws_agree_on_the_selected_points(name):
    law, points = made(name), points_of(name)
    radius = sd.optimal_region(law, ALPHA).radius
    (mean,) = sd.cumulant_values(1, law, ALPHA, digits=10)
    assert 0.8 * integral(law, lambda r: r * r, radius) == pytest.approx(mean, rel=1e-9)
    # The error of the estimated centre changes this share at second order only.
    assert_mean(np.linalg.norm(points - points.mean(axis=0), axis=1) > radius, 0.4)


@having(lambda law: NEEDS["cumulant_values"].is_met(law) and (law.floats or law.atoms is not None))
def check_the_scgf_starts_with_the_cumulants(name):
    law = made(name)
    mean, variance = map(float, sd.cumulant_values(2, law, ALPHA, digits=8))
    p = 1e-4 / mean
    # The rest is of order p^2 kappa_3, or p^(3/2) for a tail as heavy as Student's.
    assert (mean - sd.scgf(law, ALPHA, p) / p) * 2 / p == pytest.approx(variance, rel=0.05)


@having(lambda law: law.facts.log_concave and law.floats and law.d == 1)
def check_a_log_concave_law_is_so(name):
    logpdf = PiecewiseLogPdf(made(name).floats.line)
    values = logpdf(np.linspace(*logpdf.quantile(np.array([1e-6, 1 - 1e-6])), 1000))
    assert np.diff(values, 2).max() < 1e-12 * (1 + abs(values).max())


@having(lambda law: law.pieces and law.floats)
def check_floats_are_the_pieces(name):
    law = made(name)
    origin = 0 if law.pieces.radial else float(law.floats.origin)
    for segment in segments_of(law):
        at = (
            segment.low + min((segment.high - segment.low) / 3, 1)
            if segment.low > -math.inf
            else segment.high - 1
        )
        (piece,) = [each for each in law.pieces.simplest if each.low < at + origin < each.high]
        expected = float(sympy.log(piece.density.subs(x, at + origin)).evalf(20))
        assert segment.logpdf(np.array([at - segment.anchor]))[0] == pytest.approx(
            expected, abs=1e-11
        )


def rescaled(law):
    """Return the law of 7 + 3 X, built from a view or from the parameters; or None."""
    if law.atoms is not None:
        return sd.Empirical(7 + 3 * law.atoms)
    if law.standard:
        power = {"d": 0, "rate": -1, "cov": 2}
        lengths = law.parameters.items()
        return type(law)(**{k: np.multiply(v, sympy.S(3) ** power.get(k, 1)) for k, v in lengths})
    if law.pieces and law.d == 1:
        moved = [(f.subs(x, (x - 7) / 3), x < 7 + 3 * high) for _, high, f in law.pieces.line]
        shapes = [(f.evalf(30) if f.has(sympy.Integral) else f, where) for f, where in moved]
        support = [(7 + 3 * low, 7 + 3 * high) for low, high, _ in law.pieces.line]
        return sd.Density(sympy.Piecewise(*shapes), x, support)
    return None


@having(lambda law: law.atoms is not None or law.standard or (law.pieces and law.d == 1))
def check_a_shift_changes_nothing_and_a_scale_counts_twice(name):
    law = made(name)
    assert sd.scgf(rescaled(law), ALPHA, "1/9") == pytest.approx(sd.scgf(law, ALPHA, 1), rel=1e-9)


@having(lambda law: law.standard)
def check_a_standard_law_is_its_unit_member_scaled(name):
    law = made(name)
    family, length = law.standard
    kind = getattr(sd, family.capitalize())
    unit = kind() if family == "exponential" else kind(law.d)
    assert sd.scgf(law, ALPHA, 1) == pytest.approx(sd.scgf(unit, ALPHA, length**2), rel=1e-11)


@having(lambda law: not isinstance(law, sd.Sampled))
def check_a_pickle_holds_the_arguments_and_no_internal_class(name):
    points, data = points_of(name), pickle.dumps(made(name))
    assert b"symdisp.density" not in data
    assert np.array_equal(pickle.loads(data).draws.sample(np.random.default_rng(1), DRAWS), points)


@pytest.mark.slow
@pytest.mark.parametrize("name", some_quick(LAWS))
def test_the_views_agree(name):
    for check, views in CHECKS.items():
        if views(made(name)):
            check(name)


def test_every_check_applies_to_a_law():
    assert all(any(views(made(name)) for name in LAWS) for views in CHECKS.values())


@cache
def optima(name, N=6, M=3):
    """Return D_max/N^2 of many samples, by trying every subset."""
    points = points_of(name)[: DRAWS // N * N].reshape(DRAWS // N, N, -1)
    subsets = points[:, list(itertools.combinations(range(N), M))]
    return 2 * M**2 * subsets.var(axis=2).sum(axis=-1).max(axis=1) / N**2


def assert_estimate(value, stderr, reference):
    assert abs(value - reference.mean()) <= Z * math.hypot(stderr, stats.sem(reference))


def kappa_1(law, **options):
    return float(sd.cumulant_values(1, law, ALPHA, digits=12, **options)[0])


def legendre_point(law):
    """Return p, Phi(p) and the slope there, which is off by about 1e-8 of itself."""
    p = 1 / kappa_1(law)
    before, value, after = sd.scgf(law, ALPHA, p * np.array([1 - 1e-4, 1, 1 + 1e-4]))
    return p, value, (after - before) / (2e-4 * p)


def scgf(name, law):
    p, value, slope = legendre_point(law)
    assert 0 < slope < value / p < kappa_1(law)  # it is concave, and starts from 0


def rate(name, law, function):
    p, value, slope = legendre_point(law)
    # An error in the slope moves both sides alike, to first order.
    assert function(slope) == pytest.approx(value - p * slope, abs=1e-9)


def optimal_region(name, law):
    region = sd.optimal_region(law, ALPHA)
    if law.atoms is not None:
        distances = np.linalg.norm(law.atoms - region.center, axis=1) / region.radius
        assert np.mean(distances > 1 + 1e-9) <= 0.4 <= np.mean(distances > 1 - 1e-9)
    elif law.facts.symmetric:
        assert integral(law, beyond=region.radius) == pytest.approx(0.4, abs=1e-9)
    else:
        left, right = region.center[0] - float(law.floats.origin) + region.radius * np.r_[-1, 1]
        inside = integral(law, beyond=left) - integral(law, beyond=right)
        assert inside == pytest.approx(0.6, abs=1e-9)


def simulate(name, law):
    run = sd.simulate(law, 6, 3, 1000, order=1, rng=1, workers=1)
    assert_estimate(run.cumulants[0], run.stderr[0], optima(name))


def tail_probability(name, law):
    level = np.quantile(optima(name), 0.7) * (1 - 1e-9)  # off any atom
    found = sd.tail_probability(law, 6, 3, level, samples=500, rng=1)
    assert_estimate(found.probability, found.stderr, optima(name) > level)


def correction(law, formula):
    expected = 10**4 * (kappa_1(law, N=10**4) - kappa_1(law))  # which leaves eight digits
    assert float(formula.evalf(alpha=ALPHA)) == pytest.approx(expected, rel=1e-7)


def predict(name, law):
    if law.floats:  # the mean is off its limit by O(1/N), and the deviation is O(N^-1/2)
        found = sd.predict(law, 500, 200)
        assert abs(found.mean() - kappa_1(law)) < found.std()
    else:  # the mean is promised to a tenth of the deviation
        found = sd.predict(law, 6, 3)
        assert_estimate(found.mean(), 0.1 * found.std() / Z, optima(name))


def close(value, expected):
    assert float(value) == pytest.approx(expected, rel=1e-9)


# Each function of a law, against sampling, quadrature or another function.
CALLS = {
    "simulate": simulate,
    "tail_probability": tail_probability,
    "scgf": scgf,
    "rate_function": lambda name, law: rate(name, law, partial(sd.rate_function, law, ALPHA)),
    "optimal_region": optimal_region,
    "cumulant_values": lambda name, law: assert_mean(
        2 * optima(name, 2, 2), sd.cumulant_values(1, law, 1, digits=8)[0]
    ),
    "balanced_mean_variance": lambda name, law: assert_mean(
        optima(name, 6, 6), sd.balanced_mean_variance(law, 6, 6)[0]
    ),
    "limit_cumulant": lambda _, law: close(
        sd.limit_cumulant(1, law).evalf(alpha=ALPHA), kappa_1(law)
    ),
    "mean_correction": lambda _, law: correction(law, sd.mean_correction(law)),
    "cumulant_correction": lambda _, law: correction(law, sd.cumulant_correction(1, law)),
    "scgf_formula": lambda _, law: close(
        sd.scgf_formula(law).evalf(alpha=ALPHA, p=1), sd.scgf(law, ALPHA, 1)
    ),
    "rate_formula": lambda name, law: rate(
        name, law, lambda at: float(sd.rate_formula(law).evalf(alpha=ALPHA, x=at))
    ),
    "max_moment": lambda name, law: assert_mean(optima(name) ** 2, sd.max_moment(2, 6, 3, law=law)),
    "max_cumulant": lambda name, law: assert_mean(optima(name), sd.max_cumulant(1, 6, 3, law=law)),
    "predict": predict,
}
SLOW = {"predict", "rate_function", "rate_formula", "scgf_formula", "tail_probability"}


def assert_values(name, functions):
    served = sorted(set(functions_for(made(name))) & functions)
    assert served
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of heavy tails
        for function in served:
            CALLS[function](name, made(name))


@pytest.mark.parametrize("name", some_quick(LAWS))
def test_each_quick_function_that_serves_a_law_is_right(name):
    assert_values(name, set(CALLS) - SLOW)


@pytest.mark.parametrize("name", [pytest.param(name, marks=pytest.mark.deep) for name in LAWS])
def test_each_slow_function_that_serves_a_law_is_right(name):
    assert_values(name, SLOW)


@pytest.mark.parametrize("name", [*LAWS, "no views"])
def test_each_other_function_refuses_and_names_those_that_serve(name):
    law = made(name) if name in LAWS else type("Bare", (Law,), {"d": 1})()
    works = functions_for(law)
    arguments = {"N": 6, "M": 3, "samples": 50, "order": 1, "alpha": ALPHA, "p": 1, "x": 1}
    for function in set(NEEDS) - set(works):
        taken = inspect.signature(getattr(sd, function)).parameters
        ending = f"for {function}, got .*; what works for it: {', '.join(works) or 'nothing'}$"
        with pytest.raises(ValueError, match=f"^law must .* {ending}"):
            getattr(sd, function)(law=law, **{k: v for k, v in arguments.items() if k in taken})


@pytest.mark.parametrize(
    "call",
    [
        lambda law: sd.simulate(law, 6, 3, 50, order=3),
        lambda law: sd.cumulant_values(3, law, ALPHA),
        lambda law: sd.limit_cumulant(3, law),
    ],
)
def test_a_new_law_is_refused_its_infinite_cumulants(call):
    with pytest.raises(ValueError, match="order must be at most 2 for this law"):
        call(Student())


@pytest.mark.parametrize(
    "call",
    [
        lambda law: sd.limit_cumulant(1, law),
        lambda law: sd.cumulant_values(1, law, ALPHA),
        lambda law: sd.scgf(law, ALPHA, 1),
    ],
)
def test_pieces_that_are_not_normalised_are_refused(call):
    class Laplace(Law):
        """Its pieces are those of X, where those of |X| are due."""

        d = 1
        pieces = Pieces.of_distance((Piece(sympy.S.Zero, sympy.oo, sympy.exp(-x) / 2),), d)

    with pytest.raises(ValueError, match=r"must be normalised, but .* has the mass 0\.5"):
        call(Laplace())


def test_a_pickle_loads_without_working_anything_out_and_only_if_its_format_is_known():
    copy = pickle.loads(pickle.dumps(made("skewed")))
    assert set(vars(copy)) == {"expr", "x", "support"}
    with pytest.raises(ValueError, match="stored in format 2, by a later symdisp"):
        copy.__setstate__(copy.__getstate__() | {"_format": 2})
