"""The columns of pandas, polars, Arrow and Dask tables, without importing any of those."""

import re
from importlib.util import find_spec
from itertools import count, takewhile
from typing import Any

import numpy as np

Names = tuple[Any, ...] | None


def is_frame(data: object) -> bool:
    """Return whether this is a pandas or polars frame."""
    return (hasattr(data, "iloc") or hasattr(data, "to_series")) and hasattr(data, "columns")


def column_names(data: Any) -> Names:
    if hasattr(data, "column_names"):
        return tuple(data.column_names)
    return tuple(data.columns) if is_frame(data) else None


def check_column_order(given: Names, solved: Names, name: str) -> None:
    if given and solved and given != solved and set(given) == set(solved):
        raise ValueError(_mismatch(given, solved, name))


def check_column_names(given: Names, solved: Names, name: str) -> None:
    """As in scikit-learn, only text counts as a name."""
    check_column_order(given, solved, name)
    if given and solved and given != solved and all(isinstance(n, str) for n in given + solved):
        raise ValueError(_mismatch(given, solved, name))


def chosen_by_name(data: Any, wanted: tuple[str, ...] | None, name: str) -> Any:
    """Return the wanted columns of a table whose columns have names, and any other data whole."""
    given = column_names(data)
    if not (wanted and given and any(isinstance(each, str) for each in given)):
        return data
    found, absent = find_columns(wanted, given)
    if absent:
        raise ValueError(f"{name} lacks the model's columns {absent!s:.300}")
    return data.select(found) if hasattr(data, "column_names") else data[found]


def find_columns(wanted: tuple[str, ...], given: tuple[Any, ...]) -> tuple[list[str], list[str]]:
    """Return the given names that stand for the wanted ones, and the wanted ones that are absent.

    A column of lists is `x` in a data frame, and `x[0]`, `x[1]` and so on once it has been read
    from a file.
    """
    found, absent, present = [], [], set(given)
    for name in wanted:
        parts = list(takewhile(present.__contains__, (f"{name}[{i}]" for i in count())))
        if name in present or parts:
            found += [name] if name in present else parts
        elif (part := re.fullmatch(r"(.*)\[\d+\]", name, re.DOTALL)) and part[1] in present:
            found.append(part[1])
        else:
            absent.append(name)
    return list(dict.fromkeys(found)), absent


def _mismatch(given: tuple[Any, ...], solved: tuple[Any, ...], name: str) -> str:
    return (
        f"{name} has the columns {list(given)!s:.300}, but the centres are for"
        f" {list(solved)!s:.300}. Pass those, in that order."
    )


def unwrapped(data: Any, name: str) -> Any:
    """Make an array or a sparse matrix of a container that NumPy would misread."""
    if type(data) is np.ndarray and data.dtype.kind in "biuf":
        return data
    if type(data).__name__ == "LazyFrame":
        raise TypeError(f"{name} is a polars LazyFrame. Call .collect() on it first.")
    if is_frame(data):
        dtypes = set(data.dtypes)
        if _are_partly_sparse(dtypes):
            return _as_matrix(data)
        if not any(map(may_hold_lists, dtypes)):
            return data
    elif "bfloat16" in str(getattr(data, "dtype", "")):  # float32 holds its values exactly
        return data.float() if hasattr(data, "float") else np.asarray(data).astype(np.float32)
    return _unnested(data, name)


def _is_sparse_column(dtype: Any) -> bool:
    fill = getattr(dtype, "fill_value", None)
    return isinstance(fill, int | float | np.number | np.bool_) and bool(fill == 0)


def _are_partly_sparse(dtypes: set[Any]) -> bool:
    """Return whether pandas has some sparse columns, and only numbers that SciPy can take."""
    stored = (dtype.subtype if _is_sparse_column(dtype) else dtype for dtype in dtypes)
    are_numbers = all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in stored)
    return are_numbers and any(map(_is_sparse_column, dtypes)) and find_spec("scipy") is not None


def _as_matrix(frame: Any) -> Any:
    from scipy.sparse import csc_array

    rows, values = [], []
    for _, column in frame.items():
        cells, is_sparse = column.array, _is_sparse_column(column.dtype)
        rows.append(cells.sp_index.to_int_index().indices if is_sparse else np.flatnonzero(cells))
        values.append(cells.sp_values if is_sparse else np.asarray(cells)[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    entries = np.concatenate(values, dtype=np.float64), np.concatenate(rows), starts
    return csc_array(entries, frame.shape)


def _unnested(data: Any, name: str) -> Any:
    """Return an Arrow table, or one with a column of lists such as embeddings, as an array."""
    is_arrow = type(data).__module__.startswith("pyarrow")
    if is_frame(data):
        has_iloc = hasattr(data, "iloc")
        columns = [data.iloc[:, i] if has_iloc else data.to_series(i) for i in range(data.shape[1])]
    elif hasattr(data, "column_names"):
        columns = list(data.columns)
    elif is_arrow or may_hold_lists(getattr(data, "dtype", None)):
        columns = [data] if len(getattr(data, "shape", [0])) == 1 else []
    else:
        return data
    parts = [_as_rows_or_values(column, name) for column in columns]
    if not parts or (not is_arrow and all(part.ndim == 1 for part in parts)):
        return data
    if any(part.dtype.kind not in "biuf" for part in parts):  # so that the bad cell gets named
        parts = [part.astype(object) for part in parts]
    is_column = len(parts) == 1 and (parts[0].ndim > 1 or not hasattr(data, "column_names"))
    return parts[0] if is_column else np.column_stack(parts)


def may_hold_lists(dtype: Any) -> bool:
    if isinstance(dtype, np.dtype):
        return dtype.kind == "O"
    return any(word in str(dtype).lower() for word in ("list", "array"))


def _as_rows_or_values(column: Any, name: str) -> Any:
    arrow_type = getattr(column, "type", None)
    if hasattr(arrow_type, "index_type"):  # NumPy would lose a dictionary's nulls
        column = column.cast(column.type.value_type)
    if hasattr(arrow_type, "list_size") and not column.null_count:
        whole = column.combine_chunks() if hasattr(column, "combine_chunks") else column
        return np.asarray(whole.flatten()).reshape(len(whole), column.type.list_size)
    cells = np.asarray(column)
    if cells.ndim > 1 or cells.dtype.kind != "O" or not any(map(_is_list, cells)):
        return cells
    for row, cell in enumerate(cells):
        if not _is_list(cell):
            raise ValueError(f"{name} has a column of lists, but row {row} is {cell!r:.60}")
        if len(cell) != len(cells[0]):
            raise ValueError(
                f"{name} is ragged: row {row} has {len(cell)} values, but row 0 has {len(cells[0])}"
            )
    return np.array(cells.tolist())


def _is_list(cell: object) -> bool:
    return isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim > 0)
