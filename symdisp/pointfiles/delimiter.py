"""Which character parts the cells of a row."""

import re
from itertools import islice

from symdisp.pointfiles.cells import SAMPLE, is_number
from symdisp.pointfiles.splitting import split_line
from symdisp.pointfiles.text import Text

_DECIMAL_COMMA = re.compile(r"([^,]*\s)?[-+]?\d+,\d+([eE][-+]?\d+)?")  # after any label


def find_delimiter(text: Text, span: range, decimal: str | None) -> str:
    """Return the first delimiter that parts most lines and frees numbers; else " " for blanks."""
    texts = (text[line] for line in span if line not in text.comments)
    sample = list(islice(filter(re.compile(r"\d").search, texts), SAMPLE))
    sample = sample[(len(sample) + 1) // 3 :]  # clear of any title
    for delimiter in "\t;|,":
        rows = [split_line(line, delimiter, text.quote) for line in sample if delimiter in line]
        parted = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
        if parted and 2 * parted >= len(sample) and not _blanks_fit(sample, delimiter, decimal):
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
    if delimiter == "\t" and len(set(map(len, rows))) == 1:
        by_tabs = [line.split("\t") for line in sample]
        cells = [cell.split() for row in by_tabs for cell in row if not is_number(cell.strip())]
        joined = any(words[1:] and all(map(is_number, words)) for words in cells)
        return joined or len(set(map(len, by_tabs))) > 1
    return False


def weigh_delimiter(text: Text, points: list[int], decimal: str | None, notes: list[str]) -> None:
    """Without a header, "1,5" and "1 234" are two numbers or one. Take two, unless a sign says one.

    The signs are a leading zero, and a line above that may name the one column.
    """
    delimiter, texts = text.delimiter, {line: text[line].strip() for line in points}
    if delimiter == "," and all(map(_DECIMAL_COMMA.fullmatch, texts.values())):
        if decimal:
            return
        role, remedy = "a decimal mark", "--decimal ,"
    elif all(map(is_number, texts.values())):
        role, remedy = "a thousands mark", "--delimiter ';'"
    else:
        return
    name, option = ("comma", ",") if delimiter == "," else ("space", "space")
    odd = [line for line in points if re.search(rf"-0,|{delimiter}0\d", texts[line])]
    is_titled = any(text.single_rows(range(1, points[0])))
    if odd or is_titled:
        line = (odd or points)[0]
        raise ValueError(
            f"the {name} in line {line} ({texts[line][:40]!r}) may part two numbers or be {role}; "
            f"give --delimiter {option} or {remedy}"
        )
    notes.append(f"{name}s are read as delimiters; if each is {role}, give {remedy}")
