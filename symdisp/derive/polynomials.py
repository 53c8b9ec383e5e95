"""Rational functions on FLINT, and their passage to well-arranged SymPy expressions."""

import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symdisp.typeset.order import descends

# A sum this short reads best as it stands; a longer one is collected in its first variable.
_FLAT_TERMS = 3
# A value of a variable at which nothing special is likely to happen.
_UNREMARKABLE = 101


def generators(*names: str) -> tuple[fmpq_mpoly, ...]:
    """Return the generators of the polynomial ring over Q in these variables."""
    return fmpq_mpoly_ctx.get(names, "lex").gens()


def from_sympy(polynomial: sympy.Expr, symbols: Sequence[sympy.Symbol]) -> fmpq_mpoly:
    """Return a SymPy polynomial over Q in the FLINT ring of these symbols."""
    ring = fmpq_mpoly_ctx.get(tuple(symbol.name for symbol in symbols), "lex")
    terms = sympy.Poly(polynomial, *symbols, domain="QQ").terms()
    return ring.from_dict({powers: fmpq(c.p, c.q) for powers, c in terms})


@dataclass(frozen=True)
class Quotient:
    """A rational function in lowest terms. Mixes with polynomials, ints and fmpq.

    >>> x, y = map(Quotient.of, generators("x", "y"))
    >>> (x**2 - y**2) / (x + y) == x - y
    True
    """

    top: fmpq_mpoly
    bottom: fmpq_mpoly  # monic

    @classmethod
    def of(cls, polynomial: fmpq_mpoly) -> "Quotient":
        return cls(polynomial, polynomial.context().constant(1))

    def _lifted(self, other: Any) -> "Quotient":
        if isinstance(other, Quotient):
            return other
        return Quotient.of(self.top.context().constant(1) * other)

    def __add__(self, other: Any) -> "Quotient":
        other = self._lifted(other)
        shared = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / shared, other.bottom / shared
        top, shared = _coprime(self.top * theirs + other.top * mine, shared)
        return Quotient(top, mine * theirs * shared) if top else Quotient.of(top)

    def __mul__(self, other: Any) -> "Quotient":
        other = self._lifted(other)
        my_top, their_bottom = _coprime(self.top, other.bottom)
        their_top, my_bottom = _coprime(other.top, self.bottom)
        return Quotient(my_top * their_top, my_bottom * their_bottom)

    def __pow__(self, exponent: int) -> "Quotient":
        if exponent >= 0:
            return Quotient(self.top**exponent, self.bottom**exponent)
        lead = self.top.leading_coefficient()
        return Quotient(self.bottom / lead, self.top / lead) ** -exponent

    def __neg__(self) -> "Quotient":
        return Quotient(-self.top, self.bottom)

    def __sub__(self, other: Any) -> "Quotient":
        return self + -other

    def __rsub__(self, other: Any) -> "Quotient":
        return -self + other

    def __truediv__(self, other: Any) -> "Quotient":
        return self * self._lifted(other) ** -1

    def __rtruediv__(self, other: Any) -> "Quotient":
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__

    def composed(self, *images: fmpq_mpoly) -> "Quotient":
        """Return this with a polynomial in place of each generator."""
        return Quotient.of(self.top.compose(*images)) / self.bottom.compose(*images)


def _coprime(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    if bottom.is_one():
        return top, bottom
    shared = top.gcd(bottom)
    return (top, bottom) if shared.is_one() else (top / shared, bottom / shared)


def arranged(value: Quotient | fmpq_mpoly, images: Sequence[sympy.Expr]) -> sympy.Expr:
    """Return `value` in SymPy, with each generator of its ring replaced by its image.

    The result is factored over Q. A long factor is collected in the first generator that it
    holds, and each coefficient is arranged in turn.

    >>> from symdisp.symbols import M, N
    >>> n, m = generators("N", "M")
    >>> arranged(Quotient.of(m**3 + n * m**3 + 2 * m**2 - n * m) / (2 * n + 2), (N, M))
    M*(M*(M + 2) + N*(M - 1)*(M + 1))/(2*(N + 1))
    """
    if not isinstance(value, Quotient):
        return _product(*_factors(value, images))
    top_constant, top = _factors(value.top, images)
    bottom_constant, bottom = _factors(value.bottom, images)
    return _product(top_constant / bottom_constant, [*top, *(1 / factor for factor in bottom)])


def _factors(polynomial: fmpq_mpoly, images: Sequence[sympy.Expr]) -> tuple[fmpq, list[sympy.Expr]]:
    """Return the rational content and the irreducible powers, each with a positive first term."""
    constant, irreducibles = _factored(polynomial)
    signs = [-1 if descends(image) else 1 for image in images]
    factors = []
    for factor, power in irreducibles:
        _, first = min(factor.terms(), key=lambda term: [*map(operator.mul, signs, term[0])])
        if first < 0:
            factor, constant = -factor, constant * (-1) ** power
        factors.append(_sum(factor, images) ** power)
    return constant, factors


def _factored(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """Factor as FLINT does, but spare it the slow search where there is nothing to find."""
    constant, parts = polynomial.factor_squarefree()
    irreducibles = []
    for part, power in parts:
        unit, factors = (1, [(part, 1)]) if _has_irreducible_section(part) else part.factor()
        constant *= unit**power
        irreducibles += [(factor, power * times) for factor, times in factors]
    return constant, irreducibles


def _has_irreducible_section(part: fmpq_mpoly) -> bool:
    """Whether numbers for all variables but one leave the degree in that one, and no factors.

    Then `part` has none either: one free of that variable is a content, and is already split off.
    """
    degrees = {index: degree for index, degree in enumerate(part.degrees()) if degree > 0}
    if len(degrees) == 1:
        return False
    kept = min(degrees, key=degrees.__getitem__)
    section = part.subs({index: _UNREMARKABLE + 2 * index for index in degrees if index != kept})
    return [factor.degrees()[kept] for factor, _ in section.factor()[1]] == [degrees[kept]]


def _sum(polynomial: fmpq_mpoly, images: Sequence[sympy.Expr]) -> sympy.Expr:
    present = [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]
    if len(present) == 1 and images[present[0]].is_Symbol:
        return _in_one_symbol(polynomial, present[0], images[present[0]])
    if len(present) == 1 or len(polynomial) <= _FLAT_TERMS:
        return sympy.Add(
            *(
                _product(coefficient, [images[i] ** int(powers[i]) for i in present])
                for powers, coefficient in polynomial.terms()
            )
        )
    main = present[0]
    groups: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in polynomial.terms():
        groups[int(powers[main])][*powers[:main], 0, *powers[main + 1 :]] = coefficient
    terms = []
    for power, group in groups.items():
        constant, factors = _factors(polynomial.context().from_dict(group), images)
        terms.append(sympy.Mul(_rational(constant), *factors, images[main] ** power))
    return sympy.Add(*terms)


def _in_one_symbol(polynomial: fmpq_mpoly, index: int, symbol: sympy.Symbol) -> sympy.Expr:
    """Return the expression that SymPy would make of these terms, without its help.

    Nearly all the terms of a long formula are in such sums. Evaluating them would spend most of
    the formula's time on deducing the properties of each coefficient.
    """
    numbers, terms = [], []
    for powers, coefficient in polynomial.terms():
        number, power = _rational(coefficient), symbol ** int(powers[index])
        if not powers[index]:
            numbers.append(number)
        else:
            terms.append(power if coefficient == 1 else sympy.Mul(number, power, evaluate=False))
    terms.sort(key=cmp_to_key(sympy.Basic.compare))
    return sympy.Add(*numbers, *terms, evaluate=False)


def _product(constant: fmpq, factors: Sequence[sympy.Expr]) -> sympy.Expr:
    rest = sympy.Mul(*factors)
    # SymPy would multiply a lone number into a sum, undoing the factoring.
    if rest.is_Add and constant != 1:
        return sympy.Mul(_rational(constant), rest, evaluate=False)
    return _rational(constant) * rest


def _rational(number: fmpq) -> sympy.Rational:
    return sympy.Rational.from_coprime_ints(int(number.p), int(number.q))
