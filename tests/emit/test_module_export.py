"""The module that any Formula exports, against the Formula's own certified values."""

import math
from fractions import Fraction
from functools import cache, partial

import mpmath
import numpy as np
import pytest
import sympy
from sympy import cosh, exp, oo, sqrt

import symdisp as sd
from symdisp.check.law_experiments import exported
from symdisp.symbols import N, d, ell
from tests.emit.test_modules import PROJECT, python
from tests.marks import deep

r, a, b = sympy.symbols("r a b")
ENDS = ["1e-17", 0.1, "0.999999999999", 1]


def kappa(order, law):
    return lambda: sd.limit_cumulant(order, law())


def density(expr, *support):
    return partial(sd.Density, expr, r, support)


# Each formula, and arguments that broadcast. A column is an axis of its own.
FORMULAS = {
    "balanced": (lambda: sd.balanced_cumulant(3), [[[9], [10**9]], [2, 5, 9]]),
    "maximum": (lambda: sd.max_cumulant(2, N, 4), [[4, 5, 400]]),
    "ball": (kappa(3, partial(sd.Ball, d)), [ENDS, [[2], [7], [10**6]]]),
    "square": (lambda: sd.cumulant_correction(2, sd.Cube(2)), [["1e-60", 0.2146, 0.2147, *ENDS]]),
    "gaussian": (kappa(2, partial(sd.Gaussian, d)), [ENDS, [[1], [4]]]),
    "scale": (kappa(2, partial(sd.Uniform, a, b)), [ENDS, -1, [[0], [3]]]),
    "plane_scgf": (lambda: sd.scgf_formula(sd.Gaussian(2)), [[[0.25], [1]], [-1, 0, "1e-40", 9]]),
    "interval_scgf": (lambda: sd.scgf_formula(sd.Uniform()), [[[0.4], [1]], [-999, 0, 1e-20, 999]]),
    "line_rate": (lambda: sd.rate_formula(sd.Gaussian()), [[0.4, 1, 1, 1], [0.1, -1, 2, 50]]),
    "own": (kappa(2, density(1 - abs(r), -1, 1)), [[0.25, 1]]),
}
SLOW = {
    "h": (sd.h_function, [[2, 40], 0.2, [0.2, 0.7]]),
    "any_order": (lambda: sd.limit_cumulant(ell, sd.Gaussian(2)), [[[0.4], [1]], [1, 2, 30]]),
    "high_d": (kappa(2, partial(sd.Gaussian, d)), [[0.1, "0.999999"], 10**4]),
    "space_scgf": (lambda: sd.scgf_formula(sd.Gaussian(d)), [ENDS, [[-0.2], [1e6]], 3]),
    "ball_rate": (lambda: sd.rate_formula(sd.Ball(3)), [[0.4, 1, 1, 1], [0.3, 0.1, 1.2, 2]]),
    "slopes": (lambda: sd.cumulant_correction(2, sd.Radial(exp(-r), r, 3, (0, oo))), [ENDS[::2]]),
    "unknown_mass": (kappa(2, density(1 / cosh(r / 1000), -oo, oo)), [[0.4, 1]]),
    "pole": (kappa(2, density(1 / sqrt(1 - r**2), -1, 1)), [[0.4]]),
    "heavy": (kappa(2, density((1 + r**2) ** -3, -oo, oo)), [[1e-6, 1]]),
    "algebraic_kink": (kappa(2, density(abs(r**6 - r**2 - 1), -2, 2)), [[0.4]]),
    "own_scgf": (lambda: sd.scgf_formula(density(1 - r**2, -1, 1)()), [[0.4, 1], [-1, 3]]),
}


@cache
def formula_of(name):
    return (FORMULAS | SLOW)[name][0]()


@pytest.mark.parametrize("name", [*FORMULAS, *map(deep, SLOW)])
def test_values(name):
    formula, arguments = formula_of(name), (FORMULAS | SLOW)[name][1]
    found = exported(formula)(*arguments)
    assert found.dtype == float
    np.testing.assert_allclose(found, formula(*arguments), rtol=1e-14, atol=0)


def test_an_exact_zero_of_an_irrational_formula():
    """At alpha = 1/2 the threshold of the disc is irrational, and this difference is 0."""
    ball = formula_of("ball")
    (radius,) = ball.where
    zero = sd.Formula(ball._label, 1 - 2 * radius**2, ball._domain, ball.where)
    assert exported(zero)("1/2", 2) == 0
    assert float(exported(zero)(Fraction(1, 2) + Fraction(1, 10**99), 2)) == pytest.approx(2e-99)


def test_numbers_give_fractions_or_any_digits():
    assert exported(sd.balanced_moment(1))(N=np.int8(10), M="4") == Fraction(49, 1100)
    formula = formula_of("gaussian")
    with mpmath.workdps(3):
        value = exported(formula)("2/5", 3, digits=50)
        assert mpmath.mp.dps == 3
    with mpmath.workdps(60):
        assert abs(value / formula.evalf(55, alpha=0.4, d=3) - 1) < 1e-50


def test_arrays_of_any_type_and_size():
    function = exported(formula_of("scale"))
    assert function(np.float32([0.4]), 0, 1) == float(function("2/5", 0, 1))
    assert function(np.ones((2, 0)), 0, 1).shape == (2, 0)
    assert function([1], 0, 1e300) == math.inf


def test_bad_arguments():
    function = exported(formula_of("scale"))
    for bad in 0, [0.5, 1.1]:
        with pytest.raises(ValueError, match="holds for 0 < alpha <= 1"):
            function(bad, 0, 1)
    for bad in math.nan, "half", 1j, True, "1/0":
        with pytest.raises(ValueError, match="must be a finite number"):
            function(bad, 0, 1)
    with pytest.raises(TypeError, match="masked"):
        function(np.ma.array([0.4, 0.5], mask=[0, 1]), 0, 1)
    with pytest.raises(ValueError, match="scale must be positive"):
        function(1, 2, 1)
    with pytest.raises(ValueError, match="digits must be a positive integer"):
        exported(formula_of("ball"))(1, 2, digits=0)


def test_a_threshold_in_a_gap_is_refused():
    function = exported(sd.limit_cumulant(1, sd.Radial(1, r, 1, [(0, 1), (2, 3)])))
    with pytest.raises(ValueError, match="in a gap of the support"):
        function(0.5)


@pytest.mark.parametrize("name", ["", "a b", "f()", "class", "abs", "np", "_root", "\uff41bs", 3])
def test_a_bad_function_name_is_refused(name):
    with pytest.raises(ValueError, match=r"^name must"):
        sd.balanced_moment(1).python(name)


@pytest.mark.parametrize(
    "name", ["sigma", "lambda", "mpmath", "point", "range", "x): raise #", '"""\nraise \\N']
)
def test_a_users_name_is_never_code(name):
    module = {}
    exec(sd.limit_cumulant(1, sd.Gaussian(1, sympy.Symbol(name))).python("f"), module)
    expected = sd.limit_cumulant(1, sd.Gaussian(1, 3))(0.5)
    assert float(module["f"]("1/2", 3)) == pytest.approx(expected, rel=1e-15)
    assert module["__doc__"].startswith("kappa_1, for 0 < alpha <= 1.\n\nThe law is Gaussian(d=1")
    assert name in module["__doc__"]


def test_an_integer_that_python_cannot_read_in_decimals():
    ball = formula_of("ball")
    huge = sd.Formula(ball._label, d * sympy.Integer(10) ** 5000, ball._domain)
    assert exported(huge)(1, 3) == 3 * 10**5000


def written(folder, names):
    for name in names:
        (folder / f"{name}.py").write_text(formula_of(name).python())
    return folder


def test_runs_where_symdisp_and_sympy_cannot_be_imported(tmp_path):
    names = ["balanced", "ball", "interval_scgf", "own"]
    script = "import sys; sys.modules.update(dict.fromkeys(['symdisp', 'sympy', 'flint', 'scipy']))"
    for name in names:
        expected = formula_of(name)(*FORMULAS[name][1]).tolist()
        script += f"\nfrom {name} import np, value"
        script += f"\nnp.testing.assert_allclose(value(*{FORMULAS[name][1]}), {expected}, 1e-14)"
    python(written(tmp_path, names), "-W", "error", "-c", script)


@pytest.mark.parametrize("names", [FORMULAS, deep(SLOW)], ids=["quick", "slow"])
def test_ruff_has_nothing_to_say(tmp_path, names):
    written(tmp_path, names)
    for settings in ["--isolated"], ["--config", PROJECT]:
        for command in ["check", "--output-format", "concise"], ["format", "--check"]:
            python(tmp_path, "-m", "ruff", *command, *settings, "--no-cache", ".")


@pytest.mark.deep
def test_types_are_strict(tmp_path):
    python(written(tmp_path, FORMULAS | SLOW), "-m", "mypy", "--config-file", PROJECT, ".")
