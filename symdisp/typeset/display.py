"""Lay out whole statements, with their definitions and domain: for TeX, notebooks and terminals."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple, Protocol, TypeAlias

import sympy

from symdisp.typeset.latex import equation, inline, quantity
from symdisp.typeset.numbers import DECIMAL_DIGITS, decimal_latex, fraction_latex
from symdisp.typeset.order import expanded
from symdisp.typeset.page import Chunk, Page, broken, width
from symdisp.typeset.text import text

_NOTEBOOK_WIDTH = 480.0
# Of one equation. Beyond this a browser stalls, and KaTeX runs out of its 1,000 expansions.
_NOTEBOOK_ROWS = 200
# TeX holds a whole align environment in memory, so a very long one is cut in parts.
_MAX_ROWS = 250
# An exact value of more rows than this would take over half a page as one box.
_MAX_BOXED_ROWS = 24
_RELATIONS = {"==": "=", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge"}

# Math-mode LaTeX with its words in \text, an expression, or a pair that stands for an interval.
Part: TypeAlias = str | sympy.Expr | tuple[sympy.Expr, sympy.Expr]


class Domain(Protocol):
    """Where an equation holds, in the three languages that it is printed in."""

    @property
    def text(self) -> str: ...
    @property
    def latex(self) -> str: ...
    @property
    def python(self) -> str: ...
    @property
    def key(self) -> str:
        """What the label of the equation ends with."""


class LawName(NamedTuple):
    """How a display names its law."""

    text: str
    words: tuple[Part, ...]  # they follow "with"
    key: str  # for the label of an equation
    symbols: tuple[sympy.Symbol, ...] = ()  # the user's own, in the law's parameters
    scale: sympy.Expr = sympy.S.One  # which they must make positive


class Label(NamedTuple):
    """The left-hand side of a formula, the name that a paper cites it by, and its law."""

    text: str
    latex: str
    key: str = ""
    law: LawName | None = None


class Statement(NamedTuple):
    """One equation, with all that a reader needs to use it."""

    label: Label
    expr: sympy.Expr
    domain: Domain
    where: Mapping[sympy.Symbol, sympy.Expr]
    # Where `expr` does not hold: a relation, the value under it, and the definitions that it uses.
    special: Sequence[tuple[sympy.Rel, sympy.Expr, Mapping[sympy.Symbol, sympy.Expr]]] = ()


class Legend(NamedTuple):
    """A function that definitions refer to, on one interval of its variable."""

    call: sympy.Expr
    value: sympy.Expr
    low: sympy.Expr
    high: sympy.Expr


class Typeset(NamedTuple):
    """A statement, with the chunks of its equation. They serve for any wider line as well."""

    statement: Statement
    chunks: list[Chunk]


class _Block(NamedTuple):
    """The rows of an equation, those of the notes under it, its label, and a comment before it."""

    equation: list[str]
    notes: list[str]
    key: str
    comment: str = ""


def latex_display(
    statements: Sequence[Statement], page: Page, *, bare: bool = False, expand: bool = False
) -> str:
    """Return the statements as align environments that may break across pages.

    `bare` leaves out the rows under each equation, and `expand` multiplies its right side out.
    """
    return laid_out(typeset(statements, page.limit, expand=expand), page, bare=bare)


def typeset(
    statements: Sequence[Statement], limit: float, *, expand: bool = False
) -> list[Typeset]:
    """Do the slow part of `latex_display`, for lines that are at least `limit` wide."""
    sides = (expanded(each.expr) if expand else each.expr for each in statements)
    return [
        Typeset(each, equation(f"{each.label.latex} =", right, limit))
        for each, right in zip(statements, sides, strict=True)
    ]


def laid_out(equations: Sequence[Typeset], page: Page, *, bare: bool = False) -> str:
    """Break typeset statements into the lines of a page."""
    blocks = [_block(each, page.limit) for each in equations]
    if bare:  # a comment still tells the author which case is which
        blocks = [
            block._replace(notes=[], comment=each.statement.domain.text * (len(blocks) > 1))
            for block, each in zip(blocks, equations, strict=True)
        ]
    return _environments([[block] for block in blocks], page.numbered)


def latex_equations(equations: Mapping[Label, sympy.Expr], page: Page) -> str:
    """Return bare equations, given by their left sides, in one display."""
    blocks = [
        _Block(_lines(f"{label.latex} =", right, page.limit), [], label.key)
        for label, right in equations.items()
    ]
    return _environments([blocks], page.numbered)


def latex_chunks(lines: Sequence[Sequence[Chunk]], key: str, page: Page) -> str:
    """Return one equation that is given as chunks. Each run of them starts a line."""
    rows = [row for line in lines for row in broken(line, page.limit)]
    return _environments([[_Block(rows, [], key)]], page.numbered)


def latex_value(value: sympy.Rational, page: Page) -> str:
    """Return a fraction for math mode; or as a display, if it is too tall for one box."""
    whole = fraction_latex(value)
    if width(whole) <= page.limit:
        return whole
    rows = [
        *_lines("", value, page.limit),
        rf"\quad \approx {decimal_latex(value, DECIMAL_DIGITS)}",
    ]
    if len(rows) > _MAX_BOXED_ROWS:
        return _environments([[_Block(rows, [], "")]], numbered=False)
    return f"\\ensuremath{{{_boxed(rows)}}}"


def notebook_display(statements: Sequence[Statement]) -> str:
    """Return the statements in the subset of LaTeX that MathJax and KaTeX share."""
    rows = []
    for each in typeset(statements, _NOTEBOOK_WIDTH):
        equation_rows, notes, *_ = _block(each, _NOTEBOOK_WIDTH)
        rows += equation_rows[:_NOTEBOOK_ROWS]
        if (hidden := len(equation_rows) - _NOTEBOOK_ROWS) > 0:
            rows.append(rf"\quad \text{{... and {hidden} more lines, which latex() gives}}")
        rows += notes
    # KaTeX counts each \quad against its limit of macro expansions.
    return "$$" + _boxed(rows).replace(r"\quad", r"\kern1em") + "$$"


def text_display(
    statements: Sequence[Statement], *, bare: bool = False, expand: bool = False
) -> str:
    """Return the statements in Python syntax, an equation to a line; see `latex_display`."""
    lines = []
    for each in statements:
        lines.append(f"{each.label.text} = {text(expanded(each.expr) if expand else each.expr)}")
        if not bare:
            lines += (f"  {note}" for note in _text_notes(each))
        elif len(statements) > 1:
            lines[-1] += f"  # {each.domain.text}"
    if (law := statements[0].label.law) and law.text and not bare:
        lines.append(f"  with the law {law.text}")
    return "\n".join(lines)


def _text_notes(statement: Statement) -> Iterator[str]:
    yield from _text_definitions(statement.where)
    for call, value, low, high in _legends(statement):
        yield f"where {call} = {text(value)} on ({text(low)}, {text(high)})"
    yield f"for {statement.domain.text}"
    for condition, value, where in statement.special:
        word, sign = ("at", "=") if condition.is_Equality else ("for", condition.rel_op)
        left, right = map(text, condition.args)
        yield f"with the value {text(value)} {word} {left} {sign} {right}"
        yield from (f"  {line}" for line in _text_definitions(where))


def _text_definitions(where: Mapping[sympy.Symbol, sympy.Expr]) -> Iterator[str]:
    for symbol, definition in where.items():
        left, right = _sides(symbol, definition)
        within = ""
        if ends := _bracket(definition):
            opening, closing = _ends(ends)
            within = f" in {opening}{text(ends[0])}, {text(ends[1])}{closing}"
        solves = "" if left == symbol else f"{symbol}{within} solves "
        yield f"where {solves}{text(left)} = {text(right)}"


def _environments(displays: Sequence[Sequence[_Block]], numbered: bool) -> str:
    name = "align" if numbered else "align*"
    lines = [r"\begingroup\allowdisplaybreaks"]
    for blocks in displays:
        rows = [row for block in blocks for row in (_tagged(block) if numbered else _all(block))]
        lines += (f"% {block.comment}" for block in blocks if block.comment)
        for start in range(0, len(rows), _MAX_ROWS):
            part = _aligned(rows[start : start + _MAX_ROWS], keep=True)
            lines += [rf"\begin{{{name}}}", part, rf"\end{{{name}}}"]
    return "\n".join([*lines, r"\endgroup"])


def _all(block: _Block) -> list[str]:
    return block.equation + block.notes


def _tagged(block: _Block) -> list[str]:
    """Number the last row of the equation. If that is full, amsmath moves the number."""
    rows = [rf"{row} \notag" for row in _all(block)]
    rows[len(block.equation) - 1] = rf"{block.equation[-1]} \label{{eq:{block.key}}}"
    return rows


def _boxed(rows: Sequence[str]) -> str:
    return f"\\begin{{aligned}}\n{_aligned(rows, keep=False)}\n\\end{{aligned}}"


def _aligned(rows: Sequence[str], keep: bool) -> str:
    breaks = [r" \\*" if keep and _belong_together(*pair) else r" \\" for pair in pairwise(rows)]
    if keep and breaks:  # no page ends after the first row of a display
        breaks[0] = r" \\*"
    return "\n".join(f"&{row}{end}" for row, end in zip(rows, [*breaks, ""], strict=True))


def _belong_together(row: str, following: str) -> bool:
    """Keep definitions with their equation, and end no page on a misleading prefactor."""
    if re.match(r"\\text\{and (at|for) ", following):  # many special cases would overfill a slide
        return False
    is_unfinished = re.search(r"(=|[a-z,] \})( \\notag)?$", row)
    return bool(is_unfinished or re.match(r"(\\quad )?\\text|\\quad \\(times|approx)", following))


def _lines(left: str, right: sympy.Expr, limit: float) -> list[str]:
    return broken(equation(left, right, limit), limit)


def _block(typeset: Typeset, limit: float) -> _Block:
    statement, chunks = typeset
    name = statement.label.key or re.sub(r"[^A-Za-z0-9]+", "-", statement.label.text).strip("-")
    return _Block(
        broken(chunks, limit), list(_notes(statement, limit)), name + statement.domain.key
    )


def _notes(statement: Statement, limit: float) -> Iterator[str]:
    yield from _definitions(statement.where, limit)
    for call, value, low, high in _legends(statement):
        yield from _lines(rf"\text{{and }} {inline(call)} =", value, limit)
        yield from sentence([r"\quad \text{if }", low, f"< {inline(*call.args)} <", high], limit)
    yield from sentence([rf"\text{{for }} {statement.domain.latex}"], limit)
    for (value, where), cases in groupby(statement.special, key=lambda case: case[1:]):
        yield from _special_value([condition for condition, *_ in cases], value, limit)
        yield from _definitions(where, limit, r"\quad ")
    if law := statement.label.law:
        yield from sentence([r"\text{with }", *law.words], limit)


def _special_value(conditions: Sequence[sympy.Rel], value: sympy.Expr, limit: float) -> list[str]:
    """Return "and for x <= 0 or x >= 1 the value is ...", with the value on one row if it fits."""
    words: list[Part] = []
    for each in conditions:
        joint = " or" if words else "and at" if each.is_Equality else "and for"
        words += [rf"\text{{{joint} }}", each.lhs, _RELATIONS[each.rel_op], each.rhs]
    *rows, last = sentence(words, limit)
    if len(ending := _lines(rf"{last} \text{{ the value is }}", value, limit)) == 1:
        return rows + ending
    return [*rows, last, *_lines(r"\quad \text{the value is }", value, limit)]


def _definitions(
    where: Mapping[sympy.Symbol, sympy.Expr], limit: float, indent: str = ""
) -> Iterator[str]:
    for index, (symbol, definition) in enumerate(where.items()):
        left, right = _sides(symbol, definition)
        word = rf"{indent}\text{{{'and' if index else 'where'} }} {inline(symbol)}"
        if left == symbol:
            yield from _lines(f"{word} =", right, limit)
        else:
            ends = _bracket(definition)
            within = [r"\in", ends] if ends else []
            lead = [word, *within, r"\text{ solves }"]
            rows = sentence([*lead, left, "=", right], limit)
            if len(rows) > 1:  # the equation then has rows of its own
                room = limit - width(r"\quad")
                own = sentence([left, "=", right], room)
                if width(own[0]) < room / 3:  # a short left side does not stand alone
                    own = _lines(f"{own[0].removesuffix(' =')} =", right, room)
                rows = sentence(lead, limit) + [rf"\quad {row}" for row in own]
            yield from rows


def _sides(symbol: sympy.Symbol, definition: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Return a definition as an equation. An inverse function gives the one that it solves."""
    if hasattr(definition, "_equation"):
        return definition._equation(symbol)
    return symbol, definition


def _bracket(definition: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    return definition._bracket() if hasattr(definition, "_bracket") else None


def _ends(interval: tuple[sympy.Expr, sympy.Expr]) -> tuple[str, str]:
    """Return the brackets of an interval, which is closed at each finite end."""
    low, high = interval
    return "(" if low.is_infinite else "[", ")" if high.is_infinite else "]"


def _legends(statement: Statement) -> list[Legend]:
    wheres = [statement.where, *(where for *_, where in statement.special)]
    definitions = (each for where in wheres for each in where.values())
    return next((each._legend() for each in definitions if hasattr(each, "_legend")), [])


def sentence(parts: Sequence[Part], limit: float) -> list[str]:
    r"""Return rows that break between words, and within an expression only if it fills a row.

    >>> print(*sentence([r"\text{for every even } M \ge", sympy.S(2)], 90), sep="\n")
    \text{for every even }
    \quad M \ge 2
    """
    chunks: list[Chunk] = []
    for part in parts:
        if isinstance(part, str):
            chunks += (Chunk(word, 0, False) for word in _words(part))
            continue
        first, *rest = _interval(part, limit) if isinstance(part, tuple) else quantity(part, limit)
        follows_word = not chunks or chunks[-1].latex.startswith(r"\text")
        chunks.append(Chunk(first.latex, 0 if follows_word else 1, False))
        chunks += (each._replace(depth=each.depth + 1) for each in rest)
    return [_rejoined(row) for row in broken(_with_commas_attached(chunks), limit)]


def _interval(ends: tuple[sympy.Expr, sympy.Expr], limit: float) -> list[Chunk]:
    chunks, (opening, closing) = [], _ends(ends)
    for end, before, after in zip(ends, (opening, ""), (",", closing), strict=True):
        run = quantity(end, limit)
        run[0] = run[0]._replace(latex=before + run[0].latex)
        run[-1] = run[-1]._replace(latex=run[-1].latex + after)
        chunks += run
    return chunks


def _words(latex: str) -> Iterator[str]:
    # A backslash and a space is a macro in MathJax, which refuses macros in a long input.
    pieces = re.split(r"\\text\{([^{}]*)\}", latex.replace(",\\ ", r" \text{, } "))
    for index, piece in enumerate(pieces):
        if index % 2:
            yield from (rf"\text{{{word}}}" for word in re.findall(r" *\S+ *", piece))
        elif piece.strip():
            yield piece.strip()


def _with_commas_attached(chunks: Sequence[Chunk]) -> list[Chunk]:
    kept: list[Chunk] = []
    for chunk in chunks:
        if chunk.latex.startswith(r"\text{,"):
            kept[-1] = kept[-1]._replace(latex=f"{kept[-1].latex} {chunk.latex}")
        else:
            kept.append(chunk)
    return kept


def _rejoined(row: str) -> str:
    """Put neighbouring words back in one \\text."""
    return re.sub(r"(?:\\text\{[^{}]*\} ?){2,}", lambda run: run[0].replace(r"} \text{", ""), row)
