"""Lay out expressions and lists as ruff would, so that building does not need ruff."""

import re
import textwrap
from collections.abc import Sequence

WIDTH = 88  # ruff's default, which a copied file is most likely to meet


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


def listed(numbers: Sequence[int], column: int, prefix: str = "") -> str:
    """Return a list that starts in this column, filled to the width with room for a comma."""
    indents = " " * column + prefix, " " * (column + len(prefix) + 1)
    return "\n".join(_lines(str(list(numbers)), WIDTH - 1, *indents)).lstrip()


def _lines(words: str, width: int, first_indent: str, later_indent: str) -> list[str]:
    return textwrap.wrap(
        words,
        width,
        initial_indent=first_indent,
        subsequent_indent=later_indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
