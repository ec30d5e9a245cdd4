"""Tells the data from what stands above it: titles, column names, or a line `n d`."""

import re
from dataclasses import dataclass

from .fields import Row, usual_width
from .numbers import is_missing, is_number
from .source import FormatError

SETTLE = "pass --header or --no-header"
YEARS = range(1800, 2200)


@dataclass
class Top:
    first_data_line: int
    width: int
    names: list[str] | None = None
    # A first row `n d` that is a header if n rows follow. With d = 2 it could also be a point.
    shape: Row | None = None


def read_top(rows: list[Row], header: bool | None, notes: list[str]) -> Top:
    width = usual_width(rows[1:] if header else rows)
    if width == 0:
        raise FormatError("it holds no rows of numbers")
    if header is not None:
        names = _fitted(rows[0], width) if header else None
        return Top(rows[header].line, width, names)
    if _is_shape(rows[0], width) and len(rows) > 1:
        top = read_top(rows[1:], None, notes)
        top.shape = rows[0]
        return top

    numeric = numeric_columns([row for row in rows if len(row.cells) == width], width)
    start = next((i for i, row in enumerate(rows) if _is_data(row, width, numeric)), None)
    if start is None:
        raise FormatError("it has no column of numbers")
    if start + 1 < len(rows) and _has_numbers_as_names(rows[start], rows[start + 1 :], notes):
        start += 1
    above = rows[:start]
    named = [row for row in above if _names_columns(row, width, rows[start])]
    named = [row for row in named if not _are_units(row)][-1:] or named
    titles = [row for row in above if not named or row is not named[0]]
    for row in titles:
        if (not named or row.line > named[0].line) and _mostly_numbers(row):
            raise FormatError(
                f"line {row.line} has {len(row.cells)} cells, but the rows below have {width};"
                f" if it is no data, pass --skip-rows {row.line}"
            )
    if titles:
        lines = ", ".join(str(row.line) for row in titles[:5]) + ", ..." * (len(titles) > 5)
        notes.append(f"skipped as a title: line {lines}")
    return Top(rows[start].line, width, _fitted(named[0], width) if named else None)


def numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Return the columns with a number, and at least as many numbers as text, below any titles."""
    first = next((i for i, row in enumerate(rows) if any(map(is_number, row.cells))), 0)
    columns = [[row.cells[c] for row in rows[first:]] for c in range(width)]
    return [c for c, cells in enumerate(columns) if is_numeric(cells)]


def is_numeric(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers > 0 and 2 * numbers >= len(cells) - sum(map(is_missing, cells))


def _is_shape(row: Row, width: int) -> bool:
    words = " ".join(row.cells).split()
    return len(words) == 2 and words[0].isdecimal() and words[1] == str(width)


def _is_data(row: Row, width: int, numeric: list[int]) -> bool:
    if not any(row.cells[width:]) and numeric and len(row.cells) > numeric[-1]:
        cells = [row.cells[c] for c in numeric]
        marked_missing = all(map(is_missing, cells)) and any(cell.strip() for cell in cells)
        return any(map(is_number, cells)) or marked_missing
    return False


def _are_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    return len(set(cells)) < len(cells) or all(cell.startswith(("(", "[")) for cell in cells)


def _mostly_numbers(row: Row) -> bool:
    return 2 * sum(map(is_number, row.cells)) >= sum(bool(cell.strip()) for cell in row.cells) + 1


def _names_columns(row: Row, width: int, first_data: Row) -> bool:
    named = sum(bool(cell.strip()) for cell in row.cells)
    filled = sum(bool(cell.strip()) for cell in first_data.cells)
    if len(row.cells) == width - 1:  # R leaves out the name of its row names
        return (
            row.line == first_data.line - 1
            and not _mostly_numbers(row)
            and (width > 2 or first_data.cells[0] == "1")
        )
    return (
        len(row.cells) >= width
        and not any(row.cells[width:])
        and (2 * named > filled or (named == 1 and not row.cells[0].strip()))
    )


def _fitted(row: Row, width: int) -> list[str]:
    names = [cell.strip() for cell in row.cells]
    if len(names) < width - 1 or any(names[width:]):
        raise FormatError(
            f"line {row.line} names {len(names)} columns, but the rows below have {width};"
            " --skip-rows passes over a title"
        )
    return [""] * (width - len(names)) + names[:width]


def _has_numbers_as_names(row: Row, below: list[Row], notes: list[str]) -> bool:
    """Recognise pandas' header 0,1,2 for unnamed columns. Refuse to guess at years."""
    cells = [cell.strip() for cell in row.cells]
    names = cells[1:] if cells[0] == "" else cells
    if names == [str(i) for i in range(len(names))]:
        fractional = all("." in cell or "," in cell for other in below for cell in other.cells[-1:])
        if cells[0] == "" or fractional:
            notes.append(
                f"line {row.line} was taken for column names; --no-header keeps it as data"
            )
            return True
        if len(names) > 3:
            raise FormatError(f"line {row.line} could be column names or a point; {SETTLE}")
        if len(names) > 1:
            notes.append(f"line {row.line} was kept as a point; if it names columns, pass --header")
    if _are_years(cells) and not _are_years(below[0].cells):
        raise FormatError(f"line {row.line} could be years that name the columns; {SETTLE}")
    return False


def _are_years(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if is_number(cell)]
    years = [int(cell) for cell in numbers if re.fullmatch(r"\d{4}", cell) and int(cell) in YEARS]
    return len(years) == len(numbers) > 1 and years == sorted(set(years))
