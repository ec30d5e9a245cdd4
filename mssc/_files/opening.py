"""From a path to a table: unpack, recognise, parse. `columns.select` then chooses the columns."""

import io
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from typing import IO

from .expected import Expected
from .folders import files_in, joined
from .formats import recognise
from .source import FormatError, unpacked
from .table import Content, Format, Table


@contextmanager
def open_table(
    path: str | os.PathLike[str], form: Format, notes: list[str], expected: Expected | None = None
) -> Iterator[Table]:
    """The file stays open for the table's blocks. A FormatError in the block gains its name."""
    source = "standard input" if path == "-" else os.fsdecode(path)

    def opened(file: str, first: Table | None) -> AbstractContextManager[Table]:
        own = replace(form, in_parts=True)
        if first is None:
            return _open_file(file, file, own, notes, expected)
        names = first.names and tuple(first.all_names())
        return _open_file(file, file, own, [], Expected(names or None, first.width))

    if path == "-" or (files := files_in(source)) is None:
        with _open_file(os.fsdecode(path), source, form, notes, expected) as table:
            yield table
        return
    with _naming(source):
        table = joined(files, source, opened)
        table.source = source
        yield table


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise ValueError(f"{source}: {error}") from None


@contextmanager
def _open_file(
    path: str, source: str, form: Format, notes: list[str], expected: Expected | None
) -> Iterator[Table]:
    def parse(form: Format) -> Table:
        content = Content(file, form, notes, name)
        return recognise(content)(content)

    with _naming(source), ExitStack() as stack:
        file, name = unpacked(path, form.member, stack, notes)
        opened = _version(file)
        table = expected.table(parse, form, notes) if expected else parse(form)
        table.source, table.has_changed = source, lambda: _version(file) != opened
        if table.stand_in:
            table.stand_in.has_changed = table.has_changed
        yield table


def _version(file: IO[bytes]) -> tuple[int, int] | None:
    status = os.fstat(file.fileno()) if isinstance(file, io.BufferedReader) else None
    return (status.st_size, status.st_mtime_ns) if status else None
