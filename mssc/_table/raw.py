"""The columns of a table as its owner keeps them: numbers, text, times and lists."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from unicodedata import normalize

import numpy as np

from .._data.matrices import as_dense, is_sparse
from .._input.columns import Finder, are_positions, as_names, counted, is_frame
from .._input.containers import as_table, is_dask, unwrapped
from .._types import Floats, Labels, index_range
from .numbers import PLAIN, SPACES, is_missing, is_number, parse, unit_of

SECONDS_PER_DAY = 86_400
TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True)
class Column:
    """Either numbers, with a row of them for each list, or the place of each cell in `texts`."""

    name: str
    values: Any
    texts: list[str] | None = None
    is_time: bool = False  # the numbers are then days since 1970
    decimal: str | None = None

    def parsed(self, marks: Collection[str]) -> tuple[Floats, list[int]]:
        """Return the number that each text stands for, and the places of those that are none."""
        cells = [text.strip(SPACES) for text in self.texts or ()]
        given = [i for i, cell in enumerate(cells) if not (is_missing(cell) or cell in marks)]
        values, fewest = np.full(len(cells), np.nan), None
        for decimal in self.decimal or ".,":
            found = [_number_in(cells[i], decimal) for i in given]
            words = [i for i, value in zip(given, found, strict=True) if math.isnan(value)]
            if fewest is None or len(words) < len(fewest):
                values[given], fewest = found, words
            if not words:
                break
        return values, fewest or []

    def numbers(self, marks: Collection[str]) -> Floats:
        """Return NaN for a missing value."""
        values: Floats = self.values
        if self.texts is not None:
            by_text, words = self.parsed(marks)
            for i in words:
                by_text[i] = self._day(self.texts[i].strip(SPACES), i)
            values = by_text[self.values]
        placeholders = [parse(mark, ".") for mark in marks]
        with np.errstate(over="ignore"):  # a float32 column holds them rounded
            is_marked = np.isin(values, [*placeholders, *np.array(placeholders, np.float32)])
        return np.where(is_marked | np.isinf(values), np.nan, values)

    def _day(self, text: str, place: int) -> float:
        try:
            if text[4:5] == "-":
                return int(np.datetime64(text, "s").astype(np.int64)) / SECONDS_PER_DAY
        except ValueError:
            pass
        raise ValueError(
            f"the column {self.name!r} must hold numbers, but row"
            f" {np.argmax(self.values == place)} (counted from 0) is {text!r:.60}"
        )

    def levels(self, marks: Collection[str]) -> tuple[Labels, list[str]]:
        """Return each cell's place among the sorted levels. A missing value is the level ""."""
        if self.texts is None:
            distinct, codes = np.unique(self.numbers(marks), return_inverse=True)
            written = list(map(_written, distinct.tolist()))
        else:
            absent = set(map(self._level, marks))
            codes, written = self.values, list(map(self._level, self.texts))
            written = ["" if level in absent else level for level in written]
        levels = sorted(set(written))
        places = {level: place for place, level in enumerate(levels)}
        return np.array([places[level] for level in written], np.intp)[codes], levels

    def _level(self, text: str) -> str:
        """Spell a cell as it is spelt whether a file or a data frame has held it."""
        if is_missing(text := text.strip(SPACES)):
            return ""
        if PLAIN.fullmatch(text) and math.isfinite(value := parse(text, self.decimal or ".")):
            return _written(value)
        return text.lower() if text.lower() in ("true", "false") else normalize("NFC", text)


def _number_in(cell: str, decimal: str) -> float:
    """10% is 0.1, as in a workbook."""
    if not is_number(cell):
        return math.nan
    return parse(cell, decimal) / (100 if unit_of(cell) == "%" else 1)


def _written(value: float) -> str:
    """Six digits are the same in float32."""
    return "" if math.isnan(value) else str(int(value)) if value.is_integer() else f"{value:.6g}"


@dataclass
class RawTable:
    columns: list[Column]
    has_names: bool = True
    index: Any = None  # of pandas
    left_out: dict[str, str] = field(default_factory=dict)  # by its file's format, and as what
    reading: dict[str, Any] | None = None  # what a model keeps of how that file was read

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, names: Sequence[str], owner: str = "the table") -> list[Column]:
        finder = Finder(self.names, names)
        places = [finder.places_of(name) for name in names]
        if absent := [name for name, found in zip(names, places, strict=True) if len(found) != 1]:
            raise ValueError(
                f"{owner} lacks the column{'s' * (len(absent) > 1)} {str(absent)[1:-1]:.200};"
                f" it has {str(self.names)[1:-1]:.300}"
            )
        return [self.columns[place] for [place] in places]

    def in_order_of(self, names: Sequence[str], owner: str) -> "RawTable":
        """Return these columns. Just as many unnamed ones are taken as they stand."""
        is_in_order = not self.has_names and len(self.columns) == len(names)
        columns = self.columns if is_in_order else self.find(names, owner)
        return RawTable([replace(c, name=name) for c, name in zip(columns, names, strict=True)])


def as_raw_table(given: Any, name: str, wanted: Sequence[str] | None = None) -> RawTable:
    """Open a data frame, anything that Arrow takes as a table, or an array."""
    import pyarrow as pa  # which takes long

    if isinstance(given, RawTable):
        return given
    if is_dask(given) or type(given).__name__ in ("LazyFrame", "Dataset", "Scanner"):
        as_table(given, name)  # which says how to bring it into memory
    if hasattr(given, "to_frame") and not is_frame(given):
        given = given.to_frame()
    index, has_names, cells = None, True, list[Any]()
    if isinstance(given, list) and given and isinstance(given[0], Mapping):
        keys = dict.fromkeys(key for record in given for key in record)
        given = {key: [record.get(key) for record in given] for key in keys}
    if hasattr(given, "iloc"):
        frame = counted(given)
        labels, cells = list(frame.columns), [each for _, each in frame.items()]
        index, has_names = frame.index, not are_positions(labels)
    elif isinstance(given, Mapping):
        labels, cells = list(given), list(given.values())
    elif hasattr(given, "__arrow_c_stream__"):
        table = counted(pa.table(given))
        labels, cells = table.column_names, table.columns
    else:
        rows = np.array(given, object) if isinstance(given, list) else given
        rows = as_table(rows, name)
        labels, has_names = [], False
        cells = list((as_dense(rows, name) if is_sparse(rows) else rows).T)
    names = as_names(labels) if has_names else [f"column {c + 1}" for c in range(len(cells))]
    if len(set(map(len, cells))) > 1:
        raise ValueError(f"the columns of {name} differ in length")
    used = set(range(len(names)))
    if wanted and has_names and all(found := list(map(Finder(names, wanted).places_of, wanted))):
        used = {place for places in found for place in places}
    return RawTable([as_column(names[c], cells[c]) for c in sorted(used)], has_names, index)


def as_column(name: str, cells: Any) -> Column:
    import pyarrow as pa

    from .._input.arrow_types import as_plain, is_numeric_type

    dtype = getattr(cells, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf":
        return Column(name, np.ma.filled(np.ma.array(cells, np.float64, copy=True), np.nan))
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        cells = cells.sparse.to_dense() if hasattr(dtype, "fill_value") else cells
        try:
            cells = pa.array(cells, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError):  # the cells are of mixed types
            cells = pa.array(["" if cell is None else str(cell) for cell in cells])
    cells = as_plain(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)
    kind = cells.type
    if is_numeric_type(kind):
        exact = cells.cast(pa.string()) if pa.types.is_decimal(kind) else cells
        return Column(name, np.array(exact.cast(pa.float64(), safe=False)))
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        cells = cells.cast(pa.timestamp("s"), safe=False) if pa.types.is_date(kind) else cells
        ticks = np.array(cells.cast(pa.int64()).cast(pa.float64(), safe=False))
        days = ticks / TICKS_PER_SECOND[cells.type.unit] / SECONDS_PER_DAY
        return Column(name, days, is_time=not pa.types.is_duration(kind))
    is_list = isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
    if is_list and is_numeric_type(kind.value_type):
        lengths = np.array(cells.value_lengths().fill_null(0))
        if len(set(lengths.tolist()) - {0}) == 1:  # as lists of tags do not
            rows = np.full((len(cells), lengths.max()), np.nan)
            rows[lengths > 0] = unwrapped(cells.filter(pa.array(lengths > 0)), name)
            return Column(name, rows)
    return as_texts(name, cells)


def as_texts(name: str, cells: Any, decimal: str | None = None) -> Column:
    """Take an array of Arrow's."""
    import pyarrow as pa

    try:
        encoded = cells.cast(pa.large_string()).fill_null("").dictionary_encode()
    except pa.ArrowException:  # bytes, lists and records
        texts = ["" if cell is None else str(cell) for cell in cells.to_pylist()]
        return Column(name, index_range(len(texts)), texts)
    codes = np.array(encoded.indices, np.intp)
    return Column(name, codes, encoded.dictionary.to_pylist(), decimal=decimal)
