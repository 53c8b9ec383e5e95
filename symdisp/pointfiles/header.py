"""Which of a table's first rows hold names.

A row is judged against the rows below it, in every column, whichever of them will be used. It is
a header if the signs are strong, is refused if they are mixed, and else is a point. Unless the
case is plain, a note says which.
"""

from enum import Enum

from symdisp.pointfiles.cells import (
    INTEGER,
    is_dressed_number,
    is_identifier_name,
    is_missing,
    is_number,
    rough_value,
)
from symdisp.pointfiles.shape import Shape
from symdisp.pointfiles.text import Row

_MAX_ROWS = 3  # of a header
_COMPARED = 100  # rows, which show the range and the kind of a column well enough
_FAR = 5  # ranges outside a column's range, which a light-tailed law all but never gives
_LONG = 8  # numbers; so many fall in order by chance once in 20,000 rows
_MANY = 10  # rows; from here on, a first cell seldom equals their count by chance

_RUN = "its numbers run in order"
_OUTSIDE = "it lies far outside the rows below"
_RUN_AND_FAR = f"{_RUN} and {_OUTSIDE}"
_KIND = "its cells are of other kinds than those below"
_COUNT = "it starts with the count of the rows below"
_YEARS = "it may hold years"

Verdict = Enum("Verdict", ["HEADER", "LIKELY_HEADER", "UNSURE", "LIKELY_POINT", "POINT"])


def header_rows(
    rows: list[Row], shape: Shape, count: int, given: int | None, notes: list[str]
) -> list[Row]:
    """Return the header among a table's first rows; `count` rows follow the very first.

    If the user has `given` the line of the header, these rows are points, and a doubt is noted.
    """
    head: list[Row] = []
    for i, row in enumerate(rows[:-1]):
        if not (shape.is_names(row) or (shape.fits(row) and shape.holds_numbers(row))):
            continue  # a title if a header follows, and else a damaged point, reported later
        below = [each for each in rows[i + 1 : i + _COMPARED] if shape.fits(each)]
        verdict, sign = _judged(row, below, shape, count, under_header=bool(head or given))
        if verdict is Verdict.POINT or len(head) == _MAX_ROWS:
            break
        place = f"line {row.line} ({', '.join(row.cells[:5])[:60]}{', ...' * (shape.width > 5)})"
        as_header, as_point = f"--header {row.line}", f"--header {head[-1].line if head else 0}"
        if given is not None or verdict is Verdict.LIKELY_POINT:
            notes.append(
                f"line {row.line} is read as a point, though {sign}; for a header, give {as_header}"
            )
            break
        if verdict is Verdict.UNSURE:
            raise ValueError(
                f"{place} may be a header or a point, as {sign}; "
                f"give {as_header}, or {as_point} for a point"
            )
        if verdict is Verdict.LIKELY_HEADER:
            notes.append(
                f"line {row.line} is read as {'part of ' * bool(head)}the header, as {sign}; "
                f"for a point, give {as_point}"
            )
        head.append(row)
    return head


def _judged(
    row: Row, below: list[Row], shape: Shape, count: int, under_header: bool
) -> tuple[Verdict, str]:
    """Return what a row is, with the sign that says so."""
    words = [cell for cell in shape.entries(row) if _is_word(cell)]
    if shape.is_names(row):
        if any(map(is_dressed_number, words)):
            verdict = Verdict.UNSURE if under_header else Verdict.LIKELY_HEADER
            return verdict, "it has no plain number, though a cell starts like one"
        return Verdict.LIKELY_HEADER if under_header else Verdict.HEADER, "it holds no number"

    columns = [k for k in shape.numeric if is_number(row.cells[k])]
    values = [rough_value(row.cells[k]) for k in columns]
    n, top = len(values), not under_header
    # The next row may be a header too, so ranges leave it out where enough rows remain.
    others = below[1:] if len(below) > 4 else below
    lasts = [each.cells[k] for each in others for k in columns[-1:]]

    far = 2 * sum(_is_far(value, k, others) for value, k in zip(values, columns, strict=True)) > n
    ordered = n > 1 and _is_ordered(values)
    long_run = ordered and n >= _LONG and not _some_are_ordered(others, columns)
    whole = all(INTEGER.fullmatch(row.cells[k]) for k in columns)
    lone_whole = whole and n * len(lasts) > 3 and not any(map(INTEGER.fullmatch, lasts))
    # These signs count only in the top row: under names, they are ordinary in a point.
    from_zero, from_one = (top and whole and values == list(range(k, k + n)) for k in (0, 1))
    years = top and whole and len({value for value in values if 1800 < value < 2200}) == n
    counts = top and whole and shape.width <= 2 and row.cells[0] == str(count)
    corner = top and _is_corner(row.cells[0], below)
    titled = corner or (top and bool(words))

    kind = f"{words[0][:40]!r} stands above numbers" if words else _KIND
    rules = [  # the first that holds decides
        (Verdict.HEADER, corner and (from_zero or (years and n > 1)), ""),
        (Verdict.LIKELY_HEADER, far and ordered and top and (titled or n > 2), _RUN_AND_FAR),
        (Verdict.UNSURE, far and ordered and (top or n > 2), _RUN_AND_FAR),
        (Verdict.UNSURE, far and top and n >= _LONG, _OUTSIDE),
        (Verdict.UNSURE, titled or (far and (lone_whole or words)), kind),
        (Verdict.UNSURE, long_run or (lone_whole and (from_zero or (from_one and n > 1))), _RUN),
        (Verdict.UNSURE, years and ordered, _YEARS),
        (Verdict.UNSURE, counts and (count >= _MANY or values[1:] == [2]), _COUNT),
        (Verdict.LIKELY_POINT, far, _OUTSIDE),
        (Verdict.LIKELY_POINT, counts, _COUNT),
        (Verdict.LIKELY_POINT, lone_whole and (top or (ordered and n > 2)), kind),
        (Verdict.LIKELY_POINT, from_zero and n > 1, _RUN),
        (Verdict.LIKELY_POINT, years, _YEARS),
    ]
    return next(((verdict, sign) for verdict, holds, sign in rules if holds), (Verdict.POINT, ""))


def _is_word(cell: str) -> bool:
    return bool(cell) and not is_number(cell) and not is_missing(cell)


def _is_corner(cell: str, below: list[Row]) -> bool:
    if cell:
        return is_identifier_name(cell)
    firsts = [row.cells[0] for row in below]
    return all(INTEGER.fullmatch(first) or _is_word(first) for first in firsts)


def _is_far(value: float, k: int, rows: list[Row]) -> bool:
    values = [rough_value(row.cells[k]) for row in rows if is_number(row.cells[k])]
    if len(values) < 2:
        return False
    low, high = min(values), max(values)
    reach = _FAR * (high - low or abs(high) or 1)
    reach *= 10 if len(values) == 2 else 1  # two values are often close by chance
    return not low - reach <= value <= high + reach


def _is_ordered(values: list[float]) -> bool:
    """Whether numbers rise or fall throughout; rounding may have made a few of them equal."""
    return 4 * len(set(values)) > 3 * len(values) and sorted(values) in (values, values[::-1])


def _some_are_ordered(rows: list[Row], columns: list[int]) -> bool:
    numbers = ([row.cells[k] for k in columns if is_number(row.cells[k])] for row in rows)
    return any(_is_ordered(list(map(rough_value, cells))) for cells in numbers)
