"""The 1/N terms as numbers, and what the cumulants ask of a law's partial moments."""

import warnings
from dataclasses import dataclass

import mpmath
import pytest
import sympy
from flint import arb, fmpq
from sympy import Rational, exp

import symdisp as sd
from symdisp.density.views import AxisMoments, MomentSolver
from symdisp.derive.limit.ball import ball_partial_moments
from symdisp.derive.limit.series import expansion_from
from symdisp.laws.base import Law
from symdisp.numeric.cumulants import expansion_values
from tests.derive.test_correction import extrapolated
from tests.marks import deep
from tests.numeric.test_cumulant_values import TRAPEZIUM, agree, x

# Law, alpha, kappa and delta, computed apart from the package in mpmath and exact rationals.
REFERENCE = [
    (
        sd.Cube(1),
        "2/5",
        ["0.0522666666666666667", "0.00137443555555555556", "-0.0000716346622645502646"],
        ["-0.0810666666666666667", "0.00167025777777777778", "0.000250050700867724868"],
    ),
    (
        sd.Gaussian(1),
        "2/5",
        ["0.696995034891298652", "1.00372762210760171", "2.96362967228658196"],
        ["-1.08859510002398999", "-1.97536704505934964", "-6.6949222160566303"],
    ),
    (
        sd.Gaussian(2),
        "2/5",
        ["1.22642606839945924", "1.6384", "4.653056"],
        ["-2.08", "-3.6352", "-12.025856"],
    ),
    (
        sd.Exponential(),
        "1/2",
        ["0.924237442729508763", "7.18702921634902269", "193.357271175040414"],
        ["-1.30393838980644363", "-17.7968404855034008", "-684.995191638516101"],
    ),
    (
        sd.Cube(2),
        "2/5",
        ["0.0874967097228674766", "0.00212477570212388231"],
        ["-0.118054458796511381", "0.00366137397780499032"],
    ),
    (
        sd.Cube(2),
        "1/10",
        ["0.00735967773642355317", "0.0000191726964428567081"],
        ["-0.0213987250705543106", "-0.0000441235941857674824"],
    ),
    (
        sd.Cube(10),
        "1/10",
        ["0.0252655466708008099", "0.0000962034326372481182"],
        ["-0.110878350342011084", "-0.000867382879740062979"],
    ),
    (
        sd.Gaussian(cov=[[1, 0.5], [0.5, 1]]),
        "2/5",
        ["1.26182677689869588", "2.26929265784541666"],
        ["-2.07894309886918613", "-4.6086118370444132"],
    ),
]


@pytest.mark.parametrize(("law", "alpha", "kappa", "delta"), REFERENCE)
def test_reference_values(law, alpha, kappa, delta):
    found = expansion_values(len(kappa), law, alpha, 18)
    assert agree(found.kappa + found.delta, kappa + delta, 17)
    with mpmath.workdps(30):
        expected = [mpmath.mpf(k) + mpmath.mpf(t) / 500 for k, t in zip(kappa, delta, strict=True)]
    assert agree(sd.cumulant_values(len(kappa), law, alpha, 18, N=500), expected, 17)


@pytest.mark.parametrize("order", [1, deep(2), deep(3)])
def test_a_skewed_law_against_the_exact_maximum(order):
    """Richardson's extrapolation, with its last step for the error."""
    law = sd.Exponential()
    kappa, delta = (sympy.Float(each[-1], 40) for each in expansion_values(order, law, "4/5", 40))
    excess = {
        n: n * (n ** (order - 1) * sd.max_cumulant(order, n, 4 * n // 5, law=law) - kappa)
        for n in range(40, 90, 10)
    }
    fine, coarse = extrapolated(excess), extrapolated(dict(list(excess.items())[1:]))
    assert abs(fine - delta) < abs(fine - coarse) < abs(delta) / 1000


def test_selecting_every_point_gives_the_moments_of_the_sample_variance():
    """Its variance is (m4 - m2^2) / N - 2 (m4 - 2 m2^2) / N^2 + ..., and D / N^2 is twice it."""
    m2, m4 = 1, 9  # central moments of the exponential law
    expected = [-2 * m2, -8 * (m4 - 2 * m2**2)]
    for alpha in 1, 1 - Rational(1, 10**20):
        assert agree(expansion_values(2, sd.Exponential(), alpha).delta, expected, 15)


@pytest.mark.parametrize("alpha", ["1e-40", "2/5", 1 - Rational(1, 10**40), 1])
@pytest.mark.parametrize("d", [1, 4])
def test_the_engine_reproduces_the_gaussian_recurrence(d, alpha):
    general = expansion_values(12, sd.Radial(exp(-(x**2) / 18), x, d, (0, sympy.oo)), alpha, 40)
    assert agree(general.delta, expansion_values(12, sd.Gaussian(d, 3), alpha, 40).delta, 40)


@pytest.mark.parametrize(("alpha", "t", "count"), [(fmpq(3, 4), fmpq(1, 2), 6), (fmpq(1), 0, 0)])
def test_alike_axes_may_be_given_one_by_one(alpha, t, count):
    found = ball_partial_moments(6, count, fmpq(4), alpha, t)
    excess = [(found.excess[k + 1] + t * found.excess[k]) / 4 for k in range(6)]
    density = [
        (t * g + low) / 4 for g, low in zip(found.density, [0, *found.density], strict=False)
    ]
    axes = [AxisMoments(n, excess, density) for n in (1, 3)]
    assert expansion_from(found._replace(axes=axes), 4) == expansion_from(found, 4)


@pytest.mark.parametrize(
    ("law", "alpha"),
    [(sd.Exponential(), "1/10"), (sd.Density(exp(-x), x, [(0, 1), (2, 4)]), "3/10")],
    ids=["exponential", "one edge in a gap"],
)
def test_the_corrections_sum_to_that_of_the_scgf(law, alpha):
    delta = expansion_values(12, law, alpha).delta
    p = float(abs(delta[1] / delta[-1])) ** 0.1 / 2
    terms = [-float(term) * (-p) ** n / mpmath.factorial(n) for n, term in enumerate(delta, 1)]
    assert abs(terms[-1]) < 1e-9 * abs(terms[0]) < abs(terms[3]) / 100
    phi_1 = 100 * (sd.scgf(law, alpha, p, N=100) - sd.scgf(law, alpha, p))
    assert float(sum(terms)) == pytest.approx(phi_1, rel=1e-8)


def test_a_vanishing_sum_is_exactly_zero():
    assert sd.cumulant_values(3, sd.Ball(2), 1, N=10)[-1] == 0


def test_a_small_size_warns():
    with pytest.warns(RuntimeWarning, match="N=5 is too small .* the mean by 34%; use simulate"):
        sd.cumulant_values(2, sd.Gaussian(2), "2/5", N=5)


@pytest.mark.parametrize(
    ("law", "alpha", "N", "message"),
    [
        (TRAPEZIUM, "1/3", 300, "on a kink"),
        (sd.Density((abs(x) - 1) ** 2, x, (-2, 2)), "1/2", 300, "zero of the density"),
        (sd.Density(1, x, [(0, 1), (2, 3), (4, 5)]), "2/3", 300, "in a gap"),
        (sd.Empirical([0, 1, 3]), 1, 300, "must have a density"),
        (sd.Gaussian(), "1/100", 100, "M = alpha N must be at least 2"),
        (sd.Gaussian(), "1/2", 10.5, "N must be an integer"),
    ],
)
def test_refusals(law, alpha, N, message):
    with pytest.raises(ValueError, match=message):
        sd.cumulant_values(1, law, alpha, N=N)


@dataclass(frozen=True)
class Blurred(Law):
    """The exponential law, with moments that are known only to a relative `error`."""

    error: float
    d = 1

    @property
    def partial_moments(self):
        def at(*arguments):
            found = sd.Exponential().partial_moments.at(*arguments)
            alpha, *moments = found.excess
            return found._replace(excess=[alpha, *(each * arb(1, self.error) for each in moments)])

        return MomentSolver(at, refinable=False)


def test_intervals_from_floats_say_how_many_digits_are_right():
    with pytest.warns(RuntimeWarning, match="only 8 of the 15 digits are right") as caught:
        values = sd.cumulant_values(2, Blurred(1e-9), "1/2", N=100)
    assert caught[0].filename == __file__
    assert agree(values, sd.cumulant_values(2, sd.Exponential(), "1/2", N=100), 8)
    with warnings.catch_warnings(action="error"):
        sd.cumulant_values(2, Blurred(1e-9), "1/2", 8)
    with pytest.raises(ValueError, match=r"digits must be at most 15 .* only in floats"):
        sd.cumulant_values(2, Blurred(1e-9), "1/2", 16)
    with pytest.raises(ArithmeticError, match="almost no digit"):
        sd.cumulant_values(2, Blurred(0.1), "1/2")
