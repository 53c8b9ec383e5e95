import pickle

import mpmath
import pytest
import sympy

import symdisp as sd
from symdisp.check import paper
from symdisp.derive.limit.gaussian import a, eta, radial_functional, s, tau, z
from symdisp.formula.special import erfcinv
from symdisp.symbols import alpha, d, ell, p
from tests import reference

ROWS = [row for row in reference.LIMIT_CUMULANT if row.law == "Gaussian" and row.order <= 8]


def kappa(order, dimension):
    return sd.limit_cumulant(order, sd.Gaussian(dimension))


@pytest.mark.parametrize("row", ROWS, ids=str)
def test_reference_values(row):
    assert mpmath.nstr(kappa(row.order, row.d).evalf(30, alpha=row.alpha), 30) == row.value


def test_the_functional_is_made_of_the_gaussian_integrals():
    """Compare with quadrature of the chi density in d = 3, at alpha = 2/5, p = 1/4 and R = 2."""
    with mpmath.workdps(30):
        chi = sympy.lambdify(z, z**2 * sympy.exp(-(z**2) / 2) * sympy.sqrt(2 / sympy.pi), "mpmath")
        inside = mpmath.quad(chi, [0, 2])
        outside = mpmath.quad(lambda r: chi(r) * mpmath.exp(-(r**2) / 5), [2, mpmath.inf])
        expected = -(2 * mpmath.log(outside * 5 / 2) + 3 * mpmath.log(inside * 5 / 3)) / 5
        point = {
            a: sympy.Rational(3, 2),
            alpha: sympy.Rational(2, 5),
            s: sympy.Rational(2, 5),
            z: 2,
        }
        assert abs(radial_functional().subs(point).evalf(30) - expected) < 1e-25


def test_line_agrees_with_direct_implicit_differentiation():
    """Apply d/dp = partial_p - (L_pR / L_RR) partial_R to L itself, written with erf."""
    R = sympy.Symbol("R", positive=True)
    stretch = sympy.sqrt(1 + 4 * alpha * p)
    outside = sympy.erfc(R * stretch / sympy.sqrt(2)) / stretch
    L = -alpha * sympy.log(outside) - (1 - alpha) * sympy.log(sympy.erf(R / sympy.sqrt(2)))
    drift = -L.diff(p, R) / L.diff(R, R)
    derivative = L.diff(p)
    for order in (1, 2, 3):
        if order > 1:
            derivative = derivative.diff(p) + drift * derivative.diff(R)
        at_zero = derivative.xreplace({p: 0}).xreplace({R: sympy.sqrt(2) * tau})
        direct = at_zero.xreplace({sympy.erf(tau): 1 - alpha, sympy.erfc(tau): alpha})
        difference = (-1) ** (order - 1) * direct - kappa(order, 1).expr
        # With erf(tau) replaced, the two sides must agree for unrelated alpha and tau too.
        generic = {alpha: sympy.Rational(17, 101), tau: sympy.Rational(31, 37)}
        scale = kappa(order, 1).expr.subs(generic).evalf(30)
        assert abs((difference.subs(generic) + 1).evalf(60) - 1) < 1e-50 * abs(scale)


def test_line_mean_is_the_papers_and_its_variance_is_not():
    assert kappa(1, 1).where == {tau: erfcinv(alpha)}
    assert sympy.expand(kappa(1, 1).expr - paper.LINE_KAPPA_1) == 0
    excess = sympy.factor(sympy.expand(paper.LINE_KAPPA_2 - kappa(2, 1).expr))
    assert excess == sympy.factor(4 * alpha**3 * (3 - alpha) * (tau - 1))


def test_plane_agrees_with_the_expanded_closed_form_and_the_papers_general_term():
    derivative = paper.PLANE_SCGF
    printed = {1: paper.PLANE_KAPPA_1, 2: paper.PLANE_KAPPA_2}
    for order in range(1, 9):
        derivative = derivative.diff(p)
        derivative = sympy.factor(derivative) if order == 2 else derivative
        expanded = sympy.expand((-1) ** (order - 1) * derivative.subs(p, 0))
        assert sympy.expand(kappa(order, 2).expr) == expanded
        assert sympy.expand(printed.get(order) or paper.plane_kappa(order)) == expanded


def test_plane_general_term_at_a_high_order():
    assert sympy.expand(kappa(40, 2).expr - paper.plane_kappa(40)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 5])
def test_symbolic_dimension_specialises(order):
    general = kappa(order, d).expr
    line = {d: 1, z: tau**2, eta: tau * sympy.exp(-(tau**2)) / sympy.sqrt(sympy.pi)}
    plane = {d: 2, z: -sympy.log(alpha), eta: -alpha * sympy.log(alpha)}
    for dimension, values in [(1, line), (2, plane), (7, {d: 7})]:
        assert sympy.expand(general.xreplace(values) - kappa(order, dimension).expr) == 0


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2, 3, 10])
def test_alpha_one_gives_the_chi_square_cumulants_and_is_the_limit(dimension):
    for order in (1, 2, 3, 6):
        expected = 2**order * 2 ** (order - 1) * sympy.factorial(order - 1) * dimension
        assert kappa(order, dimension).exact(alpha=1) == expected
        assert kappa(order, d).evalf(alpha=1, d=dimension) == expected
        nearly = kappa(order, dimension).evalf(alpha=1 - sympy.Rational(1, 10**30))
        assert abs(nearly / int(expected) - 1) < 1e-15


def test_sigma_scales_each_order():
    wide = sd.limit_cumulant(3, sd.Gaussian(3, sigma=sympy.sqrt(2)))
    assert sympy.expand(wide.expr - 8 * kappa(3, 3).expr) == 0
    assert wide.exact(alpha=1) == 8 * kappa(3, 3).exact(alpha=1)


@pytest.mark.parametrize("dimension", [1, 2, 3, d])
def test_hopeless_orders_are_refused(dimension):
    with pytest.raises(ValueError, match=r"order must be at most \d+ .* cumulant_values"):
        kappa(1000, dimension)


def test_the_general_terms_in_the_plane_are_the_papers_and_that_of_the_theory():
    assert sympy.expand(kappa(ell, 2).expr - paper.plane_kappa(ell)) == 0
    delta = sympy.factorial(ell - 1) * (4 * alpha) ** ell * (alpha**ell - 3) / 2
    assert sympy.expand(sd.cumulant_correction(ell, sd.Gaussian(2)).expr - delta) == 0


@pytest.mark.parametrize("function", [sd.limit_cumulant, sd.cumulant_correction])
def test_a_general_term_gives_every_order_of_the_recurrence(function):
    law = sd.Gaussian(2, sigma="3/2")
    general = pickle.loads(pickle.dumps(function("ell", law)))
    for order, fraction in [(1, "2/5"), (2, 1), (3, "1/7"), (17, "2/5")]:
        single = function(order, law)
        assert general.exact(alpha=fraction, ell=order) == single.exact(alpha=fraction)
        assert general(alpha=0.3, ell=order) == pytest.approx(single(alpha=0.3), rel=6e-16)
    with pytest.raises(ValueError, match="ell must be an integer"):
        general.exact(alpha=1, ell=0)


@pytest.mark.parametrize("law", [sd.Gaussian(1), sd.Gaussian(d), sd.Ball(2)], ids=str)
def test_no_other_law_has_a_general_term(law):
    with pytest.raises(ValueError, match="only for a Gaussian with d = 2"):
        sd.limit_cumulant(ell, law)


def test_the_order_is_not_mistaken_for_a_sigma_of_the_same_name():
    with pytest.raises(ValueError, match="symbol named ell"):
        sd.limit_cumulant(ell, sd.Gaussian(2, sympy.Symbol("ell", positive=True)))
