"""How a text table's lines split into cells. The bulk parser follows this definition."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._table.numbers import SPACES, is_missing, is_number
from .source import FormatError

MORE = "\0"  # as a last line, it says that the file goes on


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


class UnfinishedError(Exception):
    """A row runs on past the lines that were given."""


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of spaces and tabs
    quotes: bool | None = None  # whether a quote can enclose a cell; None judges each
    merges_tabs: bool = False
    width: int = 0  # this and the numeric columns are unknown while the sample is read
    numeric: tuple[int, ...] = ()
    has_comments: bool = True
    has_words: bool = False  # each row is a word, which may hold spaces, and then its numbers
    keeps_empty_rows: bool = False  # if they have all their cells

    @property
    def merges_blanks(self) -> bool:
        return self.separator == " " or self.merges_tabs

    def split(self, line: str) -> list[str]:
        """Take quotes for ordinary characters."""
        if self.merges_blanks:
            line = line.replace("\t", self.separator)
            return [cell for cell in line.split(self.separator) if cell]
        return line.split(self.separator)

    def rows(self, lines: list[str], first_line: int) -> Iterator[Row]:
        """Yield the rows of some lines. They may end in MORE."""
        index = 0
        with suppress(UnfinishedError):
            while index < len(lines):
                cells, end = self.read_row(lines, index, first_line)
                if cells:
                    yield Row(first_line + index, cells)
                index = end

    def read_row(self, lines: list[str], index: int, first_line: int) -> tuple[list[str], int]:
        """Return a row's cells, none for a comment or an empty row, and the next line's index."""
        line, end = lines[index], index + 1
        if line == MORE:
            raise UnfinishedError
        cells, is_marked = self.split(line), self.is_marked(line)
        if '"' in line and self.quotes is not False:
            with suppress(*[FormatError] * is_marked):  # a comment may leave a quote open
                cells, end = self._read_quoted(lines, index, first_line)
        if is_marked and self.is_comment(line, cells):
            return [], index + 1 if self.width else end
        is_kept = self.keeps_empty_rows and len(cells) == self.width and line.strip(" ")
        if not (is_kept or any(cell.strip(SPACES) for cell in cells)):
            return [], end
        cells = self.with_one_word(cells)
        return fitted(Row(first_line + index, cells), self.width) if self.width else cells, end

    def with_one_word(self, cells: list[str]) -> list[str]:
        """Without quotes, only spaces that do not break can hold the word together."""
        count = len(cells) - self.width + 1
        if not self.has_words or count < 2 or is_number(cells[count - 1]):
            return cells
        return [("\u00a0" if self.quotes is False else " ").join(cells[:count]), *cells[count:]]

    def is_marked(self, line: str) -> bool:
        padding = " " if self.separator == "\t" else " \t"
        return self.has_comments and line.lstrip(padding).startswith("#")

    def is_comment(self, line: str, cells: list[str]) -> bool:
        """Tell a comment from a row that starts with #N/A, #ff0000, a hashtag or `# 1 seller`."""
        first, *rest = cells or [""]
        if is_missing(first):
            return False
        needed = len(self.numeric) if self.separator == " " else 1
        found = sum(map(is_number, rest)) + sum(map(is_missing, rest)) * (self.separator == " ")
        if 0 in self.numeric or len(rest) + 1 != self.width:
            return line.lstrip()[1:2] in ("", " ", "#") or not any(map(is_number, rest))
        return not rest or (found < needed and not all(map(is_missing, rest)))

    def is_row(self, cells: list[str], model: list[str] | None = None) -> bool:
        """Say whether cells have numbers where the table has them, or else a model row."""
        numeric = self.numeric or [c for c, cell in enumerate(model or ()) if is_number(cell)]
        return (
            len(cells) == (self.width or len(model or ()))
            and any(is_number(cells[c]) for c in numeric)
            and all(is_number(cells[c]) or is_missing(cells[c]) for c in numeric)
        )

    def with_quotes_settled(self, lines: list[str]) -> "Dialect":
        """Treat quotes as plain characters if the rows have stray ones and no quoted cell."""
        if self.quotes is not None or self.separator in ",;" or '"' not in "".join(lines):
            return self
        literal = replace(self, quotes=False)
        with suppress(FormatError):
            rows = list(self.rows(lines, 1))
            has_stray = any(cell.startswith('"') for row in rows for cell in row.cells)
            if has_stray and rows == list(literal.rows(lines, 1)):
                return literal
        return self

    def _read_quoted(self, lines: list[str], index: int, first_line: int) -> tuple[list[str], int]:
        """Read a row with quotes. A stray one, like a ditto mark, must not swallow rows."""
        literal = self.split(lines[index])
        may_be_stray = self.quotes is None and self.separator not in ",;"
        try:
            cells, count = self._parse(lines, index, strict=True)
        except csv.Error:
            cells, count = ([], 0) if may_be_stray else self._parse([lines[index]])
        if count == 1 and not (may_be_stray and len(cells) != self.width == len(literal)):
            return cells, index + 1
        swallows = self.is_row(literal, literal) and any(
            self.is_row(self.split(line), literal) for line in lines[index + 1 : index + count]
        )
        if count > 1 and (self.quotes or not swallows):
            return cells, index + count
        if may_be_stray and (count <= 1 or self.separator == " " or '"' in literal):
            return literal, index + 1
        if count > 1 and not self.width:  # it is judged again once the layout is known
            return cells, index + count
        raise FormatError(
            f"line {first_line + index} leaves a quote open; pass --no-quotes if quotes are"
            " ordinary characters here"
            + ", or --quotes if its cell takes several lines"
            * (count > 1)
        )

    def _parse(
        self, lines: list[str], index: int = 0, strict: bool = False
    ) -> tuple[list[str], int]:
        """Return the cells by the rules of CSV and the lines that they take, or nothing."""

        def feed() -> Iterator[str]:
            for place in range(index, len(lines)):
                if (line := lines[place]) == MORE:
                    raise UnfinishedError
                if self.separator == " ":
                    line = line.replace("\t", " ").strip(" ")
                yield line + "\n"
            raise csv.Error

        # Spaces before a cell are kept, unless they stand before a quote.
        pad = f'(^|{re.escape(self.separator)}) +"'
        padded = self.separator == " " or bool(re.search(pad, lines[index]))
        reader = csv.reader(
            feed(), delimiter=self.separator, skipinitialspace=padded, strict=strict
        )
        try:
            cells = next(reader)
        except csv.Error:
            if strict:
                raise
            return [], 0
        return [cell for cell in cells if cell or not self.merges_tabs], reader.line_num


def fitted(row: Row, width: int) -> list[str]:
    if any(cell.strip() for cell in row.cells[width:]):
        raise FormatError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {width};"
            " check that line, or --separator"
        )
    return row.cells[:width] + [""] * (width - len(row.cells))


def usual_width(rows: list[Row]) -> int:
    """Return the commonest number of cells among rows with numbers; the later row breaks ties."""
    widths = Counter(len(row.cells) for row in reversed(rows) if any(map(is_number, row.cells)))
    return widths.most_common(1)[0][0] if widths else 0


def find_dialect(lines: list[str], separator: str | None, quotes: bool | None) -> Dialect:
    dialect = Dialect(separator or _find_separator(lines), quotes)
    if dialect.separator == "\t":  # runs of tabs that only align the columns
        single = _Reading(lines, dialect)
        merged = _Reading(lines, replace(dialect, merges_tabs=True))
        if single.agreeing < merged.agreeing == merged.with_numbers:
            return merged.dialect
    return dialect


def _find_separator(lines: list[str]) -> str:
    spaced = _Reading(lines, Dialect(" "))
    # Where these occur between numbers they are separators. A comma may be part of a number.
    for separator in ";\t|":
        reading = _Reading(lines, Dialect(separator))
        if reading.width > 1 and 2 * reading.splitting > reading.with_numbers:
            mixed_blanks = separator == "\t" and spaced.all_numbers and reading.has_text
            return " " if mixed_blanks else separator
    commas = _Reading(lines, Dialect(","))
    if lines and not (commas.with_numbers or spaced.with_numbers):  # a header above no numbers
        separator = max(",;\t|", key=lines[0].count)
        return separator if separator in lines[0] else " "
    # A header that only commas split shows that the spaces lie within cells.
    widths = {len(row.cells) for row in commas.rows}
    has_names = (
        len(widths) == 1 and 1 not in widths and not any(map(is_number, commas.rows[0].cells))
    )
    is_within = has_names and 2 * len(spaced.rows[0].cells) < spaced.width
    if spaced.width > 1 and spaced.digits > commas.digits and not is_within:
        return " "
    if commas.width == 2 and commas.all_numbers and spaced.width == 1 and spaced.all_numbers:
        _reject_one_column_of_decimals(commas.rows)
    return ","


class _Reading:
    """How well the first lines read in one dialect."""

    def __init__(self, lines: list[str], dialect: Dialect) -> None:
        self.dialect = dialect
        try:
            self.rows = list(dialect.rows(lines, 1))
        except FormatError:
            self.rows = list(replace(dialect, quotes=False).rows(lines, 1))
        self.width = usual_width(self.rows)
        numeric = [row.cells for row in self.rows if any(map(is_number, row.cells))]
        usual = [cells for cells in numeric if len(cells) == self.width]
        self.agreeing, self.with_numbers = len(usual), len(numeric)
        # Tabs that align columns give every row another width.
        is_tab = dialect.separator == "\t"
        self.splitting = sum(len(cells) > 1 for cells in numeric) if is_tab else len(usual)
        cells = [cell for row in usual for cell in row]
        numbers = list(filter(is_number, cells))
        self.digits = sum(map(str.isdigit, "".join(numbers)))
        self.all_numbers = bool(cells) and len(numbers) == len(cells)
        self.has_text = len(numbers) + sum(map(is_missing, cells)) < len(cells)


def _reject_one_column_of_decimals(rows: list[Row]) -> None:
    """Two columns of integers are the likelier reading of 1,5, unless something speaks against."""
    pairs = [row for row in rows if len(row.cells) == 2]
    has_header = not any(map(is_number, pairs[0].cells))
    padded = any(re.match(r"0\d", row.cells[1]) for row in pairs)
    has_shape_line = rows[0].cells[0].split()[1:] == ["2"]
    if not has_header and (padded or len(pairs) < len(rows) - has_shape_line):
        raise FormatError(
            f"line {pairs[0].line}, {','.join(pairs[0].cells)!r}, could be one number or two;"
            " pass --separator , for two, or --separator ';' --decimal , for one"
        )
