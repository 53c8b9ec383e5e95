"""The values of the coordinates, with all the digits that their differences need."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.cells import (
    SAMPLE,
    float_reader,
    has_offset,
    plain,
)
from symdisp.pointfiles.columns import way_to_leave_out
from symdisp.pointfiles.gaps import gaps_in
from symdisp.pointfiles.table import Table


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
            raise ValueError(
                f"row {gaps.argmax()}, column {table.title(k)} is missing or not "
                f"finite; give --drop-missing{way_to_leave_out(k, used)}"
            )
    mixed = len({array.dtype for array in arrays}) > 1
    return np.column_stack([array.astype(object) if mixed else array for array in arrays])
