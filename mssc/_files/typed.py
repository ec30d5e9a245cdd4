"""Reads the formats whose columns have types: NumPy's, SciPy's, LIBSVM and Parquet."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa

from .._data.arrays import as_table
from .._data.matrices import as_sparse
from .._types import index_range
from .arrow import Array, from_numpy, is_numeric_type, strings
from .dialect import MORE
from .source import FormatError, Text, blaming_the_file, check_unpacked_size, require
from .table import NumberStyle, Table, listing

CELLS_PER_BLOCK, MIN_BLOCK_ROWS = 2**20, 256
MAX_SPARSE_COLUMNS = 2**25
LIBSVM_LINE = re.compile(r"([-+.,\deE]+)?(\s+qid:\d+)?(?:(?:^|\s+)\d+:[-+.\deE]+)*+\s*(#.*)?")


class TypedBlock:
    def __init__(self, arrays: list[Array], first_row: int) -> None:
        self.arrays, self.first_row = arrays, first_row

    def columns(self, wanted: list[int], plain: NumberStyle | None = None) -> list[Array]:
        return [self.arrays[column] for column in wanted]

    def place(self, row: int) -> str:
        return f"row {self.first_row + row + 1}"


def read_npy(file: IO[bytes], in_parts: bool = False) -> Table:
    """With `in_parts`, rows stay in the file until their block is read, if they lie in C order."""
    with blaming_the_file("it is no .npy table of numbers"):
        matrix = (in_parts and _StoredRows.of(file)) or as_table(
            np.load(file, allow_pickle=False), "its array"
        )
    if matrix.dtype.kind not in "biuf":
        raise FormatError(f"its array holds {matrix.dtype}, not real numbers")
    kind = {"b": np.uint8, "i": np.int64, "u": np.uint64, "f": np.float64}[matrix.dtype.kind]

    def blocks() -> Iterator[TypedBlock]:
        step = max(CELLS_PER_BLOCK // matrix.shape[1], MIN_BLOCK_ROWS)
        for start in range(0, matrix.shape[0], step):
            columns = np.ascontiguousarray(matrix[start : start + step].T, kind)
            yield TypedBlock(list(map(from_numpy, columns)), start)

    whole = None if isinstance(matrix, _StoredRows) else matrix
    return Table(matrix.shape[1], blocks, is_text=False, is_ascii=lambda: True, matrix=whole)


@dataclass
class _StoredRows:
    file: IO[bytes]
    start: int
    shape: tuple[int, ...]
    dtype: Any

    @classmethod
    def of(cls, file: IO[bytes]) -> "_StoredRows | None":
        if np.lib.format.read_magic(file) == (1, 0):
            shape, is_by_column, dtype = np.lib.format.read_array_header_1_0(file)
            if len(shape) == 2 and all(shape) and not is_by_column:
                return cls(file, file.tell(), shape, dtype)
        file.seek(0)
        return None

    def __getitem__(self, rows: slice) -> Any:
        count, size = (
            min(rows.stop, self.shape[0]) - rows.start,
            self.shape[1] * self.dtype.itemsize,
        )
        self.file.seek(self.start + rows.start * size)
        with blaming_the_file("its array is cut short"):
            return np.frombuffer(self.file.read(count * size), self.dtype).reshape(
                count, self.shape[1]
            )


def read_npz(file: IO[bytes], member: str | None) -> Table:
    with blaming_the_file("it is no .npz matrix"), zipfile.ZipFile(file) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        if not {"format", "shape", "data"} <= set(names):
            if member not in names and (member is not None or len(names) != 1):
                raise FormatError(f"choose one of its arrays with --member: {listing(names)}")
            with archive.open(f"{member or names[0]}.npy") as array:
                return read_npy(array)
        file.seek(0)
        matrix = require("scipy.sparse", "a sparse .npz file").load_npz(file)
    return _sparse_table(matrix)


def is_libsvm(lines: list[str]) -> bool:
    """A number and a time of day, such as `5 12:30`, is no such row."""
    rows = [line.strip() for line in lines if line.strip() and line != MORE]
    pairs = re.findall(r"\d+:\S+", " ".join(row for row in rows[:50] if not row.startswith("#")))
    return all(map(LIBSVM_LINE.fullmatch, rows)) and not all(
        re.fullmatch(r"[012]?\d:[0-5]\d", pair) for pair in pairs
    )


def read_libsvm(text: Text, skipped: int, notes: list[str]) -> Table:
    load = require("sklearn.datasets", "a LIBSVM file").load_svmlight_file
    content = io.BytesIO()
    content.writelines(text.chunks(skipped))
    content.seek(0)
    with blaming_the_file("it is no readable LIBSVM file"):
        matrix, labels = load(content, multilabel=True)
    notes += ["left out as class labels: the first number of each row"] * any(labels)
    table = _sparse_table(matrix)
    cells = strings([",".join(repr(x).removesuffix(".0") for x in row) for row in labels])
    table.stand_in = Table(
        1, lambda: iter([TypedBlock([cells], 0)]), ["label"], is_ascii=lambda: True
    )
    return table


def _sparse_table(matrix: Any) -> Table:
    """Its rows are too wide to write again, so their numbers stand in for them."""
    if max(matrix.shape) > MAX_SPARSE_COLUMNS + matrix.nnz:
        raise FormatError(f"its matrix, of the shape {matrix.shape}, is too large and too empty")
    with blaming_the_file("it is no sparse matrix of numbers"):
        matrix = as_sparse(matrix, "the matrix")
    numbers = TypedBlock([from_numpy(index_range(1, matrix.shape[0] + 1))], 0)
    stand_in = Table(1, lambda: iter([numbers]), ["row"], is_ascii=lambda: True)
    return Table(matrix.shape[1], stand_in.blocks, is_text=False, matrix=matrix, stand_in=stand_in)


def read_parquet(file: IO[bytes]) -> Table:
    """A column of equally long lists of numbers counts as that many columns."""
    parquet = require("pyarrow.parquet", "a Parquet file")
    with blaming_the_file("it is no readable Parquet file"):
        reader = parquet.ParquetFile(file)
        groups = [reader.metadata.row_group(i) for i in range(reader.num_row_groups)]
        values = sum(g.column(c).num_values for g in groups for c in range(g.num_columns))
        check_unpacked_size(max(sum(group.total_byte_size for group in groups), 4 * values))
        first = next(reader.iter_batches(1), None)
        if first is None:
            raise FormatError("it holds no rows")
        lengths = [len(array[0]) if _is_vector(array) else 0 for array in first.columns]
        index = (reader.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    names: list[str] = []
    left_out = {}
    for name, array, length in zip(first.schema.names, first.columns, lengths, strict=True):
        if name in index or not (length or is_numeric_type(array.type)):
            reason = "true or false" if pa.types.is_boolean(array.type) else "text"
            left_out[len(names)] = "the index" if name in index else reason
        names += [f"{name}[{i}]" for i in range(length)] or [name]

    def blocks() -> Iterator[TypedBlock]:
        start, step = 0, max(CELLS_PER_BLOCK // len(names), MIN_BLOCK_ROWS)
        with blaming_the_file("it is no readable Parquet file"):
            for batch in reader.iter_batches(step, use_threads=False):
                batch.validate(full=True)
                columns = zip(batch.schema.names, batch.columns, lengths, strict=True)
                yield TypedBlock([each for column in columns for each in _spread(*column)], start)
                start += len(batch)

    return Table(len(names), blocks, names, is_text=False, left_out=left_out)


def _is_vector(array: Array) -> bool:
    is_list = isinstance(array.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
    return is_list and is_numeric_type(array.type.value_type) and array[0].is_valid


def _spread(name: str, array: Array, length: int) -> list[Array]:
    if not length:
        return [array]
    try:
        values = array.cast(pa.list_(array.type.value_type, length)).flatten()
    except pa.ArrowInvalid:
        values = []
    if len(values) != length * len(array):
        raise FormatError(f"the lists in its column {name!r} do not all have {length} numbers")
    return [values.take(from_numpy(index_range(i, len(values), length))) for i in range(length)]
