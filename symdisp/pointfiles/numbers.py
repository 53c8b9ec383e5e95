"""The values of the coordinates, with all the digits that their differences need."""

import re
from collections.abc import Callable
from fractions import Fraction
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.cells import (
    INTEGER,
    NUMBER,
    SAMPLE,
    float_reader,
    has_offset,
    is_missing,
    is_number,
    plain,
)
from symdisp.pointfiles.columns import leaving_out
from symdisp.pointfiles.layout import in_words
from symdisp.pointfiles.remedies import Refusal
from symdisp.pointfiles.table import Column, Table


def values(table: Table, used: list[int], mark: str) -> NDArray[Any]:
    """Return the (N, d) points in the columns used, up to a shift, under a decimal mark.

    Integers and fractions stay exact, and so do decimals beside a fraction.
    """
    if table.lines is None:
        return _from_arrays(table, used)
    # One pass over a whole column is many times faster than one call to a cell.
    texts = {k: plain("\n".join(table.columns[k].cells), mark) for k in used}
    in_bulk = {k: numbers for k in used if (numbers := table.columns[k].numbers) is not None}
    if any("/" in text for text in texts.values()):
        rows = map(table.row, range(table.height))  # floats read in bulk have lost their digits
        return np.array([[Fraction(plain(row[k], mark)) for k in used] for row in rows], object)
    has_decimals = any(sign in text for text in texts.values() for sign in ".eE")
    if has_decimals or any(numbers.dtype.kind == "f" for numbers in in_bulk.values()):
        parts = [_as_floats(in_bulk[k]) if k in in_bulk else _floats(texts[k]) for k in used]
    else:
        parts = [in_bulk[k] if k in in_bulk else _integers(texts[k]) for k in used]
    return np.column_stack(parts)


def _floats(text: str) -> NDArray[np.float64]:
    cells = text.split()
    floats = np.fromiter(map(float_reader(cells[:SAMPLE]), cells), np.float64, len(cells))
    if not np.isfinite(floats).all():
        raise ValueError(
            f"no float holds {cells[np.isfinite(floats).argmin()]}; rescale the points"
        )
    return floats


def _as_floats(numbers: NDArray[Any]) -> NDArray[np.float64]:
    """Return floats, shifted as `_floats` would shift their text."""
    first = numbers[:SAMPLE]
    if numbers.dtype.kind == "i" and has_offset(float(first.min()), float(first.max())):
        numbers = numbers.astype(object) - int(first[0])
    return numbers.astype(np.float64, copy=False)


def _integers(text: str) -> NDArray[Any]:
    integers = np.array(list(map(int, text.split())), dtype=object)
    return integers.astype(np.int64) if abs(integers).max() < 2**63 else integers


def _from_arrays(table: Table, used: list[int]) -> NDArray[Any]:
    """Return columns side by side; of mixed types as objects, lest integers be rounded."""
    arrays = [np.asarray(table.columns[k].numbers) for k in used]
    for k, array in zip(used, arrays, strict=True):
        if array.dtype.kind not in "biuf":
            raise ValueError(f"column {table.title(k)} holds {array.dtype}, not real numbers")
        if (gaps := gaps_in(table.columns[k])).any():
            raise _missing(f"row {gaps.argmax()}, column {table.title(k)}", table, used)
    mixed = len({array.dtype for array in arrays}) > 1
    return np.column_stack([array.astype(object) if mixed else array for array in arrays])


# Rows that lack a coordinate.


def without_gaps(table: Table, used: list[int], notes: list[str]) -> tuple[Table, NDArray[np.intp]]:
    """Return the table less the rows that lack a coordinate, and the positions of those kept."""
    gaps = np.logical_or.reduce([gaps_in(table.columns[k]) for k in used])
    kept = np.flatnonzero(~gaps)
    if not gaps.any():
        return table, kept
    if len(kept) < 2:
        worst = max(used, key=lambda k: gaps_in(table.columns[k]).sum())
        raise ValueError(
            f"only {len(kept)} of {len(gaps)} rows are complete; "
            f"column {table.title(worst)} has the most gaps"
        )
    if table.lines is None:
        lines, where = None, in_words(np.flatnonzero(gaps).tolist(), "row")
    else:
        lines, where = table.lines[kept], in_words(table.lines[gaps].tolist())
    notes.append(f"left out {gaps.sum()} of {len(gaps)} rows as incomplete: {where}")
    columns = list(table.columns)
    for k in used:
        columns[k] = _shortened(table, k, kept)
    shorter = table._replace(columns=columns, height=len(kept), lines=lines)
    return shorter._replace(row=lambda i: table.row(kept[i])), kept


def _shortened(table: Table, k: int, kept: NDArray[np.intp]) -> Column:
    names, cells, numbers = table.columns[k]
    if numbers is not None:
        numbers = numbers[kept]
        is_rounded = table.array is None and numbers.dtype.kind == "f"
        if is_rounded and has_offset(numbers.min(), numbers.max()):  # go back to the digits
            return Column(names, [table.row(i)[k] for i in kept.data])
    return Column(names, [cells[i] for i in kept[kept < len(cells)].data], numbers)


def gaps_in(column: Column) -> NDArray[np.bool_]:
    """Return for each row whether this column lacks a finite value in it."""
    if column.numbers is None:
        return np.array([not cell or is_missing(cell) for cell in column.cells])
    is_float = column.numbers.dtype.kind == "f"
    return ~np.isfinite(column.numbers) if is_float else np.zeros(len(column.numbers), bool)


# The one decimal mark under which every coordinate is a number.


class _Cell(NamedTuple):
    text: str
    row: int
    column: int
    place: str  # its line, column and text, for a message


def decimal_mark(table: Table, used: list[int], given: str | None, notes: list[str]) -> str:
    """Return the decimal mark, "." or ",", under which every cell in use is a number."""
    if table.lines is None:  # an array has no text
        return "."
    misfits = {mark: _first(table, used, NUMBER[mark].fullmatch, False) for mark in given or ".,"}
    marks = [mark for mark, misfit in misfits.items() if misfit is None]
    if not marks:
        _refuse_words(table, used)
        places = " and ".join(misfit.place for misfit in misfits.values() if misfit)
        problem = f"does not fit --decimal {given}" if given else "use different decimal marks"
        raise ValueError(f"{places} {problem}; use one mark throughout")
    if len(marks) == 2:
        _weigh_thousands(table, used, notes)
    decimal = marks[0]
    other = "," if decimal == "." else "."
    for mark in [" "] if given else [" ", other]:  # a user who gives one mark knows the other
        if grouped := _first(table, used, re.compile(re.escape(mark)).search):
            notes.append(f"{grouped.place} is read with {mark!r} between thousands")
    return decimal


def _refuse_words(table: Table, used: list[int]) -> None:
    word = _first(table, used, is_number, False)
    if word is None:
        return
    if not word.text or is_missing(word.text):
        raise _missing(word.place, table, used)
    wordy = [k for k in used if not all(map(is_number, table.columns[k].cells))]
    problem = f"{word.place} is not a number, so mend it or start its line with '# '"
    raise Refusal(problem, *leaving_out(wordy, used))


def _missing(place: str, table: Table, used: list[int]) -> Refusal:
    remedies = leaving_out([k for k in used if gaps_in(table.columns[k]).any()], used)
    return Refusal(f"{place} is missing or not finite", ({"drop_missing": True}, ""), *remedies)


def _weigh_thousands(table: Table, used: list[int], notes: list[str]) -> None:
    """Refuse numbers like 1,234, and 1.234 too where a spreadsheet may mean a thousand by it."""
    comma = _first(table, used, re.compile(",").search)
    marked = comma or _first(table, used, re.compile(r"\.").search)
    if marked is None:
        return
    delimiter = table.delimiter
    if comma or delimiter == ";" or (delimiter == "\t" and _first(table, used, INTEGER.fullmatch)):
        remedies = (({"decimal": mark}, "") for mark in ".,")
        raise Refusal(f"{marked.place} may have decimals or thousands", *remedies)
    if delimiter != ",":
        notes.append(f"{marked.place} is read as a decimal; for thousands, give --decimal ,")


def _first(
    table: Table, used: list[int], test: Callable[[str], object], outcome: bool = True
) -> _Cell | None:
    """Return the first cell in use, in reading order, for which a test has this outcome."""
    assert table.lines is not None
    found = None
    for k in used:
        cells = table.columns[k].cells[: found.row if found else None]
        text = next((filter if outcome else filterfalse)(test, cells), None)
        if text is not None:
            row = cells.index(text)
            place = f"line {table.lines[row]}, column {table.title(k)}: {text[:40]!r}"
            found = _Cell(text, row, k, place)
    return found
