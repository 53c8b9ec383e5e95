"""The cases of a formula, and their values at arguments that have been checked."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import mpmath
import numpy as np
import sympy

from symdisp.algorithms.arrays import Array
from symdisp.algorithms.intervals import certain_digits, certain_floats, enclosure
from symdisp.symbols import alpha
from symdisp.typeset.arrangement import Case, at_roots

Values = dict[sympy.Symbol, sympy.Expr]
Where = Mapping[sympy.Symbol, sympy.Expr]

_FLOAT_DIGITS = 17  # enough to tell any two floats apart
# No precision proves two irrational sides of a condition equal. They count as equal if they agree
# to this many digits, and to one more for each bit of the longest argument.
_EQUAL_DIGITS = 60
_MAX_EXACT_BITS = 10**7
_INFINITIES = sympy.oo, -sympy.oo  # asking `is_infinite` of a long expression takes seconds


def at_alpha_one(value: sympy.Expr, where: Mapping[sympy.Symbol, sympy.Expr] = {}) -> Case:
    """Return the special case of a formula whose expression is 0/0 or undefined at alpha = 1."""
    return Case(sympy.Eq(alpha, 1), value, where)


def parts(piecewise: sympy.Piecewise, where: Values) -> list[Case]:
    """Return the branches of a Piecewise, each with only the definitions that it uses."""
    return [Case(holds, part, _used(where, part)) for part, holds in piecewise.args]


def _used(where: Where, expr: sympy.Expr) -> Values:
    needed = set(expr.free_symbols)
    for symbol, definition in where.items():
        if symbol in needed:
            needed |= definition.free_symbols
    return {symbol: definition for symbol, definition in where.items() if symbol in needed}


def case_at(cases: Sequence[Case], values: Values) -> Case:
    """Return the first case whose condition holds."""
    return next(case for case in cases if _holds(case, values))


def _holds(case: Case, values: Values) -> bool:
    if case.condition is sympy.true:
        return True
    left, right = (substituted(side, case.where, values) for side in case.condition.args)
    if left.is_Rational and right.is_Rational:
        return bool(case.condition.func(left, right))
    for digits in _FLOAT_DIGITS, _EQUAL_DIGITS + _length(values.values()):
        first, second = certain_digits(lambda: [enclosure(left), enclosure(right)], digits)
        if abs(first - second) > abs(first) / 10**digits:
            return bool(case.condition.func(int(mpmath.sign(first - second)), 0))
    return bool(case.condition.func(0, 0))


def substituted(expr: sympy.Expr, where: Where, values: Values) -> sympy.Expr:
    """Return the exact value of an expression."""
    if _has_huge_power(expr, values):
        raise ValueError("the exact value would have millions of digits; use evalf")
    expr, known = at_roots(expr, where), dict(values)
    for symbol, definition in reversed(_used(where, expr).items()):
        known[symbol] = definition.subs(known)
    return expr.xreplace(known)


def _has_huge_power(expr: sympy.Expr, values: Values) -> bool:
    """Whether a power such as (2/3)^N would be too long to write out."""
    for power in expr.atoms(sympy.Pow):
        if not power.exp.is_number:
            base, exponent = (each.xreplace(values) for each in power.args)
            if exponent.is_Rational and abs(exponent) * _length([base]) > _MAX_EXACT_BITS:
                return True
    return False


def _length(numbers: Iterable[sympy.Expr]) -> int:
    """Return the bits of the longest fraction within these numbers."""
    fractions = (each for number in numbers for each in number.atoms(sympy.Rational))
    return max(((each.p * each.q).bit_length() - 1 for each in fractions), default=0)


def digits_of(case: Case, values: Values, digits: int) -> mpmath.mpf:
    """Return the value of a case to `digits` certain digits."""
    if case.expr in _INFINITIES:
        return mpmath.mpf(float(case.expr))
    # Rational values come out exact, so that a zero is known to be one.
    is_exact = not (case.where or _has_huge_power(case.expr, values))
    expr = case.expr.xreplace(values) if is_exact else case.expr
    (value,) = certain_digits(lambda: [enclosure(expr, {**case.where, **values})], digits)
    return value


def floats_of(cases: Sequence[Case], points: list[Values]) -> Array:
    """Return the value at each point. The points of one case are evaluated together."""
    places = defaultdict(list)
    for place, point in enumerate(points):
        places[next(n for n, case in enumerate(cases) if _holds(case, point))].append(place)
    floats = np.empty(len(points))
    for number, group in places.items():
        case = cases[number]
        if case.expr in _INFINITIES:
            floats[group] = float(case.expr)
            continue
        found = certain_floats(case.expr, case.where, [points[place] for place in group])
        floats[group] = [
            float(digits_of(case, points[place], _FLOAT_DIGITS)) if value is None else value
            for place, value in zip(group, found, strict=True)
        ]
    return floats
