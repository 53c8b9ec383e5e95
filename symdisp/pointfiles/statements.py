"""What the lines around a table say about it: where it lies, its size and its columns."""

import re
from dataclasses import dataclass, field

from symdisp.pointfiles.cells import SAMPLE
from symdisp.pointfiles.text import Text

_ATTRIBUTE = r"""(?i)\s*@attribute\s+('(?:[^'\\]|\\.)*'|"[^"]*"|[^\s{]+)\s*(.*)"""
NO_POINTS = "this file lists distances or other entries of a matrix, not the coordinates of points"


@dataclass
class Statements:
    span: range  # the lines that may hold the table
    delimiter: str | None = None
    count: int | None = None  # of points
    count_line: int = 0
    dimension: int | None = None  # a second number beside the count, which may mean this
    names: list[str] = field(default_factory=list)
    excluded: dict[int, str] = field(default_factory=dict)  # columns, each with what it holds


def from_keywords(text: Text) -> Statements:
    """Return what keyword lines state: sections as in TSPLIB, and declarations as in ARFF."""
    stated = Statements(range(1, text.last + 1))
    if declared := re.fullmatch(r'"?sep=([^"])"?[;,\t]*', text[1]):  # Excel's first line
        stated.delimiter, text.comments[1] = declared[1], ""
    sections = {
        line: found[1] for line, found in text.matching(r"\s*([A-Z_]+)_SECTION[\s:]*", "_SECTION")
    }
    openings = [line for line, name in sections.items() if name in ("NODE_COORD", "DISPLAY_DATA")]
    if text[1].startswith("%%MatrixMarket") or (
        not openings and any(name.startswith("EDGE") for name in sections.values())
    ):
        raise ValueError(NO_POINTS)
    if openings:
        stated.excluded[0] = "row numbers"
        for line, found in text.matching(r"\s*DIMENSION[\s:]+(\d{1,15})\s*", "DIMENSION"):
            stated.count, stated.count_line = int(found[1]), line
    elif openings := [line for line, _ in text.matching(r"(?i)\s*@data\s*(%.*)?", "@d", "@D")]:
        _declarations(text, openings[0], stated)
    start = openings[0] + 1 if openings else 1
    ends = [line for line, _ in text.matching(r"\s*EOF\s*", "EOF")]
    ends += sections if openings else []
    stated.span = range(start, min((end for end in ends if end >= start), default=text.last + 1))
    return stated


def _declarations(text: Text, opening: int, stated: Statements) -> None:
    """Take the names and kinds of the columns from "@" lines, which bring their own syntax."""
    for k, (_, found) in enumerate(text.matching(_ATTRIBUTE, "@")):
        stated.names.append(found[1].strip("'\""))
        kind = found[2].lower()
        if not kind.startswith(("real", "numeric", "integer")):
            stated.excluded[k] = {"{": "classes", "d": "dates"}.get(kind[:1], "text")
    text.comments |= {line: "" for line, _ in text.matching(r"\s*%.*", "%")}
    top = [text[line] for line in text.filled(range(opening + 1, text.last + 1))[:SAMPLE].tolist()]
    if top and top[0].lstrip().startswith("{"):
        raise ValueError("sparse rows, as in {0 1.5, 3 2}, are not read; save the table in full")
    opened = re.findall(r"""(?m)(?:^|,)\s*(['"])""", "\n".join(top))
    text.quote = max("'\"", key=opened.count)
