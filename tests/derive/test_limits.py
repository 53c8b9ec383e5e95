import pickle

import mpmath
import pytest
import sympy
from flint import fmpq
from sympy import Rational, exp, oo

import symdisp as sd
from symdisp.derive.finite.balanced import uniform_limit
from symdisp.derive.limit.ball import ball_partial_moments, ball_term
from symdisp.derive.limit.series import DELTA, KAPPA
from symdisp.derive.polynomials import Quotient, generators
from symdisp.symbols import alpha, d
from tests import reference

r = sympy.Symbol("r")
LAPLACE_3D = sd.Radial(exp(-r), r, 3, (0, oo))
TRAPEZIUM = sd.Density(sympy.Min(1, 2 - abs(r)), r, (-2, 2))


def agree(first, second, digits=28):
    with mpmath.workdps(digits + 20):
        return abs(mpmath.mpf(first) / mpmath.mpf(second) - 1) < 10**-digits


@pytest.mark.parametrize("order", range(1, 7))
def test_uniform_cumulants_from_the_scgf_are_the_limits_of_the_finite_forms(order):
    terms = uniform_limit(order).terms()
    limit = sum(Rational(int(c.p), int(c.q)) * alpha ** int(k) for (k,), c in terms)
    assert sympy.expand(sd.limit_cumulant(order, sd.Uniform()).expr - limit) == 0


@pytest.mark.parametrize("row", [row for row in reference.LIMIT_CUMULANT if row.order < 10])
def test_reference_values(row):
    law = sd.Uniform() if row.law == "Uniform" else getattr(sd, row.law)(row.d)
    assert agree(sd.limit_cumulant(row.order, law).evalf(30, alpha=row.alpha), row.value, 23)


def test_a_cumulant_scales_as_a_power_of_the_length_wherever_the_interval_lies():
    def third(law):
        return sd.limit_cumulant(3, law).exact(alpha="7/8")

    assert third(sd.Uniform(4, 7)) == 3**6 * third(sd.Uniform())
    assert third(sd.Ball(3, sympy.sqrt(2))) == 2**3 * third(sd.Ball(3))
    assert third(sd.Ball(1)) == third(sd.Uniform(-1, 1))


@pytest.mark.slow
@pytest.mark.parametrize("fraction", ["1e-30", "2/5", 1])
@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_ball_with_symbolic_and_fixed_dimension_and_as_a_radial_law(dimension, fraction):
    value = sd.limit_cumulant(6, sd.Ball(d)).evalf(30, alpha=fraction, d=dimension)
    for law in sd.Ball(dimension), sd.Radial(1, r, dimension, (0, 1)):
        assert agree(sd.limit_cumulant(6, law).evalf(30, alpha=fraction), value)


@pytest.mark.parametrize("fraction", ["2/5", "0.999999", 1])
def test_the_general_formula_reproduces_the_gaussian_recurrence(fraction):
    general = sd.limit_cumulant(6, sd.Radial(exp(-(r**2) / 8), r, 3, (0, oo)))
    fast = sd.limit_cumulant(6, sd.Gaussian(3, sigma=2))
    assert agree(general.evalf(30, alpha=fraction), fast.evalf(30, alpha=fraction))


@pytest.mark.parametrize("fraction", ["1/4", "1/2", 1])
@pytest.mark.parametrize("law", [TRAPEZIUM, sd.Density(1 / sympy.cosh(r - 2), r, (-oo, oo))])
def test_formula_for_a_symmetric_density_matches_the_numbers(law, fraction):
    value = sd.limit_cumulant(4, law).evalf(alpha=fraction)
    assert agree(value, sd.cumulant_values(4, law, fraction)[-1], 15)


def test_where_says_in_plain_sympy_what_is_evaluated():
    formula = sd.limit_cumulant(4, LAPLACE_3D)
    where = {str(symbol): definition for symbol, definition in formula.where.items()}
    assert list(where) == ["I_1", "I_2", "I_3", "I_4", "g_0", "g_1", "R"]
    radius = where["R"].subs(alpha, Rational(2, 5)).evalf(30)
    assert abs(sympy.uppergamma(3, radius) / 2 - Rational(2, 5)) < 1e-28
    for name in "I_1", "g_0", "g_1":
        (symbol,) = where[name].free_symbols
        at_two = where[name].subs(symbol, 2)
        printed = at_two._definition()
        assert agree(at_two.evalf(30), (printed if name == "I_1" else printed.doit()).evalf(30))


def test_exact_values_of_a_users_formula_evaluate_and_pickle():
    formula = pickle.loads(pickle.dumps(sd.limit_cumulant(3, LAPLACE_3D)))
    assert agree(formula.exact(alpha="2/5").evalf(30), formula.evalf(30, alpha="2/5"))
    assert formula.exact(alpha=1) == 8 * (20160 - 3 * 360 * 12 + 2 * 12**3)
    assert r"R = \min" in formula.latex()


def test_a_vanishing_cumulant_is_exactly_zero():
    assert sd.limit_cumulant(3, sd.Ball(d)).evalf(alpha=1, d=2) == 0
    assert sd.limit_cumulant(3, sd.Radial(1, r, 2, (0, 1))).evalf(alpha=1) == 0


def test_a_threshold_on_a_kink_or_in_a_gap_is_refused():
    with pytest.raises(ValueError, match="on a kink"):
        sd.limit_cumulant(4, TRAPEZIUM).evalf(alpha="1/3")
    with pytest.raises(ValueError, match="in a gap"):
        sd.limit_cumulant(2, sd.Radial(1, r, 1, [(0, 1), (2, 3)])).evalf(alpha="1/2")


@pytest.mark.parametrize(
    ("order", "law", "message"),
    [
        (0, sd.Uniform(), "at least 1"),
        (10**6, sd.Uniform(), "at most .* cumulant_values"),
        (50, sd.Ball(d), "at most .* symbolic d.* cumulant_values"),
        (50, LAPLACE_3D, "at most .* cumulant_values"),
        (2, sd.Exponential(), "symmetric.* cumulant_values"),
        (2, sd.Empirical([0, 1]), "have a density in SymPy"),
        (2, sd.Radial(r**-7, r, 3, (1, oo)), "moment of order 4 diverges"),
    ],
)
def test_refusals(order, law, message):
    with pytest.raises(ValueError, match=message):
        sd.limit_cumulant(order, law)


@pytest.mark.parametrize("term", [KAPPA, DELTA])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_the_recurrence_of_the_ball_gives_the_polynomials_of_the_general_engine(term, order):
    t, size, fraction = map(Quotient.of, generators("t", "d", "alpha"))
    moments = ball_partial_moments(order, term.coefficients(order), size, fraction, t)
    assert ball_term(term, order, size / 2, fraction, t) == sum(term.parts(moments, size))


@pytest.mark.parametrize("term", [KAPPA, DELTA])
@pytest.mark.parametrize(("dimension", "radius"), [(1, fmpq(3, 5)), (3, fmpq(1, 2)), (4, fmpq(0))])
def test_the_recurrence_of_the_ball_agrees_at_a_high_order(term, dimension, radius):
    order, size, fraction, t = 40, fmpq(dimension), 1 - radius**dimension, radius**2
    moments = ball_partial_moments(order, term.coefficients(order) if t else 0, size, fraction, t)
    assert ball_term(term, order, size / 2, fraction, t) == sum(term.parts(moments, size))
