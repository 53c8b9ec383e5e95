"""The cube and the correlated Gaussian, against routes that invert no Laplace transform."""

from math import factorial

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, fmpq
from scipy import integrate

import symdisp as sd
from symdisp.algorithms.intervals import enclosure, midpoint, precision
from symdisp.density.covariance import checked_covariance
from symdisp.density.squares.cube import CubeTransform
from symdisp.density.squares.inversion import Contour
from symdisp.density.squares.spectrum import Spectrum

R = sympy.Rational
TINY = R(1, 10**25)


def diagonal(*variances):
    return sd.Gaussian(cov=sympy.diag(*map(R, variances)))


def reflected(*variances):
    """Return a dense rational matrix with exactly these eigenvalues."""
    d, normal = len(variances), sympy.Matrix(range(1, len(variances) + 1))
    mirror = sympy.eye(d) - 2 * normal * normal.T / normal.dot(normal)
    return mirror * sympy.diag(*map(R, variances)) * mirror


def close(values, expected, tolerance):
    with mpmath.workdps(60):
        pairs = zip(values, expected, strict=True)
        return all(abs(value / mpmath.mpf(other) - 1) < tolerance for value, other in pairs)


def moments_of(law, alpha, order=1, bits=160):
    with precision(bits):
        return law.partial_moments.at(R(alpha), order, order)


# Computed apart from the package, in mpmath: kappa_1, kappa_2, delta_1, delta_2.
@pytest.mark.parametrize(
    ("law", "alpha", "figures"),
    [
        (
            sd.Cube(2),
            "1/10",
            ".00735967773642355317 1.91726964428567081e-5 "
            "-.0213987250705543106 -4.41235941857674824e-5",
        ),
        (
            sd.Cube(10),
            "1/10",
            ".0252655466708008099 9.62034326372481182e-5 "
            "-.110878350342011084 -8.67382879740062979e-4",
        ),
        (
            sd.Gaussian(cov=[[1, 0.5], [0.5, 1]]),
            "2/5",
            "1.26182677689869588 2.26929265784541666 -2.07894309886918613 -4.6086118370444132",
        ),
    ],
)
def test_cumulants_and_their_corrections(law, alpha, figures):
    kappa, finite = (sd.cumulant_values(2, law, alpha, 18, N=N) for N in (None, 100))
    with mpmath.workdps(40):
        delta = [100 * (b - a) for a, b in zip(kappa, finite, strict=True)]
    assert close(kappa + delta, figures.split(), 1e-17)


# From the same source: Phi and Phi_1.
@pytest.mark.parametrize(
    ("law", "alpha", "p", "phi", "phi_1"),
    [
        (sd.Cube(3), "1/4", 5, 0.256193751306514399, -0.464215456089359957),
        (sd.Cube(3), "1/4", -5, -0.272524970290555614, 0.475502771467260694),
        (diagonal(4, 1, "1/4"), "1/5", -0.2, -0.315965912872161015, 0.942849225197565196),
    ],
)
def test_scgf_and_its_correction(law, alpha, p, phi, phi_1):
    assert sd.scgf(law, alpha, p) == pytest.approx(phi, rel=1e-12)
    assert sd.scgf(law, alpha, p, N=20) == pytest.approx(phi + phi_1 / 20, rel=1e-12)


@pytest.mark.parametrize("alpha", ["1/1000", "1/4"])
def test_a_cube_by_quadrature_over_a_face(alpha):
    """The ray through (1, u, v) leaves the cube at y = 1 + u^2 + v^2."""
    found = moments_of(sd.Cube(3, side=2), alpha, 2)
    t = float(found.t)

    def moment(k):
        def along_ray(v, u):
            end = 1 + u * u + v * v
            ray = integrate.fixed_quad(lambda r: (r * r - t) ** k * r * r, t**0.5, end**0.5)[0]
            return 3 * ray / end**1.5

        def across(u):
            first = np.sqrt(np.clip(t - 1 - u * u, 0, 1))
            return integrate.fixed_quad(np.vectorize(along_ray), first, 1, (u,), n=16)[0]

        cuts = np.sqrt(np.clip([0, t - 2, t - 1, 1], 0, 1))
        rule = {"epsabs": 0, "epsrel": 1e-11}
        return sum(integrate.quad(across, *cuts[i : i + 2], **rule)[0] for i in range(3))

    assert close(map(float, found.excess), map(moment, range(3)), 1e-10)


def test_a_gaussian_by_quadrature_over_the_angle():
    """Given the direction of the standard point, Y is exponential."""
    found = moments_of(sd.Gaussian(cov=reflected(3, "1/7")), "1/5", 2)
    with mpmath.workdps(30):
        t = midpoint(found.t)

        def mean(function):
            def at(angle):
                first = 3 * mpmath.cos(angle) ** 2
                y = first + mpmath.sin(angle) ** 2 / 7
                return function(2 * y, first / y) * mpmath.exp(-t / (2 * y))

            return mpmath.quad(at, mpmath.linspace(0, mpmath.pi / 2, 4)) * 2 / mpmath.pi

        expected = {
            "alpha": (found.excess[0], lambda m, _: 1),
            "square": (found.excess[2], lambda m, _: 2 * m**2),
            "slope": (found.density[1], lambda m, _: -1 / m**2),
            "axis": (found.axes[0].excess[1], lambda m, share: share * m * (t + 2 * m)),
            "rim": (found.axes[0].density[0], lambda m, share: share * t / m),
        }
        for name, (interval, function) in expected.items():
            assert close([midpoint(interval)], [mean(function)], 1e-25), name


@pytest.mark.parametrize("bits", [8, 20, 100])
@pytest.mark.parametrize("t", ["1/1000", "999/1000", "1001/1000", "19/10"])
def test_the_radius_of_a_coarse_rule_holds_the_truth(t, bits):
    with precision(200):
        t = enclosure(R(t)).mid()
        chord = (t - 1).nonnegative_part().sqrt()
        density = arb.pi() / 4 - chord.atan()
        truth = [chord + t * density, density, -1 / (2 * t * chord) if t > 1 else arb(0)]
        powers = range(-1, 2)
        (found,) = Contour(CubeTransform(2, arb(1)), t, bits, powers).invert(t, powers)
        assert all(interval.contains(each) for interval, each in zip(found, truth, strict=True))
        assert found[0].rad() < 2.0 ** (4 - bits)


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        sd.Cube(3, side=5),
        pytest.param(sd.Cube(2), marks=pytest.mark.deep),
        pytest.param(sd.Cube(7, side=3), marks=pytest.mark.deep),
        sd.Cube(24),
        diagonal(5, 1, 1, "1e-9", 0),
        pytest.param(sd.Cube(23), marks=pytest.mark.deep),
        pytest.param(sd.Cube(100), marks=pytest.mark.deep),
        pytest.param(diagonal(1, *["1e-4"] * 99), marks=pytest.mark.deep),
        pytest.param(diagonal(1, "0.9999999999999", "0.3"), marks=pytest.mark.deep),
        pytest.param(diagonal("1e30", 1, "1e-160"), marks=pytest.mark.deep),
    ],
    ids=lambda law: f"{type(law).__name__}{law.d}",
)
@pytest.mark.parametrize("alpha", [TINY, R(1, 3), 1 - TINY], ids=["far", "bulk", "near"])
def test_floats_agree_with_intervals_in_both_tails(law, alpha):
    found = moments_of(law, alpha, bits=180)
    with precision(200):
        radius, g = found.t.sqrt(), found.density[0]
        (segment,) = (each for each in law.floats.radial if each.low < radius < each.high)
        offset = radius - enclosure(law.facts.diameter / 2) if segment.anchor else radius
        logpdf = segment.logpdf(np.array([float(offset)]))[0]
        assert logpdf == pytest.approx(float((2 * radius * g).log()), abs=3e-13)
        for share, axis in zip(law.floats.shares, found.axes, strict=True):
            expected = float(axis.density[0] / (found.t * g))
            assert share.axes == axis.axes
            # The table holds the logarithm, whose rounding is a relative error of the share.
            tolerance = 1e-13 + 2 * np.spacing(abs(np.log(expected or 1)))
            assert share.share(np.array([float(radius)])) == pytest.approx(expected, tolerance, 0)


@pytest.mark.parametrize(
    ("cov", "subspace"),
    [([[1, 2], [2, 4]], sd.Gaussian(1, sympy.sqrt(5))), (reflected(4, 0, 4), sd.Gaussian(2, 2))],
)
def test_a_singular_covariance_is_the_law_of_its_subspace(cov, subspace):
    law, limit = sd.Gaussian(cov=cov), -1 / (2 * subspace.sigma**2)  # of p, at alpha = 1/2
    for alpha in ("3/10", 1):
        values, expected = (
            sd.cumulant_values(4, each, alpha, 30, N=10) for each in (law, subspace)
        )
        assert close(values, expected, 1e-30)
    p = np.array([-0.999 * float(-limit), 0.3, 30])
    assert sd.scgf(law, 0.5, p, N=50) == pytest.approx(sd.scgf(subspace, 0.5, p, N=50), rel=1e-11)
    assert sd.scgf(law, 0.5, limit) == -np.inf
    region = sd.optimal_region(law, 0.5)
    assert list(region.center) == [0] * len(np.array(cov))
    assert region.radius == pytest.approx(sd.optimal_region(subspace, 0.5).radius, rel=1e-12)


def test_the_line_and_the_identity_are_the_old_laws():
    for new, old in (sd.Cube(1), sd.Uniform()), (diagonal(4, 4), sd.Gaussian(2, 2)):
        assert sd.cumulant_values(3, new, 0.4, N=10) == sd.cumulant_values(3, old, 0.4, N=10)
        assert sd.scgf(new, 0.4, 2.0) == sd.scgf(old, 0.4, 2.0)


def test_selecting_all_gives_the_cumulants_of_the_square_sum():
    assert close(sd.cumulant_values(2, sd.Cube(50, 6), 1), [2 * 50 * 3, 4 * 50 * 7.2], 1e-15)
    law = sd.Gaussian(cov=reflected(3, 1, 0))
    kappa = [(-4) ** (n - 1) * factorial(n - 1) * 2 * (3**n + 1) for n in (1, 2, 3)]
    assert close(sd.cumulant_values(3, law, 1, N=10), [0.9 * abs(k) for k in kappa], 1e-15)


@pytest.mark.parametrize(
    "variances",
    [
        (5, 2, 1),
        (2, 2, 2, 1, 1, 0, 0),
        (1, 1 - R(1, 10**12), 1 - R(1, 10**20), 1 - R(1, 10**33), "1e-10", "1e-30"),
    ],
)
@pytest.mark.parametrize("bits", [20, 130, 600])
def test_the_spectrum_holds_every_eigenvalue(variances, bits):
    groups = Spectrum(checked_covariance(reflected(*variances))).variances(bits)
    found = [value for axes, value in groups for _ in range(axes)]
    with precision(2000):
        for value, true in zip(found, sorted(map(R, variances), reverse=True), strict=True):
            assert value.contains(arb(fmpq(true.p, true.q)))
            assert value.rad() < 2.0 ** (6 - bits)


def test_limits_are_stated():
    with pytest.raises(ValueError, match="d must be at most 2000"):
        sd.cumulant_values(1, sd.Cube(2001), 0.5)
    with pytest.raises(ValueError, match="at least 1e-300"):
        sd.cumulant_values(1, sd.Cube(3), "1e-301")
    with pytest.raises(ValueError, match="digits must be at most 300"):
        sd.cumulant_values(1, sd.Cube(3), 0.5, 301)
    with pytest.raises(ValueError, match=r"within a factor 1e\+200"):
        sd.scgf(diagonal(1, "1e-201"), 0.5, 1.0)


@pytest.mark.deep
def test_a_large_dense_covariance_is_refused():
    with pytest.raises(ValueError, match="at most 500 rows"):
        sd.scgf(sd.Gaussian(cov=np.eye(501, dtype=int) + 1), 0.5, 1.0)


@pytest.mark.deep
@pytest.mark.parametrize("law", [sd.Cube(3), sd.Gaussian(cov=reflected(4, 1, "1/4", 0))])
def test_simulation_sees_the_correction(law):
    found = sd.simulate(law, 60, 30, 4000, rng=0, keep=True).values
    limit, finite = (float(sd.cumulant_values(1, law, 0.5, N=N)[0]) for N in (None, 60))
    error = found.std() / np.sqrt(len(found))
    # The term in 1/N^2 is about the correction over M.
    assert abs(found.mean() - finite) < 4 * error + (limit - finite) / 30 < (limit - finite) / 2
