"""Tells the data from what stands above it: titles, column names and units."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from .._table.numbers import is_missing, is_number, parse
from .dialect import Row, usual_width
from .formulas import as_first_written
from .source import FormatError
from .table import Format

SETTLE = "pass --header for names, or --no-header for a point"
# Fewer rows can all differ from the first by chance.
MIN_EVIDENCE = 5


class Top(NamedTuple):
    last_line: int  # of what is not data
    width: int
    names: list[str] | None
    numeric: tuple[int, ...]


def read_top(given: list[Row], form: Format, notes: list[str]) -> Top:
    header, words = form.header, {mark for mark in form.missing if not is_number(mark)}
    rows = [Row(n, ["NA" if c.strip() in words else c for c in cells]) for n, cells in given]
    width = usual_width(rows[1:] if header else rows)
    if width == 0 and header and rows:
        return _top(given[:1], given[0], len(rows[0].cells), [])
    if width == 0:
        raise FormatError("it holds no rows of numbers")
    numeric = numeric_columns(
        [row for row in rows[bool(header) :] if len(row.cells) == width], width
    )
    start = next((i for i, row in enumerate(rows) if _is_data(row, width, numeric)), None)
    if start is None and header is None:
        raise FormatError("it has no column of numbers")
    if header is False:
        start = next(i for i, row in enumerate(rows) if len(row.cells) == width or i == start)
    start = min(start or 0, len(rows) - 1)
    first_filled, start = rows[start], _first_row_of_data(rows, start, width, numeric)
    named = [row for row in rows[:start] if _names_columns(row, width, first_filled)]
    fullest = sorted(
        (row for row in named if not _are_units(row)),
        key=lambda row: 2 * sum(map(bool, row.cells)) > width,
    )
    named = (fullest[-1:] or named[:1]) * (header is not False)
    below = [row for row in rows[start + 1 :] if len(row.cells) == width]
    if header and not named and start == 1 and len(rows[0].cells) >= width - 1:
        named = rows[:1]
    elif (header and not named) or (
        header is None and not named and below and _has_numbers_as_names(rows[start], below, notes)
    ):
        named, start = [rows[start]], start + 1
    while named and start + 1 < len(rows) and _are_dashes(rows[start]):
        start += 1  # dashes under the names stand for units
    _pass_over([row for row in rows[:start] if row not in named], named, width, notes)
    return _top(given[:start], given[rows.index(named[0])] if named else None, width, numeric)


def _top(above: list[Row], header: Row | None, width: int, numeric: list[int]) -> Top:
    last, names = above[-1] if above else Row(0, []), header and _fitted(header, width)
    return Top(last.line + "".join(last.cells).count("\n"), width, names, tuple(numeric))


def _first_row_of_data(rows: list[Row], filled: int, width: int, numeric: list[int]) -> int:
    """Go up from the first row with a number, over rows that have a label and only empty numbers.

    Directly below the one header, such rows are data. Elsewhere they could be titles, so they must
    resemble the rows below.
    """

    def is_blank(row: Row) -> bool:
        is_whole = len(row.cells) >= width and not any(row.cells[width:])
        is_unit = row.cells[0].lstrip().startswith(("(", "["))
        return is_whole and not is_unit and not any(row.cells[c].strip() for c in numeric)

    def label(row: Row) -> str:
        return re.sub(r"\d", "", "".join(row.cells[c] for c in others if c < len(row.cells)))

    start, others = filled, [c for c in range(width) if c not in numeric]
    while start and numeric and is_blank(rows[start - 1]):
        start -= 1
    if start == filled or sum(_names_columns(r, width, rows[filled]) for r in rows[:start]) == 1:
        return start
    labels, has_blanks = set(map(label, rows[filled:])), any(map(is_blank, rows[filled:]))
    return next(
        (
            i
            for i in range(start, filled)
            if label(rows[i]) in labels
            or (has_blanks and (start > 0 or not _names_columns(rows[i], width, rows[filled])))
        ),
        filled,
    )


def _pass_over(titles: list[Row], named: list[Row], width: int, notes: list[str]) -> None:
    for row in titles:
        if (not named or row.line > named[0].line) and _mostly_numbers(row):
            raise FormatError(
                f"line {row.line} has {len(row.cells)} cells, but the rows below have {width};"
                f" if it is no data, pass --skip-rows {row.line}"
            )
    if titles:
        lines = ", ".join(str(row.line) for row in titles[:5]) + ", ..." * (len(titles) > 5)
        notes.append(f"skipped as units or a title: line {lines}")


def numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Return the columns with a number, and at least as many numbers as text, below any titles."""
    first = next((i for i, row in enumerate(rows) if any(map(is_number, row.cells))), 0)
    columns = [[row.cells[c] for row in rows[first:]] for c in range(width)]
    return [c for c, cells in enumerate(columns) if is_numeric(cells)]


def is_numeric(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers > 0 and 2 * numbers >= len(cells) - sum(map(is_missing, cells))


def _is_data(row: Row, width: int, numeric: list[int]) -> bool:
    if not any(row.cells[width:]) and numeric and len(row.cells) > numeric[-1]:
        cells = [row.cells[c] for c in numeric]
        marked_missing = all(map(is_missing, cells)) and any(cell.strip() for cell in cells)
        return any(map(is_number, cells)) or marked_missing
    return False


def _are_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    return len(set(cells)) < len(cells) or all(cell.startswith(("(", "[")) for cell in cells)


def _are_dashes(row: Row) -> bool:
    return set("".join(row.cells)) <= set("- ")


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
    names = [as_first_written(cell.strip()) for cell in row.cells]
    if len(names) < width - 1 or any(names[width:]):
        raise FormatError(
            f"line {row.line} names {len(names)} columns, but the rows below have {width};"
            " --skip-rows passes over a title"
        )
    return [""] * (width - len(names)) + names[:width]


def _has_numbers_as_names(row: Row, below: list[Row], notes: list[str]) -> bool:
    """Recognise columns that are numbered, or named by years. Refuse to guess at other numbers."""
    cells = [cell.strip() for cell in row.cells]
    columns = [c for c, cell in enumerate(cells[: len(below[0].cells)]) if is_number(cell)]
    first, *others = ([_value(each.cells[c]) for c in columns] for each in [row, *below[:50]])
    counts = first in (list(range(len(first))), list(range(1, len(first) + 1)))
    is_pandas = cells == [str(c) for c in range(len(cells))]
    are_years = len(first) > 1 and _is_monotone(first) and all(map(_is_year, first))
    are_years = are_years and not all(map(_is_year, others[0]))
    # Whole numbers, above rows that are all written with fractions.
    stands_out = all(cells[c].isdecimal() for c in columns) and all(
        any("." in each.cells[c] or "," in each.cells[c] for c in columns) for each in below
    )
    if (
        (counts and cells[0] == "" and len(columns) == len(cells) - 1)
        or (is_pandas and stands_out)
        or (are_years and len(first) > 2 and len(below) >= MIN_EVIDENCE and stands_out)
    ):
        notes.append(f"line {row.line} was taken for column names; --no-header keeps it as data")
        return True
    is_scale = len(first) > 1 and len(below) >= MIN_EVIDENCE and _is_monotone(first)
    is_scale = is_scale and (
        (stands_out and len(cells) > 2)
        or (len(first) > 7 and not any(map(_is_monotone, others)))
        or (len(first) > 2 and _is_far(first, others))
    )
    if is_scale or are_years or (is_pandas and len(cells) > 3):
        what = "years that name the columns" if are_years else "column names or a point"
        raise FormatError(f"line {row.line} could be {what}; {SETTLE}")
    if is_pandas and len(cells) > 1:
        notes.append(f"line {row.line} was kept as a point; if it names columns, pass --header")
    return False


def _value(cell: str) -> float:
    return parse(cell, ",") if math.isnan(value := parse(cell, ".")) else value


def _is_year(value: float) -> bool:
    return value.is_integer() and 1800 <= value < 2200


def _is_monotone(values: list[float]) -> bool:
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


def _is_far(first: list[float], others: list[list[float]]) -> bool:
    """Say whether a row's numbers lie well apart from all those below it."""
    values = [x for row in others for x in row if not math.isnan(x)] or first
    low, high = min(values), max(values)
    return all(x > 2 * high - low or x < 2 * low - high for x in first)
