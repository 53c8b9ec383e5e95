"""Densities as a researcher would type them, against a route that shares no code with ours."""

import mpmath
import pytest
import sympy
from mpmath import mpf
from sympy import Max, Piecewise, besseli, besselk, cos, erf, exp, log, oo, pi, sqrt

import symdisp as sd

x = sympy.Symbol("x")
ORDER, DIGITS = 4, 20


def reference_cumulants(density, breaks, alpha, start):
    """Differentiate the SCGF by finite differences, solving for its stationary point at each p.

    The tilt exp(-q e) is cut after e^ORDER, which leaves the first ORDER cumulants unchanged.
    """

    def integrals(points, **options):
        values = mpmath.memoize(density)
        powers = range(2 * ORDER + 2)
        return [mpmath.quad(lambda y, k=k: y**k * values(y), points, **options) for k in powers]

    def outside(a, b):
        left = integrals([y for y in breaks if y < a] + [a])
        return mpmath.matrix(left) + mpmath.matrix(integrals([b] + [y for y in breaks if y > b]))

    def imbalance(a, b):
        mass, first = (
            mpmath.quad(lambda y, k=k: y**k * density(y), [a, *inner(a, b), b]) for k in (0, 1)
        )
        return total[0] * (1 - alpha) - mass, total[1] - first - (total[0] - mass) * (a + b) / 2

    def inner(a, b):
        return [y for y in breaks if a < y < b]

    with mpmath.workdps(DIGITS + 14):
        total = integrals(breaks)
        a_0, b_0 = mpmath.findroot(imbalance, start)
        tails = outside(a_0, b_0) / total[0]

    def tilted(a, b, q):
        """Return the tilted mass outside (a, b), and its first moment about the middle."""
        raw = list(tails)
        for origin, end, sign in (a_0, a, 1), (b_0, b, -1):
            for node, weight in nodes:
                y = origin + (end - origin) * (node + 1) / 2
                mass = sign * (end - origin) * weight / 2 * density(y) / total[0]
                raw = [value + mass * y**k for k, value in enumerate(raw)]
        mass = moment = 0
        for k in range(ORDER + 1):
            factor = (-q) ** k / mpmath.factorial(k)
            mass, moment = mass + factor * raw[0], moment + factor * (raw[1] - raw[0] * (a + b) / 2)
            if k == 0:
                inside = 1 - raw[0]
            raw = [raw[j + 2] - (a + b) * raw[j + 1] + a * b * raw[j] for j in range(len(raw) - 2)]
        return inside, mass, moment

    def scgf(p):
        q = 2 * alpha * p

        def conditions(a, b):
            inside, mass, moment = tilted(a, b, q)
            return (1 - alpha) * mass - alpha * inside, moment

        a, b = mpmath.findroot(conditions, (a_0, b_0))
        return alpha * q * (b - a) ** 2 / 4 - mpmath.log(sum(tilted(a, b, q)[:2]))

    # Central differences with h = 1e-20 leave h^2 = 1e-40, and rounding 1e-130 / h^4.
    with mpmath.workdps(130):
        nodes = mpmath.calculus.quadrature.GaussLegendre(mpmath.mp).calc_nodes(1, mpmath.mp.prec)
        h = mpf(10) ** -20
        samples = [scgf(k * h) for k in range(-2, 3)]
        rows = [0, -0.5, 0, 0.5, 0], [0, -1, 2, -1, 0], [-0.5, 1, 0, -1, 0.5], [-1, 4, -6, 4, -1]
        return [mpmath.fdot(row, samples) / h**n for n, row in enumerate(rows, 1)]


def case(name, expr, breaks, start, exact=None, marks=pytest.mark.deep):
    """`start` is near the two thresholds; `exact` is `expr` without floats, if it has any."""
    return pytest.param(expr, exact or expr, breaks, start, id=name, marks=marks)


Q = sympy.Rational
CASES = [
    case(
        "Laplace",
        exp(-abs(x - 0.2) / 1.3),
        [-oo, Q(1, 5), oo],
        (-1, 1.4),
        exp(-abs(10 * x - 2) / 13),
    ),
    case("logistic", exp(-(x - 1) / 3) / (1 + exp(-(x - 1) / 3)) ** 2, [-oo, 1, oo], (-3, 5)),
    case("Student", (1 + x**2 / 12) ** -6.5, [-oo, 0, oo], (-0.9, 0.9), (12 + x**2) ** Q(-13, 2)),
    case(
        "triangular",
        Piecewise(((x - 1.1) / 0.7, x < 1.8), ((2.9 - x) / 1.1, True)),
        [Q(11, 10), Q(9, 5), Q(29, 10)],
        (1.6, 2.3),
        Piecewise(((10 * x - 11) / 7, x < Q(9, 5)), ((29 - 10 * x) / 11, True)),
    ),
    case("semicircle", 2 / pi * sqrt(1 - x**2), [-1, 1], (-0.5, 0.5)),
    case(
        "Beta", x**1.5 * (1 - x) ** (1 / 3), [0, 1], (0.4, 0.8), sqrt(x**3) * (1 - x) ** Q(1, 3), ()
    ),
    case("Marchenko-Pastur", sqrt((9 - x) * (x - 1)) / x, [1, 9], (2.5, 6.5)),
    case(
        "mixture", 3 * exp(-((x + 2) ** 2) / 2) + 7 * exp(-2 * (x - 1) ** 2), [-oo, 0, oo], (-2, 1)
    ),
    case("gamma", x**1.7 * exp(-x / 0.8), [0, oo], (1.2, 3.5), x ** Q(17, 10) * exp(-5 * x / 4)),
    case("lognormal", exp(-2 * log(x) ** 2) / x, [0, 1, 10, 100, oo], (0.8, 1.8)),
    case("Weibull", sqrt(x) * exp(-sqrt(x**3)), [0, oo], (0.5, 1.6)),
    case("inverse Gaussian", exp(-((x - 1) ** 2) / x) / sqrt(x**3), [0, 1, oo], (0.6, 1.8)),
    case("skew normal", exp(-(x**2) / 2) * (1 + erf(2 * x)), [-oo, 0, oo], (0.3, 1.4)),
    case("von Mises", exp(2 * cos(x)) / besseli(0, 2), [-3, 2], (-0.7, 0.7)),
    case("oscillator", sympy.hermite(4, x) ** 2 * exp(-(x**2)), [-oo, 0, oo], (-2.3, 2.3)),
    case(
        "envelope",
        Max(exp(-(x**2)), exp(-((x - 1) ** 2)) / 2),
        [-oo, (1 + log(2)) / 2, oo],
        (-0.4, 1.1),
    ),
]


@pytest.mark.parametrize(("expr", "exact", "breaks", "start"), CASES)
def test_digits_against_differences_of_the_scgf(expr, exact, breaks, start):
    values = sd.cumulant_values(ORDER, sd.Density(expr, x, (breaks[0], breaks[-1])), "2/5", DIGITS)
    with mpmath.workdps(130):
        points = sympy.lambdify([], breaks, "mpmath")()
        expected = reference_cumulants(
            sympy.lambdify(x, exact, "mpmath"), points, mpf(2) / 5, start
        )
        assert max(abs(a / b - 1) for a, b in zip(values, expected, strict=True)) < 10**-DIGITS


@pytest.mark.deep
def test_the_product_of_two_normal_variables_has_the_moments_of_one_squared():
    law = sd.Density(besselk(0, abs(x)), x, (-oo, oo))
    assert sd.cumulant_values(2, law, 1) == [2 * 1**2, 4 * (3**2 - 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("peak", "mean", "square"),
    [
        (x**2000 * exp(-x) / sympy.factorial(2000), 2001, 2001 * 2002),
        (
            exp(-5000 * (log(x) - 10) ** 2) * sqrt(5000 / pi) / x,
            exp(Q("10.00005")),
            exp(Q("20.0002")),
        ),
        # SymPy multiplies the exponent out, which gives a coefficient of 1e434.
        (2 * exp(-2.0 * (x - 500)) / (1 + exp(-2.0 * (x - 500))) ** 2, 500, 500**2 + pi**2 / 12),
    ],
    ids=["gamma", "lognormal", "logistic"],
)
def test_a_far_narrow_component_of_a_mixture_is_not_overlooked(peak, mean, square):
    law = sd.Density(8 / (1 + x) ** 9 + peak, x, (0, oo))
    variance = (Q(1, 21) + square) / 2 - ((Q(1, 7) + mean) / 2) ** 2
    assert float(*sd.cumulant_values(1, law, 1)) == pytest.approx(float(2 * variance), rel=1e-14)


@pytest.mark.deep
def test_no_tooth_of_a_comb_is_overlooked():
    comb = sd.Density(exp(10**6 * cos(x)), x, (-1, 20))
    tooth = sd.Density(exp(10**6 * cos(x)), x, (-1, 1))
    (whole,), (within,) = (sd.cumulant_values(1, law, 1) for law in (comb, tooth))
    between = 2 * (5 / 4) * float(2 * pi) ** 2  # four teeth, a period apart
    assert float(whole) == pytest.approx(between + float(within), rel=1e-14)
