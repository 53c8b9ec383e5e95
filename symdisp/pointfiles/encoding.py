"""From the bytes of a text in any encoding to plain UTF-8."""

import codecs
import re

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return text as UTF-8, with LF at the ends of lines and no invisible marks."""
    encoding = encoding or _marked_encoding(content)
    if encoding or not content.isascii():
        text = re.sub("[\ufeff\u200b\u200e\u200f]", "", _decoded(content, encoding, notes))
        content = text.encode(errors="replace")
    for end in (b"\r\r\n", b"\r\n", b"\r") if b"\r" in content else ():
        content = content.replace(end, b"\n")
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte: this is not text, or needs --encoding")
    return content.rstrip(b"\x1a")


def _decoded(content: bytes, encoding: str | None, notes: list[str]) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding must name a text encoding, got {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding:
            raise ValueError(f"line {line} is not {encoding}; give the right --encoding") from None
        # Digits are the same in every code page, so only names and labels can come out wrong.
        notes.append(f"line {line} is not UTF-8: read as Windows-1252 (see --encoding)")
        return content.decode("cp1252", "replace")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each digit.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(content[:2000]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
