"""The formulas for the square, against the inversion of its Laplace transform."""

import pickle

import mpmath
import pytest
import sympy

import symdisp as sd
from symdisp.symbols import alpha

SQUARE, CORNERS = sd.Cube(2, side=3), 1 - sympy.pi / 4


@pytest.mark.slow
@pytest.mark.parametrize("fraction", ["1/1000", "0.2146", "0.2147", 1])
def test_formulas_agree_with_the_numbers(fraction):
    N, order = 10**4, 4
    kappa, finite = (sd.cumulant_values(order, SQUARE, fraction, 30, N=n) for n in (None, N))
    with mpmath.workdps(40):
        for n in (1, order):
            limit = sd.limit_cumulant(n, SQUARE).evalf(30, alpha=fraction)
            correction = sd.cumulant_correction(n, SQUARE).evalf(30, alpha=fraction)
            assert abs(limit / kappa[n - 1] - 1) < 1e-29
            assert abs((limit + correction / N) / finite[n - 1] - 1) < 1e-29


def test_the_branches_meet_where_the_circle_touches_the_sides():
    formula = sd.limit_cumulant(3, SQUARE)
    inside = formula.expr.args[1].expr.subs(alpha, CORNERS)
    assert sympy.cancel(formula.exact(alpha=CORNERS) - inside) == 0
    for value in formula.evalf(alpha=CORNERS), sd.cumulant_values(3, SQUARE, CORNERS)[2]:
        assert float(value) == pytest.approx(float(inside), rel=1e-15)


def test_the_side_may_be_a_symbol():
    side = sympy.Symbol("L", positive=True)
    formula = sd.mean_correction(sd.Cube(2, side))
    assert formula.exact(alpha="1/10", L=3) == sd.mean_correction(SQUARE).exact(alpha="1/10")
    assert pickle.loads(pickle.dumps(formula)) == formula


def test_the_threshold_has_a_derivative():
    formula, at, step = sd.limit_cumulant(2, SQUARE), sympy.Rational(1, 10), sympy.S(10) ** -12
    with mpmath.workdps(40):
        rise = formula.evalf(40, alpha=at + step) - formula.evalf(40, alpha=at - step)
    slope = sympy.diff(formula, alpha).evalf(subs={alpha: at})
    assert float(slope) == pytest.approx(float(rise / (2 * step)), rel=1e-14)
