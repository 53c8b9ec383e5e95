"""LaTeX sections, printed both as fragments to input and as one standalone sheet."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import NamedTuple

from symdisp.derive.finite.balanced import PARITIES, series_in_inverse_n
from symdisp.derive.finite.h_function import Pattern, appendix_terms, h_function, index_patterns
from symdisp.derive.polynomials import arranged
from symdisp.emit.tables import Cell, Table, tabular
from symdisp.formula import Formula
from symdisp.support.progress import steps
from symdisp.support.render import render
from symdisp.symbols import alpha
from symdisp.typeset.display import (
    Label,
    Typeset,
    laid_out,
    latex_chunks,
    latex_display,
    latex_equations,
    typeset,
)
from symdisp.typeset.page import Chunk, Page, page_for

_SHEET_WIDTH = 435.0  # points: A4 less the sheet's margins and indent, with a little to spare
_SHEET_ROWS = 24  # in one box of a table, which then takes half a page
_SERIES_TERMS = 3

# Takes the orders to print, and the page to fit.
Body = Callable[[range, Page], str]


class Section(NamedTuple):
    title: str
    about: str  # the paragraph of latex/about.tex.jinja that introduces it
    points: str  # completes "The points are ..."
    body: Body


def displays(formulas: Callable[[int], Iterable[Formula]]) -> Body:
    """Return a body that displays the formulas given for each order."""

    @cache  # the fragment and the sheet break the same chunks into their own lines
    def equations(order: int, limit: float) -> list[Typeset]:
        return typeset(
            [each for formula in formulas(order) for each in formula._statements()], limit
        )

    def body(orders: range, page: Page) -> str:
        limit = min(page.limit, page_for("article").limit)
        shown = steps(orders, "Orders")
        return laid_out([each for order in shown for each in equations(order, limit)], page)

    return body


def once(formulas: Callable[[], Iterable[Formula]]) -> Body:
    """Return a body that displays the same formulas whatever the orders are."""
    body = displays(lambda _: formulas())
    return lambda _, page: body(range(1), page)


def fragment(section: Section, page: Page, order: int) -> str:
    """Return one section without its heading."""
    body = section.body(range(1, order + 1), page)
    return render("latex/fragment.tex", section=section, body=body)


def sheet(
    parts: Mapping[str, tuple[Mapping[str, Section], range]], numbered: bool, order: int
) -> str:
    """Return the whole document, from the sections under each title and their orders."""
    page = Page(_SHEET_WIDTH, numbered, _SHEET_ROWS)
    filled = {
        title: [(section, section.body(orders, page)) for section in sections.values()]
        for title, (sections, orders) in parts.items()
        if orders
    }
    return render("latex/sheet.tex", order=order, parts=filled)


def balanced_series(orders: range, page: Page) -> str:
    """Return the first coefficients of the balanced mean and variance as series in 1/N."""
    equations = {
        Label(
            "", rf"c_{{{order},{k}}}^{{\mathrm{{{parity}}}}}", f"series{order}-term{k}-{parity}"
        ): arranged(series_in_inverse_n(order, parity)[k], [alpha])
        for order in (1, 2)
        for parity in PARITIES
        for k in range(_SERIES_TERMS)
    }
    return latex_equations(equations, page)


def h_general(orders: range, page: Page) -> str:
    """Return H_M for any law, in the notation and the order of the paper's appendix."""
    lines: list[list[Chunk]] = []
    for pattern, variables, pairs in appendix_terms():
        integrals = [
            rf"\int_b^1 \frac{{\mathrm{{d}}{name.lower()}}}{{1-b}}"
            if name.isupper()
            else rf"\int_0^a \frac{{\mathrm{{d}}{name}}}{{a}}"
            for name in variables
        ]
        kernels = r" \, ".join("h(G({}),G({}))".format(*pair.lower()) for pair in pairs)
        weight = _coefficient(pattern, r"\left(\frac{M}{2}\right)")
        # With only the later rows of a term indented, two rows hold it in a narrow column.
        factors = [Chunk(each, 1, True) for each in [*integrals, kernels]]
        lines.append([Chunk(("+ " if lines else "H_{M}(a,b) = ") + weight, 0, False), *factors])
    return latex_chunks(lines, "h-function-general", page)


def h_terms(orders: range, page: Page) -> str:
    """Return the 15 terms of H_M, and their values for the uniform law."""
    function = h_function()
    patterns = enumerate(index_patterns(2), 1)
    rows = [([str(n)], [Cell(_coefficient(each)), Cell(_average(each))]) for n, each in patterns]
    values = {
        Label(f"I_{n}", f"I_{{{n}}}", f"h-function-term{n}"): term.uniform
        for n, term in enumerate(function.terms, 1)
    }
    return render(
        "latex/h_function.tex",
        table=tabular(Table(["n"], ["c_n", "I_n"], rows), page),
        values=latex_equations(values, page),
        total=latex_display(function._statements(), page),
    ).rstrip()


def _coefficient(pattern: Pattern, half: str = "(M/2)") -> str:
    sizes = [size for size in map(pattern.size, "LR") if size]
    powers = [rf"^{{\underline{{{size}}}}}" if size > 1 else "" for size in sizes]
    number = str(pattern.multiplicity) if pattern.multiplicity > 1 else ""
    if sizes == [1, 1]:
        return f"{number}{half}^{{2}}"
    return number + "".join(half + power for power in powers)


def _average(pattern: Pattern) -> str:
    name = {(side, n): f"{'xy'[side == 'R']}_{n + 1}" for side, n in pattern.points}
    kernels = (f"g({name[first]},{name[second]})" for first, second in pattern.pairs)
    return r"\langle " + r"\,".join(kernels) + r"\rangle"
