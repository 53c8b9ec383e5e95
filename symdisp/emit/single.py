"""Print one formula or one result, as text, LaTeX or Python."""

from collections.abc import Mapping
from typing import Any

import sympy

from symdisp._arguments import Number
from symdisp.emit.numbers import decimal_latex, decimal_text, integer_text, rational_text
from symdisp.emit.snippet import python_function
from symdisp.formula import Formula
from symdisp.numeric.deviations import Region

FORMS = ("text", "latex", "python")

_REGION = {
    "text": "center {}\nradius {}",
    "latex": r"c = ({}), \quad R = {}",
    "python": "center = [{}]\nradius = {}",
}
_DEFAULT_DIGITS = 15
_FLOAT_DIGITS = 10  # what every result computed in floats is good to
_MAX_DECIMAL_LITERAL = 4300  # Python reads a longer integer only in hexadecimal


def formula_text(
    formula: Formula, name: str, arguments: Mapping[str, Number], digits: int | None, form: str
) -> str:
    """Return the formula, or its value if there are arguments: exact where that is a fraction."""
    if arguments:
        value = formula.exact(**arguments)
        if not value.is_Rational:
            value = formula.evalf(digits or _DEFAULT_DIGITS, **arguments)
        return value_text(value, digits, form)
    if digits:
        raise ValueError("--digits needs the formula's arguments, such as --alpha, or -N and -M")
    if form == "python":
        return python_function(formula, name).rstrip()
    return formula.latex() if form == "latex" else repr(formula)


def value_text(value: Any, digits: int | None, form: str) -> str:
    r"""Return a number, or several on a line each. No digit is printed that may be wrong.

    >>> print(value_text([sympy.Rational(-7, 80), 0.25], None, "latex"))
    -\frac{7}{80}
    0.2500000000
    """
    if isinstance(value, Region):
        center = ", ".join(value_text(float(each), digits, form) for each in value.center)
        return _REGION[form].format(center, value_text(value.radius, digits, form))
    if isinstance(value, list | tuple):
        return "\n".join(value_text(each, digits, form) for each in value)
    if isinstance(value, sympy.Rational) and digits is None:
        return _fraction(value, form)
    if isinstance(value, float):
        if digits and digits > _FLOAT_DIGITS:
            raise ValueError(f"--digits must be at most {_FLOAT_DIGITS} here, got {digits}")
        digits = digits or _FLOAT_DIGITS
    return (decimal_latex if form == "latex" else decimal_text)(value, digits or _DEFAULT_DIGITS)


def _fraction(value: sympy.Rational, form: str) -> str:
    if form == "python":
        return f"Fraction({_literal(value.p)}, {_literal(value.q)})"
    if form == "latex" and value.q > 1:
        sign = "-" if value < 0 else ""
        return rf"{sign}\frac{{{integer_text(abs(value.p))}}}{{{integer_text(value.q)}}}"
    return rational_text(value)


def _literal(integer: int) -> str:
    text = integer_text(integer)
    return text if len(text) <= _MAX_DECIMAL_LITERAL else hex(integer)
