"""The SCGF and the rate function as formulas. tests/check compares them with the paper's forms."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational, exp, oo

import symdisp as sd
from symdisp.symbols import alpha, d, p, x
from tests.marks import deep
from tests.reference import LARGE_DEVIATIONS

r = sympy.Symbol("r")
HALF = sympy.S.Half


def close(actual, expected, digits):
    with mpmath.workdps(digits + 10):
        return abs(mpmath.mpf(actual) / mpmath.mpf(expected) - 1) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize("row", LARGE_DEVIATIONS, ids=lambda row: f"{row.law}{row.d}")
def test_reference_values_to_their_last_digits(row):
    law = sd.Uniform() if row.law == "Uniform" else getattr(sd, row.law)(row.d)
    scgf = sd.scgf_formula(law)
    assert close(scgf.evalf(30, alpha=row.alpha, p=row.p), row.scgf, 29)
    point = {alpha: Rational(row.alpha), p: Rational(row.p)}
    assert close(sympy.diff(scgf, p).subs(point).evalf(30), row.x, 29)
    # The 30 digits of x leave Psi an error of p x 1e-30, which is up to 60 times that of Psi.
    assert close(sd.rate_formula(law).evalf(30, alpha=row.alpha, x=row.x), row.rate, 27)


# The numerical solver searches over centres too, so it also checks that the best one is 0.
LAWS = [
    deep(sd.Gaussian(1, "3/2")),
    sd.Uniform(0, 3),
    deep(sd.Gaussian(2, "1/2")),
    deep(sd.Gaussian(7)),
    deep(sd.Ball(2)),
    deep(sd.Ball(5, "1/3")),
    deep(sd.Density(sympy.Piecewise((3, abs(r) < 1), (1, True)), r, (-2, 2))),
    deep(sd.Radial(sympy.cos(r), r, 2, (0, sympy.pi / 2))),
    deep(sd.Radial(exp(-r), r, 3, (0, oo))),
]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_both_agree_with_the_numerical_solver(law):
    fractions, tilts = np.array([[0.3], [1]]), [-4, -0.05, 0, 2]
    expected = sd.scgf(law, fractions, tilts)
    assert sd.scgf_formula(law)(fractions, tilts) == pytest.approx(expected, rel=1e-10, abs=0)
    levels = sd.limit_cumulant(1, law)(fractions) * [[0, 0.6], [1.3, -1]]
    expected = sd.rate_function(law, fractions, levels)
    assert sd.rate_formula(law)(fractions, levels) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.deep
@pytest.mark.parametrize("law", [sd.Gaussian(3, "1e30"), sd.Ball(3, "1e-20")], ids=str)
@pytest.mark.parametrize("fraction", ["1e-12", "0.999999999999"])
def test_far_tilts_and_scales(law, fraction):
    unit, near_one = Fraction(str(law.standard.length)) ** 2, 1 - Fraction("1e-12")
    lowest = -(10**15) if law.facts.diameter.is_finite else -near_one / (4 * Fraction(fraction))
    tilts = [each / unit for each in (lowest, Fraction("1e-40"), 10**15)]
    expected = sd.scgf(law, fraction, tilts)
    assert sd.scgf_formula(law)(fraction, tilts) == pytest.approx(expected, rel=1e-10, abs=0)
    mean = Fraction(str(sd.limit_cumulant(1, law).evalf(alpha=fraction)))
    expected = sd.rate_function(law, fraction, mean / 10**12)
    assert sd.rate_formula(law)(fraction, mean / 10**12) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "order"),
    [
        (sd.Uniform(), 3),
        deep(sd.Gaussian(d), 2),
        deep(sd.Gaussian(1), 3),
        deep(sd.Gaussian(2), 5),
        deep(sd.Gaussian(3, 2), 3),
        deep(sd.Ball(3), 5),
        deep(sd.Ball(d), 4),
        deep(sd.Radial(exp(-r), r, 3, (0, oo)), 3),
    ],
    ids=str,
)
def test_the_series_gives_the_cumulants(law, order):
    series, size = (
        sympy.series(sd.scgf_formula(law), p, 0, order + 1),
        {"d": 4} if law.d == d else {},
    )
    assert series.removeO().subs(p, 0) == 0
    for k in range(1, order + 1):
        found = series.coeff(p, k).xreplace({alpha: Rational(2, 5), d: sympy.S(4)})
        kappa = sd.limit_cumulant(k, law).evalf(25, alpha="2/5", **size)
        assert close(-((-1) ** k) * math.factorial(k) * found.evalf(25), kappa, 23)


@pytest.mark.deep
def test_series_of_the_rate_and_away_from_zero():
    law = sd.Uniform()
    mean, second, third = (sd.limit_cumulant(k, law).exact(alpha=HALF) for k in (1, 2, 3))
    rate = sympy.sympify(sd.rate_formula(law)).subs(alpha, HALF)
    expected = (x - mean) ** 2 / (2 * second) - third * (x - mean) ** 3 / (6 * second**3)
    assert sympy.expand(sympy.series(rate, x, mean, 4).removeO() - expected) == 0
    scgf = sympy.sympify(sd.scgf_formula(law)).subs(alpha, HALF)
    bend = sympy.series(scgf.subs(p, 1 + p), p, 0, 3).coeff(p, 2)
    assert close(2 * bend.evalf(20), scgf.diff(p, 2).subs(p, 1).evalf(20), 19)
    with pytest.raises(sympy.PoleError):
        sympy.series(rate, x, 0, 2)
    with pytest.raises(sympy.PoleError):
        sympy.series(sympy.sympify(sd.scgf_formula(law)).subs(alpha, 2), p, 0, 2)


@pytest.mark.deep
def test_the_slope_of_the_rate_is_minus_the_tilt():
    row = LARGE_DEVIATIONS[2]
    slope = sympy.diff(sd.rate_formula(sd.Uniform()), x)
    assert close(slope.subs({alpha: HALF, x: Rational(row.x)}).evalf(25), -int(row.p), 24)


@pytest.mark.parametrize("law", [sd.Gaussian(1), sd.Gaussian(2), sd.Gaussian(3)], ids=str)
def test_special_values_of_the_gaussian(law):
    scgf, rate = sd.scgf_formula(law), sd.rate_formula(law)
    assert [scgf.exact(alpha="1/2", p=each) for each in (-1, "-1/2", 0)] == [-oo, -oo, 0]
    assert scgf.evalf(alpha=1, p="-1/4") == -mpmath.inf
    assert scgf.evalf(alpha=1, p=2) == pytest.approx(law.d / 2 * math.log(9), rel=1e-15)
    assert rate.exact(alpha="1/2", x=0) == oo
    for fraction in "1/2", 1:
        assert rate.evalf(alpha=fraction, x=sd.limit_cumulant(1, law).exact(alpha=fraction)) == 0


@pytest.mark.deep
def test_the_rate_is_zero_at_the_mean_only_and_infinite_from_the_top():
    rate, step = sd.rate_formula(sd.Uniform()), Fraction(1, 10**80)
    assert list(rate([["1/2"], [1]], [["7/96", "1/8"], ["1/6", "1/2"]]).flat) == [0, math.inf] * 2
    variance = sd.limit_cumulant(2, sd.Uniform())(alpha="1/2")
    assert rate("1/2", Fraction(7, 96) + step) == pytest.approx(1e-160 / (2 * variance), 1e-15, 0)


def test_a_mean_written_in_another_form_is_still_the_mean():
    mean = 1 + sympy.log(6) - sympy.log(3)  # 4 alpha^2 (1 - log alpha)
    rate = sd.rate_formula(sd.Gaussian(2))
    assert rate.evalf(alpha="1/2", x=mean) == 0
    assert rate.evalf(alpha="1/2", x=mean + Rational(1, 10**200)) > 0


def test_symbols_for_the_dimension_and_the_scale():
    sigma = sympy.Symbol("sigma")
    general = sd.rate_formula(sd.Gaussian(d, sigma))
    assert general(0.4, 1, 2, 1.5) == sd.rate_formula(sd.Gaussian(2, 1.5))(0.4, 1)
    ball = sd.scgf_formula(sd.Ball(d, r))
    assert ball(alpha=0.4, p=-2, d=1, r=0.5) == sd.scgf_formula(sd.Uniform())(0.4, -2)
    with pytest.raises(ValueError, match="symbol named x"):
        sd.rate_formula(sd.Ball(2, sympy.Symbol("x")))


@pytest.mark.deep
def test_a_high_dimension_where_the_inner_mass_is_tiny():
    expected = sd.scgf(sd.Gaussian(10**4), 0.5, 1)  # F is exp(-3000) at the root
    assert sd.scgf_formula(sd.Gaussian(d))(0.5, 1, 10**4) == pytest.approx(expected, rel=1e-10)


def test_exact_values_and_lambdify_have_the_same_digits():
    scgf, row = sd.scgf_formula(sd.Uniform()), LARGE_DEVIATIONS[2]
    assert close(scgf.exact(alpha=row.alpha, p=row.p).evalf(30), row.scgf, 29)
    assert close(sympy.lambdify((alpha, p), scgf)(0.5, -3), row.scgf, 15)
    assert isinstance(sympy.sympify(scgf).subs({alpha: 2, p: 1}).evalf(), type(sympy.sympify(scgf)))


@pytest.mark.deep
def test_a_user_density_with_a_free_x_keeps_its_own_variable():
    law = sd.Density(1 - abs(x - 5), x, (4, 6))
    rate = sympy.sympify(sd.rate_formula(law)).subs({alpha: HALF, x: Rational(1, 10)})
    assert float(rate.evalf(10)) == pytest.approx(sd.rate_function(law, 0.5, 0.1), rel=1e-9)


@pytest.mark.deep
def test_the_edge_of_a_user_density_is_exact_or_absent():
    law = sd.Density(exp(-sympy.pi * r**2) / (1 + r**2), r, (-oo, oo))
    assert "-oo for p < -pi/(2*alpha)" in repr(sd.scgf_formula(law))
    law = sd.Radial(exp(-(r**4)), r, 3, (0, oo))
    assert sd.scgf_formula(law)(0.3, -40) == pytest.approx(sd.scgf(law, 0.3, -40), rel=1e-10)


@pytest.mark.deep
def test_a_tilt_may_converge_at_its_edge():
    law = sd.Density(exp(-(r**2) - abs(r)), r, (-oo, oo))
    edge = sd.scgf_formula(law)("1/2", [-1, "-1.000001"])
    assert edge == pytest.approx([sd.scgf(law, "1/2", -1), -math.inf], rel=1e-10)
    with pytest.raises(ValueError, match="infinite variance under the lowest tilt"):
        sd.rate_formula(law)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda: sd.Exponential(), "symmetric under rotation"),
        (lambda: sd.Cube(2), "symmetric under rotation"),
        (lambda: sd.Density(1, r, [(-2, -1), (1, 2)]), "best centre may move"),
        (lambda: sd.Radial(1 + r, r, 2, (0, 1)), "best centre may move"),
        # It rises only within 0.01 of r = 1/2.
        deep(
            lambda: sd.Radial(1 - (r - HALF) ** 3 + r / 3000, r, 2, (0, 1)), "best centre may move"
        ),
        deep(lambda: sd.Radial(1 + 1000 * exp(-20 * r), r, 3, (0, 1)), "radius may jump"),
    ],
)
def test_a_law_without_a_formula_is_refused_with_the_cause(law, cause):
    with pytest.raises(ValueError, match=cause):
        sd.scgf_formula(law())


@pytest.mark.parametrize("law", [sd.Gaussian(d), sd.Ball(3)], ids=str)
def test_a_pickle_keeps_the_roots_and_the_special_cases(law):
    rate = sd.rate_formula(law)
    copy = pickle.loads(pickle.dumps(rate))
    assert (copy, copy.latex()) == (rate, rate.latex())
    point = {"alpha": 1, "x": [0, 1]} | ({"d": 3} if law.d == d else {})
    assert list(copy(**point)) == list(rate(**point))


def test_a_scale_may_share_its_name_with_a_symbol_of_the_derivation():
    expected = sd.rate_formula(sd.Gaussian(sigma=2))(alpha="2/5", x=1)
    for name in "FK":
        rate = sd.rate_formula(sd.Gaussian(sigma=sympy.Symbol(name, positive=True)))
        assert rate(alpha="2/5", x=1, **{name: 2}) == pytest.approx(expected, rel=1e-15)
    with pytest.raises(ValueError, match="symbol named R_0"):
        sd.rate_formula(sd.Ball(3, radius=sympy.Symbol("R_0", positive=True)))
