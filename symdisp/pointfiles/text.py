"""From bytes to rows of cells: the encoding, comments and the delimiter."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from symdisp.pointfiles.cells import is_number

SAMPLE = 1000  # rows that decide the layout; every row is then checked against it

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_COMMENT = re.compile(r" *#+( |$)")


class Row(NamedTuple):
    line: int
    cells: list[str]


def decode(content: bytes, encoding: str | None, notes: list[str]) -> list[str]:
    """Return the lines of a text file."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1")):
        raise ValueError("this is a workbook or an archive; save the points as CSV or .npy")
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding must name a text encoding, got {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding:
            raise ValueError(f"line {line} is not {encoding}; give the right --encoding") from None
        # Digits are the same in every code page, so only names and labels can come out wrong.
        text = content.decode("cp1252", "replace")
        notes.append(f"line {line} is not UTF-8: read as Windows-1252 (see --encoding)")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte: this is not text, or needs --encoding")
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", text).rstrip("\x1a")  # invisible marks
    return re.split(r"\r\r\n|\r\n|\r|\n", text)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each digit.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(content[:2000]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def take_comments(lines: list[str]) -> dict[int, str]:
    """Blank the lines that start with "# ", and return their text by line number."""
    comments = {}
    for index, line in enumerate(lines):
        if mark := _COMMENT.match(line):
            comments[index + 1], lines[index] = line[mark.end() :], ""
    return comments


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the first delimiter that parts most lines and frees numbers; " " is any blanks."""
    sample = list(islice((line for line in lines if re.search(r"\d", line)), SAMPLE))
    sample = sample[len(sample) // 2 :]  # clear of any title
    for delimiter in "\t;|,":
        rows = [cells_of(line, delimiter) for line in sample]
        parted = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
        if parted and 2 * parted >= len(rows) and not _blanks_fit(sample, delimiter, decimal):
            return delimiter
    return " "


def _blanks_fit(sample: list[str], delimiter: str, decimal: str | None) -> bool:
    """Whether the commas are decimal ("1,5 2,5"), or the tabs only help to align numbers."""
    rows = [re.findall(r"[^ \t]+", line) for line in sample]
    if delimiter == ",":
        several = all(sum(map(is_number, row)) > 1 for row in rows)
        marked = [word for row in rows for word in row if "," in word]
        inside = all(is_number(word) and not word.endswith(",") for word in marked)
        return inside and (several or decimal == ",")
    if delimiter == "\t" and all(is_number(word) for row in rows for word in row):
        by_tabs = {len(line.split("\t")) for line in sample}
        cells = [cell.strip() for line in sample for cell in line.split("\t")]
        uneven = len(by_tabs) > 1 or any(" " in cell and not is_number(cell) for cell in cells)
        return uneven and len(set(map(len, rows))) == 1
    return False


def cells_of(line: str, delimiter: str) -> list[str]:
    """Return the cells of a single line."""
    return next((row.cells for row in split([line], delimiter)), [])


def split(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not blank, with their cells trimmed."""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if reader.line_num > start and any(_hides_rows(cell, delimiter) for cell in cells):
                raise ValueError(f"line {start} opens a quote that runs over other rows; close it")
            if any(cells) or lines[start - 1] == '""':  # a missing value in a lone column
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {start} has an unclosed quote or an overlong cell") from None


def _hides_rows(cell: str, delimiter: str) -> bool:
    return "\n" in cell and any(
        is_number(part.strip()) for part in re.split(f"[\n{re.escape(delimiter)}]", cell)
    )
