"""Decoding the text files that users save."""

import codecs
import re
from pathlib import Path

from .errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_BYTES = 4096
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
# Python keeps a byte that is not UTF-8 as the code point 0xDC00 above it.
_STRAY_BYTES_AS_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes), str(path))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    content = bytearray()
    try:
        with path.open("rb") as file:  # in pieces: a pipe does not tell its size
            while len(content) <= max_bytes and (piece := file.read(1 << 16)):
                content += piece
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {_cause(path, error)}.") from error
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB.")
    return bytes(content)


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Text whose lines end in LF, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    A file does not name its code page, so the Western one stands in. All agree on ASCII, and so
    on every key and number.
    """
    encoding = encoding or _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _narrow_text(content)
    except LookupError as error:
        raise InputError(f"`{encoding}` is no known encoding. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        raise InputError(f"{source} is damaged, or is not {encoding} text: {error}.") from error
    text = text.rstrip("\0\x1a")  # left by a power cut, and by DOS
    if _CONTROL_CHARACTER.search(text, 0, _SNIFFED_BYTES):
        raise InputError(f"{source} is not a text file. Save it as plain text; a table, as CSV.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SNIFFED_BYTES].rstrip(b"\0")  # in UTF-16, every other byte of ASCII is zero
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow_text(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES_AS_CP1252)


def _cause(path: Path, error: Exception) -> str:
    if isinstance(error, IsADirectoryError | PermissionError) and path.is_dir():
        return "it is a folder, not a file"
    if isinstance(error, PermissionError):  # which is also how Windows tells of a lock
        return "permission denied. If it is open in a spreadsheet or another program, close it"
    return (getattr(error, "strerror", None) or str(error)).lower()
