"""The columns of a table: from an array, or from text."""

import io
import math
import re
import warnings
from collections.abc import Callable, Sequence
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisp.algorithms.arrays import Array
from symdisp.pointfiles.cells import NUMBER, SAMPLE, float_reader, is_number
from symdisp.pointfiles.layout import Layout
from symdisp.pointfiles.remedies import Refusal
from symdisp.pointfiles.text import Row, Text

_BLOCKS = 4  # of rows, that a refusal lists
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average|avg):?", re.I)
_FLOAT_DIGITS = 15  # a float tells apart all decimals of this many digits
_PLAIN = {
    mark: re.compile(rf"\s*[-+]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d{{1,4}})?\s*", re.ASCII)
    for mark in ".,"
}

# Of a column: all its cells, or its first cells and all its numbers.
Content = tuple[Sequence[str], NDArray[Any] | None]


class Column(NamedTuple):
    names: list[str]  # one from each row of the header that has one
    cells: Sequence[str]  # all of them, or only the first if `numbers` has them all
    numbers: NDArray[Any] | None = None  # up to a shift

    @property
    def name(self) -> str:
        return " ".join(self.names)


class Table(NamedTuple):
    head: list[list[str]]  # the rows of the header
    columns: list[Column]
    height: int  # the number of its rows
    row: Callable[[int], list[str]]  # the cells of a point, as the file has them
    lines: NDArray[np.intp] | None = None  # where each point stands in a text
    delimiter: str = ","
    array: NDArray[Any] | None = None  # the content of a .npy file

    def title(self, k: int) -> str:
        """Return a column's number from 1, with its name if it has one."""
        name = self.columns[k].name
        return f"{k + 1} ({name})" if name else str(k + 1)


def array_table(content: bytes) -> Table:
    """Return the table in a .npy file."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in the tokenizer, the parser or malloc
        raise ValueError(f"this is not a whole .npy array of numbers: {error}") from None
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"the array must have shape (N,) or (N, d), got {array.shape}")
    head = [list(array.dtype.names)] if array.dtype.names else []
    fields = [array[name] for name in head[0]] if head else list(array.reshape(len(array), -1).T)
    if any(field.ndim != 1 for field in fields):
        raise ValueError("each field of the array must hold one value for each point")
    columns = [
        Column([names[k] for names in head], list(map(str, field[:3])), field)
        for k, field in enumerate(fields)
    ]
    return Table(
        head, columns, len(array), lambda i: [str(field[i]) for field in fields], array=array
    )


def text_table(text: Text, layout: Layout, allow_short: bool) -> Table:
    """Return the table at a layout. A short row is an error, or if allowed, a row of gaps."""
    lines, width = text.filled(layout.body), layout.shape.width
    in_bulk = read_in_bulk(text, layout.body, lines, width)
    lines, contents = (lines, in_bulk) if in_bulk else _cell_by_cell(text, layout, allow_short)
    # `row` outlives the numbers, so it must not hold them.
    all_cells = None if in_bulk else [cells for cells, _ in contents]

    def row(i: int) -> list[str]:
        return [each[i] for each in all_cells] if all_cells else text.cells(text[lines[i]])[:width]

    head = [each.cells for each in layout.head]
    columns = [Column([n[k] for n in head if n[k]], *each) for k, each in enumerate(contents)]
    table = Table(head, columns, len(lines), row, lines, text.delimiter)
    _refuse_summary(table)
    return table


def _refuse_summary(table: Table) -> None:
    """Refuse a row such as "Total" at the top of a table, or among its last three."""
    assert table.lines is not None
    count = table.height
    for i in sorted({0, *range(max(0, count - 3), count)}):
        for column, label in zip(table.columns, table.row(i), strict=True):
            if _SUMMARY.fullmatch(label) and column.cells.count(label) == 1:  # else a category
                raise ValueError(
                    f"line {table.lines[i]} ({label!r}) looks like a summary, not a point; "
                    "start it with '# ' to skip it, or change its label"
                )


def _cell_by_cell(text: Text, layout: Layout, allow_short: bool) -> tuple[Array, list[Content]]:
    width = layout.shape.width
    lines, flat, is_one_table = [], list[str](), False
    for row in text.rows(layout.body):
        if len(row.cells) != width and not layout.shape.fits(row):
            if not (is_one_table and len(row.cells) < width):
                _check_misfit(text, layout, row, allow_short)
            row, is_one_table = Row(row.line, [""] * width), True
        lines.append(row.line)
        flat += row.cells[:width]
    return np.array(lines), [(flat[k::width], None) for k in range(width)]


def _check_misfit(text: Text, layout: Layout, misfit: Row, allow_short: bool) -> None:
    """Refuse a row of another width, unless it is an incomplete row of the one table."""
    (head, body, shape), count = layout, len(misfit.cells)
    rows = text.rows(
        range(min((row.line for row in head if row.line), default=body.start), body.stop)
    )
    blocks = []  # runs of rows of one width that hold numbers: whether it is the table's, and where
    for size, run in groupby(rows, lambda row: 0 if shape.fits(row) else len(row.cells)):
        numeric = {row.line: any(map(is_number, row.cells)) for row in run}
        if sum(numeric.values()) > bool(size):
            blocks.append((size == 0, range(min(numeric), max(numeric) + 1)))
    by_lines = [({"lines": span}, "") for _, span in blocks[:_BLOCKS]]
    # Rows of another width within the table are damaged. At either end, they are another table.
    if blocks[1:] and not (blocks[0][0] and blocks[-1][0]):
        spans = ", ".join(f"{span.start}-{span[-1]}" for _, span in blocks[:_BLOCKS])
        raise Refusal(f"there are {len(blocks)} blocks of rows, in lines {spans}", *by_lines)
    if not (allow_short and count < shape.width):
        problem = f"line {misfit.line} has {count} field{'s' * (count > 1)} where most rows have"
        remedies = [({"drop_missing": True}, "")] * (count < shape.width) + by_lines * (
            not blocks[1:]
        )
        raise Refusal(f"{problem} {shape.width}, so mend it or start it with '# '", *remedies)


# Read a long, regular table with `numpy.loadtxt`, to the same digits as cell by cell.
#
# Only columns whose first cells leave nothing in doubt become numbers here. They accept no other
# spelling further down, so the checks of their first cells hold for the rest. Any irregular row
# sends the whole table back to be read cell by cell, which finds and reports it.


class _Plan(NamedTuple):
    dtype: type
    converter: Callable[[str], float] | None = None  # where NumPy's own would not do
    subtract_first: bool = False  # the column has an offset, so its first number is taken off


def read_in_bulk(
    text: Text, body: range, lines: NDArray[np.intp], width: int
) -> list[Content] | None:
    """Return the columns, or None if the table is short or irregular."""
    if len(lines) <= SAMPLE:
        return None
    sample = [row.cells for row in islice(text.rows(body), SAMPLE)]
    if {len(row) for row in sample} != {max(width, len(sample[0]))}:
        return None
    firsts = list(zip(*sample, strict=True))
    plans = [_plan(cells) for cells in firsts]
    # If no number is too long for a float, `_numbers` takes offsets off far faster than converters.
    if any(plan.subtract_first for plan in plans) and not text.has_run_of(_FLOAT_DIGITS + 1):
        plans = [plan._replace(converter=None) if plan.subtract_first else plan for plan in plans]
    if all(plan.dtype is object for plan in plans):
        return None
    try:
        fields = _load(text, lines, plans)
        columns = [
            (_cells(field, text), None) if plan.dtype is object else (cells, _numbers(field, plan))
            for field, plan, cells in zip(fields, plans, firsts, strict=True)
        ]
    except (ValueError, Warning):
        return None
    has_surplus = any(any(cells) for cells, _ in columns[width:])  # past trailing delimiters
    return None if has_surplus else list(columns[:width])


def _plan(sample: Sequence[str]) -> _Plan:
    """Return how to read a column that starts with these cells."""
    if all(re.fullmatch(r"[-+]?[0-9]{1,18}", cell) for cell in sample):
        return _Plan(np.int64)
    marks = [mark for mark in ".," if all(map(NUMBER[mark].fullmatch, sample))]
    if len(marks) != 1 or not all(map(is_plain := _PLAIN[marks[0]].fullmatch, sample)):
        return _Plan(object)
    read = float_reader([cell.replace(",", ".") for cell in sample])
    if read is float and marks == ["."]:
        return _Plan(np.float64)

    def convert(cell: str) -> float:
        return read(cell.replace(",", ".")) if is_plain(cell) else math.nan

    return _Plan(np.float64, convert, subtract_first=marks == ["."])


def _load(text: Text, lines: NDArray[np.intp], plans: list[_Plan]) -> list[NDArray[Any]]:
    texts, blanks = text.stream(lines), text.delimiter == " "
    with warnings.catch_warnings(action="error"):  # NumPy 2.0 only warns as it cuts 1.5 to 1
        records = np.loadtxt(
            map("\t".join, map(text.cells, texts)) if blanks else texts,
            dtype=[("", plan.dtype) for plan in plans],
            converters={k: plan.converter for k, plan in enumerate(plans) if plan.converter},
            delimiter="\t" if blanks else text.delimiter,
            quotechar=None if blanks else text.quote,
            comments=None,
            max_rows=len(lines),
        )
    if len(records) != len(lines):
        raise ValueError("a row takes several lines")
    return [records[name] for name in records.dtype.names or ()]


def _cells(field: NDArray[Any], text: Text) -> list[str]:
    cells = list(map(str.strip, field))
    joined = "\0" + "\0".join(cells)
    is_escaped = text.quote == "'" and "\\" in joined
    if text.delimiter != " " and (is_escaped or "\0" + text.quote in joined):
        raise ValueError("NumPy takes a quote after a space, or a backslash, for a character")
    return cells


def _numbers(field: NDArray[Any], plan: _Plan) -> NDArray[Any]:
    if not np.isfinite(field).all():
        raise ValueError("a value is missing")
    if plan.converter or not plan.subtract_first:
        return field
    # Short decimals come back exactly from their floats, as whole multiples of a power of ten.
    places = _FLOAT_DIGITS - 1 - math.floor(math.log10(abs(field).max()))
    if not 0 <= places <= 22:  # floats hold these powers of ten exactly
        raise ValueError("the numbers are too large or too small for that")
    scale = float(10**places)
    multiples = np.rint(field * scale)
    if (multiples / scale != field).any():
        raise ValueError("the numbers differ too much in size for that")
    field[:] = (multiples - multiples[0]) / scale
    return field
