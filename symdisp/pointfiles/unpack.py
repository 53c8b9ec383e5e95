"""The bytes of a file, out of any compression."""

import io
import re
from importlib import import_module

MAX_UNPACKED = 2**30  # bytes; a few kilobytes can unpack to more than any memory holds

# By module, since Python may have been built without some of them.
_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "lzma": rb"\xfd7zXZ\x00",
}
# Parquet, Zstandard, 7z, HDF5, Arrow and tar.
_UNREAD = re.compile(
    rb"PAR1\x15|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x89HDF|ARROW1\0|.{257}ustar[ \0]", re.S
)
WAY_OUT = "save the points as CSV or .npy (for a sparse matrix, call .toarray() first)"


def unpacked(content: bytes) -> bytes:
    """Return what gzip, bzip2 or xz has packed, or else the content itself.

    >>> import gzip
    >>> unpacked(gzip.compress(b"1,2"))
    b'1,2'
    """
    module = next((name for name, mark in _COMPRESSIONS.items() if re.match(mark, content)), None)
    if module:
        whole = io.BytesIO()
        try:
            with import_module(module).open(io.BytesIO(content)) as stream:
                while whole.tell() <= MAX_UNPACKED and (block := stream.read(2**20)):
                    whole.write(block)
        except ImportError:
            raise ValueError(f"this Python lacks the module {module}; unpack it first") from None
        except Exception as error:  # each module has errors of its own
            raise ValueError(f"this compressed file is damaged or cut short: {error}") from None
        check_size(whole.tell())
        content = whole.getvalue()
    if _UNREAD.match(content):
        raise ValueError(f"this kind of archive or binary table is not read; {WAY_OUT}")
    return content


def check_size(size: int) -> None:
    """Refuse content that unpacks to too many bytes."""
    if size > MAX_UNPACKED:
        raise ValueError(
            f"it unpacks to more than the limit of {MAX_UNPACKED / 2**30:g} GiB; unpack it first"
        )


def is_array(content: bytes) -> bool:
    """Whether this is a .npy file."""
    return content.startswith(b"\x93NUMPY")
