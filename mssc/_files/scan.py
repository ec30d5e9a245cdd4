"""One pass over a table's blocks, which finds the value and the kind of every wanted cell."""

import math
import mmap
import sys
from collections.abc import Collection, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._core.threads.runtime import Runtime
from .._input.arrow_types import is_numeric_type
from .._table.numbers import parse
from .._types import Floats
from .arrow import as_text, to_numpy
from .cells import ABSENT, BLANK, FALSE, KINDS, NUMBER, TRUE, Cells
from .decimal_mark import DecimalVote
from .source import FormatError
from .table import Block, NumberStyle, Table

# A column is text for good once it has CONVINCING_WORDS, and under a tenth as many numbers.
CONVINCING_WORDS = 500
MAX_BLOCKS_AT_ONCE = 5
FLOAT = pa.float64()


def _releasable(rows: int, columns: int) -> Floats:
    """Return zeros whose memory goes back to the system when freed, as malloc's may not."""
    size = 8 * rows * columns or 1
    if sys.platform == "linux":  # which can map all the pages at once, and faster
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_POPULATE)
    else:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    return np.ndarray((rows, columns), np.float64, pages)


class Part:
    """A block's cells, with a row of kinds and of values for each column that was read."""

    def __init__(
        self, block: Block, columns: list[int], style: NumberStyle, marks: Collection[str]
    ):
        arrays = block.columns(columns, style)
        self.columns, self.n, self.decimal = columns, len(arrays[0]), style.decimal or "."
        self.rows = {column: row for row, column in enumerate(columns)}
        types = [array.type for array in arrays]
        is_numeric = {kind: is_numeric_type(kind) for kind in set(types)}
        self.text = [row for row, kind in enumerate(types) if not is_numeric[kind]]
        self.values = _releasable(len(columns), self.n)
        self.cells: Cells | None = None
        for row, (array, kind) in enumerate(zip(arrays, types, strict=True)):
            if is_numeric[kind]:
                # Arrow rounds a decimal correctly only by way of its text.
                array = array.cast(pa.string()) if pa.types.is_decimal(kind) else array
                self.values[row] = to_numpy(
                    array if kind == FLOAT else array.cast(FLOAT, safe=False)
                )
        self.kinds = np.isfinite(self.values).view(np.uint8) + np.uint8(ABSENT)  # or NUMBER
        if self.text and self.n:
            self.cells = Cells([as_text(arrays[row]) for row in self.text], frozenset(marks))
            self.kinds[self.text] = self.cells.kinds()
            self.values[self.text] = self.cells.values(self.decimal)
        if numbers := [value for mark in marks if not math.isnan(value := parse(mark, "."))]:
            with np.errstate(over="ignore"):  # a float32 column holds them rounded
                marked = np.isin(self.values, [*numbers, *np.array(numbers, np.float32)])
            self.kinds[marked], self.values[marked] = ABSENT, np.nan
        self.counts = np.zeros((len(columns), KINDS), np.intp)
        self.counts[:, NUMBER] = self.n
        for row in np.flatnonzero((self.kinds != NUMBER).any(axis=1)).tolist():
            self.counts[row] = np.bincount(self.kinds[row], minlength=KINDS)
        self.low = np.fmin.reduce(self.values, axis=1, initial=np.inf)
        self.high = np.fmax.reduce(self.values, axis=1, initial=-np.inf)
        self.is_complete = np.asarray(np.isfinite(self.values).all(axis=1))

    def select(self, columns: list[int]) -> Floats:
        return (
            self.values if columns == self.columns else self.values[[self.rows[c] for c in columns]]
        )


class Scan:
    """Its arrays have an entry for each of the table's columns."""

    def __init__(
        self,
        table: Table,
        wanted: list[int],
        needed: list[int],
        marks: Collection[str],
        runtime: Runtime,
    ) -> None:
        """Wanted columns that are not needed are passed over once they have proved to be text."""
        self.table, self.marks, self.wanted, self.needed = table, marks, wanted, needed
        while not self._read(runtime):
            pass
        if table.announced and table.announced[0] != self.n:
            raise FormatError(table.announced[1].format(self.n))
        if not self.n:
            raise FormatError("it holds no rows of numbers")
        for column in needed:
            if not self.counts[column, NUMBER:].any():
                self._take_truths_for_numbers(column)

    def _read(self, runtime: Runtime) -> bool:
        """Return False if a decimal comma has shown, and cells were read with a point."""
        width, vote = self.table.width, DecimalVote(self.table)
        self.parts: list[Part] = []
        self.last_blocks: list[Block] = []
        self.counts, self.n = np.zeros((width, KINDS), np.intp), 0
        self.is_padded, self.is_odd = np.zeros((2, width), bool)
        self.low, self.high = np.full(width, np.inf), np.full(width, -np.inf)
        self.seen_marks = {"", *self.marks}

        def tasks() -> Iterator[partial[Part]]:
            for block in self.table.blocks():
                numbers, words = self.numbers_and_words()
                is_read = (words < CONVINCING_WORDS) | (words < 10 * numbers)
                is_read[self.needed] = True
                is_plain = ~self.is_odd & (numbers > 0)
                is_plain[vote.unsettled()] = False
                plain = frozenset(np.flatnonzero(is_plain).tolist())
                style = NumberStyle(plain, self.table.decimal, frozenset(self.seen_marks))
                columns = [c for c in self.wanted if is_read[c]] or self.wanted[:1]
                self.last_blocks = [*self.last_blocks[-1:], block]
                yield partial(Part, block, columns, style, self.marks)

        waiting = tasks()
        # The first block tells how to read the others.
        first = (task() for task in islice(waiting, 1))
        with closing(
            runtime.in_order(waiting, min(1 + runtime.n_threads, MAX_BLOCKS_AT_ONCE))
        ) as rest:
            for part in chain(first, rest):
                self._add(part, vote)
                if part.decimal != (self.table.decimal or "."):
                    return False
        vote.finish()
        return all(part.decimal == (self.table.decimal or ".") for part in self.parts)

    def _add(self, part: Part, vote: DecimalVote) -> None:
        columns, cells, part.cells = part.columns, part.cells, None
        self.parts.append(part)
        self.n += part.n
        self.counts[columns] += part.counts
        if cells:
            text, facts = np.array(columns)[part.text], cells.facts
            vote.count(cells, text.tolist())
            other_mark = facts.has_point if self.table.decimal == "," else facts.has_comma
            self.is_odd[text] |= cells.count(~facts.is_plain | other_mark) > 0
            self.is_padded[text] |= cells.count(facts.is_padded) > 0
            is_mark = facts.is_plain & np.isin(facts.kind, [BLANK, ABSENT])
            self.seen_marks.update(cells.shapes[i] for i in np.flatnonzero(is_mark))
        self.low[columns] = np.minimum(self.low[columns], part.low)
        self.high[columns] = np.maximum(self.high[columns], part.high)

    def _take_truths_for_numbers(self, column: int) -> None:
        self.low[column], self.high[column] = 0.0, 1.0
        for part in self.parts:
            values, kinds = part.values[part.rows[column]], part.kinds[part.rows[column]]
            values[kinds == TRUE], values[kinds == FALSE] = 1.0, 0.0

    def numbers_and_words(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        return self.counts[:, NUMBER:].sum(axis=1), self.counts[:, : FALSE + 1].sum(axis=1)

    def values(self, column: int) -> Floats:
        return np.concatenate([part.values[part.rows[column]] for part in self.parts])

    def kinds(self, column: int) -> NDArray[np.uint8]:
        return np.concatenate([part.kinds[part.rows[column]] for part in self.parts])

    def last_cells(self, columns: list[int]) -> list[list[str]]:
        """Return the last few of each column."""
        for block in reversed(self.last_blocks if columns else []):
            if len((arrays := block.columns(columns))[0]):
                return [
                    [cell.strip() for cell in as_text(array[-5:]).to_pylist()] for array in arrays
                ]
        return []

    def locate(self, row: int, column: int) -> tuple[str, str]:
        """Read one block again, for where a cell stands and for its text."""
        ends = np.cumsum([part.n for part in self.parts])
        index = int(np.searchsorted(ends, row, side="right"))
        block = next(islice(self.table.blocks(), index, None))
        row -= ends[index] - self.parts[index].n
        name = self.table.names and self.table.names[column]
        where = f"{block.place(row)}, column {column + 1}" + (f" ({name})" if name else "")
        return where, as_text(block.columns([column])[0])[row].as_py().strip()
