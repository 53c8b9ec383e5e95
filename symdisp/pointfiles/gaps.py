"""Rows that lack a coordinate."""

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.cells import has_offset, is_missing
from symdisp.pointfiles.notes import listed
from symdisp.pointfiles.table import Column, Table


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
        lines, where = None, listed(np.flatnonzero(gaps).tolist(), "row")
    else:
        lines, where = table.lines[kept], listed(table.lines[gaps].tolist())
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
