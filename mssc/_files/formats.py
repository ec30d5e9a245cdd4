"""Opens a file of any supported format, which its content tells, as a table."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from . import arff, text, typed
from .source import FormatError, Text, open_source
from .table import Format, Table
from .workbooks import read_workbook


@contextmanager
def open_table(path: str | os.PathLike[str], form: Format, notes: list[str]) -> Iterator[Table]:
    """The file stays open for the table's blocks. A FormatError in the block gains its name."""
    source = "standard input" if path == "-" else os.fsdecode(path)
    try:
        with ExitStack() as stack:
            file, kind = open_source(os.fsdecode(path), form.member, stack)
            opened, table = _version(file), _read(file, kind, form, notes)
            table.source, table.has_changed = source, lambda: _version(file) != opened
            yield table
    except FormatError as error:
        raise ValueError(f"{source}: {error}") from None


def _version(file: IO[bytes]) -> tuple[int, int] | None:
    status = os.fstat(file.fileno()) if isinstance(file, io.BufferedReader) else None
    return (status.st_size, status.st_mtime_ns) if status else None


def _read(file: IO[bytes], kind: str, form: Format, notes: list[str]) -> Table:
    if kind in ("xlsx", "xls"):
        return read_workbook(file, kind, form, notes)
    if form.sheet is not None:
        raise FormatError("--sheet applies only to an Excel workbook")
    if kind == "npy":
        return typed.read_npy(file, form.in_parts)
    if kind == "npz":
        return typed.read_npz(file, form.member)
    if kind == "parquet":
        return typed.read_parquet(file)
    if kind != "text":
        what = kind if " " in kind else "an archive within an archive"
        raise FormatError(f"it is {what}; unpack it, or save it as CSV")
    content = Text(file, form.encoding, notes)
    lines = text.first_lines(content, form.skip_rows)
    if text.is_tsplib(lines):
        return text.read_tsplib(content, form.skip_rows)
    if arff.is_arff(lines):
        return arff.read_arff(content, form.skip_rows)
    if form.separator is None and typed.is_libsvm(lines):
        return typed.read_libsvm(content, form.skip_rows, notes)
    if form.separator is None and re.match(r'[\s\[]*\{\s*"[^"]*"\s*:', "".join(lines[:9])):
        raise FormatError("it holds JSON objects; save them as CSV or Parquet")
    if form.separator is None and text.is_bracketed(lines):
        return text.read_bracketed(content, form, notes)
    return text.read_delimited(content, lines, form, notes)
