"""Reads a sheet of an Excel workbook."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import partial
from itertools import islice
from typing import IO, Any, NamedTuple

from ..._input.columns import listing
from ..._table.numbers import is_number
from ..blocks import row_blocks
from ..dialect import Row, fitted
from ..header import read_top
from ..lists import LIST, spread_lists
from ..source import FormatError, blaming_the_file, check_unpacked_size, require
from ..table import Content, Format, Table

SAMPLE_ROWS = 300
LITERALS = r'"[^"]*"|\\.'  # in a number format, where a percent sign does not scale the number
MAX_CELLS = 2**28  # as many as the limit on unpacked bytes allows floats


class Sheet(NamedTuple):
    values: Callable[[], Iterable[Iterable[Any]]]
    formats: Callable[[], Iterable[tuple[int, str]]]  # of the first rows' numbers, by column


def read_workbook(content: Content) -> Table:
    file = content.file
    form = content.form
    notes = content.notes
    kind = "xlsx" if content.members else "xls"
    check_unpacked_size(sum(content.members.values()))
    library = require("openpyxl" if kind == "xlsx" else "xlrd", "an Excel workbook")
    # openpyxl warns of styles and extensions, which hold no data.
    with (
        blaming_the_file("it is no readable Excel workbook"),
        warnings.catch_warnings(action="ignore"),
    ):
        sheets = (_xlsx_sheets if kind == "xlsx" else _xls_sheets)(library, file)
        name, (rows, has_fractions) = "", _rows([], form)
        for name in _candidates(list(sheets), form.sheet):
            rows, has_fractions = _rows(sheets[name].values(), form)
            if sum(any(map(is_number, row.cells)) for row in rows[:SAMPLE_ROWS]) > 1:
                break
        formats = sheets[name].formats() if sheets else ()
        fractions = {column for column, code in formats if "%" in re.sub(LITERALS, "", code)}
    if form.sheet is None and len(sheets) > 1:
        notes.append(f"read the sheet {name!r}; --sheet chooses among {listing(list(sheets))}")
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise FormatError(f"its sheet spans more than the limit of {MAX_CELLS:,} cells")
    sample = [
        Row(row.line, list(map(_as_one_number, fitted(row, width)))) for row in rows[:SAMPLE_ROWS]
    ]
    has_lists = any(
        cell.startswith(("[", "array")) for row in rows[:SAMPLE_ROWS] for cell in row.cells
    )
    top = read_top(sample, form, notes)
    body = {row.line: row for row in rows if row.line > top.last_line}
    if form.keeps_empty_rows and body:
        first = top.last_line + 1 if top.last_line else min(body)
        body = {line: body.get(line, Row(line, [])) for line in range(first, max(body) + 1)}
    blocks = list(row_blocks(body.values(), width))
    decimal = form.decimal or (
        "." if has_fractions else None
    )  # it matters for numbers stored as text
    table = Table(width, partial(iter, blocks), top.names, decimal=decimal)
    table.fractions = frozenset(table.name(column) for column in fractions if column < width)
    return spread_lists(table) if has_lists else table


def _as_one_number(cell: str) -> str:
    return "1.5" if re.fullmatch(LIST, cell) else cell


def _unescaped(text: str) -> str:
    """openpyxl leaves the escapes of the characters that XML cannot hold."""
    return (
        re.sub("_x(00[01][0-9A-F]|FFF[EF])_", lambda code: chr(int(code[1], 16)).strip("\0"), text)
        if "_x" in text
        else text
    )


def _candidates(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None or sheet in names:
        return names if sheet is None else [str(sheet)]
    position = sheet if isinstance(sheet, int) else int(sheet) - 1 if sheet.isdecimal() else -1
    if not 0 <= position < len(names):
        raise FormatError(f"it has no sheet {sheet!r}; its sheets are {listing(names)}")
    return [names[position]]


def _xlsx_sheets(openpyxl: Any, file: IO[bytes]) -> dict[str, Sheet]:
    def values(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs record wrong ones
        return sheet.values

    def formats(sheet: Any) -> Iterator[tuple[int, str]]:
        for row in islice(sheet.iter_rows(), SAMPLE_ROWS):
            for column, cell in enumerate(row):
                if isinstance(cell.value, int | float):
                    yield column, cell.number_format

    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    return {
        sheet.title: Sheet(partial(values, sheet), partial(formats, sheet))
        for sheet in book.worksheets
    }


def _xls_sheets(xlrd: Any, file: IO[bytes]) -> dict[str, Sheet]:
    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def values(sheet: Any) -> Any:
        return (map(value, row) for row in sheet.get_rows())

    def formats(sheet: Any) -> Iterator[tuple[int, str]]:
        for row in islice(sheet.get_rows(), SAMPLE_ROWS):
            for column, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_NUMBER:
                    code = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    yield column, getattr(code, "format_str", None) or ""

    book = xlrd.open_workbook(
        file_contents=file.read(), logfile=io.StringIO(), formatting_info=True
    )
    return {
        sheet.name: Sheet(partial(values, sheet), partial(formats, sheet))
        for sheet in book.sheets()
    }


def _rows(values: Iterable[Iterable[Any]], form: Format) -> tuple[list[Row], bool]:
    """Return the rows as text, and whether any cell is a number with a fraction."""
    rows, has_fractions = [], False
    for line, row in enumerate(values, 1):
        cells = []
        for value in row:
            if isinstance(value, float):
                has_fractions |= not value.is_integer()
                cells.append(repr(value).removesuffix(".0").replace(".", form.decimal or "."))
            elif isinstance(value, datetime):
                cells.append(str(value).removesuffix(" 00:00:00"))
            else:
                cells.append("" if value is None else _unescaped(str(value)))
        while cells and not cells[-1].strip():
            cells.pop()
        if cells and line > form.skip_rows:
            rows.append(Row(line, cells))
    return rows, has_fractions
