"""The values that gaussian_limit.py returns."""

import decimal
import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import sympy

import symdisp as sd
from tests import reference
from tests.emit.module_references import (
    CROWD,
    TOLERANCE,
    both_paths,
    correction_values,
    from_log_odds,
    gaussian_scales,
    gaussian_values,
    load,
    logarithmic_alphas,
    rate_value,
    scgf_value,
    sign_changes,
    worst_error,
)
from tests.marks import deep

PARAMETERS = [
    (0.4, 1),
    (1.0, 3),
    (1e-12, 2),
    (1 - 1e-12, 100),
    deep(1e-12, 100),
    deep(1 - 1e-12, 1),
    deep(1e-17, 1),
    deep(1e-4, 30),
    deep(0.97, 300),
]


@pytest.fixture
def module():
    return load("gaussian_limit")


def assert_cumulants(alphas, d, highest=8):
    module, expected = load("gaussian_limit", highest), gaussian_values(alphas, d, highest)
    assert worst_error(both_paths(module.radius, alphas, d), expected[0]) <= TOLERANCE
    for order in range(1, highest + 1):
        values = both_paths(module.cumulant, order, alphas, d)
        assert worst_error(values, expected[order]) <= TOLERANCE, order


@pytest.mark.parametrize(
    "row", [row for row in reference.LIMIT_CUMULANT if row.law == "Gaussian" and row.order <= 8]
)
def test_reference_cumulants(module, row):
    alpha, expected = Fraction(row.alpha), float(row.value)
    assert worst_error(module.cumulant(row.order, alpha, row.d), expected) <= TOLERANCE
    assert worst_error(gaussian_values([alpha], row.d)[row.order], expected) <= TOLERANCE


@pytest.mark.parametrize("row", [r for r in reference.LARGE_DEVIATIONS if r.law == "Gaussian"])
def test_reference_large_deviations(module, row):
    alpha, p, x = (float(Fraction(each)) for each in (row.alpha, row.p, row.x))
    for scgf, rate in (module.scgf, module.rate_function), (scgf_value, rate_value):
        assert worst_error(scgf(alpha, p, row.d), float(row.scgf)) <= TOLERANCE
        assert worst_error(rate(alpha, x, row.d), float(row.rate)) <= TOLERANCE


@pytest.mark.parametrize("d", [1, 2, 3, 100])
def test_cumulants_and_radius(d):
    assert_cumulants(np.append(logarithmic_alphas(5), 0.03), d)


def assert_corrections(alphas, law, highest):
    function = load("gaussian_limit", max(highest, 8)).correction
    for order, expected in enumerate(correction_values(law, alphas, highest), 1):
        assert worst_error(both_paths(function, order, alphas, law.d), expected) <= TOLERANCE, order


@pytest.mark.parametrize("d", [1, 2, deep(3), deep(30)])
def test_corrections_are_those_of_the_engine_for_any_density(d):
    r = sympy.Symbol("r")
    law = sd.Radial(sympy.exp(-(r**2) / 2), r, d, (0, sympy.oo))
    assert_corrections(np.array([1e-12, 0.4, 1 - 1e-12, 1]), law, 4)


@pytest.mark.deep
@pytest.mark.parametrize(("d", "highest"), [(1, 12), (7, 12), (100, 8), (10**4, 4)])
def test_corrections_at_high_orders_and_extreme_fractions(d, highest):
    assert_corrections(np.array([1e-300, 1e-17, 0.03, 0.9, 1 - 2**-53]), sd.Gaussian(d), highest)


@pytest.mark.deep
def test_a_correction_next_to_its_zero(module):
    law, function = sd.Gaussian(1000), partial(module.correction, 6, d=1000)
    zeros = sign_changes(function, np.linspace(0.001, 0.999, 12))
    assert zeros.size
    alphas = np.outer(zeros, [1, 1 - 1e-9, 1 - 1e-5]).ravel()
    nearby = [from_log_odds(np.log(k * alphas / (1 - alphas))) for k in (0.99, 1.01)]
    scales = np.max([abs(correction_values(law, each, 6)[-1]) for each in nearby], axis=0)
    expected = correction_values(law, alphas, 6)[-1]
    assert worst_error(both_paths(function, alphas), expected, scales) <= TOLERANCE


def test_every_dimension(module):
    rng = np.random.default_rng(0)
    alphas, dimensions = from_log_odds(rng.uniform(-27.7, 27.7, 100)), np.arange(1, 101)
    expected = np.hstack([gaussian_values([a], d) for a, d in np.broadcast(alphas, dimensions)])
    for order in range(1, 9):
        values = module.cumulant(order, alphas, dimensions)
        assert worst_error(values, expected[order]) <= TOLERANCE


@pytest.mark.deep
@pytest.mark.parametrize("d", [1, 2, 7, 50])
def test_up_to_the_highest_order_that_builds(d):
    assert_cumulants(logarithmic_alphas(15), d, highest=12)


@pytest.mark.parametrize(
    ("order", "d", "alphas"),
    [
        (12, 2, [1e-12, 0.4, 1]),
        (30, 1, [1 - 2**-53]),
        deep(30, 2, [1e-9, 0.4, 1 - 1e-12]),
        deep(30, 100, [0.9]),
        deep(60, 3, [1e-4, 1]),
    ],
)
def test_orders_above_that_of_the_build(order, d, alphas):
    module, law = load("gaussian_limit", 4), sd.Gaussian(d)
    kappa = [float(sd.cumulant_values(order, law, Fraction(alpha))[-1]) for alpha in alphas]
    assert worst_error(both_paths(module.cumulant, order, alphas, d), kappa) <= TOLERANCE
    delta = correction_values(law, alphas, order)[-1]
    assert worst_error(both_paths(module.correction, order, alphas, d), delta) <= TOLERANCE


@pytest.mark.deep
def test_an_array_whose_slow_curve_is_beyond_the_floats(module):
    expected = float(sd.cumulant_values(140, sd.Gaussian(), Fraction(0.01))[-1])
    assert worst_error(module.cumulant(140, [0.01] * CROWD, 1), expected) <= TOLERANCE


@pytest.mark.parametrize("order", [0, 1001])
def test_orders_out_of_range(module, order):
    for function in module.cumulant, module.correction:
        with pytest.raises(ValueError, match=f"order must be from 1 to 1000, got {order}"):
            function(order, 0.4, 1)


@pytest.mark.deep
def test_far_beyond_the_usual_range():
    assert_cumulants(np.array([1e-30, 1e-100, 1e-300, 5e-324]), 3)
    assert_cumulants(np.array([1e-12, 0.4, 1 - 1e-12]), 10**4)
    assert_cumulants(np.array([0.4]), 10**6, highest=2)


@pytest.mark.parametrize("d", [1, 2, 50])
def test_one_minus_alpha_is_not_rounded(d):
    """In floats, 1 - 1e-17 is 1, and the radius would be infinite."""
    assert_cumulants(np.array([1e-17]), d)


@pytest.mark.parametrize("d", [1, 3])
def test_powers_of_one_minus_alpha_are_not_expanded(d):
    assert_cumulants(np.array([0.999999, 1 - 2**-53]), d)


@pytest.mark.parametrize(("order", "d"), [(6, 1000), deep(8, 1000), deep(8, 10**4)])
def test_next_to_a_zero(module, order, d):
    """Up to order 8, the cumulants change sign only in hundreds of dimensions."""
    function = partial(module.cumulant, order, d=d)
    zeros = sign_changes(function, np.linspace(0.001, 0.999, 12))
    assert zeros.size
    alphas = np.outer(zeros, [1, 1 - 1e-9, 1 - 1e-5]).ravel()
    expected, scales = gaussian_values(alphas, d)[order], gaussian_scales(alphas, d)[order]
    assert worst_error(both_paths(function, alphas), expected, scales) <= TOLERANCE


@pytest.mark.parametrize("d", [1, 2])
def test_a_large_array_needs_few_roots(module, monkeypatch, d):
    alphas, roots, threshold = np.linspace(0.1, 0.9, 10**5), [], module._threshold
    monkeypatch.setattr(module, "_threshold", lambda *given: roots.append(1) or threshold(*given))
    values = module.cumulant(4, alphas, d)
    assert len(roots) < 500
    picked = np.r_[0 : alphas.size : 4999, -1]
    assert worst_error(values[picked], gaussian_values(alphas[picked], d)[4]) <= TOLERANCE


@pytest.mark.parametrize(("alpha", "d"), PARAMETERS)
def test_scgf_near_zero_near_the_edge_and_far_out(module, alpha, d):
    edge = -1 / (4 * alpha)
    p = edge * np.array([1e-30, -1e-15, 1e-6, 0.5, 1 - 1e-8, -3, -1e9])
    p = np.append(p, np.nextafter(edge, 0))
    expected = [scgf_value(alpha, each, d) for each in p]
    assert worst_error(both_paths(module.scgf, alpha, p, d), expected) <= TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "d"), PARAMETERS)
def test_rate_near_the_mean_and_far_out(module, alpha, d):
    x = module.cumulant(1, alpha, d) * np.array([1, 1 + 3e-16, 1 - 1e-9, 1.001, 0.7, 1e-9, 1e9])
    expected = [rate_value(alpha, each, d) for each in x]
    assert worst_error(both_paths(module.rate_function, alpha, x, d), expected) <= TOLERANCE


@pytest.mark.parametrize("alpha", [0.25, 1])
def test_outside_the_domain(module, alpha):
    edge, inf = -1 / (4 * alpha), math.inf
    p = np.array([-inf, -1e300, np.nextafter(edge, -inf), edge, 0, inf])
    assert both_paths(module.scgf, alpha, p, 2).tolist() == [[-inf] * 4 + [0, inf]] * 2
    x = np.array([-inf, -1, -5e-324, 0, inf])
    assert both_paths(module.rate_function, alpha, x, 2).tolist() == [[inf] * 5] * 2


def test_the_edge_is_that_of_the_exact_arguments(module):
    """In floats 4 alpha p is -1 in both cases. In truth one is just below, and one just above."""
    p = -1 / (4 * 0.13)
    assert 4 * 0.1 * -2.5 == 4 * 0.13 * p == -1
    assert module.scgf(0.1, -2.5, 1) == -math.inf
    assert worst_error(module.scgf(0.13, p, 1), scgf_value(0.13, p, 1)) <= TOLERANCE


@pytest.mark.deep
def test_the_ends_of_the_floats(module):
    mean = module.cumulant(1, 0.4, 3)
    assert worst_error(both_paths(module.scgf, 0.4, [1e-300], 3), mean * 1e-300) <= TOLERANCE
    far = np.array([1e-300, 1e300])
    rates = [rate_value(0.4, x, 3) for x in far]
    assert worst_error(both_paths(module.rate_function, 0.4, far, 3), rates) <= TOLERANCE
    assert worst_error(module.scgf(0.4, 1e300, 3), scgf_value(0.4, 1e300, 3)) <= TOLERANCE
    assert both_paths(module.rate_function, 1e-12, [1e308], 3).tolist() == [[math.inf]] * 2


def test_the_callers_settings_do_not_matter(module):
    def values():
        module._fitted.cache_clear()
        return module.cumulant(2, 1e-200, 3), *module.scgf(0.4, [0.1] * CROWD, 3)

    expected = values()
    strict = decimal.Context(prec=3, traps=[decimal.Inexact, decimal.FloatOperation])
    with decimal.localcontext(strict), np.errstate(all="raise"):
        assert values() == expected
        assert decimal.getcontext().prec == 3


def test_a_root_that_is_not_found_raises(module, monkeypatch):
    one = decimal.Decimal(1)  # the equation's two sides jump past each other at z = 2
    monkeypatch.setattr(module, "_hazards", lambda z, d: (one, one if z < 2 else 9 * one, one))
    with pytest.raises(ArithmeticError, match="no radius was found"):
        module.radius(0.4, 1)
