"""Which columns of a table are coordinates."""

import re

import numpy as np

from symdisp.pointfiles.cells import (
    INTEGER,
    holds_dates,
    is_dressed_number,
    is_identifier_name,
    is_missing,
    is_number,
)
from symdisp.pointfiles.layout import Table


def title(table: Table, k: int) -> str:
    """Return a column's number from 1, with its name if it has one."""
    return f"{k + 1} ({table.names[k]})" if table.names and table.names[k] else str(k + 1)


def named(table: Table, wanted: str) -> list[int]:
    """Return the columns in a list of names, numbers from 1 and ranges, such as "x,4-6"."""
    width, chosen = len(table.columns), list[int]()
    names = table.names or []
    for item in map(str.strip, wanted.split(",")):
        span = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item)
        if span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= width:
            chosen += range(int(span[1]) - 1, int(span[2] or span[1]))
            continue
        matches = [k for k, name in enumerate(names) if name == item] or [
            k for k, name in enumerate(names) if name.casefold() == item.casefold()
        ]
        if len(matches) != 1 or not item:
            listed = ", ".join(title(table, k) for k in range(min(width, 12)))
            raise ValueError(
                f"--columns: {item!r} is {'more than one' if matches[1:] else 'not one'} of the "
                f"columns {listed}{', ...' * (width > 12)}"
            )
        chosen += matches
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"--columns names a column twice in {wanted!r}")
    return chosen


def guessed(table: Table, notes: list[str]) -> tuple[list[int], dict[int, str]]:
    """Return the columns that are coordinates, and for each of the others why it is not."""
    reasons = {k: _why_not(table, k) for k in range(len(table.columns))}
    used = [k for k, reason in reasons.items() if not reason]
    if not used:
        listed = "; ".join(f"{title(table, k)}: {reason}" for k, reason in reasons.items())
        raise ValueError(f"no column holds coordinates ({listed[:200]}); give --columns")
    for k in used:
        if not _counts_rows(table, k, used):
            if k == 0 and len(used) > 1 and not _is_axis(table, k) and _mostly_counts(table):
                notes.append(
                    f"column {title(table, k)} is used; if it numbers rows, give --columns"
                )
            continue
        if len(used) == 1 or _is_axis(table, k):
            notes.append(f"column {title(table, k)} is used, though it looks like row numbers")
            continue
        start = ", ".join(map(str, table.columns[k][:3]))
        where = f" from line {table.lines[0]}" if table.lines else ""
        raise ValueError(
            f"column {title(table, k)} ({start}, ...{where}) may be row numbers or a coordinate; "
            f"give --columns {_spans([j for j in used if j != k])} to leave it out, "
            f"or --columns {_spans(used)} to use it"
        )
    return used, {k: reason for k, reason in reasons.items() if reason}


def _why_not(table: Table, k: int) -> str:
    """Return why a column is no coordinate. A mixed one is, so that its words get reported."""
    column = table.columns[k]
    if table.names and is_identifier_name(table.names[k]):
        if not isinstance(column, np.ndarray) and any(map(_has_fraction, column)):
            return ""  # a refractive index, say
        return "identifiers"
    if isinstance(column, np.ndarray):
        return "" if column.dtype.kind in "biuf" else "not real numbers"
    if not any(column):
        return "empty"
    if table.names and k == 0 and not table.names[0] and all(map(INTEGER.fullmatch, column)):
        return "row numbers"
    if holds_dates(table.names[k] if table.names else "", column):
        return "dates"
    if any(map(is_number, column)):
        return ""
    given = [cell for cell in column if cell and not is_missing(cell)]
    return "" if 2 * sum(map(is_dressed_number, given)) >= len(given) else "text"


def _has_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", cell))


def _is_axis(table: Table, k: int) -> bool:
    return bool(table.names and re.fullmatch(r"[xyzXYZ]\d*", table.names[k]))


def _mostly_counts(table: Table) -> bool:
    """Whether the first column may be row numbers with gaps, or with a few fresh starts."""
    numbers = _whole_numbers(table, 0)
    if numbers is None or len(numbers) < 3:
        return False
    rises = np.diff(numbers)
    return bool((rises > 0).all() or (rises == 1).mean() > 0.5)


def _counts_rows(table: Table, k: int, used: list[int]) -> bool:
    """Whether a column runs through consecutive integers, or comes first and rises or is 007."""
    numbers = _whole_numbers(table, k)
    if numbers is None or len(numbers) < 2:
        return False
    if k == 0 and table.lines and any(re.fullmatch(r"0\d+", cell) for cell in table.columns[k]):
        return True
    rises = np.diff(numbers)
    if (abs(rises) == 1).all() and len(set(rises)) == 1:
        return len(numbers) > 2 or k == 0
    if len(numbers) < 5:
        return False
    shuffled = (np.diff(np.sort(numbers)) == 1).all()
    filtered = k == 0 and (rises > 0).all() and any(_whole_numbers(table, j) is None for j in used)
    return bool(shuffled or filtered)


def _whole_numbers(table: Table, k: int) -> np.ndarray | None:
    """Return a column of whole numbers, which numpy.savetxt writes as 1.000e+00, or else None."""
    column = table.columns[k]
    if not isinstance(column, np.ndarray):
        column = [cell.replace(",", ".") for cell in column]
    try:
        numbers = np.array(column, dtype=np.float64)
    except ValueError:
        return None
    return numbers if (abs(numbers) < 2**53).all() and (numbers % 1 == 0).all() else None


def _spans(columns: list[int]) -> str:
    """Return columns as --columns takes them."""
    runs = np.split(np.array(columns) + 1, np.flatnonzero(np.diff(columns) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
