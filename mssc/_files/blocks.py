"""Cuts a text into blocks of whole rows, and has Arrow parse them.

Arrow gets a block as it is only where it must agree with `Dialect`. In any other block, the odd
lines are first read by `Dialect` and written again as regular ones.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .arrow import Array
from .dialect import MORE, Dialect, Row, UnfinishedError, fitted
from .numbers import SPACES
from .table import NumberStyle

NEWLINE, QUOTE, SPACE = b'\n" '
UNIT_SEPARATOR = "\x1f"
NO_MARK = "\r"  # as a decimal mark; no block holds it
CELLS_PER_BLOCK = 2**18


class TextBlock:
    def __init__(self, text: bytes, dialect: Dialect, first_line: int) -> None:
        self.text, self.dialect, self.first_line = text, dialect, first_line
        self.regular = text  # what Arrow gets
        self.separator = dialect.separator if dialect.separator.isascii() else UNIT_SEPARATOR
        self.lines: Sequence[int] | None = None

    def place(self, row: int) -> str:
        if self.lines is None:
            rows = self.dialect.rows(self.text.decode().split("\n"), self.first_line)
            self.lines = [row.line for row in rows]
        return f"line {self.lines[row]}"

    def columns(self, wanted: list[int], plain: NumberStyle | None = None) -> list[Array]:
        for style in (plain, None) if plain and plain.columns else (None,):
            with suppress(pa.ArrowInvalid):
                return self._parse(wanted, style)
        self.rewrite(goes_on=False)
        return self._parse(wanted, None)

    def _parse(self, wanted: list[int], plain: NumberStyle | None) -> list[Array]:
        numbers: Collection[int] = plain.columns if plain else ()
        table = pyarrow.csv.read_csv(
            pa.BufferReader(self.regular + b"\n" * (not self.regular)),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(self.regular) + 2,
                column_names=list(map(str, range(self.dialect.width))),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.separator,
                quote_char=self.dialect.quotes is not False and '"',
                newlines_in_values=True,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                include_columns=list(map(str, wanted)),
                column_types={
                    str(c): pa.float64() if c in numbers else pa.string() for c in wanted
                },
                null_values=sorted(plain.missing) if plain else [],
                decimal_point=(plain and plain.decimal) or NO_MARK,
            ),
        )
        return [each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in table]

    def rewrite(self, goes_on: bool) -> bytes:
        """Make the text regular. Cut off and return a last row that runs on past it."""
        lines, dialect, index, kept = self.text.decode().split("\n"), self.dialect, 0, []
        lines[-1] = MORE if goes_on else ""
        separator, blanks = dialect.separator, SPACES + dialect.separator
        is_simple = separator == self.separator != " " and not dialect.merges_tabs
        count = dialect.width - 1 if is_simple else -1
        with suppress(UnfinishedError):
            while index < len(lines) - 1:
                line = lines[index]
                if (
                    line.count(separator) == count
                    and '"' not in line
                    and line.strip(blanks)[:1] not in "#"
                ):
                    kept.append(line)
                    index += 1
                else:
                    cells, index = dialect.read_row(lines, index, self.first_line)
                    kept.append(self.joined(cells))
        rest = "\n".join([*lines[index:-1], ""]).encode()
        self.text, self.regular = (
            self.text[: len(self.text) - len(rest)],
            "\n".join(kept).encode() + b"\n",
        )
        return rest

    def joined(self, cells: list[str]) -> str:
        line = self.separator.join(cells)
        is_bare = line.count(self.separator) < len(cells) and '"' not in line and "\n" not in line
        if is_bare or not cells or self.dialect.quotes is False:
            return line
        return self.separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def text_blocks(chunks: Iterable[bytes], dialect: Dialect, first_line: int) -> Iterator[TextBlock]:
    rest = b""
    for chunk in chain(chunks, [b""]):
        block = TextBlock(rest + chunk, dialect, first_line)
        if not block.text:
            return
        if dialect.separator == " " and (dialect.quotes is False or b'"' not in block.text):
            block.regular = _single_spaced(block.text)
        end = _regular_end(block.regular, dialect) if block.separator == dialect.separator else 0
        if end == len(block.regular):
            rest = b""
        elif end and chunk:
            rest, block.text, block.regular = block.text[end:], block.text[:end], block.text[:end]
        else:
            rest = block.rewrite(goes_on=bool(chunk))
        first_line += block.text.count(b"\n")
        yield block


def row_blocks(rows: Iterable[Row], width: int) -> Iterator[TextBlock]:
    """Pass rows that are split already to the same parser."""
    rows = iter(rows)
    while some := list(islice(rows, 1 + CELLS_PER_BLOCK // width)):
        block = TextBlock(b"", Dialect(",", quotes=True, width=width), 0)
        block.text = block.regular = "".join(
            block.joined(fitted(row, width)).replace("\r", "\n") + "\n" for row in some
        ).encode(errors="replace")
        block.lines = [row.line for row in some]
        yield block


def _single_spaced(text: bytes) -> bytes:
    codes = np.frombuffer(text.replace(b"\t", b" "), np.uint8)
    for shift in (-1, 1):  # drop a space before a space or a line's end, and then after one
        codes = codes[(codes != SPACE) | ~np.roll((codes == SPACE) | (codes == NEWLINE), shift)]
    return codes.tobytes()


def _regular_end(text: bytes, dialect: Dialect) -> int:
    """Return where the last whole row ends, or 0 if Arrow might read the text in another way.

    Arrow itself refuses a row with too many cells or too few.
    """
    separator, has_quotes = dialect.separator.encode(), b'"' in text and dialect.quotes is not False
    blank = rb'[ \t"\xc2\xa0\xe2\x80\xaf\x89%s]+\n' % re.escape(separator)
    comment = rb"|[ \t]*#" * dialect.has_comments
    if re.search(rb"\n(?:%s%s)" % (blank, comment), b"\n" + text):
        return 0
    if dialect.merges_tabs and (b"\t\t" in text or b"\t\n" in text or b"\n\t" in b"\n" + text):
        return 0
    if has_quotes and separator == b" " and _single_spaced(text) != text:
        return 0
    if not has_quotes:
        return len(text)
    codes = np.frombuffer(text, np.uint8)
    quotes, edges = np.flatnonzero(codes == QUOTE), [ord(separator), NEWLINE]
    if not np.isin(codes[quotes - 1], [*edges, SPACE]).any():  # inch marks
        return len(text)
    if not np.isin(np.r_[codes[quotes[::2] - 1], codes[quotes[1::2] + 1]], [*edges, QUOTE]).all():
        return 0
    ends = 1 + np.flatnonzero(codes == NEWLINE)
    is_inside = np.searchsorted(quotes, ends) % 2 == 1
    for start, stop in zip(
        ends[:-1][is_inside[:-1]].tolist(), ends[1:][is_inside[:-1]].tolist(), strict=True
    ):
        line = text[start : stop - 1]
        if line.count(separator) >= dialect.width - 1 and dialect.is_row(
            dialect.split(line.decode())
        ):
            return 0
    return int(ends[~is_inside].max(initial=0))
