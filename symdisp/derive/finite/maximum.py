"""Exact moments and cumulants of the true maximum D_max, for uniform or exponential points."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import comb, isqrt, prod
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_poly

from symdisp import symbols
from symdisp.derive.finite.balanced import statistic_label
from symdisp.derive.finite.residues import (
    balanced_moments,
    moments_by_residues,
    uniform_moments_in_n,
)
from symdisp.derive.finite.spacings import Spacings
from symdisp.derive.polynomials import Quotient, arranged, generators
from symdisp.derive.taylor import cumulants_from_moments
from symdisp.formula import Formula
from symdisp.formula.domains import sizes_from
from symdisp.formula.labels import law_name
from symdisp.laws.adapters import as_law
from symdisp.laws.base import Law
from symdisp.laws.needs import NEEDS, law_for
from symdisp.laws.uniform import Uniform
from symdisp.support.arguments import Number, choice, integer, is_symbol, shown, sizes
from symdisp.support.caps import is_forced, too_costly
from symdisp.support.progress import on_terminal, steps
from symdisp.typeset.display import Label
from symdisp.typeset.numbers import exact_number

MAX_ORDER = 20  # past this, the cost models fall several times short
MAX_SECONDS = 60
CHEAP_SECONDS = 0.3  # a wait that a caller who did not ask for exact values hardly notices

UNIT_INTERVAL = Uniform()

_WAY_ROUND = "estimate it with simulate, or approximate it with cumulant_values"


def max_moment(
    order: Number,
    N: Number,
    M: Number,
    *,
    scaled: bool = True,
    law: Law = UNIT_INTERVAL,
    force: bool = False,
) -> sympy.Expr | Formula:
    """Return E[(D_max/N^2)^order], or E[D_max^order] if not `scaled`, exactly.

    D_max is the greatest dispersion of M out of N points. The law is uniform on an interval, by
    default of length 1, or exponential; if its length or rate is rational, so is the result.
    For uniform points `N` may be the symbol N, which gives a Formula for every N >= M.
    Orders above 20, and cases that would take over a minute, are refused unless `force=True`.

    >>> import symdisp as sd
    >>> max_moment(1, 4, 3), max_moment(1, 4, 3, scaled=False)
    (7/80, 7/5)
    >>> max_moment(1, 4, 3, law=sd.Exponential())
    307/288
    >>> max_moment(1, sd.symbols.N, 3, scaled=False).expr
    2*(N - 1)*(2*N - 1)/((N + 1)*(N + 2))
    """
    return _statistic("moment", order, N, M, scaled, law, force)


def max_cumulant(
    order: Number,
    N: Number,
    M: Number,
    *,
    scaled: bool = True,
    law: Law = UNIT_INTERVAL,
    force: bool = False,
) -> sympy.Expr | Formula:
    """Return a cumulant of D_max/N^2, or of D_max if not `scaled`, as `max_moment` does a moment.

    >>> max_cumulant(2, 4, 3)
    239/89600
    """
    return _statistic("cumulant", order, N, M, scaled, law, force)


def cheap_max_cumulants(order: int, law: Law, N: int, M: int) -> list[sympy.Expr] | None:
    """Return the cumulants 1..order of D_max/N^2 if `is_cheap`, from one pass; or else None."""
    return _values("cumulant", order, N, M, True, law) if is_cheap(order, law, N, M) else None


def is_cheap(order: int, law: Law, N: int, M: int) -> bool:
    """Return whether a law has exact cumulants, and those up to `order` take a moment at most.

    >>> is_cheap(2, Uniform(), 100, 40), is_cheap(2, Uniform(), 1000, 400)
    (True, False)
    """
    if order > MAX_ORDER or not NEEDS["max_cumulant"].is_met(law):
        return False
    return family_of(law).microseconds(order, N, M, "maximum") <= round(CHEAP_SECONDS * 10**6)


class Family(NamedTuple):
    """A law as `scale` times the one on a unit interval, or of unit rate, which has these spacings.

    `microseconds(order, N, M, subset)` is the CPU time of the cumulants on the machine where its
    constants were fitted. It depends on its arguments alone, so every machine refuses the same
    cases. `python -m benchmarks.maximum` compares it with measured times.
    """

    spacings: Callable[[int], Spacings]
    microseconds: Callable[[int, int, int, str], int]
    scale: sympy.Expr

    def moments(self, order: int, N: int, M: int, subset: str = "maximum") -> list[fmpq]:
        """Return E[D^r] for r = 1..order at the scale 1, of the "maximum" or "balanced" subset."""
        engine = moments_by_residues if subset == "maximum" else balanced_moments
        return engine(order, self.spacings(N), M)

    def checked_cost(
        self, order: int, N: int, M: int, subset: str = "maximum", *, force: bool = False
    ) -> int:
        """Return the microseconds of `moments`, or refuse them if they are past the cap."""
        what = "the true maximum" if subset == "maximum" else "the balanced subset"
        cost = self.microseconds(order, N, M, subset)
        _check_cost(cost, order, f"N={shown(N)}, M={shown(M)}", what, _WAY_ROUND, force)
        return cost


def family_of(law: Law) -> Family:
    """Return the family of a law that `max_moment` takes."""
    assert law.standard is not None
    if law.standard.family == "exponential":
        return Family(Spacings.exponential, _exponential_cost, law.standard.length)
    return Family(Spacings.uniform, _uniform_cost, 2 * law.standard.length)


def _check_cost(
    microseconds: int, order: int, size: str, what: str, way_round: str, force: bool
) -> None:
    if is_forced(force):
        return
    seconds = min(microseconds, 10**300) / 10**6  # a float holds no more
    if order > MAX_ORDER:
        reason = f"order must be at most {MAX_ORDER} for {what}, got {shown(order)}"
        raise too_costly(reason, seconds, way_round)
    if seconds > MAX_SECONDS:
        reason = f"order={order}, {size} is past the limit of {MAX_SECONDS} s of work for {what}"
        raise too_costly(reason, seconds, way_round)


def formula_cost(statistic: str, order: int, M: int) -> int:
    """Return the microseconds of a formula in N: 2 order + 1 sets of residues, then its terms."""
    bases = M**2 // (16 if M % 2 else 10)  # about; an odd M gives more bases that coincide
    # A cumulant multiplies up to `order` of them. Higher orders are only bounded from below.
    factors = min(order, MAX_ORDER) if statistic == "cumulant" else 1
    terms = comb(bases + factors, factors) * (3000 + 250 * order**2)
    return (2 * order + 1) * _uniform_cost(order, M + order, M, "maximum") + terms


def _uniform_cost(order: int, N: int, M: int, subset: str) -> int:
    """The cost of the maximum, which bounds that of the balanced subset."""
    balanced = 7 * M * (order + 1) ** 2 // 5 + order**5 // 5
    residues = comb((M + 1) // 2, 2) if M < N else 0
    per_residue = 16 * (order + 1) ** 4 // 3 + 2 * M * order**2 // 3
    bits = (N - M) * (M - 2) + order * N.bit_length()  # roughly, of the answer's denominator
    long_gcds = bits * isqrt(isqrt(bits)) * (1 + 2 * order**2) // 360
    return balanced + residues * per_residue + long_gcds


def _exponential_cost(order: int, N: int, M: int, subset: str) -> int:
    """The rates differ, so each residue multiplies out the whole gap, and has long numbers."""
    gap, size = N - M, order + 1
    blocks = M * size**2 * (37 + size * _long(order * M) // 4300)
    balanced = 7 * order**5 // 20 + order * _long(order * gap) // 6 + blocks
    if subset == "balanced" or M in (2, N):
        return balanced
    per_residue = size**4 * (350 + 8 * M + _long(gap)) + 2 * size**2 * gap * (M + isqrt(gap))
    return balanced + comb(M // 2 + 1, 2) * (per_residue + 135 * gap) // 100


def _long(bits: int) -> int:
    """Return bits^(5/4), which is about how arithmetic on long fractions grows."""
    return isqrt(isqrt(bits**5))


def _statistic(
    statistic: str, order: Number, N: Number, M: Number, scaled: bool, law: Law, force: bool
) -> sympy.Expr | Formula:
    function, law = f"max_{statistic}", as_law(law)
    if not (is_symbol(N, "N") and NEEDS[function].is_met(law)):  # a formula takes symbolic ends
        law_for(function, law)
    choice(scaled, "scaled", (True, False))
    order = integer(order, "order", 1)
    with on_terminal():
        if is_symbol(N, "N"):
            return _formula(statistic, order, integer(M, "M", 2), scaled, law, force)
        N, M = sizes(N, M)
        family_of(law).checked_cost(order, N, M, force=force)
        return _values(statistic, order, N, M, scaled, law)[-1]


def _values(statistic: str, order: int, N: int, M: int, scaled: bool, law: Law) -> list[sympy.Expr]:
    """Return the statistics of orders 1..order of D_max, or of D_max/N^2 if `scaled`."""
    family = family_of(law)
    rational, irrational = (family.scale**2 / (N**2 if scaled else 1)).as_coeff_Mul()
    unit = fmpq(int(rational.p), int(rational.q))
    moments = family.moments(order, N, M)
    values = moments if statistic == "moment" else cumulants_from_moments(moments)
    return [_product(value * unit**r, irrational**r) for r, value in enumerate(values, 1)]


def _product(value: fmpq, factor: sympy.Expr) -> sympy.Expr:
    fraction = exact_number(int(value.p), int(value.q))
    return fraction if factor == 1 else fraction * factor


def _formula(statistic: str, order: int, M: int, scaled: bool, law: Law, force: bool) -> Formula:
    """Return a sum of polynomials in N times powers base^(N-M), over a common denominator."""
    family = family_of(law)
    if family.spacings != Spacings.uniform:
        raise ValueError(
            f"N must be an integer for {shown(law)}, whose moments are sums with N - M terms; "
            "only uniform points have a formula in N"
        )
    cost = formula_cost(statistic, order, M)
    _check_cost(cost, order, f"M={shown(M)}", "a formula in N", "give N as a number", force)

    size = fmpq_poly([0, 1])
    moments = [
        _ExponentialPolynomial(terms, prod(size + n for n in range(1, 2 * r + 1)))
        for r, terms in enumerate(uniform_moments_in_n(order, M), 1)
    ]
    value = moments[-1] if statistic == "moment" else cumulants_from_moments(moments)[-1]
    expr = value.written(symbols.N - M, size ** (2 * order if scaled else 0))
    dispersion = Label(f"D_max(M={M})", rf"D^{{{M}}}_{{\max}}", f"maximum-m{M}")
    label, name = statistic_label(dispersion, statistic, order, scaled), law_name(law)
    label = label._replace(key=f"{label.key}-{name.key}", law=name)
    return Formula(label, family.scale ** (2 * order) * expr, sizes_from(M))


@dataclass(frozen=True)
class _ExponentialPolynomial:
    """The sum of top(N) base^n / bottom(N) over `tops`, which is {base: top}."""

    tops: dict[fmpq, fmpq_poly]
    bottom: fmpq_poly

    def __add__(self, other: "_ExponentialPolynomial") -> "_ExponentialPolynomial":
        bottom = self.bottom * other.bottom // self.bottom.gcd(other.bottom)
        tops: dict[fmpq, fmpq_poly] = defaultdict(fmpq_poly)
        for each in self, other:
            missing = bottom // each.bottom
            for base, top in each.tops.items():
                tops[base] += top * missing
        return _ExponentialPolynomial(tops, bottom)

    def __mul__(self, other: "_ExponentialPolynomial") -> "_ExponentialPolynomial":
        tops: dict[fmpq, fmpq_poly] = defaultdict(fmpq_poly)
        for (base, top), (other_base, other_top) in product(self.tops.items(), other.tops.items()):
            tops[base * other_base] += top * other_top
        return _ExponentialPolynomial(tops, self.bottom * other.bottom)

    def __rmul__(self, number: int) -> "_ExponentialPolynomial":
        tops = {base: number * top for base, top in self.tops.items()}
        return _ExponentialPolynomial(tops, self.bottom)

    def written(self, n: sympy.Expr, divisor: fmpq_poly) -> sympy.Expr:
        """Return this over `divisor` in SymPy, with what all its terms share in front."""
        (variable,) = generators("N")

        def factored(top: fmpq_poly, bottom: fmpq_poly) -> sympy.Expr:
            lifted = (
                variable.context().from_dict({(k,): c for k, c in enumerate(each.coeffs())})
                for each in (top, bottom)
            )
            return arranged(Quotient.of(next(lifted)) / next(lifted), (symbols.N,))

        tops = {base: top for base, top in self.tops.items() if top}
        shared = reduce(fmpq_poly.gcd, tops.values())
        terms = [
            sympy.Mul(factored(top, shared), sympy.Rational(int(base.p), int(base.q)) ** n)
            for base, top in steps(tops.items(), "Terms")
        ]
        return factored(shared, self.bottom * divisor) * sympy.Add(*terms)
