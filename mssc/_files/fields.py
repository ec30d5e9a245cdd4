"""Finds a text table's separator, and splits its lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .numbers import SPACES, is_missing, is_number
from .source import FormatError

SAMPLE_LINES = 300
SAMPLE_CHARACTERS = 2**18


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


def is_comment(line: str) -> bool:
    """Tell a comment from a row that starts with a cell such as #N/A or #ff0000."""
    line = line.lstrip()
    if not line.startswith("#"):
        return False
    if line[1:2] in ("", " ", "#"):
        return True
    first, *rest = re.split("[,;|\t]", line)
    return not is_missing(first.split()[0]) and not any(map(is_number, rest))


def split_rows(
    lines: Iterable[str], separator: str, first_line: int = 1, *, to_the_end: bool = False
) -> Iterator[Row]:
    """Yield the rows, without comments and empty rows. A quoted cell may span lines."""
    line_number, row_line, at_row_start = first_line - 1, first_line, True

    def feed() -> Iterator[str]:
        nonlocal line_number, row_line, at_row_start
        for line in lines:
            line_number += 1
            if at_row_start:
                if "#" in line and is_comment(line):
                    continue
                row_line, at_row_start = line_number, False
            yield (line.replace("\t", " ").strip() if separator == " " else line) + "\n"
        if to_the_end and not at_row_start:
            raise csv.Error("the file ends inside a cell")

    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            at_row_start = True
            if any(cell.strip(SPACES) for cell in cells):
                yield Row(row_line, cells)
    except csv.Error as error:
        raise FormatError(
            f"line {row_line} cannot be split ({error}); is a quote left open?"
        ) from None


def usual_width(rows: list[Row]) -> int:
    """Return the commonest number of cells among rows with numbers; the later row breaks ties."""
    widths = Counter(len(row.cells) for row in reversed(rows) if any(map(is_number, row.cells)))
    return widths.most_common(1)[0][0] if widths else 0


def head(lines: list[str]) -> list[str]:
    """Return enough of the first lines to judge the format by."""
    count = size = 0
    for index, line in enumerate(lines):
        if line.strip() and not is_comment(line):
            count, size = count + 1, size + len(line)
        if count >= SAMPLE_LINES or (size > SAMPLE_CHARACTERS and count >= 5):
            return lines[: index + 1]
    return lines


def find_separator(lines: list[str]) -> str:
    spaced = _Reading(lines, " ")
    # Where these occur between numbers they are separators. A comma may be part of a number.
    for separator in ";\t|":
        reading = _Reading(lines, separator)
        if reading.width > 1 and 2 * reading.agreeing > len(reading.rows) - reading.textual:
            mixed_blanks = separator == "\t" and spaced.all_numbers and reading.has_text
            return " " if mixed_blanks else separator
    commas = _Reading(lines, ",")
    if spaced.width > 1 and spaced.digits > commas.digits:
        return " "
    if commas.width == 2 and commas.all_numbers and spaced.width == 1 and spaced.all_numbers:
        _reject_one_column_of_decimals(commas)
    return ","


class _Reading:
    """How well the first lines read with one separator."""

    def __init__(self, lines: list[str], separator: str) -> None:
        try:
            self.rows = list(split_rows(lines, separator))
        except FormatError:
            self.rows = []
        self.width = usual_width(self.rows)
        numeric = [row.cells for row in self.rows if any(map(is_number, row.cells))]
        usual = [cells for cells in numeric if len(cells) == self.width]
        self.agreeing, self.textual = len(usual), len(self.rows) - len(numeric)
        cells = [cell for row in usual for cell in row]
        numbers = list(filter(is_number, cells))
        self.digits = sum(character.isdigit() for cell in numbers for character in cell)
        self.all_numbers = bool(cells) and len(numbers) == len(cells)
        self.has_text = len(numbers) + sum(map(is_missing, cells)) < len(cells)


def _reject_one_column_of_decimals(commas: _Reading) -> None:
    """Two columns of integers are the likelier reading of 1,5, unless something speaks against."""
    pairs = [row for row in commas.rows if len(row.cells) == 2]
    has_header = not any(map(is_number, pairs[0].cells))
    padded = any(re.match(r"0\d", row.cells[1]) for row in pairs)
    if not has_header and (padded or len(pairs) < len(commas.rows) - _shape_line(commas)):
        raise FormatError(
            f"line {pairs[0].line}, {','.join(pairs[0].cells)!r}, could be one number or two;"
            " pass --separator , for two, or --separator ';' --decimal , for one"
        )


def _shape_line(commas: _Reading) -> bool:
    return commas.rows[0].cells[0].split() == [str(len(commas.rows) - 1), "2"]
