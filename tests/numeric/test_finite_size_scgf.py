"""`scgf(..., N=)`: the determinant in floats, against values that share none of its steps."""

import math

import numpy as np
import pytest
import sympy

import symdisp as sd
from symdisp.numeric.cumulants import expansion_values

x = sympy.Symbol("x")
N = 50


def second_term(law, alpha, p):
    return N * (sd.scgf(law, alpha, p, N=N) - sd.scgf(law, alpha, p))


# Computed apart from the package, in mpmath, from the Laplace transform of |X|^2.
@pytest.mark.parametrize(
    ("law", "alpha", "p", "expected"),
    [
        (sd.Cube(3), "1/4", 5, -0.464215456089359957),
        (sd.Cube(3), "1/4", -5, 0.475502771467260694),
        (sd.Gaussian(cov=np.diag([4, 1, 0.25])), "1/5", "-1/5", 0.942849225197565196),
    ],
)
def test_independent_values(law, alpha, p, expected):
    assert second_term(law, alpha, p) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("d", [1, 3])
def test_all_gaussian_points_give_chi_squared(d):
    p = np.array([-0.2, 0, 0.01, 30])
    expected = (1 - 1 / N) * d / 2 * np.log1p(4 * p)
    assert sd.scgf(sd.Gaussian(d), 1, p, N=N) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "alpha", "p"),
    [
        (sd.Density(x**2 * (1 - x), x, (0, 1)), "2/5", -2),
        (sd.Density(x**2 * (1 - x), x, (0, 1)), 1, 1),
        (sd.Exponential(), "1/2", "1/2000"),
        (sd.Ball(3), "1/4", "1/2"),
        (sd.Radial(1, x, 2, (1, 2)), 1, "-1/50"),
    ],
)
def test_it_is_the_series_of_the_deltas(law, alpha, p):
    delta, tilt = expansion_values(12, law, alpha).delta, float(sympy.Rational(p))
    terms = [-float(value) * (-tilt) ** n / math.factorial(n) for n, value in enumerate(delta, 1)]
    assert abs(terms[-1]) < 1e-11 * abs(terms[0])
    assert second_term(law, alpha, p) == pytest.approx(sum(terms), rel=1e-10)


def test_a_tilt_that_diverges_does_so_at_every_size():
    assert sd.scgf(sd.Exponential(), "1/2", -1, N=N) == -math.inf


@pytest.mark.parametrize(
    ("law", "alpha", "p", "cause"),
    [
        (sd.Density(1, x, [(-2, -1), (1, 2)]), "1/2", 1, "several centres are optimal"),
        (sd.Density(1, x, [(0, 1), (10, 11), (30, 31)]), "1/2", 5, "several centres are optimal"),
        (sd.Density(1, x, [(-3, -2), (-1, 1), (2, 3)]), "3/5", "-1/8", "in a gap of the support"),
        (sd.Density(sympy.Min(1, 2 - abs(x)), x, (-2, 2)), "1/3", "-1e-20", "on a kink or jump"),
        (sd.Uniform(), "2/5", 3000, "the centre is free"),
        (sd.Empirical([0, 2, 6, 7]), "1/2", 1, "must have a density for scgf with N"),
    ],
)
def test_refused_where_the_expansion_fails(law, alpha, p, cause):
    with pytest.raises(ValueError, match=cause):
        sd.scgf(law, alpha, p, N=N)


def test_lost_digits_are_owned_up_to():
    with pytest.warns(RuntimeWarning, match="fewer than ten right digits"):
        sd.scgf(sd.Uniform(), "2/5", 100, N=N)
