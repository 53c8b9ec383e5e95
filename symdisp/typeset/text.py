"""Print an expression in Python syntax, in the same order as its LaTeX, and lay it out as code."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence

import sympy

from symdisp.typeset.numbers import rational_text
from symdisp.typeset.order import as_fraction, ordered_terms

Leaf = Callable[[sympy.Expr], str]

CODE_WIDTH = 88  # ruff's default, which a copied file is most likely to meet


def _plain(leaf: sympy.Expr) -> str:
    return rational_text(leaf) if leaf.is_Rational else sympy.sstr(leaf)


def text(expr: sympy.Expr, leaf: Leaf = _plain) -> str:
    """Return `expr` on one line. `leaf` prints what is not a sum, a product or a whole power.

    >>> from symdisp.symbols import alpha
    >>> text(alpha**2 * (alpha**2 - 3 * alpha + 3) / 6)
    'alpha**2*(3 - 3*alpha + alpha**2)/6'
    """
    return added(_term(term, leaf) for term in ordered_terms(expr))


def added(terms: Iterable[str]) -> str:
    """Join printed terms into a sum.

    >>> added(["-x", "y", "-2*z"])
    '-x + y - 2*z'
    """
    first, *rest = terms
    return " ".join([first, *(f"- {t[1:]}" if t[0] == "-" else f"+ {t}" for t in rest)])


def slashed(negative: bool, above: Sequence[str], below: Sequence[str], times: str) -> str:
    """Join printed factors into a quotient on one line.

    >>> slashed(True, [], ["2", "x"], "*")
    '-1/(2*x)'
    """
    top, bottom = times.join(above), times.join(below)
    divisor = f"/({bottom})" if len(below) > 1 else f"/{bottom}" if below else ""
    return "-" * negative + (top or "1") + divisor


def spaced(expression: str) -> str:
    """Put spaces around each product and quotient.

    >>> spaced("2*x**3/y")
    '2 * x**3 / y'
    """
    return re.sub(r"(?<!\*)([*/])(?!\*)", r" \1 ", expression)


def wrapped(formula: str, width: int) -> list[str]:
    """Break a formula into lines, before its signs, but not within a short bracket.

    >>> wrapped("y = 1 - x + x**2", 12)
    ['y = 1 - x', '    + x**2']
    """
    tied = re.sub(r" ([-+]) ", r" \1~", formula)
    tied = re.sub(r"\([^()]{0,20}\)", lambda short: short[0].replace(" ", "~"), tied)
    return [line.replace("~", " ") for line in _lines(tied, width, "", "    ")]


def list_literal(numbers: Sequence[int], column: int, prefix: str = "") -> str:
    """Return a list that starts in this column, filled to the width with room for a comma."""
    indents = " " * column + prefix, " " * (column + len(prefix) + 1)
    return "\n".join(_lines(str(list(numbers)), CODE_WIDTH - 1, *indents)).lstrip()


def _term(expr: sympy.Expr, leaf: Leaf) -> str:
    negative, above, below = as_fraction(expr)
    if expr.is_Rational:
        return "-" * negative + leaf(abs(expr))
    top, bottom = ([_factor(each, leaf) for each in side] for side in (above, below))
    return slashed(negative, top, bottom, "*")


def _factor(expr: sympy.Expr, leaf: Leaf) -> str:
    if expr.is_Add:
        return f"({text(expr, leaf)})"
    if expr.is_Pow and expr.exp.is_Integer:
        return f"{_factor(expr.base, leaf)}**{expr.exp}"
    return leaf(expr)


def _lines(words: str, width: int, first_indent: str, later_indent: str) -> list[str]:
    return textwrap.wrap(
        words,
        width,
        initial_indent=first_indent,
        subsequent_indent=later_indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
