"""Print one Formula as a Python function that cannot lose digits: in Fractions, or in mpmath."""

import re
import textwrap

import sympy
from sympy.printing.pycode import MpmathPrinter

from symdisp._special import gammainccinv
from symdisp._typeset.text import text
from symdisp.emit.render import render
from symdisp.formula import Formula

_LINE = 76


class _Printer(MpmathPrinter):
    def _print_erfinv(self, call: sympy.erfinv) -> str:
        return f"mpmath.erfinv({self._print(call.args[0])})"

    def _print_gammainccinv(self, call: gammainccinv) -> str:
        return f"gammainccinv({', '.join(map(self._print, call.args))})"


def python_function(formula: Formula, name: str) -> str:
    """Return a module that defines the function `name`, and needs mpmath at most."""
    statements = formula._statements()
    definitions = formula.where
    is_rational = not definitions and all(_is_rational(each.expr) for each in statements)
    leaf = _fraction_leaf if is_rational else _Printer().doprint

    def code(expr: sympy.Expr) -> list[str]:
        # Lines break before a sign, but not within a short bracket.
        glued = text(expr, leaf).replace(" ", "~").replace("~+~", " +~").replace("~-~", " -~")
        glued = re.sub(r"\([^()]{0,20}\)", lambda short: short[0].replace(" ", "~"), glued)
        lines = textwrap.wrap(glued, _LINE, break_long_words=False, break_on_hyphens=False)
        return [line.replace("~", " ") for line in lines]

    at_one = statements[0].at_alpha_one
    return render(
        "snippet.py",
        name=name,
        label=formula._label.text,
        domain=formula._domain,
        arguments=[variable.name for variable in formula._domain.variables],
        is_rational=is_rational,
        branches=[(each.domain.python, code(each.expr)) for each in statements],
        definitions=[(symbol.name, code(definitions[symbol])) for symbol in reversed(definitions)],
        at_alpha_one=None if at_one is None else code(at_one),
        inverts_gamma=any(each.has(gammainccinv) for each in definitions.values()),
    )


def _is_rational(expr: sympy.Expr) -> bool:
    if expr.is_Pow:
        return expr.exp.is_Integer and _is_rational(expr.base)
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_rational, expr.args))
    return expr.is_Symbol or expr.is_Rational


def _fraction_leaf(leaf: sympy.Expr) -> str:
    return f"Fraction({leaf.p}, {leaf.q})" if leaf.is_Rational and leaf.q > 1 else str(leaf)
