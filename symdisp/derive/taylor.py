"""Power series over any field: arithmetic, rational differential systems, and cumulants."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from math import comb, inf
from typing import Any

import sympy

from symdisp.support.progress import steps


class Series:
    """A power series whose coefficients are computed on demand, each once.

    Coefficient n of a sum, product or quotient needs only coefficients up to n of its operands, so
    a series may be defined by an equation in which its own lower coefficients appear.
    """

    def __init__(self, rule: Callable[[int], Any], degree: float = inf) -> None:
        self._rule, self.degree = rule, degree
        self._known: list[Any] = []

    @classmethod
    def of(cls, coefficients: Sequence[Any]) -> "Series":
        """Return the polynomial with these coefficients."""
        return cls(coefficients.__getitem__, len(coefficients) - 1)

    def __getitem__(self, n: int) -> Any:
        if n > self.degree:
            return 0
        while len(self._known) <= n:
            self._known.append(self._rule(len(self._known)))
        return self._known[n]

    def __add__(self, other: "Series") -> "Series":
        return Series(lambda n: self[n] + other[n], max(self.degree, other.degree))

    def __mul__(self, other: "Series") -> "Series":
        return Series(lambda n: _convolved(self, other, n, 0), self.degree + other.degree)

    def __truediv__(self, other: "Series") -> "Series":
        ratio: Series = Series(lambda n: (self[n] - _convolved(other, ratio, n, 1)) / other[0])
        return ratio

    def derivative(self) -> "Series":
        return Series(lambda n: (n + 1) * self[n + 1], self.degree - 1)

    def integral(self, start: Any) -> "Series":
        return Series(lambda n: self[n - 1] / n if n else start, self.degree + 1)


def _convolved(first: Series, second: Series, n: int, start: int) -> Any:
    """Return the sum of first[i] second[n-i] over i >= start, leaving out known zeros."""
    low, high = int(max(start, n - second.degree)), int(min(n, first.degree))
    return sum(first[i] * second[n - i] for i in range(low, high + 1))


def substitution(values: Mapping[sympy.Symbol, Series], one: Any) -> Callable[[sympy.Expr], Series]:
    """Return the function that puts these series into a rational expression.

    `one` is the unit of their field. Parts that expressions share are worked out once.

    >>> x = sympy.Symbol("x")
    >>> fibonacci = substitution({x: Series.of([0, 1])}, 1.0)(1 / (1 - x - x**2))
    >>> [fibonacci[n] for n in range(6)]
    [1.0, 1.0, 2.0, 3.0, 5.0, 8.0]
    """

    @cache
    def series(node: sympy.Expr) -> Series:
        if node.is_Symbol:
            return values[node]
        if node.is_Rational:
            return Series.of([one * node.p / node.q])
        if node.is_Add:
            return reduce(operator.add, map(series, node.args))
        top: list[Series] = []
        bottom: list[Series] = []
        for factor in sympy.Mul.make_args(node):
            base, power = factor.as_base_exp() if factor.is_Pow else (factor, sympy.S.One)
            if base == node or not power.is_Integer:
                raise ValueError(f"the expression must be rational, but holds {node}")
            (top if power > 0 else bottom).extend([series(base)] * abs(power))
        numerator = reduce(operator.mul, top or [series(sympy.S.One)])
        return reduce(operator.truediv, bottom, numerator)

    return series


def taylor_coefficients(
    quantity: sympy.Expr,
    time: sympy.Symbol,
    rates: Mapping[sympy.Symbol, sympy.Expr],
    start: Mapping[sympy.Symbol, Any],
    count: int,
) -> list[Any]:
    """Return the first `count` Taylor coefficients of `quantity` at time 0.

    Each symbol y in `rates` obeys dy/dtime = rates[y]; the other symbols are constant. `start`
    gives them all at time 0, as elements of any one field: rational functions, balls, Fractions.

    >>> from fractions import Fraction
    >>> t, y = sympy.symbols("t y")
    >>> [str(c) for c in taylor_coefficients(y, t, {y: 1 + y**2}, {y: Fraction(0)}, 6)]  # tan
    ['0', '1', '0', '1/3', '0', '2/15']
    """
    one = next(iter(start.values())) * 0 + 1

    def solution(y: sympy.Symbol) -> Series:
        return Series(lambda n: series(rates[y])[n]).integral(start[y])

    values = {y: solution(y) if y in rates else Series.of([start[y]]) for y in start}
    series = substitution(values | {time: Series.of([0 * one, one])}, one)
    return [series(quantity)[n] for n in steps(range(count), "Taylor coefficients")]


def moments_about(point: Any, raw: Sequence[Any]) -> list[Any]:
    """Return the means of (Y - point)^k from those of Y^k, for k = 0, 1, ...

    >>> moments_about(1, [1, 1, 2, 5])  # Poisson(1)
    [1, 0, 1, 1]
    """
    orders = range(len(raw))
    return [sum(comb(k, j) * (-point) ** (k - j) * raw[j] for j in orders[: k + 1]) for k in orders]


def cumulants_from_moments(moments: Sequence[Any]) -> list[Any]:
    """Return [k_1, ..., k_n] from [m_1, ..., m_n].

    k_n = m_n - sum over 0 < j < n of C(n-1, j-1) k_j m_(n-j).

    >>> cumulants_from_moments([1, 2, 5, 15])  # Poisson(1)
    [1, 1, 1, 1]
    """
    cumulants: list[Any] = []
    for n, moment in enumerate(moments, start=1):
        lower = (-comb(n - 1, j - 1) * cumulants[j - 1] * moments[n - j - 1] for j in range(1, n))
        cumulants.append(sum(lower, start=moment))
    return cumulants
