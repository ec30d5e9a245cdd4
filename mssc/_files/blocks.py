"""Cuts a text into blocks of whole rows, and has Arrow parse them.

Arrow gets a block as it is only where it must agree with `Dialect`. In any other block, the odd
lines are first read by `Dialect` and written again as regular ones.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .._table.numbers import SPACES
from .._types import Labels
from .arrow import Array, Mask, from_bytes, to_numpy
from .dialect import MORE, Dialect, Row, UnfinishedError, fitted
from .table import NumberStyle

NEWLINE, QUOTE, SPACE = b'\n" '
UNIT_SEPARATOR = "\x1f"
NO_MARK = "\r"  # as a decimal mark; no block holds it
CELLS_PER_BLOCK = 2**18
# Places in a line, each as a share of its length and a further number of bytes.
PROBES = (0, 1), (1, 0), (0.5, 0), (0.2, 0), (0.8, 0)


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
        with suppress(pa.ArrowInvalid):
            return self._parse(wanted, plain)
        return self._parse(wanted, None)

    def _parse(self, wanted: list[int], plain: NumberStyle | None) -> list[Array]:
        numbers: Collection[int] = plain.columns if plain else ()
        number, text = pa.float64(), pa.string()
        table = pyarrow.csv.read_csv(
            pa.BufferReader(self.regular or b"\n"),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(self.regular) + 2,
                column_names=list(map(str, range(self.dialect.width))),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.separator,
                quote_char=self.dialect.quotes is not False and b'"' in self.regular and '"',
                newlines_in_values=True,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                include_columns=list(map(str, wanted)),
                column_types={str(c): number if c in numbers else text for c in wanted},
                null_values=sorted(plain.missing) if plain else [],
                decimal_point=(plain and plain.decimal) or NO_MARK,
            ),
        )
        return [each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in table]

    def rewrite(self, goes_on: bool) -> bytes:
        """Make the text regular. Cut off and return a last row that runs on past it."""
        layout = _Layout(self.text, self.dialect)
        lacking = (self.dialect.width - 1 - layout.counts()) * (layout.ends - layout.starts > 1)
        is_odd = lacking < 0
        is_odd |= self.separator != self.dialect.separator or self.dialect.merges_blanks
        is_odd[layout.may_be_skipped(has_width=lacking == 0)] = True
        is_odd[np.searchsorted(layout.ends, layout.opening_quotes(), side="right")] = True
        if not is_odd.any():  # some rows only leave out their last, empty cells
            ends = np.repeat(layout.ends - 1, lacking)
            self.regular = np.insert(layout.codes, ends, ord(self.separator)).tobytes()
            return b""
        lines = self.text.decode().split("\n")
        lines[-1], done, rest = MORE if goes_on else "", 0, b""
        for index in np.flatnonzero(is_odd | (lacking > 0)).tolist():
            if index < done:
                continue
            try:
                cells, done = self.dialect.read_row(lines, index, self.first_line)
            except UnfinishedError:
                cut = layout.starts[index]
                self.text, rest = self.text[:cut], self.text[cut:]
                del lines[index:-1]
                break
            lines[index:done] = [self.joined(cells)] + [""] * (done - index - 1)
        self.regular = "\n".join([*lines[:-1], ""]).encode()
        return rest

    def joined(self, cells: list[str]) -> str:
        line = self.separator.join(cells)
        is_bare = line.count(self.separator) < len(cells) and '"' not in line and "\n" not in line
        if (is_bare and line) or not cells or self.dialect.quotes is False:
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
        layout = _Layout(block.regular, dialect)
        end = layout.regular_end() if block.separator == dialect.separator else 0
        if end == len(block.regular):
            rest = b""
        elif end and chunk:
            rest, block.text, block.regular = block.text[end:], block.text[:end], block.text[:end]
        else:
            rest = block.rewrite(goes_on=bool(chunk))
        first_line += len(layout.ends) - rest.count(b"\n")
        yield block


def row_blocks(rows: Iterable[Row], width: int) -> Iterator[TextBlock]:
    """Pass rows that are split already to the same parser."""
    rows = iter(rows)
    while some := list(islice(rows, 1 + CELLS_PER_BLOCK // width)):
        block = TextBlock(b"", Dialect(",", quotes=True, width=width), 0)
        lines = (block.joined([c.replace("\r", "\n") for c in fitted(row, width)]) for row in some)
        block.text = block.regular = "\n".join([*lines, ""]).encode(errors="replace")
        block.lines = [row.line for row in some]
        yield block


def _single_spaced(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ") if b"\t" in text else text
    codes = np.frombuffer(text, np.uint8)
    is_blank = codes <= SPACE
    if not (is_blank[0] or (is_blank[1:] & is_blank[:-1]).any()):
        return text
    for shift in (-1, 1):  # drop a space before a space or a line's end, and then after one
        is_space = codes == SPACE
        if (extra := is_space & np.roll(is_space | (codes == NEWLINE), shift)).any():
            codes = codes[~extra]
    return codes.tobytes()


def _among(characters: str) -> Mask:
    return np.bincount(list(characters.encode()), minlength=256) > 0


class _Layout:
    """Where a text's lines, separators and quotes lie."""

    def __init__(self, text: bytes, dialect: Dialect) -> None:
        self.text, self.dialect, self.codes = text, dialect, np.frombuffer(text, np.uint8)
        self.ends = 1 + np.flatnonzero(self.codes == NEWLINE)
        self.starts = np.append(0, self.ends[:-1])
        has_quotes = dialect.quotes is not False and b'"' in text
        self.quotes = np.flatnonzero(self.codes == QUOTE) if has_quotes else self.ends[:0]

    def counts(self) -> Labels:
        separators = np.flatnonzero(self.codes == self.dialect.separator.encode()[-1])
        return np.diff(np.searchsorted(separators, self.ends), prepend=0)

    def opening_quotes(self) -> Labels:
        """Leave out those within a cell, such as inch marks."""
        return self.quotes[_among(f"{self.dialect.separator}\n ")[self.codes[self.quotes - 1]]]

    def may_be_skipped(self, has_width: Mask | bool = True) -> list[int]:
        """Return the lines that could be comments or empty rows, but for those that are empty."""
        blanks = f'{SPACES}"{self.dialect.separator}'
        is_blank, first = _among(blanks), self.codes.take(self.starts)
        suspects = is_blank.take(first)
        # A few more bytes of each such line clear most of them, at its ends and in its middle.
        for share, step in PROBES:
            starts, lasts = self.starts[places := np.flatnonzero(suspects)], self.ends[places] - 2
            probed = np.minimum(starts + (share * (lasts - starts)).astype(np.intp) + step, lasts)
            suspects[places] = is_blank.take(self.codes.take(probed))
        marks = ["", "#"] if self.dialect.has_comments else [""]
        if self.dialect.has_comments and b"#" in self.text:
            suspects |= _among(f"#{SPACES}")[first]
            if suspects.any() and 0 not in self.dialect.numeric:
                suspects &= ~(self.hold_numbers() & has_width)
        return [
            i for i in np.flatnonzero(suspects).tolist() if self.line(i).lstrip(blanks)[:1] in marks
        ]

    def hold_numbers(self) -> Mask:
        """Mark lines that are no comments, provided that they have the table's width."""
        separator = f"\\x{{{ord(self.dialect.separator):x}}}"
        mark = "." if self.dialect.separator == "," else ".,"
        number = rf"[-+]?\d+(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
        cell = f'(?:{number}|"{number}")' if len(self.quotes) else number
        row = rf'^(?:[^"]|"[^"]*")*{separator} ?{cell}[{separator}\n]'
        if self.dialect.separator == " ":
            row = rf'^[^\s"]+(?: {number})+\n'
        lines = from_bytes(self.text, np.append(0, self.ends))
        return to_numpy(pc.match_substring_regex(lines, row), bool)

    def line(self, index: int) -> str:
        return self.text[self.starts[index] : self.ends[index] - 1].decode()

    def regular_end(self) -> int:
        """Return where the last whole row ends, or 0 if Arrow might read the text in another way.

        Arrow itself refuses a row with too many cells or too few.
        """
        text, dialect, quotes = self.text, self.dialect, self.quotes
        if self.may_be_skipped() or dialect.merges_tabs:
            return 0
        if not len(quotes):
            return len(text)
        if dialect.separator == " " and _single_spaced(text) != text:
            return 0
        is_edge = _among(f'{dialect.separator}\n"')
        outsides = self.codes.take(quotes[::2] - 1), self.codes.take(quotes[1::2] + 1)
        if not all(is_edge.take(outside).all() for outside in outsides):
            return 0 if len(self.opening_quotes()) else len(text)
        ends_inside = np.searchsorted(quotes, self.ends) % 2 == 1
        if ends_inside.any():  # a stray quote would swallow lines that look like rows
            suspects = 1 + np.flatnonzero(
                ends_inside[:-1] & (self.counts()[1:] == dialect.width - 1)
            )
            if any(dialect.is_row(dialect.split(self.line(i))) for i in suspects.tolist()):
                return 0
        return int(self.ends[~ends_inside].max(initial=0))
