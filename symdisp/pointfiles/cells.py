"""What the text of a cell means."""

import re
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

_GROUPING = "'\u2019 \u00a0\u202f\u2009"  # apostrophes and spaces


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}{_GROUPING}]\d{{3}})+)"
    digits = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eEdD][-+\u2212]?\d{{1,4}})?"
    return re.compile(rf"[-+\u2212\u2013]?({digits}|(0|[1-9]\d*)/[1-9]\d*)", re.ASCII)


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark
INTEGER = re.compile(r"[-+]?[0-9]+")
_TO_PLAIN = {
    decimal: str.maketrans(f"{decimal}dD\u2212\u2013", ".ee--", thousands + _GROUPING)
    for decimal, thousands in (".,", ",.")
}
_MISSING = re.compile(
    r"[-+]?(nan|inf(inity)?|\u221e)|<?na>?|n[/.]a\.?|null|none|missing|[-?.\u2013\u2014]+|#n/a|#\S+[!?]",
    re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(r"\d+([-/.])\w+\1\d+|\d+:\d\d|\d{4}-\d\d$|\d+\.? [^\W\d]+,? \d{4}")
_DRESSED = re.compile(r"[-+\u2212(\[<>~='$\u20ac\u00a3\u00a5\s]*[.,]?\d")
# Labels that name the rows, as opposed to measurements.
_IDENTIFIER = re.compile(
    r"(?i:#|no\.?|nr\.?|row|row.?(num(ber)?|no|names?)|(.*[ _.])?(id|name|label)|idx|index|"
    r"unnamed: \d+|level_0|serial|s/n|subject|participant|class|cluster|group|category)|"
    r".*[a-z](Id|ID)"
)
_DATE_NAME = re.compile(r"(.*[ _.])?(date|datum|datetime|timestamp)", re.IGNORECASE)
_MONTH = re.compile(r"(0?[1-9]|1[0-2])/(19|20)\d\d")


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell holds one of the usual marks for a value that is absent or not finite."""
    return bool(_MISSING.fullmatch(cell))


def is_dressed_number(cell: str) -> bool:
    """Whether a cell starts like a number and is no date: "12 cm", "$5", "(3.1)", "1.o"."""
    return bool(_DRESSED.match(cell)) and not _DATE_OR_TIME.match(cell)


def is_identifier_name(name: str) -> bool:
    """Whether a column of this name identifies its rows."""
    return bool(_IDENTIFIER.fullmatch(name))


def holds_dates(name: str, cells: Sequence[str]) -> bool:
    """Whether a column holds dates that would pass for numbers: 45352 under "date", or 3/2024."""
    return bool(_DATE_NAME.fullmatch(name)) or all(map(_MONTH.fullmatch, cells))


def plain(text: str, decimal: str) -> str:
    """Return numbers as Python spells them."""
    return text.translate(_TO_PLAIN[decimal])


def values(columns: Sequence[Sequence[str]], decimal: str) -> NDArray[Any]:
    """Return the (N, d) points in columns of numbers, up to a shift.

    Integers and fractions stay exact, and so does anything beside a fraction.

    >>> values([["1.000,5", "-2"]], ",").tolist()
    [[1000.5], [-2.0]]
    """
    # One pass over a whole column is many times faster than one call to a cell.
    texts = ["\n".join(column).translate(_TO_PLAIN[decimal]) for column in columns]
    if any("/" in text for text in texts):
        return np.array([list(map(Fraction, text.split())) for text in texts], dtype=object).T
    if any(mark in text for text in texts for mark in ".eE"):
        return np.column_stack([_floats(text.split()) for text in texts])
    integers = np.array([list(map(int, text.split())) for text in texts], dtype=object).T
    return integers.astype(np.int64) if abs(integers).max() < 2**63 else integers


def _floats(cells: list[str]) -> NDArray[np.float64]:
    """Return floats, less the first if they are so far from 0 that rounding would cost digits."""
    floats = np.array(cells, dtype=np.float64)
    low, high = float(floats.min()), float(floats.max())
    if max(-low, high) < 16 * (high - low) < np.inf:
        return floats
    first, subtract = Decimal(cells[0]), Context(prec=20).subtract
    offsets = [subtract(Decimal(cell), first) for cell in cells]
    if not (reach := max(map(abs, offsets))).is_zero() and abs(reach.adjusted()) > 300:
        raise ValueError(f"coordinates differ by {reach:.1e}, which no float holds; rescale them")
    return np.array(offsets, dtype=np.float64)
