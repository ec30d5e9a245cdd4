"""Chooses a table's columns, and turns their cells into points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from .header import is_numeric
from .numbers import UNITS, decimal_mark, is_missing, is_number, parse
from .source import FormatError
from .table import Table

# What pandas writes for its index, and what pandas and R rename that to when they read it back.
INDEX_NAMES = re.compile(r"|Unnamed: 0|\.\.\.1")
COUNTER_NAMES = re.compile(r"X|(?i:index|idx|id|row|row[ _.]?(id|number|names?)|rn|no\.?|nr\.?|#)")
# Fewer rows can count 1, 2, 3 by chance.
MIN_UNNAMED_COUNTER = 10
TOTAL_LABELS = {"total", "totals", "sum", "grand total"}


@dataclass(frozen=True)
class Selection:
    points: Floats
    weights: Floats | None
    names: list[str]
    kept: NDArray[np.bool_]  # for each of the table's rows


def select(
    table: Table,
    columns: Sequence[str | int] | None,
    weight_column: str | int | None,
    drop_missing: bool,
    notes: list[str],
) -> Selection:
    try:
        cells = _Cells(table)
        weighted = [] if weight_column is None else [_find(table, weight_column)]
        if columns is None:
            chosen = _default_columns(table, cells, weighted, notes)
        else:
            chosen = _named_columns(table, columns)
        values = cells.numbers(chosen + weighted)
        kept = np.asarray(np.isfinite(values).all(axis=1))
        if not kept.all():
            if not drop_missing or not kept.any():
                raise FormatError(cells.describe_first_bad(values, chosen + weighted, any(kept)))
            notes.append(
                f"dropped {len(kept) - kept.sum()} of {len(kept)} rows with a missing value"
            )
            values = values[kept]
    except FormatError as error:
        raise ValueError(f"{table.source}: {error}") from None
    points = np.ascontiguousarray(values[:, : len(chosen)])
    return Selection(
        points, values[:, -1] if weighted else None, list(map(table.name, chosen)), kept
    )


class _Cells:
    """A table by column. Text is split only if NumPy could not read the table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.lines: list[int] = []
        self.columns: list[list[str]] = [[] for _ in range(table.width)]
        if table.values is None:
            for row in table.rows():
                self.lines.append(row.line)
                for column, cell in zip(self.columns, row.cells, strict=True):
                    column.append(cell)
        self.plain, self.is_numeric = cache(self._plain), cache(self._is_numeric)

    def _plain(self, column: int) -> Floats | None:
        """Return a column's values if Python can read every cell, and none hides a surprise."""
        if self.table.values is not None:
            return self.table.values[:, column]
        joined = "".join(self.columns[column])
        try:
            values = np.array(list(map(float, self.columns[column])))
        except ValueError:
            return None
        return values if "_" not in joined and np.isfinite(values).any() else None

    def _is_numeric(self, column: int) -> bool:
        if not self.table.is_text:
            return True
        return self.plain(column) is not None or is_numeric(self.columns[column])

    def numbers(self, columns: list[int]) -> Floats:
        table = self.table
        if table.values is not None:
            return table.values if columns == list(range(table.width)) else table.values[:, columns]
        # Across the columns, so that the first rows of each have a say.
        by_row = chain.from_iterable(zip(*(self.columns[c] for c in columns), strict=True))
        table.decimal = decimal = table.decimal or decimal_mark(by_row, table.separator)
        values = np.empty((len(self.lines), len(columns)))
        for place, column in enumerate(columns):
            if decimal == "." and (plain := self.plain(column)) is not None:
                values[:, place] = plain
            else:
                self.check_units(column)
                values[:, place] = [parse(cell, decimal) for cell in self.columns[column]]
        return values

    def check_units(self, column: int) -> None:
        cells = self.columns[column]
        joined = "".join(cells)
        for unit in (unit for unit in UNITS if unit in joined):
            numbers = [row for row, cell in enumerate(cells) if is_number(cell)]
            for row in numbers:
                if (unit in cells[row]) != (unit in cells[numbers[0]]):
                    raise FormatError(
                        f"{self.place(row, column)} is {cells[row]!r}, but the column begins with"
                        f" {cells[numbers[0]]!r}; give all its numbers the same unit"
                    )

    def place(self, row: int, column: int) -> str:
        unit = "line" if self.table.is_text else "row"
        name = self.table.names and self.table.names[column]
        return f"{unit} {self.lines[row]}, column {column + 1}" + (f" ({name})" if name else "")

    def describe_first_bad(self, values: Floats, columns: list[int], some_good: bool) -> str:
        row, place = divmod(int(np.argmin(np.isfinite(values))), len(columns))
        cell = self.columns[columns[place]][row].strip()
        what = f"is {cell!r:.60}, not a finite number" if cell else "is empty"
        fix = (
            "--drop-missing skips such rows" if some_good else "no row is complete; check --columns"
        )
        if is_number(cell) and ("." in cell or "," in cell):
            fix = f"the decimal mark is {self.table.decimal!r} (--decimal); {fix}"
        elif row == 0 and self.table.names is None and not is_missing(cell):
            fix = f"pass --header if this line names the columns; {fix}"
        return f"{self.place(row, columns[place])} {what}; {fix}"


def _find(table: Table, column: str | int) -> int:
    if isinstance(column, Integral) and not isinstance(column, bool):
        if not 0 <= int(column) < table.width:
            raise FormatError(f"a chosen column lies outside its {table.width} columns")
        return int(column)
    names = list(map(table.name, range(table.width)))
    if names.count(str(column)) != 1:
        problem = "more than one column" if column in names else "no column"
        raise FormatError(f"it has {problem} named {column!r}; its columns are {listing(names)}")
    return names.index(str(column))


def _named_columns(table: Table, columns: Sequence[str | int]) -> list[int]:
    chosen = [
        _find(table, column) for column in ([columns] if isinstance(columns, str) else columns)
    ]
    if not chosen or len(set(chosen)) < len(chosen):
        raise FormatError("choose at least one column, and each only once")
    return chosen


def _default_columns(table: Table, cells: _Cells, taken: list[int], notes: list[str]) -> list[int]:
    if table.has_node_numbers:
        return [column for column in range(1, table.width) if column not in taken]
    free = [column for column in range(table.width) if column not in taken]
    chosen = [column for column in free if cells.is_numeric(column)]
    if not chosen:
        raise FormatError("it has no column of numbers to cluster")
    others = [column for column in free if not cells.is_numeric(column)]
    text = [c for c in others if any(map(str.strip, cells.columns[c]))]
    # Unnamed and at the end, an empty column is only a trailing separator.
    empty = [
        c for c in others if c not in text and (c < chosen[-1] or (table.names and table.names[c]))
    ]
    for kind, columns in (("text", text), ("empty", empty)):
        if columns:
            notes.append(f"left out as {kind}: {listing(list(map(table.name, columns)))}")
    if text and cells.columns[text[0]][-1].strip().lower() in TOTAL_LABELS:
        raise FormatError(
            f"line {cells.lines[-1]} looks like a row of totals; remove it, or name the columns"
            " with --columns to keep it"
        )
    if chosen[0] == 0 and len(chosen) > 1 and _holds_row_numbers(table, cells.plain(0), notes):
        notes.append(f"left out as row numbers: {table.name(0)}; --columns can bring it back")
        del chosen[0]
    return chosen


def _holds_row_numbers(table: Table, values: Floats | None, notes: list[str]) -> bool:
    if values is None or not np.all(values == np.floor(values)):
        return False
    if table.names and INDEX_NAMES.fullmatch(table.names[0]):
        return True  # also when the rows were filtered or sorted before they were saved
    if values[0] not in (0, 1) or np.any(np.diff(values) != 1):
        return False
    if table.names is None:
        return table.is_text and len(values) >= MIN_UNNAMED_COUNTER
    if COUNTER_NAMES.fullmatch(table.names[0]) and table.names[:2] != ["X", "Y"]:
        return True
    if len(values) >= MIN_UNNAMED_COUNTER:
        notes.append(f"{table.name(0)} counts the rows, but was used; --columns can leave it out")
    return False


def listing(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(" ".join(name.split()) for name in names[:most]) + more
