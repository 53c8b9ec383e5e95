"""Check that every coordinate is a number, and find the decimal mark that they share."""

import re
from collections.abc import Callable
from typing import NamedTuple

from symdisp.pointfiles.cells import INTEGER, NUMBER, is_missing, is_number
from symdisp.pointfiles.columns import title
from symdisp.pointfiles.layout import Table


class _Cell(NamedTuple):
    text: str
    place: str  # its line, column and text, for a message


def decimal_mark(
    table: Table, used: list[int], delimiter: str, given: str | None, notes: list[str]
) -> str:
    """Return the decimal mark, "." or ",", under which every cell in use is a number."""
    misfits = {mark: _first_misfit(table, used, mark) for mark in given or ".,"}
    marks = [mark for mark, misfit in misfits.items() if misfit is None]
    if not marks:
        _refuse_words(table, used)
        places = " and ".join(misfit.place for misfit in misfits.values() if misfit)
        problem = f"does not fit --decimal {given}" if given else "use different decimal marks"
        raise ValueError(f"{places} {problem}; use one mark throughout")
    if len(marks) == 2:
        _weigh_thousands(table, used, delimiter, notes)
    for mark in " " if given else " .,".replace(marks[0], ""):
        if grouped := _first(table, used, re.compile(re.escape(mark)).search):
            notes.append(f"{grouped.place} is read with {mark!r} between thousands")
    return marks[0]


def _refuse_words(table: Table, used: list[int]) -> None:
    word = _first(table, used, lambda cell: not is_number(cell))
    if word and (not word.text or is_missing(word.text)):
        raise ValueError(
            f"{word.place} is missing or not finite; fill it in, start the line with '# ', "
            "or leave the column out with --columns"
        )
    if word:
        raise ValueError(
            f"{word.place} is not a number; mend it, leave the column out with --columns, "
            "or give --header with the line of the column names"
        )


def _weigh_thousands(table: Table, used: list[int], delimiter: str, notes: list[str]) -> None:
    """Refuse numbers like 1,234, and 1.234 too where a spreadsheet may mean a thousand by it."""
    comma = _first(table, used, lambda cell: "," in cell)
    marked = comma or _first(table, used, lambda cell: "." in cell)
    if marked is None:
        return
    if comma or delimiter == ";" or (delimiter == "\t" and _first(table, used, INTEGER.fullmatch)):
        raise ValueError(
            f"{marked.place} may have decimals or thousands; give --decimal . or --decimal ,"
        )
    if delimiter != ",":
        notes.append(f"{marked.place} is read as a decimal; for thousands, give --decimal ,")


def _first_misfit(table: Table, used: list[int], mark: str) -> _Cell | None:
    return _first(table, used, lambda cell: not NUMBER[mark].fullmatch(cell))


def _first(table: Table, used: list[int], test: Callable[[str], object]) -> _Cell | None:
    """Return the first cell in use that passes the test, in reading order."""
    rows = zip(*(table.columns[k] for k in used), strict=True)
    for line, cells in zip(table.lines or [], rows, strict=True):
        if any(map(test, cells)):
            k, text = next(pair for pair in zip(used, cells, strict=True) if test(pair[1]))
            return _Cell(text, f"line {line}, column {title(table, k)}: {text[:40]!r}")
    return None
