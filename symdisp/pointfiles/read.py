"""Read a file of points: text -> rows -> table -> columns -> numbers."""

import io
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.cells import is_number, values
from symdisp.pointfiles.columns import guessed, named
from symdisp.pointfiles.layout import Table, table_of
from symdisp.pointfiles.marks import decimal_mark
from symdisp.pointfiles.text import SAMPLE, decode, find_delimiter, take_comments

_DECIMAL_COMMA = re.compile(r"([^,]*\s)?[-+]?\d+,\d+([eE][-+]?\d+)?")  # after any label


class Hints(NamedTuple):
    """What the user says about a file. None leaves it to be found out."""

    columns: str | None = None
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class PointFile(NamedTuple):
    points: NDArray[Any]  # (N, d), up to a shift
    table: Table
    used: list[int]
    ignored: dict[int, str]  # the other columns, each with the reason
    notes: list[str]  # everything that was skipped or assumed


def read_points(content: bytes, hints: Hints) -> PointFile:
    """Return the points in the bytes of a text or .npy file.

    >>> read_points(b"town;x;y\\nA;1,5;2\\nB;0;-3\\n", Hints()).points.tolist()
    [[1.5, 2.0], [0.0, -3.0]]
    """
    notes: list[str] = []
    if content.startswith(b"\x93NUMPY"):
        table, delimiter = _array_table(content), ""
    else:
        table, delimiter = _text_table(content, hints, notes)
    if hints.columns is None:
        used, ignored = guessed(table, notes)
    else:
        used = named(table, hints.columns)
        ignored = {k: "not chosen" for k in range(len(table.columns)) if k not in used}
    if table.lines is None:
        return PointFile(_stacked([table.columns[k] for k in used]), table, used, ignored, notes)
    decimal = decimal_mark(table, used, delimiter, hints.decimal, notes)
    return PointFile(values([table.columns[k] for k in used], decimal), table, used, ignored, notes)


def _array_table(content: bytes) -> Table:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in the tokenizer, the parser or malloc
        raise ValueError(f"this is not a whole .npy array of numbers: {error}") from None
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"the array must have shape (N,) or (N, d), got {array.shape}")
    if array.dtype.names is None:
        return Table(None, list(array.reshape(len(array), -1).T), None)
    fields = [array[name] for name in array.dtype.names]
    if any(field.ndim != 1 for field in fields):
        raise ValueError("each field of the array must hold one value for each point")
    return Table(list(array.dtype.names), fields, None)


def _stacked(columns: list[NDArray[Any]]) -> NDArray[Any]:
    """Return columns side by side; of mixed types as objects, lest integers be rounded."""
    mixed = len({column.dtype for column in columns}) > 1
    return np.column_stack([column.astype(object) if mixed else column for column in columns])


def _text_table(content: bytes, hints: Hints, notes: list[str]) -> tuple[Table, str]:
    lines = decode(content, hints.encoding, notes)
    delimiter = hints.delimiter
    if declared := re.fullmatch(r'"?sep=([^"])"?[;,\t]*', lines[0]):  # Excel's first line
        delimiter, lines[0] = delimiter or declared[1], ""
    comments = take_comments(lines)
    found = delimiter or find_delimiter(lines[hints.header or 0 :], hints.decimal)
    table = table_of(lines, comments, found, hints.header, notes)
    if found in ", " and not (delimiter or table.names) and len(table.columns) > 1:
        _weigh_delimiter(lines, table.lines or [], found, hints.decimal, notes)
    return table, found


def _weigh_delimiter(
    lines: list[str], points: list[int], delimiter: str, decimal: str | None, notes: list[str]
) -> None:
    """Without a header, "1,5" and "1 234" are two numbers or one. Take two, unless a sign says one.

    The signs are a leading zero, and a line above that may name the one column.
    """
    texts = {line: lines[line - 1].strip() for line in points[:SAMPLE]}
    if delimiter == "," and all(map(_DECIMAL_COMMA.fullmatch, texts.values())):
        if decimal:
            return
        role, remedy = "a decimal mark", "--decimal ,"
    elif all(map(is_number, texts.values())):
        role, remedy = "a thousands mark", "--delimiter ';'"
    else:
        return
    name, option = ("comma", ",") if delimiter == "," else ("space", "space")
    odd = [line for line, text in texts.items() if re.search(rf"-0,|{delimiter}0\d", text)]
    if odd or any(map(str.strip, lines[: points[0] - 1])):
        line = (odd or points)[0]
        raise ValueError(
            f"the {name} in line {line} ({texts[line][:40]!r}) may part two numbers or be {role}; "
            f"give --delimiter {option} or {remedy}"
        )
    notes.append(f"{name}s are read as delimiters; if each is {role}, give {remedy}")
