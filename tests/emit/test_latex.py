import re
from functools import cache
from pathlib import Path

import mpmath
import pytest
import sympy

import symdisp as sd
from symdisp.cli.catalogue.files import files_for
from symdisp.symbols import d
from symdisp.typeset.display import _sides
from symdisp.typeset.latex import equation
from symdisp.typeset.page import broken, page_for
from tests import latex_reader, spacings

COMMITTED = Path(__file__).parents[2] / "generated" / "latex"
POINT = {"N": 23, "alpha": "3/7", "d": 3, "a": "1/5", "b": "5/7"}
HUGE = sympy.Rational(7**90 + 10**40, 11**70)  # numbers too long for one line

FORMULAS = {
    "balanced variance": lambda: sd.balanced_cumulant(2),
    "balanced order 8": lambda: sd.balanced_cumulant(8, parity="odd"),
    "balanced moment": lambda: sd.balanced_moment(6, parity="even", scaled=False),
    "H": sd.h_function,
    "uniform": lambda: sd.limit_cumulant(12, sd.Uniform()),
    "long numbers": lambda: sd.limit_cumulant(2, sd.Uniform(0, HUGE)),
    "line": lambda: sd.limit_cumulant(7, sd.Gaussian(1)),
    "plane": lambda: sd.limit_cumulant(1, sd.Gaussian(2, sigma=sympy.sqrt(3))),
    "cube root": lambda: sd.limit_cumulant(1, sd.Gaussian(3, sigma=sympy.cbrt(2))),
    "plane order 60": lambda: sd.limit_cumulant(60, sd.Gaussian(2)),
    "any d": lambda: sd.limit_cumulant(5, sd.Gaussian(d)),
    "ball": lambda: sd.limit_cumulant(4, sd.Ball(d)),
    "ball 3": lambda: sd.limit_cumulant(6, sd.Ball(3, radius="2/3")),
    "square": lambda: sd.limit_cumulant(6, sd.Cube(2, 3)),
    "correction": lambda: sd.mean_correction(sd.Gaussian(d)),
}


def assert_reads_as(latex, formulas):
    statements = iter(latex_reader.statements(latex))
    for formula in formulas:
        for _ in formula._statements():
            statement = next(statements)
            point = POINT | {"M": 9 if "odd" in statement[3] else 10}
            point = {v.name: point[v.name] for v in formula._domain.variables}
            others = [point | {"alpha": 1}] if "alpha" in point else []
            if r"\le 1 -" in statement[3]:  # the square's branch of small alpha
                point, others = {"alpha": "1/7"}, []
            for at in [point, *others]:
                with mpmath.workdps(120):
                    read, true = latex_reader.value(statement, **at), formula.evalf(80, **at)
                    assert abs(read - true) <= 1e-75 * abs(true)
    assert next(statements, None) is None


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize(
    "options",
    [{"width": 200, "numbered": True}, pytest.param({}, marks=pytest.mark.deep)],
    ids=["narrow", "default"],
)
def test_printed_formula_means_the_same(name, options):
    formula = FORMULAS[name]()
    assert_reads_as(formula.latex(**options), [formula])


@pytest.mark.parametrize("replacement", ["+", ""])
def test_a_sign_changed_or_lost_at_any_line_break_is_caught(replacement):
    formula = sd.balanced_cumulant(3, parity="even")
    latex = formula.latex()
    signs = [match.end() - 1 for match in re.finditer(r"\\quad -", latex)]
    assert len(signs) > 5
    for index in signs:
        with pytest.raises(AssertionError):
            assert_reads_as(latex[:index] + replacement + latex[index + 1 :], [formula])


def test_no_page_can_end_between_a_prefactor_and_its_bracket():
    breaks = re.findall(r"(\S+)\n&\\quad \\times", sd.balanced_cumulant(4).latex())
    assert set(breaks) == {r"\\*"}


def test_a_gamma_function_is_not_written_out_as_a_factorial():
    assert r"\Gamma(2000)" in sd.limit_cumulant(1, sd.Gaussian(4000)).latex()


@pytest.mark.parametrize(
    "name", ["balanced variance", "H", "uniform", "plane", "cube root", "ball", "correction"]
)
def test_expanded_formula_means_the_same(name):
    formula = FORMULAS[name]()
    assert_reads_as(formula.latex(expand=True), [formula])


def test_expand_gives_a_plain_polynomial():
    latex = sd.limit_cumulant(1, sd.Uniform()).latex(expand=True)
    assert r"= \frac{\alpha^{2}}{2} - \frac{\alpha^{3}}{2} + \frac{\alpha^{4}}{6} \\" in latex


def test_bare_keeps_the_lines_of_the_equations_and_tells_their_cases_apart():
    formula = sd.limit_cumulant(3, sd.Cube(2))
    bare, whole = (formula.latex(220, bare=is_bare) for is_bare in (True, False))
    equations = [[each[:2] for each in latex_reader.statements(text)] for text in (bare, whole)]
    assert equations[0] == equations[1]
    assert r"\text" not in bare
    assert re.findall("% (.*)", bare) == ["0 < alpha <= 1 - pi/4", "1 - pi/4 < alpha <= 1"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [sd.Gaussian(1), sd.Gaussian(2), sd.Gaussian(d), sd.Uniform(), sd.Ball(2), sd.Ball(d)],
    ids=str,
)
def test_roots_integrals_and_functions_are_printed_with_their_meaning(law):
    """Each side of each equation of a rate function, at a point that solves none of them."""
    formula = sd.rate_formula(law)
    sides = [formula.expr, *(side for item in formula.where.items() for side in _sides(*item))]
    point = {"alpha": "3/7", "d": "3", "p": "2/3", "x": "1/9", "R": "2/5"}
    for side in sides:
        true = side.subs({s: sympy.Rational(point[s.name]) for s in side.free_symbols}).evalf()
        for limit in (180, 900):
            latex = " ".join(broken(equation("", side, limit), limit))
            read = latex_reader.evaluate(latex, {k: mpmath.mpmathify(v) for k, v in point.items()})
            assert read == pytest.approx(float(true), rel=1e-12), latex


def test_a_symbolic_order_or_size_is_printed_with_its_meaning():
    for formula, point in [
        (sd.cumulant_correction("ell", sd.Gaussian(2)), {"alpha": "3/7", "ell": 5}),
        (sd.max_moment(1, "N", 7), {"N": 11}),
    ]:
        (statement,) = latex_reader.statements(formula.latex())
        assert latex_reader.value(statement, **point) == pytest.approx(formula(**point), rel=1e-12)


def test_no_bracket_opens_with_a_minus():
    r = sympy.Symbol("r")
    variance = sd.limit_cumulant(2, sd.Density(1 - r**2, r, (-1, 1))).latex()
    assert r"= 4 \alpha^{2} (I_{2} - I_{1}^{2})" in variance
    for name in [*FRAGMENTS, "h_function"]:
        equations = latex_reader.statements((COMMITTED / f"{name}.tex").read_text())
        assert not any(re.search(r"(\(|\[|\\\{|frac\{)-", each[1]) for each in equations), name


@pytest.mark.parametrize("dimension", [4, 6, 8])
def test_a_short_factorial_is_written_out(dimension):
    formula = sd.limit_cumulant(1, sd.Gaussian(dimension))
    assert not re.search(r"\\Gamma\(\d+\)", formula.latex())
    assert_reads_as(formula.latex(), [formula])


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("s'", "s'"),
        ("s''_1", "s_{1}''"),
        (r"\hat{\sigma}", r"\hat{\sigma}"),
        (r"\bar\sigma_x", r"\bar{\sigma}_{x}"),
        ("sigmahat", r"\hat{\sigma}"),
        (r"\hat{\input{x}}", r"\mathit{\backslash hat\{\backslash input\{x\}\}}"),
    ],
)
def test_primes_and_accents_are_mathematics_and_other_names_are_text(name, latex):
    assert rf"{latex}^{{2}}" in sd.limit_cumulant(1, sd.Gaussian(2, sympy.Symbol(name))).latex()


def of_laws(function, *laws):
    return lambda order: [function(order, law) for law in laws]


FRAGMENTS = {  # in the order of the sheet
    "balanced_cumulants": lambda order: [sd.balanced_cumulant(order)],
    "uniform_limit": of_laws(sd.limit_cumulant, sd.Uniform()),
    "gaussian_limit_d1": of_laws(sd.limit_cumulant, sd.Gaussian(1)),
    "gaussian_limit_d2": of_laws(sd.limit_cumulant, sd.Gaussian(2)),
    "gaussian_limit": of_laws(sd.limit_cumulant, sd.Gaussian(d)),
    "ball_limit": of_laws(sd.limit_cumulant, sd.Ball(d)),
    "square_limit": of_laws(sd.limit_cumulant, sd.Cube(2)),
    "uniform_correction": of_laws(sd.cumulant_correction, sd.Uniform()),
    "gaussian_correction": of_laws(sd.cumulant_correction, *map(sd.Gaussian, (1, 2, d))),
    "ball_correction": of_laws(sd.cumulant_correction, sd.Ball(d)),
    "square_correction": of_laws(sd.cumulant_correction, sd.Cube(2)),
    "balanced_moments": lambda order: [sd.balanced_moment(order)],
}


@cache
def formulas_of(name, orders):
    return [formula for order in orders for formula in FRAGMENTS[name](order)]


@pytest.mark.parametrize("name", FRAGMENTS)
def test_committed_fragment_means_the_same(name):
    assert_reads_as(
        (COMMITTED / f"{name}.tex").read_text(),
        formulas_of(name, (1, 2)) + formulas_of(name, (3, 4)),
    )


def test_committed_sheet_has_means_and_variances_first_and_higher_orders_last():
    _, _, first, _, _, last = (COMMITTED / "formula_sheet.tex").read_text().split(r"\section")
    for part, orders in ((first, (1, 2)), (last, (3, 4))):
        assert_reads_as(part, [each for name in FRAGMENTS for each in formulas_of(name, orders)])


def table_rows(name, keys, text=None):
    """Return a table as lists of cells, joining the boxes that it is cut in by their `keys`."""
    rows, previous = {}, None
    text = text or (COMMITTED / f"{name}.tex").read_text()
    for body in re.findall(r"\\midrule(.*?)\\bottomrule", text, re.DOTALL):
        for line in filter(lambda line: "&" in line, body.splitlines()):
            cells = [re.sub(r"\$|\\\\", "", cell).strip() for cell in line.split("&")]
            previous = cells = [cell or previous[index] for index, cell in enumerate(cells)]
            rows.setdefault(tuple(cells[:keys]), []).extend(cells[keys:])
    assert len(rows) >= 10
    return [[*key, *values] for key, values in rows.items()]


@pytest.mark.parametrize(("name", "keys"), [("balanced_values", 3), ("maximum_values", 2)])
def test_a_table_cut_for_a_narrow_column_holds_the_same(name, keys):
    narrow = files_for(page_for(200))[f"latex/{name}.tex"](4)
    assert narrow.count("toprule") > (COMMITTED / f"{name}.tex").read_text().count("toprule")
    assert table_rows(name, keys, narrow) == table_rows(name, keys)


def test_printed_terms_of_h_add_up_to_the_printed_total():
    *integrals, total = latex_reader.statements((COMMITTED / "h_function.tex").read_text())
    point = {"M": 10, "a": "1/5", "b": "5/7"}
    with mpmath.workdps(40):
        added = 0
        for (_, weight, _), integral in zip(table_rows("h_function", 1), integrals, strict=True):
            falling = re.sub(
                r"\(M/2\)\^\{\\underline\{(\d)\}\}",
                lambda match: "".join(f"(M/2 - {k})" for k in range(int(match[1]))),
                weight,
            )
            added += latex_reader.evaluate(falling, {"M": 10}) * latex_reader.value(
                integral, **point
            )
        assert abs(added / latex_reader.value(total, **point) - 1) < 1e-35
        assert abs(added / sd.h_function().evalf(40, **point) - 1) < 1e-35


def assert_rounds_to(cell, value):
    mantissa, _, power = cell.partition(r" \times 10^")
    scale = 10.0 ** int(power.strip("{}") or 0)
    half_unit = 0.5 * 10.0 ** -len(mantissa.partition(".")[2])
    assert abs(float(mantissa) - float(value) / scale) <= half_unit * (1 + 1e-4)


def test_tables_hold_the_right_digits():
    for n, m, order, moment, cumulant in table_rows("balanced_values", 3)[:32]:
        n, m, order = int(n), int(m), int(order)
        moments = [spacings.balanced_moment(r, n, m) / n ** (2 * r) for r in range(1, order + 1)]
        assert_rounds_to(moment, moments[-1])
        assert_rounds_to(cumulant, spacings.cumulant(moments))
    balanced = [sd.balanced_cumulant(order) for order in (1, 2)]
    for n, m, *cells in table_rows("maximum_values", 2):
        for order, (true, approximate) in enumerate([cells[:2], cells[2:]], 1):
            assert_rounds_to(true, sd.max_cumulant(order, n, m))
            assert_rounds_to(approximate, balanced[order - 1].exact(N=n, M=m))
    for name, law in (("gaussian_values", sd.Gaussian), ("ball_values", sd.Ball)):
        formulas = [sd.limit_cumulant(order, law(d)) for order in range(1, 5)]
        for fraction, order, *cells in table_rows(name, 2):
            for dimension, cell in enumerate(cells, 1):
                assert_rounds_to(cell, formulas[int(order) - 1].evalf(alpha=fraction, d=dimension))


@pytest.mark.parametrize(
    ("law", "words", "key"),
    [
        (sd.Uniform(), "points uniform on } [-1/2, 1/2]", "uniform"),
        (sd.Uniform(-1, 3), "points uniform on } [-1, 3]", "uniform-lowminus1-high3"),
        (sd.Gaussian(), r"Gaussian points, } \sigma = 1 \text{, } d = 1", "gaussian-d1"),
        (sd.Gaussian(1, 3), r"\sigma = 3 \text{, } d = 1", "gaussian-d1-sigma3"),
        (sd.Gaussian(d, sympy.Symbol("sigma")), r"deviation } \sigma", "gaussian-any-d-any-sigma"),
        (sd.Cube(1, 2), "an interval of length } 2", "cube-d1-side2"),
        (sd.Ball(3, "2/3"), r"ball of radius } 2/3 \text{, } d = 3", "ball-d3-radius2over3"),
    ],
)
def test_a_display_names_its_law_and_has_a_label_that_papers_can_rely_on(law, words, key):
    formula = sd.limit_cumulant(2, law)
    assert words in formula.latex()
    assert repr(formula).endswith(f"with the law {law}")
    assert re.findall(r"\\label\{(.*?)\}", formula.latex(numbered=True)) == [f"eq:kappa2-{key}"]
    assert r"\label" not in formula.latex()


@pytest.mark.parametrize("width", [199, 2001, "wide", "8cm", "nan", "", None, True])
def test_a_bad_width_is_refused(width):
    with pytest.raises((ValueError, TypeError), match="width must be"):
        sd.balanced_moment(1).latex(width=width)
