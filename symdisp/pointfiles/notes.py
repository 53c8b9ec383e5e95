"""Notes on the lines that are not read as points."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from symdisp.pointfiles.layout import Layout
from symdisp.pointfiles.text import Text


def listed(lines: Sequence[int], noun: str = "line") -> str:
    """Return line numbers for a note."""
    more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
    return f"{noun}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"


def skipped_lines(text: Text, layout: Layout, points: NDArray[np.intp]) -> list[str]:
    """Return notes that account for every line but the header and the points."""
    head, body = [row.line for row in layout.head if row.line], layout.body
    is_taken = np.zeros(text.last + 1, bool)
    is_taken[[0, *head]] = is_taken[points] = True
    first = min(head, default=body.start)
    titles, blank, after = [], [], []
    for line in np.flatnonzero(~is_taken).tolist():
        if not text[line].strip(f' \t"{text.delimiter}'):
            if first < line < body.stop:
                blank.append(line)
        elif line >= body.stop:
            after.append(line)
        elif line in text.comments or line < body.start:  # else part of a cell on several lines
            titles.append(line)
    hashed = [line for line, _ in text.matching("#.*", "#") if is_taken[line] and line in body]
    found = {
        "skipped as title or comment": titles,
        "skipped as blank": blank,
        "skipped after the table": after,
        "read as points, though they start with '#'": hashed,
    }
    return [f"{what}: {listed(lines)}" for what, lines in found.items() if lines]
