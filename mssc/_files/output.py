"""Writes files whole or not at all, and never over an input."""

import csv
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .._types import Floats, Labels
from .columns import Selection
from .numbers import is_number
from .table import Table

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_destinations(destinations: dict[str, str], inputs: list[str]) -> None:
    """Fail now, rather than after the search, if a flag's path cannot or must not be written."""
    seen: dict[object, str] = {_identity(path): "an input" for path in inputs}
    for flag, path in destinations.items():
        identity = "standard output" if path == "-" else _identity(path)
        if identity in seen:
            raise ValueError(f"{flag} {path} would overwrite {seen[identity]}")
        seen[identity] = f"the output of {flag}"
        if path == "-" or _is_stream(path):
            continue
        if os.path.isdir(path) or not os.path.basename(path):
            raise ValueError(f"{flag} {path!r} must name a file, not a folder")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise ValueError(f"{flag} {path} is read-only")
        try:
            probe = _sibling(path)
            probe.touch(exist_ok=False)
            probe.unlink()
        except OSError as error:
            raise ValueError(f"{flag} {path} cannot be written: {error.strerror}") from None


def _identity(path: str) -> object:
    """Return what two paths share if they are the same file, whatever links lead there."""
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
        return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _is_stream(path: str) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _sibling(path: str) -> Path:
    return Path(os.path.realpath(path)).with_name(f".mssc-{secrets.token_hex(8)}.tmp")


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Provide a file that takes the place of `path` only once it is complete."""
    if path == "-":
        yield sys.stdout.buffer
    elif _is_stream(path):
        with open(path, "wb") as stream:
            yield stream
    else:
        draft = _sibling(path)
        try:
            with draft.open("xb") as file:
                yield file
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            draft.replace(os.path.realpath(path))
        finally:
            draft.unlink(missing_ok=True)


def write_labelled_rows(path: str, table: Table, selection: Selection, labels: Labels) -> None:
    """Write the table's rows as they were, plus a cluster. A dropped row's cluster is empty."""
    # An unnamed index stays unnamed, so that it is still known for one.
    names = table.names or list(map(table.name, range(table.width)))
    title, number = "cluster", 1
    while title in names:
        title, number = f"cluster_{number + 1}", number + 1
    remaining = iter(labels.tolist())
    rows = (
        [*row.cells, str(next(remaining)) if kept else ""]
        for row, kept in zip(table.rows(), selection.kept, strict=True)
    )
    _write_csv(path, table, [*names, title], rows)


def write_centers(path: str, table: Table, selection: Selection, centers: Floats) -> None:
    decimal = table.decimal or "."
    rows = ([repr(value).replace(".", decimal) for value in row] for row in centers.tolist())
    _write_csv(path, table, selection.names, rows)


def _write_csv(path: str, table: Table, names: list[str], rows: Iterable[list[str]]) -> None:
    # Semicolons stay, as the spreadsheet that wrote them expects them back.
    separator = "\t" if path.lower().endswith(".tsv") else ";" if table.separator == ";" else ","
    # Excel needs the mark to read UTF-8, but other programs can trip on it.
    encoding = "utf-8" if table.is_ascii or path == "-" else "utf-8-sig"
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding=encoding, newline="")
        try:
            writer = csv.writer(text, delimiter=separator, lineterminator="\n")
            writer.writerow(map(_inert, names))
            writer.writerows(map(_inert, row) for row in rows)
        finally:
            text.detach()


def _inert(cell: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    if cell.lstrip(" ").startswith(FORMULA_STARTS) and not is_number(cell):
        return "'" + cell
    return cell
