"""Where the table lies: the rows that have the shape of most rows, and the lines around them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.cells import INTEGER, SAMPLE, is_dressed_number, is_number
from symdisp.pointfiles.header import Shape, header_rows
from symdisp.pointfiles.statements import Statements, take_count
from symdisp.pointfiles.text import Row, Text


class Layout(NamedTuple):
    head: list[Row]  # the rows of names, each as wide as the table
    body: range  # the lines from the first point to the last
    shape: Shape


def find_layout(
    text: Text, span: range, header: int | None, stated: Statements, notes: list[str]
) -> Layout:
    """Return the table in a span of lines. `header` is its line, 0 for none, or None to find it.

    A count above the table is added to what is `stated`.
    """
    head = [_given_header(text, header)] if header else []
    rows = list(islice(text.rows(span), SAMPLE))
    shape = _shape(rows, head)
    if _restore_words(text, span, shape):
        rows = list(islice(text.rows(span), SAMPLE))
    stop = _stop(text, span, shape)
    if stated.span.start > 1:  # a keyword has opened the table
        head = head or ([Row(0, stated.names)] if stated.names else [])  # 0: on no one line
    else:
        taken = take_count(text, stop, shape, header, stated)
        rows = [row for row in rows if taken < row.line < stop]
        if not header:
            rows = rows[_start(rows, shape, text) :]
        elif shape.holds_numbers(head[0]):
            notes.append(f"line {header} is read as the header, so its numbers are not a point")
        count = len(text.filled(range(rows[0].line + 1, stop))) if rows else 0
        found = header_rows(rows, shape, count, header, notes)
        rows = rows[rows.index(found[-1]) + 1 :] if found else rows
        if header is None:
            head = found or _commented_header(text, rows, shape)
    if not rows:
        raise ValueError("there are no rows of points")
    return Layout([_aligned(row, shape) for row in head], range(rows[0].line, stop), shape)


def _shape(rows: list[Row], head: list[Row]) -> Shape:
    """Return the number of columns and those that hold numbers, going by most rows."""
    sample = [row.cells for row in rows if any(map(is_number, row.cells))]
    if not sample:
        found = next((row for row in rows if any(map(is_dressed_number, row.cells))), None)
        if found:
            raise ValueError(
                f"line {found.line} has no plain number in {' '.join(found.cells)[:60]!r}; "
                "remove any units or brackets, or give --delimiter"
            )
        raise ValueError("there are no rows of numbers")
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    while not any(any(row.cells[width - 1 : width]) for row in head + rows):  # trailing delimiters
        width -= 1
    counts = [sum(is_number(cells[k]) for cells in sample) for k in range(width)]
    most = max(counts)
    return Shape(width, [k for k, count in enumerate(counts) if 2 * count > most])


def _restore_words(text: Text, span: range, shape: Shape) -> bool:
    """Among words and their vectors, "# 0.5 0.2" is no comment but the word "#"."""
    if text.delimiter != " " or shape.width < 3 or shape.numeric != list(range(1, shape.width)):
        return False
    rows = [Row(line, text.cells(text[line])) for line, _ in text.matching("# .*", "#")]
    words = [row.line for row in rows if row.line in span and shape.is_point(row)]
    for line in words:
        del text.comments[line]
    return bool(words)


def _start(rows: list[Row], shape: Shape, text: Text) -> int:
    """Return the position of the first row that is no title: of names, or a point, if damaged."""
    delimiter = text.delimiter
    counts = [sum(map(is_number, shape.entries(row))) * shape.fits(row) for row in rows]
    first = counts.index(max(counts)) if rows else 0  # surely a point, or a header of numbers
    if first and _lacks_first_name(rows[first - 1], rows[first:], shape.width, text):
        rows[first - 1].cells.insert(0, "")
    named = [i for i in range(first) if shape.is_names(rows[i])]
    if named:
        # Of two, the upper is a title if a line parts them or its words only happen to fit.
        upper, lower = named[-2:] if len(named) > 1 else (named[0], named[0])
        is_units = any(cell.startswith(("(", "[")) for cell in rows[lower].cells)
        adjacent = rows[upper].line + 1 == rows[lower].line
        return upper if adjacent and (delimiter != " " or is_units) else lower
    start = next((i for i in range(first) if _may_be_point(rows[i], shape, delimiter)), first)
    if start and delimiter != " " and (names := sum(map(bool, rows[start - 1].cells))) > 1:
        raise ValueError(
            f"line {rows[start - 1].line} has {names} names but line {rows[first].line} has "
            f"{shape.width} fields; mend the header, or start it with '# ' if it is a title"
        )
    return start


def _may_be_point(row: Row, shape: Shape, delimiter: str) -> bool:
    """Whether a row above the first sound point is a damaged point, rather than a title."""
    if shape.fits(row):
        return shape.holds_values(row) or 0 not in shape.numeric or any(row.cells[1:])
    if delimiter != " ":
        return shape.holds_values(row)
    surplus = len(row.cells) - shape.width  # "New York 1.5 2" has its numbers further right
    if surplus > 0 and 0 not in shape.numeric:
        return all(is_number(row.cells[k + surplus]) for k in shape.numeric)
    return shape.holds_values(row) and all(map(is_number, shape.entries(row)))


def _stop(text: Text, span: range, shape: Shape) -> int:
    """Return the line after the last that may be a point, however damaged."""
    for row in text.single_rows(span[::-1]):
        line, whole = row.line, text[row.line]
        follows = line > 1 and any(text.cells(text[line - 1]))
        if (
            shape.holds_values(row)
            or (shape.fits(row) and follows)
            or is_dressed_number(whole)
            or len(re.findall(r"\d[\d.]*", whole)) >= max(2, len(shape.numeric))
            or whole.count(text.quote) % 2  # the end of a cell that takes several lines
        ):
            return line + 1
    return span.stop


def _lacks_first_name(head: Row, body: list[Row], width: int, text: Text) -> bool:
    """Whether this is a header as R writes it, with no name over the row names."""
    if len(head.cells) != width - 1 or any(is_number(cell) or not cell for cell in head.cells):
        return False
    firsts = [row.cells[0] for row in body]
    whole = all(INTEGER.fullmatch(first) or not is_number(first) for first in firsts)
    is_one_word = width == 2 and not text[head.line].startswith(text.quote)  # more likely a title
    are_names = whole and (len(set(firsts)) == len(firsts) or not any(map(is_number, firsts)))
    return head.line + 1 == body[0].line and are_names and not is_one_word


def _given_header(text: Text, line: int) -> Row:
    if line > text.last or not any(cells := text.cells(text.comments.get(line, text[line]))):
        raise ValueError(f"--header must be a line that holds names, got {line}")
    return Row(line, cells)


def _commented_header(text: Text, rows: list[Row], shape: Shape) -> list[Row]:
    """Return the comment right above the points if it names them, as numpy.savetxt's does."""
    line = rows[0].line - 1 if rows else 0
    cells = text.cells(text.comments.get(line, ""))
    fits = len(cells) == shape.width and all(cells) and not any(map(is_number, cells))
    return [Row(line, cells)] if fits else []


def _aligned(head: Row, shape: Shape) -> Row:
    """Return a row of names with one to each column; the first may have been left out."""
    names, width = [" ".join(cell.split()) for cell in head.cells], shape.width
    fewest = width - 1 if head.line else width  # declarations leave out none
    if len(names) < fewest or any(names[width:]):
        where = f"line {head.line} has" if head.line else "the file declares"
        raise ValueError(f"{where} {len(names)} names but rows have {width} fields")
    return Row(head.line, ([""] * (width - len(names)) + names)[:width])


def in_words(lines: Sequence[int], noun: str = "line") -> str:
    """Return line numbers for a note."""
    more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
    return f"{noun}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"


def skipped_lines(text: Text, layout: Layout, points: NDArray[np.intp]) -> list[str]:
    """Return notes that account for every line but the header and the points."""
    head, body = [row.line for row in layout.head if row.line], layout.body
    is_taken = np.zeros(text.last + 1, bool)
    is_taken[[0, *head]] = is_taken[points] = True
    first = min(head, default=body.start)
    titles, blank, after = [], [], []
    for line in np.flatnonzero(~is_taken).tolist():
        if not text[line].strip(f' \t"{text.delimiter}'):
            if first < line < body.stop:
                blank.append(line)
        elif line >= body.stop:
            after.append(line)
        elif line in text.comments or line < body.start:  # else part of a cell on several lines
            titles.append(line)
    hashed = [line for line, _ in text.matching("#.*", "#") if is_taken[line] and line in body]
    found = {
        "skipped as title or comment": titles,
        "skipped as blank": blank,
        "skipped after the table": after,
        "read as points, though they start with '#'": hashed,
    }
    return [f"{what}: {in_words(lines)}" for what, lines in found.items() if lines]
