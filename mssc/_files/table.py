"""Reads a file of any supported format into a table of cells."""

import io
import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from tokenize import TokenError

import numpy as np

from .._core.arrays import as_table
from .._core.options import check_choice, check_integer
from .._types import Floats
from .fields import Row, find_separator, head, is_comment, split_rows
from .header import Top, read_top
from .numbers import decimal_mark, is_number
from .source import NPY_MAGIC, FormatError, decode_lines, read_bytes

TSPLIB_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
TSPLIB_HEAD_LINES = 100


@dataclass(frozen=True)
class Format:
    """What the user has settled. None leaves it to the content."""

    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    encoding: str | None = None

    def __post_init__(self) -> None:
        check_integer("skip_rows", self.skip_rows, 0)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ValueError(f"separator must be one character, got {self.separator!r}")


@dataclass
class Table:
    source: str
    width: int
    rows: Callable[[], Iterator[Row]]  # each has `width` cells
    names: list[str] | None = None
    values: Floats | None = None  # set if every cell is a plain, finite number
    separator: str = ","
    decimal: str | None = "."  # None until the chosen columns decide it
    is_text: bool = True
    is_ascii: bool = True
    has_node_numbers: bool = False

    def name(self, column: int) -> str:
        return (self.names and self.names[column]) or f"column {column + 1}"


def read_table(path: str | os.PathLike[str], form: Format, notes: list[str]) -> Table:
    source = "standard input" if path == "-" else os.fspath(path)
    try:
        content = read_bytes(path)
        if content.startswith(NPY_MAGIC):
            return _read_npy(source, content)
        lines = decode_lines(content, form.encoding, notes)
        del content
        lines[: form.skip_rows] = [""] * min(form.skip_rows, len(lines))
        if _is_tsplib(lines):
            return _read_tsplib(source, lines)
        table = _read_text(source, lines, form, notes)
        table.is_ascii = all(map(str.isascii, lines))
        return table
    except FormatError as error:
        raise ValueError(f"{source}: {error}") from None


def _read_npy(source: str, content: bytearray) -> Table:
    try:
        array = as_table(np.load(io.BytesIO(content), allow_pickle=False), "its array")
    except (ValueError, EOFError, MemoryError, SyntaxError, TokenError) as error:
        raise FormatError(f"it is no .npy table of numbers ({error})") from error
    if array.dtype.kind not in "biuf":
        raise FormatError(f"its array holds {array.dtype}, not real numbers")
    values = np.ascontiguousarray(array, dtype=np.float64)

    def rows() -> Iterator[Row]:
        return (Row(i + 1, list(map(repr, row.tolist()))) for i, row in enumerate(values))

    finite = values if np.isfinite(values).all() else None
    return Table(source, values.shape[1], rows, values=finite, is_text=False)


def _is_tsplib(lines: list[str]) -> bool:
    keyword = re.compile(r"\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)", re.IGNORECASE)
    return any(map(keyword.match, lines[:TSPLIB_HEAD_LINES]))


def _read_tsplib(source: str, lines: list[str]) -> Table:
    start = next(
        (i + 1 for i, line in enumerate(lines) if line.strip().upper().startswith(TSPLIB_SECTIONS)),
        0,
    )
    if not start:
        raise FormatError("this TSPLIB file has no coordinates")
    is_end = re.compile(r"\s*(EOF|[A-Z_]+_SECTION)", re.IGNORECASE).match
    stop = next((i for i in range(start, len(lines)) if is_end(lines[i])), len(lines))
    first = next(split_rows(islice(lines, start, stop), " "), Row(0, []))
    if len(first.cells) not in (3, 4):
        raise FormatError(f"line {start + 1} should hold a node number and 2 or 3 coordinates")
    top = Top(start + 1, len(first.cells), ["node", "x", "y", "z"][: len(first.cells)])
    table = _body(source, lines[:stop], top, " ", None)
    table.has_node_numbers = True
    declared = re.search(r"^\s*DIMENSION\s*:?\s*(\d+)", "\n".join(lines[:start]), re.MULTILINE)
    if declared and int(declared[1]) != _count_rows(table):
        raise FormatError(f"its DIMENSION is {declared[1]}, but it has {_count_rows(table)} nodes")
    return table


def _read_text(source: str, lines: list[str], form: Format, notes: list[str]) -> Table:
    separator = form.separator
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # written for Excel
        lines[0], separator = "", separator or hint[1]
    sample = head(lines)
    separator = separator or find_separator(sample)
    top = read_top(list(split_rows(sample, separator)), form.header, notes)
    if top.names is None and form.header is None:
        top.names = _commented_names(lines[: top.first_data_line - 1], separator, top.width)
    table = _body(source, lines, top, separator, form.decimal)
    if top.shape is None:
        return table
    declared, found = int(top.shape.cells[0].split()[0]), _count_rows(table)
    if declared == found:
        return table
    if len(top.shape.cells) != top.width or top.names:
        raise FormatError(f"line {top.shape.line} announces {declared} rows, but {found} follow")
    top.first_data_line = top.shape.line
    return _body(source, lines, top, separator, form.decimal)


def _commented_names(above: list[str], separator: str, width: int) -> list[str] | None:
    """Return the names in a last comment such as `# x,y`, which numpy.savetxt writes."""
    if not above or not is_comment(above[-1]):
        return None
    row = next(split_rows([above[-1].lstrip("# \t")], separator), None)
    if row is None or len(row.cells) != width or width == 1 or any(map(is_number, row.cells)):
        return None
    return [cell.strip() for cell in row.cells]


def _body(source: str, lines: list[str], top: Top, separator: str, decimal: str | None) -> Table:
    body, width = lines[top.first_data_line - 1 :], top.width

    def rows() -> Iterator[Row]:
        for row in split_rows(body, separator, top.first_data_line, to_the_end=True):
            if len(row.cells) > width and not any(cell.strip() for cell in row.cells[width:]):
                del row.cells[width:]
            if len(row.cells) > width:
                raise FormatError(
                    f"line {row.line} has {len(row.cells)} cells, but the table has {width};"
                    " check that line, or --separator"
                )
            row.cells.extend([""] * (width - len(row.cells)))
            yield row

    values = _plain_numbers(body, separator, width) if decimal != "," else None
    if values is not None and decimal is None and separator == ";":
        decimal_mark((cell for row in rows() for cell in row.cells), separator)  # 1.234 is unclear
    return Table(source, width, rows, top.names, values, separator, decimal)


def _plain_numbers(lines: list[str], separator: str, width: int) -> Floats | None:
    """Read a clean table at NumPy's speed. Anything else is left to the careful path."""
    try:
        with warnings.catch_warnings(action="ignore"):
            delimiter = None if separator == " " else separator
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == width and np.isfinite(values).all() else None


def _count_rows(table: Table) -> int:
    return len(table.values) if table.values is not None else sum(1 for _ in table.rows())
