"""From lines to a table: which are the title, the header and the points."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from symdisp.pointfiles.cells import (
    INTEGER,
    is_dressed_number,
    is_identifier_name,
    is_missing,
    is_number,
)
from symdisp.pointfiles.text import SAMPLE, Row, cells_of, split

_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average|avg):?", re.I)


class Table(NamedTuple):
    names: list[str] | None  # None without a header
    columns: list[Any]  # sequences of text, or arrays from a .npy file
    lines: list[int] | None  # where each point stands in a text file


def table_of(
    lines: list[str], comments: dict[int, str], delimiter: str, header: int | None, notes: list[str]
) -> Table:
    """Return the table in a file. `header` is its line number, 0 for none, or None to find out."""
    rows = list(split(lines, delimiter))
    if header:
        above = [row for row in rows if row.line < header]
        body = [row for row in rows if row.line > header]
        if header > len(lines) or not (text := comments.get(header, lines[header - 1])).strip():
            raise ValueError(f"--header must be a line that holds names, got {header}")
        head: Row | None = Row(header, cells_of(text, delimiter))
        width, _ = _shape(body)
    else:
        width, numeric = _shape(rows)
        head, start = (None, 0) if header == 0 else _find_header(rows, width, numeric, delimiter)
        above, body = [row for row in rows[:start] if row is not head], rows[start:]
        if header is None and head is None and body:
            head = _commented_header(comments, body[0].line, width, delimiter)
            if _fits(body[0], width) and _is_numbered_header(body, numeric, notes):
                head = body.pop(0)
        elif head and any(is_dressed_number(cell) for cell in head.cells):
            notes.append(
                f"line {head.line} is read as the header, though a name starts like a number"
            )

    if not body:
        raise ValueError("there are no rows of points")
    _check_rows(body, width)
    titles = {row.line for row in above} | set(comments) - {head.line if head else 0}
    top = (head or body[0]).line
    among = enumerate(lines[top : body[-1].line], top + 1)
    blank = {line for line, text in among if not text.strip(f' \t"{delimiter}')} - titles
    hashed = {line for line, cells in body if cells[0].startswith("#")}
    for what, numbers in (
        ("skipped as title or comment", titles),
        ("skipped as blank", blank),
        ("read as points, since no space follows the '#'", hashed),
    ):
        if numbers:
            notes.append(f"{what}: {_listed(sorted(numbers))}")
    columns = [[row.cells[k] for row in body] for k in range(width)]
    return Table(head and _names(head, width), columns, [row.line for row in body])


def _shape(rows: list[Row]) -> tuple[int, list[int]]:
    """Return the number of columns and those that hold numbers, going by most rows."""
    sample = [row.cells for row in rows[:SAMPLE] if any(map(is_number, row.cells))]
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
    while not any(any(row.cells[width - 1 : width]) for row in rows):  # trailing delimiters
        width -= 1
    counts = [sum(is_number(cells[k]) for cells in sample) for k in range(width)]
    return width, [k for k, count in enumerate(counts) if 2 * count > max(counts)]


def _find_header(
    rows: list[Row], width: int, numeric: list[int], delimiter: str
) -> tuple[Row | None, int]:
    """Return the header, if it is made of words, and the position of the first point."""

    def entries(row: Row) -> list[str]:
        return [row.cells[k] for k in numeric if k < len(row.cells)]

    def holds_values(row: Row) -> bool:
        return any(is_number(cell) or is_missing(cell) for cell in entries(row))

    def names_columns(row: Row) -> bool:
        named = _fits(row, width) and all(row.cells[k] for k in numeric if k > 0)
        return named and not holds_values(row)

    def is_damaged_point(row: Row) -> bool:
        if _fits(row, width):
            return holds_values(row) or 0 not in numeric
        if delimiter != " ":
            return holds_values(row)
        surplus = len(row.cells) - width  # "New York 1.5 2" has its numbers further right
        if surplus > 0 and 0 not in numeric:
            return all(is_number(row.cells[k + surplus]) for k in numeric)
        return holds_values(row) and all(map(is_number, entries(row)))

    counts = [sum(map(is_number, entries(row))) * _fits(row, width) for row in rows[:SAMPLE]]
    first = counts.index(max(counts))  # the first row that is surely a point
    found = [i for i in range(first) if names_columns(rows[i])]
    # Of two, the first is a title if a blank line follows or its words only happen to fit.
    # Otherwise the second may be a point with words for values, which must not vanish.
    while len(found) > 1 and (
        rows[found[0] + 1].line > rows[found[0]].line + 1
        or (delimiter == " " and not any(map(is_dressed_number, entries(rows[found[1]]))))
    ):
        del found[0]
    if found:
        return rows[found[0]], found[0] + 1
    if first and _lacks_first_name(rows[first - 1], rows[first:], width):
        return rows[first - 1], first

    start = next((i for i in range(first) if is_damaged_point(rows[i])), first)
    if start and delimiter != " " and (names := sum(map(bool, rows[start - 1].cells))) > 1:
        raise ValueError(
            f"line {rows[start - 1].line} has {names} names but line {rows[first].line} has "
            f"{width} fields; mend the header, or start it with '# ' if it is a title"
        )
    return None, start


def _fits(row: Row, width: int) -> bool:
    return len(row.cells) >= width and not any(row.cells[width:])


def _lacks_first_name(head: Row, body: list[Row], width: int) -> bool:
    """Whether this is a header as R writes it, with no name over the row names."""
    if len(head.cells) != width - 1 or any(is_number(cell) or not cell for cell in head.cells):
        return False
    firsts = [row.cells[0] for row in body[:SAMPLE]]
    counted = [str(number + 1) for number in range(len(firsts))]
    return width > 2 and (firsts == counted or not any(map(is_number, firsts)))


def _commented_header(
    comments: dict[int, str], first: int, width: int, delimiter: str
) -> Row | None:
    """Return the comment right above the points if it names them, as numpy.savetxt's does."""
    cells = cells_of(comments.get(first - 1, ""), delimiter)
    fits = len(cells) == width and all(cells) and not any(map(is_number, cells))
    return Row(first - 1, cells) if fits else None


def _is_numbered_header(rows: list[Row], numeric: list[int], notes: list[str]) -> bool:
    """Whether the first row is a header of numbers, such as years or pandas' 0, 1, 2."""
    (line, cells), below = rows[0], [row.cells for row in rows[1:SAMPLE]]
    names = [cells[k] for k in numeric if k > 0 or is_number(cells[0])]
    if not (below and names and all(map(is_number, names))):
        return False
    numbers = [int(name) for name in names if INTEGER.fullmatch(name) and len(name) < 5]
    from_zero, from_one = (numbers == list(range(k, k + len(names))) for k in (0, 1))
    dated = len({number for number in numbers if 1800 < number < 2200}) == len(names)
    years = dated and len(names) > 1
    titled = is_identifier_name(cells[0])
    if (from_zero and (titled or not cells[0])) or (years and titled):
        return True
    lasts = [cell for row in below for cell in row[numeric[-1] : numeric[-1] + 1]]
    decimals_below = len(names) * len(lasts) > 3 and not any(map(INTEGER.fullmatch, lasts))
    if (
        titled
        or (years and numbers == sorted(numbers))
        or ((from_zero or (from_one and names[1:])) and decimals_below)
    ):
        raise ValueError(
            f"line {line} ({', '.join(cells[:5])}) may be a header or a point; "
            f"give --header {line}, or --header 0 for a point"
        )
    if (from_zero and len(names) > 1) or dated or (len(numbers) == len(names) and decimals_below):
        notes.append(f"line {line} is read as a point; if it is a header, give --header {line}")
    return False


def _names(head: Row, width: int) -> list[str]:
    names = [" ".join(cell.split()) for cell in head.cells]
    if len(names) < width - 1 or any(names[width:]):
        raise ValueError(f"line {head.line} has {len(names)} names but rows have {width} fields")
    return ([""] * (width - len(names)) + names)[:width]


def _check_rows(body: list[Row], width: int) -> None:
    """Refuse a row of the wrong length, and one of totals or means."""
    if odd := next((row for row in body if not _fits(row, width)), None):
        raise ValueError(
            f"line {odd.line} has {len(odd.cells)} field{'s' * (len(odd.cells) > 1)} where most "
            f"rows have {width}; mend it or start it with '# ' (or give --delimiter or --decimal)"
        )
    for line, cells in body[:1] + body[-3:]:
        label = next(filter(_SUMMARY.fullmatch, cells), None)
        if label and sum(label in row.cells for row in body) == 1:  # else it is a category
            raise ValueError(
                f"line {line} ({label!r}) looks like a summary, not a point; "
                "start it with '# ' to skip it, or change its label"
            )


def _listed(lines: Sequence[int]) -> str:
    more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"
