"""One pass over a table's blocks, which finds the value and the kind of every wanted cell."""

import math
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._types import Floats, Labels
from .arrow import Array, as_text, is_numeric_type, to_numpy
from .cells import ABSENT, BLANK, FALSE, KINDS, NUMBER, TRUE, Cells
from .numbers import parse
from .source import FormatError
from .table import NumberStyle, Table


class Part(NamedTuple):
    """A block's cells, with a row for each wanted column. Those without a number have no values."""

    kinds: NDArray[np.uint8]
    values: Floats
    places: Labels  # of the columns in `values`, or -1


class LateDecimalCommaError(Exception):
    """Earlier cells were read with a decimal point, and must be read again."""


class Scan:
    def __init__(self, table: Table, wanted: list[int], missing: Collection[str]) -> None:
        self.table, self.wanted = table, wanted
        self.missing_values = [v for mark in missing if not math.isnan(v := parse(mark, "."))]
        self.missing_words = frozenset(missing)
        try:
            self._read()
        except LateDecimalCommaError:
            self._read()
        if table.decimal is None and self.doubtful:
            raise FormatError(
                f"{self.doubtful!r} could have a decimal mark or a thousands mark;"
                " pass --decimal . or --decimal ,"
            )
        if table.announced and table.announced[0] != self.n:
            raise FormatError(table.announced[1].format(self.n))
        if not self.n:
            raise FormatError("it holds no rows of numbers")

    def _read(self) -> None:
        size = len(self.wanted)
        self.parts: list[Part] = []
        self.counts = np.zeros((size, KINDS), np.intp)
        self.is_padded, self.is_odd, self.has_whole = np.zeros((3, size), bool)
        self.unclear: dict[int, str] = {}  # for each column, a cell that has two readings
        self.n, self.last_row = 0, [""] * size
        self.marks = {"", *self.missing_words}
        style = None
        for block in self.table.blocks():
            arrays = block.columns(self.wanted, style)
            self.parts.append(self._convert(arrays))
            self.n += len(arrays[0])
            is_plain = ~self.is_odd & (self.counts[:, NUMBER] > 0)
            if self.table.decimal is None:
                is_plain[list(self.unclear)] = False
            columns = frozenset(np.array(self.wanted)[is_plain].tolist())
            style = NumberStyle(columns, self.table.decimal, frozenset(self.marks))

    def _convert(self, arrays: list[Array]) -> Part:
        values = np.empty((len(arrays), len(arrays[0])))
        kinds = np.full(values.shape, NUMBER, np.uint8)
        text = [place for place, array in enumerate(arrays) if not is_numeric_type(array.type)]
        for place in set(range(len(arrays))).difference(text):
            values[place] = to_numpy(arrays[place].cast(pa.float64(), safe=False))
        values[text] = 0.0
        kinds[~np.isfinite(values)] = ABSENT
        if text and values.size:
            cells = Cells([as_text(arrays[place]) for place in text], self.missing_words)
            self._learn(cells, text)
            kinds[text], values[text] = cells.kinds(), cells.values(self.table.decimal or ".")
        if self.missing_values:
            marked = np.isin(values, self.missing_values)
            kinds[marked], values[marked] = ABSENT, np.nan
        for kind in range(kinds.min(initial=NUMBER), kinds.max(initial=0) + 1):
            self.counts[:, kind] += np.count_nonzero(kinds == kind, axis=1)
        has_numbers = kinds.max(axis=1, initial=0) >= NUMBER
        places = np.where(has_numbers, has_numbers.cumsum() - 1, -1)
        return Part(kinds, values if has_numbers.all() else values[has_numbers], places)

    def _learn(self, cells: Cells, text: list[int]) -> None:
        facts, rows = cells.facts, cells.size[1]
        for column, place in enumerate(text):
            self.last_row[place] = cells.cells[(column + 1) * rows - 1].as_py()
        if self.table.decimal is None:
            self._find_decimal_mark(cells, text)
        other_mark = facts.has_point if self.table.decimal == "," else facts.has_comma
        self.is_odd[text] |= cells.count(~facts.is_plain | other_mark) > 0
        self.is_padded[text] |= cells.count(facts.is_padded) > 0
        is_mark = facts.is_plain & np.isin(facts.kind, [BLANK, ABSENT])
        self.marks.update(cells.shapes[i] for i in np.flatnonzero(is_mark))

    def _find_decimal_mark(self, cells: Cells, text: list[int]) -> None:
        """Decide between 1,234.5 and 1.234,5 from the cells that can be read only one way."""
        facts, is_number = cells.facts, cells.facts.kind >= NUMBER
        votes = cells.count(is_number) >= cells.count(facts.kind <= FALSE)
        points = cells.count(facts.fits_point & ~facts.fits_comma)[votes].sum()
        commas = cells.count(facts.fits_comma & ~facts.fits_point)[votes].sum()
        unclear = facts.fits_point & facts.fits_comma & (facts.has_point | facts.has_comma)
        if self.table.separator == ",":  # between commas, a lone point is a decimal point
            points += cells.count(unclear & facts.has_point)[votes].sum() * (not commas)
        if points or commas:
            self.table.decimal = "," if commas > points else "."
            if self.table.decimal == "," and self.unclear:
                raise LateDecimalCommaError
        self.has_whole[text] |= cells.count(is_number & ~unclear) > 0
        for marked in (unclear, unclear & facts.has_comma):
            is_marked = marked[cells.indices].reshape(cells.size)
            for column in np.flatnonzero(is_marked.any(axis=1) & votes):
                if "," not in self.unclear.get(text[column], ""):
                    index = column * cells.size[1] + is_marked[column].argmax()
                    self.unclear[text[column]] = cells.cells[index].as_py().strip()

    @property
    def doubtful(self) -> str | None:
        """1.234 counts as a fraction, unless it stands beside 980 or between semicolons."""
        for place, cell in self.unclear.items():
            if "," in cell or self.table.separator == ";" or self.has_whole[place]:
                return cell
        return None

    def values_in(self, part: Part, places: list[int]) -> Floats:
        """Return a row of values for each of some columns. One without numbers may hold truths."""
        found = part.places[places]
        if found.min() >= 0:
            return part.values[found]
        values = np.full((len(places), part.kinds.shape[1]), np.nan)
        values[found >= 0] = part.values[found[found >= 0]]
        for row in np.flatnonzero(~self.counts[places, NUMBER:].any(axis=1)):
            kinds = part.kinds[places[row]]
            values[row, kinds == TRUE], values[row, kinds == FALSE] = 1.0, 0.0
        return values

    def column(self, place: int) -> Floats:
        return np.concatenate([self.values_in(part, [place])[0] for part in self.parts])

    def kinds(self, place: int) -> NDArray[np.uint8]:
        return np.concatenate([part.kinds[place] for part in self.parts])

    def locate(self, row: int, place: int) -> tuple[str, str]:
        """Read one block again, for where a cell stands and for its text."""
        ends = np.cumsum([part.kinds.shape[1] for part in self.parts])
        index = int(np.searchsorted(ends, row, side="right"))
        block, column = next(islice(self.table.blocks(), index, None)), self.wanted[place]
        row -= ends[index] - self.parts[index].kinds.shape[1]
        name = self.table.names and self.table.names[column]
        where = f"{block.place(row)}, column {column + 1}" + (f" ({name})" if name else "")
        return where, as_text(block.columns([column])[0])[row].as_py().strip()
