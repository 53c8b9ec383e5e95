"""From lines to rows of cells, given the delimiter and the quote."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symdisp.pointfiles.cells import is_number

# Among blanks, quotes count only as a pair around whole words.
_WORD = {q: re.compile(rf"{q}((?:[^{q}]|{q}{q})*){q}(?![^ \t])|([^ \t]+)") for q in "\"'"}


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_line(text: str, delimiter: str, quote: str) -> list[str]:
    """Return the trimmed cells of one line. The delimiter " " stands for any run of blanks."""
    if delimiter != " ":
        return next(split_rows([text], 1, delimiter, quote)).cells
    if quote not in text:
        return list(filter(None, text.strip().replace("\t", " ").split(" ")))
    words = _WORD[quote].findall(text.strip())
    return [bare or quoted.replace(2 * quote, quote).strip() for quoted, bare in words]


def split_rows(texts: Iterable[str], first: int, delimiter: str, quote: str) -> Iterator[Row]:
    """Yield rows of trimmed cells. Except among blanks, a quoted cell may take several lines."""
    if delimiter == " ":
        yield from (
            Row(line, split_line(text, " ", quote)) for line, text in enumerate(texts, first)
        )
        return
    reader = csv.reader(
        (text + "\n" for text in texts),
        delimiter=delimiter,
        quotechar=quote,
        escapechar="\\" if quote == "'" else None,
        skipinitialspace=True,
    )
    line = first
    try:
        for record in reader:
            cells = list(map(str.strip, record))
            following = first + reader.line_num
            if following > line + 1 and any(_hides_rows(cell, delimiter) for cell in cells):
                raise ValueError(f"line {line} opens a quote that runs over other rows; close it")
            yield Row(line, cells)
            line = following
    except csv.Error:
        raise ValueError(f"line {line} has an unclosed quote or an overlong cell") from None


def _hides_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines holds numbers, as it does after a stray quote."""
    return "\n" in cell and any(
        is_number(part.strip()) for part in re.split(f"[\n{re.escape(delimiter)}]", cell)
    )
