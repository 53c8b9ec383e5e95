import numpy as np
import pytest
import sympy
from sympy import exp, oo

import symdisp as sd
from symdisp.symbols import d

r = sympy.Symbol("r")
ANNULUS = sd.Radial(1, r, 2, (1, 2))


def test_uniform_correction_is_the_limit_of_the_exact_maximum():
    """N (mean - kappa_1) is exact; extrapolate it in 1/N, with the last step for the error."""
    mean = sd.limit_cumulant(1, sd.Uniform()).exact(alpha="2/5")
    coarse, fine = (n * (sd.max_moment(1, n, 2 * n // 5) - mean) for n in (100, 200))
    correction = sd.mean_correction(sd.Uniform()).exact(alpha="2/5")
    assert abs(2 * fine - coarse - correction) < abs(fine - coarse) < abs(correction) / 5000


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


@pytest.mark.parametrize("fraction", ["1e-9", "0.999999", 1])
@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(
    ("family", "expr", "support"),
    [(sd.Gaussian, exp(-(r**2) / 8), (0, oo)), (sd.Ball, 1, (0, 2))],
)
def test_named_laws_agree_with_their_densities(family, expr, support, dimension, fraction):
    value = sd.mean_correction(sd.Radial(expr, r, dimension, support)).evalf(30, alpha=fraction)
    fixed = sd.mean_correction(family(dimension, 2)).evalf(30, alpha=fraction)
    symbolic = sd.mean_correction(family(d, 2)).evalf(30, alpha=fraction, d=dimension)
    assert max(abs(value - fixed), abs(value - symbolic)) < 1e-30 * abs(value)


@pytest.mark.parametrize(
    ("law", "samples"),
    [
        *((sd.Ball(n), 15_000) for n in (1, 2, 3)),
        *(pytest.param(sd.Gaussian(n), 150_000, marks=pytest.mark.deep) for n in (1, 2, 3)),
        pytest.param(ANNULUS, 50_000, marks=pytest.mark.deep),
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


def test_a_skewed_law_is_refused():
    with pytest.raises(ValueError, match="must be symmetric"):
        sd.mean_correction(sd.Exponential())
