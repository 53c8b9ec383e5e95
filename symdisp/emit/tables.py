"""The LaTeX fragments that hold tables: the terms of H_M, and values."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby

from symdisp._typeset.display import latex_display, latex_equations
from symdisp.derive.h_function import Pattern, h_function, index_patterns
from symdisp.emit import fixtures
from symdisp.emit.numbers import decimal_latex
from symdisp.emit.render import render
from symdisp.laws.base import Law
from symdisp.numeric.cumulants import cumulant_values

_DIGITS = 6
_FRACTIONS = tuple(map(Fraction, ["1/10", "1/4", "1/2", "3/4", "9/10", "1"]))
_SIZES = [(4, 2), (4, 3), (4, 4), (6, 3), (6, 4), (10, 4), (10, 5), (10, 8), (20, 8), (20, 15)]


def _table(columns: dict[str, float], groups: Iterable[Iterable[Sequence[object]]]) -> str:
    """Return a longtable of math cells, with a gap between groups of rows.

    `columns` gives each heading and its width in em. With fixed widths one run of TeX is enough.
    """
    rows = [list(group) for group in groups]
    return render("latex/table.tex", columns=columns, groups=rows).rstrip()


def h_terms(order: int, limit: float) -> str:
    """Return the 15 terms of H_M, and their values for the uniform law."""
    function = h_function()
    rows = [(n, _coefficient(each), _average(each)) for n, each in enumerate(index_patterns(2), 1)]
    values = {f"I_{{{n}}}": term.uniform for n, term in enumerate(function.terms, 1)}
    return render(
        "latex/h_function.tex",
        table=_table({"n": 1.5, "c_n": 8, "I_n": 10}, [rows]),
        values=latex_equations(values, limit),
        total=latex_display(function._statements(), limit),
    ).rstrip()


def _coefficient(pattern: Pattern) -> str:
    sizes = [size for size in map(pattern.size, "LR") if size]
    powers = [rf"^{{\underline{{{size}}}}}" if size > 1 else "" for size in sizes]
    number = str(pattern.multiplicity) if pattern.multiplicity > 1 else ""
    if sizes == [1, 1]:
        return f"{number}(M/2)^{{2}}"
    return number + "".join(f"(M/2){power}" for power in powers)


def _average(pattern: Pattern) -> str:
    name = {(side, n): f"{'xy'[side == 'R']}_{n + 1}" for side, n in pattern.points}
    kernels = (f"g({name[first]},{name[second]})" for first, second in pattern.pairs)
    return r"\langle " + r"\,".join(kernels) + r"\rangle"


def limit_values(laws: Sequence[Law], order: int, limit: float) -> str:
    """Return the large-N cumulants of a law in up to three dimensions."""
    groups = []
    for alpha in _FRACTIONS:
        columns = [cumulant_values(order, law, alpha, _DIGITS) for law in laws]
        cells = [[decimal_latex(value, _DIGITS) for value in column] for column in columns]
        rows = enumerate(zip(*cells, strict=True), 1)
        groups.append([(alpha if n == 1 else "", n, *row) for n, row in rows])
    headings = {rf"\kappa_{{\ell}}^{{({law.d})}}(\alpha)": 7.8 for law in laws}
    return _table({r"\alpha": 2.2, r"\ell": 1.2} | headings, groups)


def balanced_values(order: int, limit: float) -> str:
    """Return the balanced moments and cumulants at a few sizes."""
    records = fixtures.compute(_SIZES, range(1, order + 1), ["balanced"]).records
    groups = []
    for size, group in groupby(records, lambda record: (record.N, record.M)):
        cells = [decimal_latex(record.value, 10) for record in group]
        pairs = zip(cells[:order], cells[order:], strict=True)
        groups.append([(*(size if n == 1 else ("", "")), n, *p) for n, p in enumerate(pairs, 1)])
    of = r"D^{M}_{\mathrm{bal}}/N^2"
    headings = dict.fromkeys([rf"\mathrm{{E}}[({of})^{{\ell}}]", rf"\kappa_{{\ell}}[{of}]"], 10.0)
    return _table({"N": 1.5, "M": 1.5, r"\ell": 1.2} | headings, groups)


def maximum_values(order: int, limit: float) -> str:
    """Return the mean and variance of the true maximum beside those of the balanced subset."""
    rows = []
    for size in _SIZES:
        records = fixtures.compute([size], [1, 2], ["maximum", "balanced"], ["cumulant"]).records
        by_order = sorted(records, key=lambda record: record.order)
        rows.append((*size, *(decimal_latex(record.value, _DIGITS) for record in by_order)))
    headings = {"N": 1.2, "M": 1.2}
    headings |= {rf"\mathrm{{E}}_{{\mathrm{{{of}}}}}": 4.6 for of in ("max", "bal")}
    headings |= {rf"\mathrm{{Var}}_{{\mathrm{{{of}}}}}": 6.7 for of in ("max", "bal")}
    return _table(headings, [rows])
