"""The columns of pandas, polars, Arrow and Dask tables, without importing any of them."""

from typing import Any

import numpy as np

Names = tuple[Any, ...] | None


def is_frame(data: object) -> bool:
    """Return whether this is a pandas or polars frame."""
    return hasattr(data, "columns") and (hasattr(data, "iloc") or hasattr(data, "to_series"))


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


def _mismatch(given: tuple[Any, ...], solved: tuple[Any, ...], name: str) -> str:
    return (
        f"{name} has the columns {list(given)!s:.300}, but the centres are for"
        f" {list(solved)!s:.300}. Pass those, in that order."
    )


def unnested(data: Any, name: str) -> Any:
    """Return a table with a column of lists, such as embeddings, as an array. Leave all else."""
    if is_frame(data):
        if not any(map(may_hold_lists, data.dtypes)):
            return data
        has_iloc = hasattr(data, "iloc")
        columns = [data.iloc[:, i] if has_iloc else data.to_series(i) for i in range(data.shape[1])]
    elif hasattr(data, "column_names"):
        columns = list(data.columns)
    elif may_hold_lists(getattr(data, "dtype", None) or getattr(data, "type", None)):
        columns = [data] if len(getattr(data, "shape", [0])) == 1 else []
    else:
        return data
    parts = [_as_rows_or_values(column, name) for column in columns]
    if all(part.ndim == 1 for part in parts):
        return data
    if any(part.dtype.kind not in "biuf" for part in parts):  # so that the bad cell gets named
        parts = [part.astype(object) for part in parts]
    return parts[0] if len(parts) == 1 else np.column_stack(parts)


def may_hold_lists(dtype: Any) -> bool:
    if isinstance(dtype, np.dtype):
        return dtype.kind == "O"
    return any(word in str(dtype).lower() for word in ("list", "array"))


def _as_rows_or_values(column: Any, name: str) -> Any:
    if hasattr(getattr(column, "type", None), "list_size") and not column.null_count:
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
