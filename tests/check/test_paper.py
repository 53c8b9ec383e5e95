"""Run each call in docs/reference/paper.md, and compare it with what the paper prints."""

import doctest
import re
from functools import cache, partial
from pathlib import Path

import mpmath
import pytest
import sympy

from symdisp.check import paper
from symdisp.check.errata import limits
from symdisp.formula.domains import a, b
from symdisp.symbols import M, N, alpha, d, ell, p

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "reference" / "paper.md").read_text()
ROWS = dict(re.findall(r"^\| [^|]+ \| (.+?)(?: †)? \| `(.+)` \|$", PAGE, re.MULTILINE))
FRACTION, R = sympy.Rational(2, 5), paper.R

# The SCGF in any dimension and its condition, from the two printed Gaussian integrals.
INNER, TILTED = paper.GAUSSIAN_INNER_MASS, paper.GAUSSIAN_TILTED_MASS
ANY_SCGF = sympy.log((1 - alpha) / INNER) + 2 * alpha**2 * p * R**2
ANY_CONDITION = (1 - alpha) / INNER - alpha * sympy.exp(-2 * alpha * p * R**2) / TILTED


@cache
def page_names():
    names = {}
    for example in doctest.DocTestParser().get_examples(PAGE):
        exec(example.source, names)
    return names


@pytest.fixture(autouse=True)
def _thirty_digits():
    with mpmath.workdps(30):
        yield


def close(ours, printed, digits=20):
    return abs(mpmath.mpmathify(ours) / mpmath.mpmathify(printed) - 1) < 10**-digits


def solved(printed, condition, start):
    """Return the radius that makes `condition` zero, and `printed` there, as functions of p."""
    value, zero = (
        sympy.lambdify((p, R), each.subs({alpha: FRACTION, d: 3}), "mpmath")
        for each in (printed, condition)
    )

    def radius(tilt):
        return mpmath.findroot(partial(zero, tilt), (start, start * 1.01)).real

    return radius, lambda tilt: value(tilt, radius(tilt)).real


def same_expression(printed, formula):
    assert sympy.cancel(sympy.expand(formula.expr - printed)) == 0


def same_value(printed, formula):
    point = {"alpha": FRACTION} | ({"p": 1} if printed.has(p) else {})
    assert close(formula.evalf(25, **point), printed.subs({alpha: FRACTION, p: 1}).evalf(30))


def same_series(printed, series):
    """The remainder at a huge N is that of the first term left out."""
    assert series.getO() == sympy.Order(N**-3, (N, sympy.oo))
    remainder = (printed.subs(M, alpha * N) - series.removeO()).subs({alpha: FRACTION, N: 10**30})
    assert 0 < abs(remainder) < 1e-89


def same_scgf(printed, condition, start, formula):
    radius, value = solved(printed, condition, start)
    for tilt in sympy.Rational(-1, 4), sympy.S.One:
        point = {alpha: FRACTION, p: tilt} | ({d: 3} if formula.expr.has(d) else {})
        ours = formula.evalf(25, **{symbol.name: number for symbol, number in point.items()})
        assert close(ours, value(mpmath.mpf(tilt)))
        assert close(formula.where[R].subs(point).evalf(25), radius(mpmath.mpf(tilt)))


def same_rate(printed, condition, formula):
    """Psi(x) = Phi(p) - p x at x = Phi'(p), here for p = 1."""
    _, value = solved(printed, condition, 0.8)
    slope = mpmath.diff(value, 1)
    assert close(formula.evalf(25, alpha=FRACTION, x=slope), value(1) - slope)


def gaussian_mean(formula):
    _, value = solved(paper.GAUSSIAN_KAPPA_1, paper.GAUSSIAN_CONDITION, 1.5)
    assert close(formula.evalf(25, alpha=FRACTION, d=3), value(0))


def same_dispersion(printed, selection):
    assert selection.dispersion == printed


def balanced_integrals(values):
    for ours, printed in zip(values, (paper.BALANCED_MEAN, paper.BALANCED_VARIANCE), strict=True):
        assert close(ours, printed.subs({N: 10, M: 4}), digits=10)


def plane_radius(where):
    (radius,) = where.values()
    at = {alpha: FRACTION, p: 1}
    assert close(radius.subs(at).evalf(30), paper.PLANE_TILTED_RADIUS.subs(at).evalf(30), digits=25)


def replica_scgf(value):
    (claim,) = (each for each in limits.CLAIMS if each.name == "Replica SCGF")
    assert close(value, next(claim.compare()).printed, digits=9)


def algorithm_1(selection):
    points, chosen = paper.EXAMPLE_POINTS, []
    while len(chosen) < paper.EXAMPLE_M:
        free = (x for x in points if x not in chosen)
        chosen.append(max(free, key=lambda x: sum((x - y) ** 2 for y in chosen or points)))
    assert selection.dispersion == sum((x - y) ** 2 for x in chosen for y in chosen)


def corrected_h_terms():
    return [
        (M**2 if number == 10 else weight, arguments)  # the erratum: a plain square
        for number, (weight, arguments) in enumerate(paper.H_TERMS, 1)
    ]


def h_terms(terms):
    """Compare term by term, by the value of the printed integral for the uniform law."""
    printed, edges = set(), {a: sympy.Rational(1, 7), b: sympy.Rational(3, 5)}
    for weight, arguments in corrected_h_terms():
        x = {letter: sympy.Symbol(letter) for letter in arguments.replace(" ", "")}
        kernel = sympy.prod((x[u] - x[v]) ** 2 for u, v in arguments.split())
        ends = [(edges[b], 1) if letter.isupper() else (0, edges[a]) for letter in x]
        mean = sum(
            c * sympy.prod(power_mean(k, *end) for k, end in zip(powers, ends, strict=True))
            for powers, c in sympy.Poly(kernel, *x.values()).terms()
        )
        printed.add((sympy.expand(weight), mean))
    assert {(t.coefficient.expand(), t.uniform.subs(edges)) for t in terms} == printed
    assert len(terms) == len(printed)


def power_mean(k, low, high):
    return (high ** (k + 1) - low ** (k + 1)) / ((k + 1) * (high - low))


PLANE_CONDITION = R - paper.PLANE_TILTED_RADIUS
# The erratum: tau must not multiply the last term.
LINE_VARIANCE = paper.LINE_KAPPA_2 + 4 * alpha**3 * (3 - alpha) * (1 - paper.tau)

CHECKS = {
    "Mean for a symmetric law": partial(same_value, paper.PLANE_KAPPA_1),
    "Uniform mean": partial(same_expression, paper.UNIFORM_KAPPA_1),
    "Example, best subset": partial(same_dispersion, paper.EXAMPLE_MAXIMUM),
    "Example, balanced subset": partial(same_dispersion, paper.EXAMPLE_BALANCED),
    "Balanced integrals, any law": balanced_integrals,
    "Balanced mean": partial(same_expression, paper.BALANCED_MEAN),
    "Balanced variance": partial(same_expression, paper.BALANCED_VARIANCE),
    "Balanced mean in 1/N": partial(same_series, paper.BALANCED_MEAN),
    "Balanced variance in 1/N": partial(same_series, paper.BALANCED_VARIANCE),
    "Uniform variance": partial(same_expression, paper.UNIFORM_KAPPA_2),
    "Gaussian mean and radius": gaussian_mean,
    "SCGF of a symmetric law": partial(same_scgf, paper.PLANE_SCGF, PLANE_CONDITION, 1),
    "Variance of a symmetric law": partial(same_value, paper.PLANE_KAPPA_2),
    "Uniform SCGF and radius": partial(same_scgf, paper.UNIFORM_SCGF, paper.UNIFORM_CONDITION, 0.3),
    "Gaussian SCGF and radius": partial(same_scgf, ANY_SCGF, ANY_CONDITION, 1.5),
    "Radius, d = 2": plane_radius,
    "SCGF, d = 2": partial(same_value, paper.PLANE_SCGF),
    "Mean, d = 2": partial(same_expression, paper.PLANE_KAPPA_1),
    "Variance, d = 2": partial(same_expression, paper.PLANE_KAPPA_2),
    "Every cumulant, d = 2": partial(same_expression, paper.plane_kappa(ell)),
    "Rate function, d = 2": partial(same_rate, paper.PLANE_SCGF, PLANE_CONDITION),
    "SCGF and radius, d = 1": partial(same_scgf, paper.LINE_SCGF, paper.LINE_CONDITION, 0.8),
    "Mean, d = 1": partial(same_expression, paper.LINE_KAPPA_1),
    "Variance, d = 1": partial(same_expression, LINE_VARIANCE),
    "Rate function, d = 1": partial(same_rate, paper.LINE_SCGF, paper.LINE_CONDITION),
    "Replica SCGF": replica_scgf,
    "Algorithm 1": algorithm_1,
    "H_M": h_terms,
}
SLOW = {"SCGF of a symmetric law", "Gaussian mean and radius", "Algorithm 1"}


def test_every_row_has_a_check():
    assert list(ROWS) == list(CHECKS)
    assert len(ROWS) + 1 == len(re.findall(r"^\| ", PAGE, re.MULTILINE))


@pytest.mark.parametrize(
    "result", [pytest.param(name, marks=[pytest.mark.deep] * (name in SLOW)) for name in CHECKS]
)
def test_the_call_gives_the_printed_result(result):
    CHECKS[result](eval(ROWS[result], page_names()))


def test_the_general_h_is_written_term_by_term_as_in_the_paper():
    latex = (ROOT / "generated" / "latex" / "h_function_general.tex").read_text()
    terms = latex.split("H_{M}(a,b) =")[1].split("&+")
    for written, (weight, arguments) in zip(terms, corrected_h_terms(), strict=True):
        right = re.findall(r"\\int_b\^1 \\frac\{\\mathrm\{d\}(.)\}\{1-b\}", written)
        left = re.findall(r"\\int_0\^a \\frac\{\\mathrm\{d\}(.)\}\{a\}", written)
        assert sorted(left + right) == sorted("xyzt")
        pairs = " ".join(u + v for u, v in re.findall(r"h\(G\((.)\),G\((.)\)\)", written))
        assert "".join(v.upper() if v in right else v for v in pairs) == arguments
        halves = re.findall(r"\{M\}\{2\}\\right\)(?:\^\{(\\underline\{)?(\d))?", written)
        factors = ((sympy.ff if under else pow)(M / 2, int(n or 1)) for under, n in halves)
        number = int(re.match(r" *(\d*)", written)[1] or 1)
        assert sympy.expand(number * sympy.prod(factors) - weight) == 0
