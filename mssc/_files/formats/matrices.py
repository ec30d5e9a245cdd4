"""Reads the formats that hold one matrix, dense or sparse."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._data.matrices import is_sparse
from ..._input import as_clean_rows
from ..._input.columns import listing
from ..._input.containers import as_table
from ..._types import index_range
from ..arrow import from_numpy, strings
from ..dialect import MORE
from ..source import FormatError, blaming_the_file, check_unpacked_size, require
from ..table import CELLS_PER_BLOCK, MIN_BLOCK_ROWS, Content, Table, TypedBlock

MAX_SPARSE_COLUMNS, MAX_VECTOR_LENGTH = 2**25, 2**20
VECTOR_TYPES = {".fvecs": "<f4", ".bvecs": "u1", ".ivecs": "<i4"}
LIBSVM_LINE = re.compile(r"([-+.,\deE]+)?(\s+qid:\d+)?(?:(?:^|\s+)\d+:[-+.\deE]+)*+\s*(#.*)?")


def read_npy(content: Content) -> Table:
    with blaming_the_file("it is no .npy table of numbers"):
        if content.form.in_parts and np.lib.format.read_magic(content.file) == (1, 0):
            shape, is_by_column, kind = np.lib.format.read_array_header_1_0(content.file)
            if len(shape) == 2 and shape[1] and not is_by_column and kind.kind in "biuf":
                return _records(
                    content, content.file.tell(), shape[0], np.dtype([("row", kind, shape[1:])])
                )
        content.file.seek(0)
        return whole_table(as_table(np.load(content.file, allow_pickle=False), "its array"))


def is_named_as_vectors(content: Content) -> bool:
    return content.name.lower()[-6:] in VECTOR_TYPES and bool(record_of_vectors(content))


def record_of_vectors(content: Content) -> Any:
    """Return a row's type, if the file has no signature but starts each row with its length.

    The same bytes can be read as any of the three types, so the name decides where it can.
    """
    d = int.from_bytes(content.head[:4], "little")
    named = VECTOR_TYPES.get(content.name.lower()[-6:])
    kinds = [named] if named else ["<f4", "u1"]
    for kind in kinds if 0 < d < MAX_VECTOR_LENGTH and not content.form.encoding else ():
        record = np.dtype([("length", "<i4"), ("row", kind, (d,))])
        content.file.seek(0)
        data = content.file.read(8 * record.itemsize)
        first = np.frombuffer(data, record, len(data) // record.itemsize)
        if (len(first) > 1 or content.size == record.itemsize) and np.all(first["length"] == d):
            # Whole numbers, read as floats, are next to nothing.
            are_whole = not named and kind == "<f4" and 0 < abs(first["row"]).max() < 1e-30
            return [np.dtype([("length", "<i4"), ("row", "<i4", (d,))]) if are_whole else record]
    return None


def read_vectors(content: Content) -> Table:
    [record] = record_of_vectors(content)
    return _records(content, 0, -(-content.size // record.itemsize), record)


def _records(content: Content, start: int, n: int, record: Any) -> Table:
    """Rows that are needed only in parts stay in the file until then."""
    d = record["row"].shape[0]

    def rows(first: int, count: int) -> Any:
        content.file.seek(start + first * record.itemsize)
        with blaming_the_file("its rows are cut short"):
            found = np.frombuffer(content.file.read(count * record.itemsize), record, count)
        if "length" in record.names and np.any(found["length"] != d):
            raise FormatError(f"its vectors do not all have {d} numbers")
        return found["row"]

    return _dense(n, d, rows) if content.form.in_parts else whole_table(rows(0, n))


def _dense(n: int, d: int, rows: Callable[[int, int], Any], matrix: Any = None) -> Table:
    def blocks() -> Iterator[TypedBlock]:
        for start in range(0, max(n, 1), step := max(CELLS_PER_BLOCK // d, MIN_BLOCK_ROWS)):
            part = rows(start, min(step, n - start)).T
            kind = {"b": np.uint8, "i": np.int64, "u": np.uint64, "f": np.float64}[part.dtype.kind]
            yield TypedBlock(list(map(from_numpy, np.ascontiguousarray(part, kind))), start)

    return Table(d, blocks, is_text=False, is_ascii=lambda: True, matrix=matrix)


def whole_table(matrix: Any, name: str = "row", cells: Any = None) -> Table:
    """Sparse rows are too wide to write again, so their numbers or some cells stand in for them."""
    if matrix.dtype.kind not in "biuf":
        raise FormatError(f"its array holds {matrix.dtype}, not real numbers")
    n, d = matrix.shape[0], matrix.shape[-1]
    if not is_sparse(matrix):
        return _dense(n, d, lambda first, count: matrix[first : first + count], matrix)
    if max(n, d) > MAX_SPARSE_COLUMNS + matrix.nnz:
        raise FormatError(f"its matrix, of the shape {matrix.shape}, is too large and too empty")
    with blaming_the_file("it is no sparse matrix of numbers"):
        matrix = as_clean_rows(matrix, "the matrix")
    block = TypedBlock([from_numpy(index_range(1, n + 1)) if cells is None else cells], 0)
    stand_in = Table(1, lambda: iter([block]), [name], is_ascii=lambda: True)
    return Table(matrix.shape[1], stand_in.blocks, is_text=False, matrix=matrix, stand_in=stand_in)


def read_npz(content: Content) -> Table:
    check_unpacked_size(sum(content.members.values()))
    names, member = [name.removesuffix(".npy") for name in content.members], content.form.member
    with blaming_the_file("it is no .npz matrix"):
        if {"format", "shape", "data"} <= set(names):
            return whole_table(require("scipy.sparse", "a sparse .npz file").load_npz(content.file))
        if member not in names and (member is not None or len(names) != 1):
            raise FormatError(f"choose one of its arrays with --member: {listing(names)}")
        return whole_table(as_table(np.load(content.file)[member or names[0]], "its array"))


def is_word2vec(content: Content) -> bool:
    first = re.match(rb"\d+ \d+\r?\n[^ \n]+ (.{4,16})", content.head, re.DOTALL)
    return bool(first and re.search("[\0-\b\ufffd].", first[1].decode(errors="replace"), re.DOTALL))


def is_libsvm(content: Content) -> bool:
    """Times of day, as in `5 12:30 17:00`, are no such rows, unless most rows begin at 0 or 1."""
    rows = [line.strip() for line in content.lines if line.strip() and line != MORE]
    pairs = [re.findall(r"(?<!\d)\d+:\S+", row) for row in rows[:50] if not row.startswith("#")]
    are_times = all(re.fullmatch(r"[012]?\d:[0-5]\d", pair) for row in pairs for pair in row)
    are_counted = 2 * sum(len(row) > 1 and row[0][:2] in ("0:", "1:") for row in pairs) > len(pairs)
    return (
        content.form.separator is None
        and (are_counted or not are_times)
        and all(map(LIBSVM_LINE.fullmatch, rows))
    )


def read_libsvm(content: Content) -> Table:
    load = require("sklearn.datasets", "a LIBSVM file").load_svmlight_file
    text = io.BytesIO(b"".join(content.text.chunks(content.form.skip_rows)))
    with blaming_the_file("it is no readable LIBSVM file"):
        matrix, labels = load(text, multilabel=True)
    content.notes += ["left out as class labels: the first number of each row"] * any(labels)
    return whole_table(
        matrix,
        "label",
        strings([",".join(repr(x).removesuffix(".0") for x in row) for row in labels]),
    )
