import pickle

import numpy as np
import pytest
import sympy
from scipy.integrate import quad
from sympy import Interval, Max, Min, Piecewise, Rational, Union, cos, exp, log, oo, pi, sin, sqrt

import symdisp as sd
from symdisp.density.certified.integrals import constant
from symdisp.density.floats.expressions import CheckedLogPdf
from symdisp.density.pieces import x as position

x, y = sympy.symbols("x y")
LINE, HALF_LINE = (-oo, oo), (0, oo)


def float_density(piece):
    density = CheckedLogPdf(piece.density, float(piece.low), float(piece.high))
    return lambda points: np.exp(density(points))


def ends(pieces):
    return [piece[:2] for piece in pieces]


@pytest.mark.parametrize(
    "support",
    [
        [(0, 1), (2, oo)],
        [[2, np.inf], ["0", 1.0]],
        Union(Interval(0, 1), Interval(2, oo)),
        (Interval.open(0, 1), (2, oo)),
    ],
)
def test_every_form_of_support_gives_the_same_law(support):
    assert sd.Density(exp(-x), x, support) == sd.Density(exp(-x), x, ((0, 1), (2, oo)))


@pytest.mark.parametrize(
    ("expr", "support", "breaks"),
    [
        (exp(-abs(x - 1)), LINE, [-oo, 1, oo]),
        (Max(0, 2 - x**2), LINE, [-sqrt(2), sqrt(2)]),
        (Min(exp(-x), Rational(1, 2)), HALF_LINE, [0, log(2), oo]),
        (abs(abs(x) - 1), (-2, 2), [-2, -1, 0, 1, 2]),
        (2 + sympy.sign(x) + sympy.Heaviside(x - 1), (-1, 2), [-1, 0, 1, 2]),
        (Piecewise((1, (x > 0) & (x < 1)), (2, 1 / x > 0), (0, True)), (-1, 3), [0, 1, 3]),
        (abs(sin(x)), (0, 4), [0, pi, 4]),
        (-log(x**2), (-1, 1), [-1, 0, 1]),
        (1, [(0, 1), (1, 2)], [0, 2]),
        (0.5 + x**1.5, (0, 0.1), [0, Rational(1, 10)]),
    ],
)
def test_pieces_are_the_density_cut_at_its_kinks_and_normalised(expr, support, breaks):
    pieces = sd.Density(expr, x, support).pieces.line
    assert [pieces[0].low, *(piece.high for piece in pieces)] == breaks
    total, ratios = 0, []
    for piece in pieces:
        limits, density = [float(piece.low), float(piece.high)], float_density(piece)
        total += quad(density, *limits, epsabs=1e-13, epsrel=1e-13)[0]
        point = np.clip(limits, -9, 9) @ [0.3, 0.7]
        ratios.append(density(point) / float(sympy.S(expr).subs(x, point)))
    assert total == pytest.approx(1, rel=1e-12)
    assert ratios == pytest.approx([ratios[0]] * len(ratios), rel=1e-12)


@pytest.mark.parametrize(
    ("expr", "support", "expected"),
    [
        (exp(-(x**2) / 2), LINE, exp(-(position**2) / 2) / sqrt(2 * pi)),
        (x * exp(-0.4 * x), HALF_LINE, 4 * position * exp(-2 * position / 5) / 25),
        (x**-4, (1, oo), 3 / position**4),
        (1 / x, (1, 2), 1 / (position * log(2))),
    ],
)
def test_easy_normalisations_are_exact(expr, support, expected):
    (piece,) = sd.Density(expr, x, support).pieces.line
    assert piece.density == expected


def test_other_normalisations_stay_integrals_that_have_values():
    (piece,) = sd.Density(1 / sympy.cosh(x), x, LINE).pieces.line
    peak = piece.density.subs(position, 0)
    assert peak.has(sympy.Integral)
    assert abs(peak.evalf(40) - 1 / pi) < 1e-39
    assert abs(constant(peak) - 1 / pi) < 1e-24


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expr", "support", "center"),
    [
        (1, [(0, 1), (4, 5)], Rational(5, 2)),
        (exp(-((x - 3) ** 4)), LINE, 3),
        (exp(-x) / (1 + exp(-x)) ** 2, LINE, 0),
        (exp(-(x**2)) + exp(-((x - 1000) ** 2)), LINE, 500),
        (sin(x), (0, pi), pi / 2),
        (Min((x - 0.1) / 0.3, (0.7 - x) / 0.3), (0.1, 0.7), Rational(2, 5)),
        (sympy.hermite(5, x).expand() ** 2 * exp(-(x**2)), LINE, 0),
        (exp(-x) / (1 + 3 * exp(-x)) ** 2, LINE, log(3)),
        (1, [(0, 1), (4, 6)], None),
        (1 + x / 10**80, (-1, 1), None),
        (exp(-(x**2)) + exp(-(10**9) * (x - 1) ** 2), LINE, None),
    ],
)
def test_symmetry_is_found_and_never_imagined(expr, support, center):
    law = sd.Density(expr, x, support)
    assert (law.pieces.center if law.pieces.radial else None) == center


def test_radial_holds_the_density_in_space():
    (piece,) = sd.Radial(exp(-(x**2) / 2), x, 3, HALF_LINE).pieces.radial
    assert sympy.simplify(piece.density / sd.Gaussian(3).pieces.radial[0].density) == 1
    assert ends(sd.Radial(1, x, 1, (1, 2)).pieces.line) == [(-2, -1), (1, 2)]


@pytest.mark.parametrize(
    ("expr", "support", "message"),
    [
        (-1, (0, 1), "negative"),
        (x, (-1, 2), "negative at -"),
        (1 + 1.0001 * cos(x), (0, 10), "negative at 3.1"),
        (exp(-(x**2)) - 2 * exp(-(10**6) * (x - 1) ** 2), LINE, "negative at (0.99|1.00)"),
        (sqrt(x), (-1, 1), "not real"),
        (sqrt(2 - x**2), (0, 2**0.5), "not real .* give it exactly"),
        (exp(-x) - x**2000 * exp(-x) / sympy.factorial(2000), HALF_LINE, "negative"),
        (oo * x, (0, 1), "real and finite"),
        (0, (0, 1), "zero on the whole support"),
        (1, LINE, "cannot be normalised"),
        (exp(exp(x)), HALF_LINE, "cannot be normalised"),
        (1 / (x - 1) ** 2, (0, 2), "cannot be normalised"),
        (1 / sin(x), (0, 1), "cannot be normalised"),
        (1 / (1 + x**2), LINE, "finite variance"),
        (1 / (x**3 * log(x)), (2, oo), "finite variance"),
        (x * y, (0, 1), "x alone, but has y"),
        (sympy.Symbol("x", positive=True), (0, 1), "another symbol of the same name"),
        (sympy.floor(x), (0, 3), "got floor"),
        (Piecewise((1, x < 1)), (0, 2), "must be defined"),
        (abs(sin(x)) * exp(-x), HALF_LINE, "explicit break points"),
        (1, (1, 0), "low < high"),
        (1, [(0, 2), (1, 3)], "overlap"),
        (1, (0, y), "support must be a finite real"),
    ],
)
def test_what_the_theory_does_not_cover_is_refused(expr, support, message):
    with pytest.raises(ValueError, match=message):
        sd.Density(expr, x, support)


@pytest.mark.parametrize(
    "arguments",
    [("x", x, (0, 1)), (abs, x, (0, 1)), (x, "x", (0, 1)), (x, x, []), (x, x, sympy.S.Integers)],
)
def test_arguments_of_the_wrong_kind_are_refused(arguments):
    with pytest.raises(TypeError, match="must be"):
        sd.Density(*arguments)


@pytest.mark.parametrize(
    "build",
    [
        lambda text: sd.Density(text, x, (0, 1)),
        lambda text: sd.Density(x, text, (0, 1)),
        lambda text: sd.Density(x, x, text),
        lambda text: sd.Density(x, x, [(0, text)]),
        lambda text: sd.Radial(1, x, text, (0, 1)),
        lambda text: sd.Uniform(0, text),
        lambda text: sd.Gaussian(text),
        lambda text: sd.Ball(2, text),
        lambda text: sd.Exponential(text),
        lambda text: sd.Empirical([text, None]),
        lambda text: sd.cumulant_values(1, sd.Uniform(), text),
        lambda text: sd.limit_cumulant(text, sd.Uniform()),
    ],
)
def test_text_is_never_evaluated(build):
    with pytest.raises((TypeError, ValueError), match="must be"):
        build("abs(-1)")  # evaluated, this would be a valid argument


def test_the_name_of_a_symbol_is_never_evaluated():
    odd = sympy.Symbol("1/0")
    (piece,) = sd.Density(sin(odd), odd, (0, pi)).pieces.line
    assert float_density(piece)(np.pi / 2) == pytest.approx(0.5, rel=1e-14)


def test_a_positive_symbol_cannot_range_over_negative_values():
    positive = sympy.Symbol("x", positive=True)
    with pytest.raises(ValueError, match="must not be declared positive"):
        sd.Density(exp(-abs(positive)), positive, (-1, 1))


@pytest.mark.parametrize("assumption", ["negative", "nonpositive", "integer", "imaginary"])
def test_a_symbol_that_sympy_simplifies_on_false_grounds_is_refused(assumption):
    u = sympy.Symbol("u", **{assumption: True})
    expr = exp(-abs(u)) * (2 + sympy.cos(2 * sympy.pi * u))
    with pytest.raises(ValueError, match="x must not be declared"):
        sd.Density(expr, u, (-1, 1))
    with pytest.raises(ValueError, match="r must not be declared"):
        sd.Radial(expr, u, 2, (0, 1))


def test_a_negative_symbol_serves_a_negative_support():
    u = sympy.Symbol("u", negative=True)
    (mean,) = sd.cumulant_values(1, sd.Density(exp(-abs(u)), u, (-sympy.oo, 0)), 1)
    assert float(mean) == pytest.approx(2, rel=1e-14)  # twice the variance


@pytest.mark.deep
def test_a_hidden_pole_stops_the_normalisation():
    with pytest.raises(ArithmeticError, match="do not converge"):
        sd.Density(sympy.tan(x) ** 2, x, (0, 2))


def test_radial_counts_the_dimension_in_its_checks():
    sd.Radial(1 / x**2, x, 3, (0, 1))
    with pytest.raises(ValueError, match="cannot be normalised"):
        sd.Radial(1 / x**2, x, 2, (0, 1))
    with pytest.raises(ValueError, match="finite variance"):
        sd.Radial(x**-5, x, 3, (1, oo))
    with pytest.raises(ValueError, match="r >= 0"):
        sd.Radial(1, x, 2, (-1, 1))


def test_laws_survive_pickling():
    for law in sd.Density(sqrt(1 + x**2), x, (0, 1)), sd.Radial(1, x, 2, (1, 2)):
        copy = pickle.loads(pickle.dumps(law))
        assert (copy, copy.pieces.line) == (law, law.pieces.line)


def test_terms_that_cancel_are_not_taken_for_a_pole():
    with pytest.raises(ValueError, match="its terms cancel"):
        sd.Density(sympy.cosh(x) - sympy.sinh(x), x, (0, 2000))
