"""From a path to a file that can be read more than once, and from that to chunks of UTF-8."""

import bz2
import codecs
import errno
import gzip
import io
import lzma
import os
import re
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import IO, Any

import numpy as np
import pyarrow as pa

MAX_LINE_BYTES = 2**24
MAX_UNPACKED_BYTES, MAX_ZSTD_WINDOW_BITS = 2**31, 31
FIRST_CHUNK_BYTES, CHUNK_BYTES = 2**16, 2**21

PACKINGS = {
    "gzip": r"\x1f\x8b",
    "bzip2": r"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": r"\xfd7zXZ\0",
    "zstd": r"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": r"PK(\x03\x04|\x05\x06)",
}
UNPACKERS: dict[str, Callable[[IO[bytes]], Iterator[bytes]]] = {
    "gzip": lambda file: _chunks(gzip.open(file)),  # noqa: SIM115
    "bzip2": lambda file: _streams(file, bz2.BZ2Decompressor),
    "xz": lambda file: _streams(file, lzma.LZMADecompressor),
    "zstd": lambda file: _zstd_chunks(file),
}
# UTF-32 comes first, as its little-endian mark starts like UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Unlike the codec, this keeps the five bytes that the code page leaves undefined.
WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))
NOT_UTF_8 = "it is not UTF-8, so its text was read as Windows-1252; --encoding changes that"


class FormatError(ValueError):
    """What is wrong with a file. The caller adds which file."""


def require(module: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module if module.endswith("zstd") else module.partition(".")[0]
        raise ImportError(
            f'{purpose} needs {package}: run `python -m pip install ".[files]"` in the checkout'
        ) from error


def unpacked(
    path: str, member: str | None, stack: ExitStack, notes: list[str]
) -> tuple[IO[bytes], str]:
    """Return the content and its name. A pipe or an archive is first copied to a nameless file."""
    if path == "-" and sys.stdin is None:
        raise FormatError("it is closed")
    file: IO[bytes] = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if path == "-" or not os.path.isfile(path):
        file = _copied(_chunks(file), False, stack)
    head = file.read(16)
    packing = next((name for name, sign in PACKINGS.items() if re.match(sign.encode(), head)), "")
    if member is not None and packing != "zip":
        raise FormatError("--member applies only to a zip archive")
    if not packing or is_document(members_of(file)):
        return file, path
    file.seek(0)
    with blaming_the_file(f"its {packing} data are damaged"):
        if packing == "zip":
            stream = stack.enter_context(_member(file, member, notes))
            return _copied(_chunks(stream), True, stack), stream.name
        return _copied(UNPACKERS[packing](file), True, stack), os.path.splitext(path)[0]


def _zstd_chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Arrow refuses the long windows of `zstd --long`. Another library then goes on from there."""
    size = 0
    try:
        for chunk in _chunks(pa.CompressedInputStream(_Unclosed(file), "zstd")):
            size += len(chunk)
            yield chunk
        return
    except OSError as error:
        if "too much memory" not in str(error):
            raise
    package = "compression" if sys.version_info >= (3, 14) else "backports"
    zstd = require(f"{package}.zstd", "a file from `zstd --long`")
    options = {zstd.DecompressionParameter.window_log_max: MAX_ZSTD_WINDOW_BITS}
    file.seek(0)
    for chunk in _streams(file, partial(zstd.ZstdDecompressor, options=options)):
        yield chunk[size:]
        size = max(0, size - len(chunk))


class _Unclosed(io.RawIOBase):
    """Arrow closes the file that it reads."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self.file.read(size)


def _chunks(stream: Any) -> Iterator[bytes]:
    return iter(lambda: stream.read(CHUNK_BYTES), b"")


def _streams(file: IO[bytes], decompressor: Any) -> Iterator[bytes]:
    """Python's own files would take a damaged later stream for the end, and say nothing."""
    rest = b""
    while data := rest or file.read(CHUNK_BYTES):
        stream, rest = decompressor(), b""
        if data := data.lstrip(b"\0"):  # zeros may pad a stream
            yield stream.decompress(data, CHUNK_BYTES)
            while not stream.eof:
                if not (data := file.read(CHUNK_BYTES * stream.needs_input)) and stream.needs_input:
                    raise EOFError("they end too soon")
                yield stream.decompress(data, CHUNK_BYTES)
            rest = stream.unused_data


@contextmanager
def blaming_the_file(verdict: str) -> Iterator[None]:
    """The libraries answer a damaged file with errors of every type."""
    try:
        yield
    except (FormatError, ImportError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise OSError(
                errno.ENOSPC, "no room to unpack the input", tempfile.gettempdir()
            ) from None
        raise FormatError(f"{verdict} ({str(error) or type(error).__name__})") from error


def members_of(file: IO[bytes]) -> dict[str, int]:
    """Return the names and the sizes of a zip archive's files. Other content has none."""
    file.seek(0)
    if not re.match(PACKINGS["zip"].encode(), file.read(4)):
        return {}
    with (
        blaming_the_file("its zip, xlsx or npz data are damaged"),
        zipfile.ZipFile(file) as archive,
    ):
        return {each.filename: each.file_size for each in archive.infolist()}


def is_document(members: dict[str, int]) -> bool:
    """An .npz file and an office document are zip archives too."""
    is_npz = bool(members) and all(name.endswith(".npy") for name in members)
    return is_npz or bool({"xl/workbook.xml", "mimetype", "[Content_Types].xml"} & set(members))


def _member(file: IO[bytes], name: str | None, notes: list[str]) -> IO[bytes]:
    hidden, texts = r"/$|(^|/)(\.[^./]|__MACOSX)", r"(?i)readme|licen|\.(names|md|pdf)$"
    names = [each for each in members_of(file) if not re.search(hidden, each)]
    chosen = [each for each in names if not re.search(texts, each)]
    if name is not None:
        chosen = [each for each in names if each in (name, f"./{name}")]
    if len(chosen) != 1:
        raise FormatError(
            f"choose one of its files with --member: {', '.join(names[:20]) or 'none'}"
        )
    notes += [f"read {chosen[0]} from the archive; --member chooses another"] * (
        not name and len(names) > 1
    )
    return zipfile.ZipFile(file).open(chosen[0])


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise FormatError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")


def _check_line(size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise FormatError(f"it has a line longer than the limit of {MAX_LINE_BYTES:,} bytes")


def _copied(chunks: Iterator[bytes], is_limited: bool, stack: ExitStack) -> IO[bytes]:
    """Check the limits on the way, so that an endless or exploding stream is refused early."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(CHUNK_BYTES))  # noqa: SIM115
    is_text, is_json, line = True, False, 0
    for chunk in chunks:
        is_text &= copy.tell() > 0 or not 0 < chunk[:512].count(0) < 512
        if not copy.tell() and re.match(rb"(\xef\xbb\xbf)?[\s\[]*\{", chunk[:512]):
            is_json = True  # which may be one long line
        line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
        (check_unpacked_size if is_json else _check_line)(line * is_text)
        check_unpacked_size((copy.tell() + len(chunk)) * is_limited)
        copy.write(chunk)
    copy.seek(0)
    return copy


class Text:
    """A text file as whole lines of UTF-8, each ending in a line feed."""

    def __init__(
        self, file: IO[bytes], encoding: str | None, notes: list[str], usual: str | None = None
    ) -> None:
        self.file, self.notes, self.is_ascii, self.usual = file, notes, True, usual
        file.seek(0)
        self.encoding = encoding or _marked_encoding(file.read(200))
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise FormatError(
                f"there is no text encoding called {encoding!r} (--encoding)"
            ) from None

    def chunks(self, skipped_lines: int = 0, size: int = 0) -> Iterator[bytes]:
        """The first is small, as the reader looks at it more closely."""
        for chunk in self._all_chunks(max(size, CHUNK_BYTES)):
            if skipped_lines:
                *skipped, chunk = chunk.split(b"\n", skipped_lines)
                skipped_lines -= len(skipped)
            if chunk:
                yield chunk

    def _all_chunks(self, size: int) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)() if self.encoding else None
        position, rest, raw = 0, b"", b"?"
        while raw:
            self.file.seek(position)
            raw = self.file.read(size if position else FIRST_CHUNK_BYTES)
            position += len(raw)
            try:
                text = rest + (decoder.decode(raw, not raw).encode() if decoder else raw)
            except UnicodeError as error:
                raise FormatError(f"it is not valid {self.encoding}; check --encoding") from error
            if not raw:
                text = text.rstrip(b"\x1a") + b"\n"
            end = 1 + text.rfind(b"\n") or 1 + text.rfind(b"\r", 0, -2)
            text, rest = text[:end], text[end:]
            _check_line(len(rest))
            yield self._cleaned(text)

    def _cleaned(self, text: bytes) -> bytes:
        if b"\0" in text:
            raise FormatError(
                "it is not text, nor of a format that mssc knows; or else --encoding is wrong"
            )
        for ending in (b"\r\r\n", b"\r\n", b"\r"):
            text = text.replace(ending, b"\n") if b"\r" in text else text
        text = text.removeprefix(codecs.BOM_UTF8)
        if text.isascii():
            return text
        self.is_ascii = False
        try:
            return text.decode().lstrip("\ufeff").encode()
        except UnicodeError:
            with suppress(UnicodeError, LookupError):
                if self.usual:
                    return text.decode(self.usual).encode()
            # Digits are the same in every Windows code page, so a wrong guess only garbles text.
            self.notes += [NOT_UTF_8] * (NOT_UTF_8 not in self.notes)
            if not ((np.frombuffer(text, np.uint8) >> 5) == 4).any():  # it then equals Latin-1
                return text.decode("latin-1").encode()
            return codecs.charmap_decode(text, "strict", WINDOWS_1252)[0].encode()


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
