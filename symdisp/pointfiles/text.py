"""The lines of a text file, and which of them are blank or comments."""

import io
import re
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from symdisp.pointfiles.encoding import as_utf8
from symdisp.pointfiles.splitting import Row, split_line, split_rows

_BLOCK = 2**20  # bytes scanned at a time, so that no scan copies a whole file


class Text:
    """The lines of a file, numbered from 1.

    They stay one run of bytes, which takes far less memory than a string to each.
    """

    def __init__(self, content: bytes, encoding: str | None, notes: list[str]) -> None:
        self._content = as_utf8(content, encoding, notes)
        self._encoding = encoding
        codes = np.frombuffer(self._content, np.uint8)
        blocks = range(0, len(codes), _BLOCK)
        starts = [at + 1 + np.flatnonzero(codes[at : at + _BLOCK] == ord("\n")) for at in blocks]
        self._starts = np.concatenate([[0], *starts, [len(codes) + 1]])
        self._start = self._starts.data  # gives plain integers, and quickly
        self.last = len(self._starts) - 1
        self.delimiter, self.quote = " ", '"'  # " " stands for any run of blanks
        # The words of each comment, which may be a header; a ruler has none.
        hashed = self.matching(r" *#+(?: (.*))?", "#")
        self.comments = {line: found[1] or "" for line, found in hashed}
        self.comments |= {line: "" for line, _ in self.matching(r"[-=+|: \t]+", "----", "====")}

    def __getitem__(self, line: int) -> str:
        return self._content[self._start[line - 1] : self._start[line] - 1].decode()

    def release(self, path: Path) -> None:
        """Free the bytes of a long file until a line is next asked for, and then read it again."""
        if len(self._content) > _BLOCK:
            self._origin = path, zlib.crc32(self._content)
            del self._content

    @cached_property
    def _content(self) -> bytes:
        path, checksum = self._origin
        with suppress(OSError, ValueError):
            content = as_utf8(path.read_bytes(), self._encoding, [])
            if zlib.crc32(content) == checksum:
                return content
        raise ValueError(f"{path} changed while its points were being chosen")

    def stream(self, lines: np.ndarray) -> Iterator[str]:
        """Yield many lines, far more quickly than one by one."""
        is_wanted = np.zeros(self.last, bool)
        is_wanted[lines - 1] = True
        return map(bytes.decode, compress(io.BytesIO(self._content), is_wanted.data))

    def has_run_of(self, digits: int) -> bool:
        """Whether so many digits stand in a row anywhere, decimal points aside."""
        as_zeros = bytes.maketrans(b"123456789", b"0" * 9)
        blocks = range(0, len(self._content), _BLOCK)
        overlapping = (self._content[at : at + _BLOCK + digits + 1] for at in blocks)
        return any(b"0" * digits in block.translate(as_zeros, b".") for block in overlapping)

    def matching(self, pattern: str, *clues: str) -> list[tuple[int, re.Match[str]]]:
        """Return the lines that match a pattern. For speed, only those with a clue are tried."""
        tried = set()
        for clue in map(str.encode, clues):
            # A search for one byte is the quickest, and often rules out most of the file.
            place, end = 0, self._content.rfind(clue[:1]) + len(clue)
            while (place := self._content.find(clue, place, end)) >= 0:
                tried.add(line := bisect_right(self._start, place))
                place = self._start[line]
        matches = ((line, re.fullmatch(pattern, self[line])) for line in sorted(tried))
        return [(line, found) for line, found in matches if found]

    def filled(self, span: range) -> np.ndarray:
        """Return the lines in a span that are neither empty nor comments."""
        is_filled = np.diff(self._starts, prepend=0) > 1
        is_filled[list(self.comments)] = False
        return np.flatnonzero(is_filled[span.start : span.stop]) + span.start

    def cells(self, text: str) -> list[str]:
        """Return the cells of a single line."""
        return split_line(text, self.delimiter, self.quote)

    def rows(self, span: range) -> Iterator[Row]:
        """Yield the rows in a span that are neither blank nor comments."""
        texts = ("" if line in self.comments else self[line] for line in span)
        return filter(self._has_cells, split_rows(texts, span.start, self.delimiter, self.quote))

    def single_rows(self, span: range) -> Iterator[Row]:
        """Yield the lines that are neither blank nor comments, each split without the others."""
        rows = (Row(line, self.cells(self[line])) for line in span if line not in self.comments)
        return filter(self._has_cells, rows)

    def _has_cells(self, row: Row) -> bool:
        return any(row.cells) or self[row.line] == '""'  # a missing value in a lone column
