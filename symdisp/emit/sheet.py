"""LaTeX sections, printed both as fragments to input and as one standalone sheet."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from symdisp._typeset.display import COLUMN_WIDTH, latex_display
from symdisp.emit.render import render
from symdisp.formula import Formula

_SHEET_WIDTH = 435.0  # points: A4 less the sheet's margins and indent, with a little to spare

# Takes the highest order and the width of a line in points.
Body = Callable[[int, float], str]


class Section(NamedTuple):
    title: str
    about: str  # the template in latex/about/ that introduces it
    points: str  # completes "The points are ..."
    body: Body


def displays(formulas: Callable[[int], Iterable[Formula]]) -> Body:
    """Return a body that displays the formulas given for the highest order."""
    known: dict[int, list[Formula]] = {}  # the fragment and the sheet print the same objects

    def body(order: int, limit: float) -> str:
        if order not in known:
            known[order] = list(formulas(order))
        return latex_display([each for f in known[order] for each in f._statements()], limit)

    return body


def at_each_order(formula: Callable[[int], Formula]) -> Body:
    """Return a body that displays the formula at orders 1, 2 and so on."""
    return displays(lambda order: map(formula, range(1, order + 1)))


def fragment(section: Section, order: int) -> str:
    """Return one section without its heading, narrow enough for a paper."""
    return render("latex/fragment.tex", section=section, body=section.body(order, COLUMN_WIDTH))


def sheet(sections: Sequence[Section], order: int) -> str:
    """Return the whole document."""
    filled = [(section, section.body(order, _SHEET_WIDTH)) for section in sections]
    return render("latex/sheet.tex", order=order, sections=filled)
