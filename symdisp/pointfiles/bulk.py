"""Read a long, regular table with `numpy.loadtxt`, to the same digits as cell by cell.

Only columns whose first cells leave nothing in doubt become numbers here. They accept no other
spelling further down, so the checks of their first cells hold for the rest. Any irregular row
sends the whole table back to be read cell by cell, which finds and reports it.
"""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.cells import NUMBER, SAMPLE, float_reader
from symdisp.pointfiles.text import Text

_FLOAT_DIGITS = 15  # a float tells apart all decimals of this many digits
_PLAIN = {
    mark: re.compile(rf"\s*[-+]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d{{1,4}})?\s*", re.ASCII)
    for mark in ".,"
}

# Of a column: all its cells, or its first cells and all its numbers.
Content = tuple[Sequence[str], NDArray[Any] | None]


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
