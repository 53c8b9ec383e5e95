"""Lay out whole statements, with their definitions and domain: for TeX, notebooks and terminals."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy

from symdisp._domains import Domain
from symdisp._typeset.latex import equation, inline
from symdisp._typeset.lines import broken
from symdisp._typeset.text import text

# In points at 10 pt. This fits the text block of the article class at 10, 11 and 12 pt.
COLUMN_WIDTH = 322.0
_NOTEBOOK_WIDTH = 480.0
# TeX holds a whole align environment in memory, so a very long one is cut in parts.
_MAX_ROWS = 250


class Label(NamedTuple):
    """The left-hand side of a formula."""

    text: str
    latex: str


class Statement(NamedTuple):
    """One equation, with all that a reader needs to use it."""

    label: Label
    expr: sympy.Expr
    domain: Domain
    where: Mapping[sympy.Symbol, sympy.Expr]
    at_alpha_one: sympy.Expr | None


def latex_display(statements: Sequence[Statement], limit: float = COLUMN_WIDTH) -> str:
    """Return the statements as align* environments that may break across pages."""
    return _environments([list(_rows(statement, limit)) for statement in statements])


def latex_equations(equations: Mapping[str, sympy.Expr], limit: float = COLUMN_WIDTH) -> str:
    """Return bare equations, given by their left sides, in one display."""
    lines = (_lines(f"{left} =", right, limit) for left, right in equations.items())
    return _environments([[row for rows in lines for row in rows]])


def notebook_display(statements: Sequence[Statement]) -> str:
    """Return the statements in the subset of LaTeX that MathJax and KaTeX share."""
    rows = [row for statement in statements for row in _rows(statement, _NOTEBOOK_WIDTH)]
    return f"$$\\begin{{aligned}}\n{_aligned(rows, keep=False)}\n\\end{{aligned}}$$"


def text_display(statements: Sequence[Statement]) -> str:
    """Return the statements in Python syntax, an equation to a line."""
    lines = []
    for label, expr, domain, where, at_alpha_one in statements:
        lines.append(f"{label.text} = {text(expr)}")
        for symbol, definition in where.items():
            left, right = _sides(symbol, definition)
            solves = "" if left == symbol else f"{symbol} solves "
            lines.append(f"  where {solves}{text(left)} = {text(right)}")
        lines.append(f"  for {domain.text}")
        if at_alpha_one is not None:
            lines.append(f"  with the value {text(at_alpha_one)} at alpha = 1")
    return "\n".join(lines)


def _environments(displays: Sequence[Sequence[str]]) -> str:
    lines = [r"\begingroup\allowdisplaybreaks"]
    for rows in displays:
        for start in range(0, len(rows), _MAX_ROWS):
            lines += [r"\begin{align*}", _aligned(rows[start : start + _MAX_ROWS]), r"\end{align*}"]
    return "\n".join([*lines, r"\endgroup"])


def _aligned(rows: Sequence[str], keep: bool = True) -> str:
    breaks = [r" \\*" if keep and _belong_together(*pair) else r" \\" for pair in pairwise(rows)]
    return "\n".join(f"&{row}{end}" for row, end in zip(rows, [*breaks, ""], strict=True))


def _belong_together(row: str, following: str) -> bool:
    """Keep definitions with their equation, and end no page on a misleading prefactor."""
    return row.endswith(("=", "is }")) or bool(re.match(r"\\text|\\quad \\times", following))


def _lines(left: str, right: sympy.Expr, limit: float) -> list[str]:
    return broken(equation(left, right, limit), limit)


def _rows(statement: Statement, limit: float) -> Iterator[str]:
    yield from _lines(f"{statement.label.latex} =", statement.expr, limit)
    for index, (symbol, definition) in enumerate(statement.where.items()):
        left, right = _sides(symbol, definition)
        word = "and" if index else "where"
        solves = "" if left == symbol else rf"{inline(symbol)} \text{{ solves }} "
        yield from _lines(rf"\text{{{word} }} {solves}{inline(left)} =", right, limit)
    yield rf"\text{{for }} {statement.domain.latex}"
    if statement.at_alpha_one is not None:
        lead = r"\text{and at } \alpha = 1 \text{ the value is }"
        yield from _lines(lead, statement.at_alpha_one, limit)


def _sides(symbol: sympy.Symbol, definition: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Return a definition as an equation. An inverse function gives the one that it solves."""
    if hasattr(definition, "_equation"):
        return definition._equation(symbol)
    return symbol, definition
