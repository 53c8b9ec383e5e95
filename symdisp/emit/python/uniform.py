"""The uniform law's two modules. Their formulas are tables, which compile at any length."""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

from flint import fmpq_mpoly, fmpq_poly

from symdisp.algorithms.intervals import midpoint, precision
from symdisp.derive.finite.balanced import PARITIES, closed_form
from symdisp.derive.finite.balanced import uniform_limit as limit_polynomial
from symdisp.derive.limit.cumulants import cumulant_correction
from symdisp.derive.polynomials import arranged, from_sympy
from symdisp.laws.uniform import Uniform
from symdisp.support.arguments import binary_value
from symdisp.support.render import render
from symdisp.symbols import alpha
from symdisp.typeset.text import CODE_WIDTH, list_literal, text, wrapped


class Form(NamedTuple):
    """The sum of numerator[j][i] M^j N^i, over divisor times each (N + k)^powers[k]."""

    divisor: int
    powers: list[int]
    numerator: list[list[int]]


class Factors(NamedTuple):
    """A polynomial in alpha: its lines of text, and its factors over the reals."""

    formula: list[str]
    leading: float
    power: int
    real_roots: list[tuple[float, float]]
    complex_roots: list[tuple[float, float]]


def uniform_balanced(order: int) -> str:
    """Return the module of finite-N moments and cumulants. It always has the variance."""
    statistics = [("moment", r) for r in range(1, order + 1)]
    statistics += [("cumulant", r) for r in range(1, max(order, 2) + 1)]
    forms = {each: [balanced_form(*each, parity) for parity in PARITIES] for each in statistics}
    return render("python/uniform_balanced.py", order=order, forms=forms, list_literal=list_literal)


def uniform_limit(order: int) -> str:
    """Return the module of the uniform law's large-N cumulants and their 1/N terms."""
    orders = range(1, order + 1)
    tables = {"_KAPPA": map(limit_factors, orders), "_DELTA": map(correction_factors, orders)}
    return render("python/uniform_limit.py", order=order, tables=tables)


def balanced_form(statistic: str, order: int, parity: str) -> Form:
    """Return a moment or cumulant of D_bal / N^2, in integers.

    >>> balanced_form("moment", 1, "even")
    Form(divisor=6, powers=[2, 1, 1], numerator=[[], [-2], [-1, 3, 3], [-1, -3], [1]])
    """
    value = closed_form(statistic, order, parity)
    terms = {(int(j), int(i)): c for (i, j), c in value.top.terms()}
    divisor = lcm(*(int(c.q) for c in terms.values()))
    numerator: list[list[int]] = [[] for _ in range(max(terms)[0] + 1)]
    for (j, i), coefficient in sorted(terms.items()):
        numerator[j] += [0] * (i - len(numerator[j])) + [int(coefficient * divisor)]
    # The denominator is a product of the rising factorials (N + 1)...(N + k), k <= 2 order.
    powers = [2 * order] + [0] * (2 * order)
    for factor, power in value.bottom.factor()[1]:
        powers[int(factor(0, 0))] += int(power)
    return Form(divisor, powers, numerator)


def limit_factors(order: int) -> Factors:
    """Return kappa_order by its roots.

    >>> limit_factors(1)[1:]
    (0.16666666666666666, 2, [], [(1.5, 0.8660254037844386)])
    """
    return _by_roots(f"kappa_{order}", limit_polynomial(order))


def correction_factors(order: int) -> Factors:
    """Return delta_order by its roots."""
    formula = cumulant_correction(order, Uniform())
    return _by_roots(f"delta_{order}", from_sympy(formula.expr, [alpha]))


def _by_roots(name: str, polynomial: fmpq_mpoly) -> Factors:
    """Factor over the reals. Each root is rounded correctly, and so the same on any machine."""
    terms = {int(j): c for (j,), c in polynomial.terms()}
    power, degree = min(terms), max(terms)
    rest = fmpq_poly([terms.get(j, 0) for j in range(power, degree + 1)])
    real, pairs = [], []
    with precision(400):
        for root, multiplicity in rest.complex_roots():
            x, y = (binary_value(midpoint(part)) for part in (root.real, root.imag))
            if y == 0:
                real += [(float(x), float(x - Fraction(float(x))))] * multiplicity
            elif y > 0:
                pairs += [(float(x), float(y))] * multiplicity
    formula = f"{name} = {text(arranged(polynomial, [alpha]))}"
    leading = int(terms[degree].p) / int(terms[degree].q)
    return Factors(wrapped(formula, CODE_WIDTH - 6), leading, power, sorted(real), sorted(pairs))
