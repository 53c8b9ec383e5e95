import math

import numpy as np
import pytest
import sympy
from sympy import Rational, exp, oo

import symdisp as sd
from symdisp.numeric.cumulants import expansion_values
from symdisp.symbols import alpha, d
from tests.marks import deep

r = sympy.Symbol("r")
ANNULUS = sd.Radial(1, r, 2, (1, 2))


def extrapolated(values):
    """Return the value at 1/N = 0 of the polynomial in 1/N through these values, given by N."""
    return sum(
        value * math.prod(Rational(n, n - other) for other in values if other != n)
        for n, value in values.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, deep(3), deep(4)])
def test_uniform_corrections_are_the_limits_of_the_exact_maximum(order):
    """Richardson's extrapolation, with its last step for the error.

    Terms near exp(-pi^2 alpha^3 N / 6), which it cannot remove, are below 1e-12 at these N.
    """
    kappa = sd.limit_cumulant(order, sd.Uniform()).exact(alpha="4/5")
    excess = {
        n: n * (n ** (order - 1) * sd.max_cumulant(order, n, 4 * n // 5) - kappa)
        for n in range(35, 70, 5)
    }
    fine, coarse = extrapolated(excess), extrapolated(dict(list(excess.items())[1:]))
    delta = sd.cumulant_correction(order, sd.Uniform()).exact(alpha="4/5")
    assert abs(fine - delta) < abs(fine - coarse) < abs(delta) / 10**4


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 2, 5])
def test_selecting_every_gaussian_point_gives_chi_squared(order, dimension):
    """D / (2N) is chi-squared with d (N - 1) degrees of freedom, so no term follows delta."""
    expected = -(4**order) * math.factorial(order - 1) * Rational(dimension, 2)
    density = sd.Radial(exp(-(r**2) / 2), r, dimension, (0, oo))
    for law in sd.Gaussian(dimension), density:
        assert sd.cumulant_correction(order, law).exact(alpha=1) == expected
    assert sd.cumulant_correction(order, sd.Gaussian(d)).exact(alpha=1, d=dimension) == expected


@pytest.mark.parametrize("order", [1, 2, 3, 7, 20])
def test_the_general_term_of_the_gaussian_plane(order):
    general = math.factorial(order - 1) * (4 * alpha) ** order * (alpha**order - 3) / 2
    assert sympy.expand(sd.cumulant_correction(order, sd.Gaussian(2)).expr - general) == 0


@pytest.mark.parametrize("family", [sd.Gaussian, sd.Ball])
@pytest.mark.parametrize("dimension", [1, 3])
def test_the_scale_may_be_a_symbol(family, dimension):
    scale = sympy.Symbol("L", positive=True)
    unit, scaled = (sd.cumulant_correction(2, family(dimension, each)).expr for each in (1, scale))
    assert sympy.expand(scaled - scale**4 * unit) == 0


@pytest.mark.parametrize(
    "law",
    [
        *(sd.Gaussian(n, sigma=3) for n in (1, 2, 3)),
        *(sd.Ball(n, radius=3) for n in (1, 2, 3)),
        sd.Uniform(2, 5),
        ANNULUS,
        sd.Density(exp(-abs(r - 1)), r, (-oo, oo)),
    ],
    ids=str,
)
def test_selecting_every_point_gives_the_bias_of_the_sample_variance(law):
    assert sd.mean_correction(law).exact(alpha=1) == -sd.limit_cumulant(1, law).exact(alpha=1)


@pytest.mark.slow
@pytest.mark.parametrize("fraction", ["1e-9", "0.999999", 1])
@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(
    ("family", "expr", "support"),
    [(sd.Gaussian, exp(-(r**2) / 8), (0, oo)), (sd.Ball, 1, (0, 2))],
)
@pytest.mark.parametrize("order", [1, deep(4)])
def test_named_laws_agree_with_their_densities(order, family, expr, support, dimension, fraction):
    law = sd.Radial(expr, r, dimension, support)
    value = expansion_values(order, law, fraction, 30).delta[-1]
    for formula in (
        sd.cumulant_correction(order, law),
        sd.cumulant_correction(order, family(dimension, 2)),
    ):
        assert abs(formula.evalf(30, alpha=fraction) - value) < 1e-30 * abs(value)
    symbolic = sd.cumulant_correction(order, family(d, 2)).evalf(30, alpha=fraction, d=dimension)
    assert abs(symbolic - value) < 1e-30 * abs(value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "samples"),
    [
        *((sd.Ball(n), 15_000) for n in (1, 2, 3)),
        *(deep(sd.Gaussian(n), 150_000) for n in (1, 2, 3)),
        deep(ANNULUS, 50_000),
    ],
    ids=str,
)
def test_simulation_confirms_the_correction(law, samples):
    """Extrapolate N (mean - kappa_1) in 1/N. That leaves a relative bias of order 1/(24 * 72)."""
    limit = float(*sd.cumulant_values(1, law, "1/2"))
    sizes = np.array([24, 72])
    runs = [sd.simulate(law, n, n // 2, samples, order=1, rng=n, workers=1) for n in sizes]
    weights = sizes * [-1 / 2, 3 / 2]
    estimate = weights @ [run.cumulants[0] - limit for run in runs]
    error = np.linalg.norm(weights * [run.stderr[0] for run in runs])
    correction = float(sd.mean_correction(law).evalf(alpha="1/2"))
    assert abs(estimate - correction) < 4 * error < abs(correction) / 3


@pytest.mark.deep
@pytest.mark.parametrize("law", [sd.Gaussian(2), sd.Gaussian(3), sd.Ball(3)], ids=str)
def test_simulation_confirms_the_correction_of_the_variance(law):
    """Extrapolate N (N variance - kappa_2) in 1/N, which leaves a bias of order 1/(12 * 24)."""
    (_, limit), (_, correction) = (map(float, each) for each in expansion_values(2, law, "1/2"))
    sizes = np.array([12, 24])
    runs = [sd.simulate(law, n, n // 2, 400_000, order=2, rng=n, workers=1) for n in sizes]
    weights = sizes * [-1, 2]
    estimate = weights @ (sizes * [run.cumulants[1] for run in runs] - limit)
    error = np.linalg.norm(weights * sizes * [run.stderr[1] for run in runs])
    assert abs(estimate - correction) < 4 * error < abs(correction) / 3


@pytest.mark.parametrize("law", [sd.Gaussian(), sd.Gaussian(d), sd.Ball(3), ANNULUS], ids=str)
def test_hopeless_orders_are_refused(law):
    with pytest.raises(ValueError, match=r"order must be at most \d+ .* cumulant_values"):
        sd.cumulant_correction(1000, law)


def test_a_kink_at_the_threshold_is_refused():
    trapezium = sd.Density(sympy.Min(1, 2 - abs(r)), r, (-2, 2))
    with pytest.raises(ValueError, match="on a kink"):
        sd.cumulant_correction(2, trapezium).evalf(alpha="1/3")


def test_a_skewed_law_is_refused():
    with pytest.raises(ValueError, match="must be symmetric"):
        sd.mean_correction(sd.Exponential())
