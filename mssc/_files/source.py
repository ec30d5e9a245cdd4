"""From a path to bytes, and from bytes to lines."""

import codecs
import gzip
import io
import os
import sys
import zlib
from contextlib import nullcontext
from typing import BinaryIO, cast

MAX_LINE_BYTES = 2**24
MAX_UNPACKED_BYTES = 2**31
CHUNK_BYTES = 2**20

NPY_MAGIC = b"\x93NUMPY"
GZIP_MAGIC = b"\x1f\x8b"
FOREIGN_MAGICS = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz",
    b"\xd0\xcf\x11\xe0": "an .xls workbook",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF",
    b"\xfd7zXZ": "xz-compressed",
    b"BZh91AY": "bzip2-compressed",
}
# UTF-32 comes first, as its little-endian mark starts like UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class FormatError(ValueError):
    """What is wrong with a file. The caller adds which file."""


def read_bytes(path: str | os.PathLike[str]) -> bytearray:
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
        content = _read_all(stream, sys.maxsize)
    if content.startswith(GZIP_MAGIC):
        try:
            unpacking = gzip.GzipFile(fileobj=io.BytesIO(content))
            content = _read_all(cast(BinaryIO, unpacking), MAX_UNPACKED_BYTES)
        except (OSError, EOFError, zlib.error) as error:
            raise FormatError(f"its gzip data are damaged ({error})") from error
    return content


def _read_all(stream: BinaryIO, limit: int) -> bytearray:
    """Check the limits on the way, so that an endless or exploding stream is refused early."""
    content, line_start = bytearray(), 0
    while chunk := stream.read(CHUNK_BYTES):
        last_break = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        if last_break >= 0:
            line_start = len(content) + last_break
        content += chunk
        if len(content) > limit:
            raise FormatError(
                f"it unpacks to more than the limit of {limit:,} bytes; unpack it first"
            )
        is_text = not content.startswith((NPY_MAGIC, GZIP_MAGIC))
        if is_text and len(content) - line_start > MAX_LINE_BYTES:
            raise FormatError(f"it has a line longer than the limit of {MAX_LINE_BYTES:,} bytes")
    return content


def decode_lines(content: bytearray, encoding: str | None, notes: list[str]) -> list[str]:
    for magic, kind in FOREIGN_MAGICS.items():
        if content.startswith(magic):
            raise FormatError(f"it is {kind}; save it as CSV or .npy")
    text = _decode(content, encoding, notes).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise FormatError("it is not text, or not in the encoding given or marked (--encoding)")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def _decode(content: bytearray, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or _marked_encoding(content)
    try:
        return content.decode(chosen or "utf-8")
    except LookupError:
        raise FormatError(f"there is no text encoding called {encoding!r} (--encoding)") from None
    except UnicodeError as error:
        if chosen:
            raise FormatError(f"it is not valid {chosen} ({error}); check --encoding") from error
    # Digits are the same in every Windows code page, so a wrong guess can only garble text.
    notes.append("it is not UTF-8, so its text was read as Windows-1252; --encoding changes that")
    return content.decode("latin-1").translate(_WINDOWS_1252)


def _marked_encoding(content: bytearray) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


# Unlike the codec, this keeps the five bytes that the code page leaves undefined.
_WINDOWS_1252 = {
    byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 160)
}
