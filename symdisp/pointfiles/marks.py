"""The one decimal mark under which every coordinate is a number."""

import re
from collections.abc import Callable
from itertools import filterfalse
from typing import NamedTuple

from symdisp.pointfiles.cells import INTEGER, NUMBER, is_missing, is_number
from symdisp.pointfiles.columns import way_to_leave_out
from symdisp.pointfiles.table import Table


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
    remedy = way_to_leave_out(word.column, used)
    if not word.text or is_missing(word.text):
        raise ValueError(f"{word.place} is missing or not finite; give --drop-missing{remedy}")
    raise ValueError(
        f"{word.place} is not a number; mend it, or say where the table is with --header or "
        f"--lines{remedy}"
    )


def _weigh_thousands(table: Table, used: list[int], notes: list[str]) -> None:
    """Refuse numbers like 1,234, and 1.234 too where a spreadsheet may mean a thousand by it."""
    comma = _first(table, used, re.compile(",").search)
    marked = comma or _first(table, used, re.compile(r"\.").search)
    if marked is None:
        return
    delimiter = table.delimiter
    if comma or delimiter == ";" or (delimiter == "\t" and _first(table, used, INTEGER.fullmatch)):
        raise ValueError(
            f"{marked.place} may have decimals or thousands; give --decimal . or --decimal ,"
        )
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
