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


@pytest.mark.parametrize("fraction", ["1e-9", "2/5", "0.999999", 1])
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


def simulated_correction(law, sizes, samples):
    """Return N (mean - kappa_1) at alpha = 1/2, extrapolated in 1/N, and its standard error."""
    (limit,) = sd.cumulant_values(1, law, "1/2")
    runs = [sd.simulate(law, n, n // 2, samples, order=1, rng=n, workers=1) for n in sizes]
    weights = sizes * np.linalg.inv(np.vander(1 / np.array(sizes), increasing=True))[0]
    estimate = weights @ [run.cumulants[0] - float(limit) for run in runs]
    return estimate, np.linalg.norm(weights * [run.stderr[0] for run in runs])


@pytest.mark.parametrize(
    ("law", "sizes", "samples"),
    [
        *((sd.Gaussian(n), (24, 72), 20_000) for n in (1, 2, 3)),
        *(
            pytest.param(law, (24, 48, 120), 300_000, marks=pytest.mark.deep)
            for law in (*map(sd.Gaussian, (1, 2, 3)), sd.Ball(2), sd.Ball(3), ANNULUS)
        ),
    ],
    ids=str,
)
def test_simulation_confirms_the_correction(law, sizes, samples):
    estimate, error = simulated_correction(law, sizes, samples)
    correction = float(sd.mean_correction(law).evalf(alpha="1/2"))
    print(estimate, error, correction)
    assert abs(estimate - correction) < 4 * error < abs(correction) / 2


def test_a_skewed_law_is_refused():
    with pytest.raises(ValueError, match="must be symmetric"):
        sd.mean_correction(sd.Exponential())
