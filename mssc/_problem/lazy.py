"""The blocks of a Dask collection, and their labels, without importing Dask until it is needed."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data.matrices import as_dense, is_sparse
from .._input import as_clean_rows
from .._input.columns import (
    Names,
    as_names,
    check_column_names,
    chosen_by_name,
    column_names,
    counted,
)
from .._input.containers import as_table, may_hold_lists
from .._input.scaling import Scaling
from .._types import Floats, Labels
from .labels import Labeller


class Block(NamedTuple):
    """Which part of which argument a task has, and the engine to use on it."""

    name: str
    number: int
    width: int
    impl: str
    # These have defaults, since older pickles lack them.
    metric: str = "euclidean"
    columns: Names = None
    nan_policy: str = "raise"
    scaling: Scaling | None = None
    prices: Floats | None = None

    def rows(self, data: Any) -> Any:
        """Return the block's clean rows as an array, or say what is wrong with which block."""
        if (data.shape[0] if is_sparse(data) else len(data)) == 0:
            return np.empty((0, self.width))
        name, columns = f"block {self.number} of {self.name}", column_names(data)
        if columns and self.columns and columns != self.columns:
            if set(columns) == set(self.columns):  # Dask does not keep its partitions' orders alike
                data = chosen_by_name(data, as_names(self.columns), name)
            check_column_names(column_names(data), self.columns, name)
        rows = as_clean_rows(data, name, self.nan_policy)
        rows = as_dense(rows, name) if is_sparse(rows) else rows
        if rows.shape[1] != self.width:
            raise ValueError(f"{name} has {rows.shape[1]} columns, not {self.width}")
        return self.scaling.applied(rows, name, self.nan_policy) if self.scaling else rows


def first_block(data: Any, name: str, impl: str, metric: str, nan_policy: str) -> Block:
    return Block(name, 0, _width(data, name), impl, metric, column_names(data), nan_policy)


def label_block(data: Any, block: Block, centers: Floats) -> Labels:
    labeller = Labeller(
        centers, block.impl, 1, block.metric, block.nan_policy, None, block.scaling, block.prices
    )
    if (labels := labeller.label_unchecked(data)) is not None:
        return labels
    rows = block.rows(data)
    return labeller.label(rows) if len(rows) else np.empty(0, dtype=np.intp)


class LazyRows:
    """A Dask array or data frame, as delayed blocks of whole rows."""

    def __init__(self, data: Any, first: Block) -> None:
        self.width, is_array = first.width, hasattr(data, "chunks")
        if is_array and data.ndim == 2:
            data = data.rechunk({1: -1})
        self.parts = delayed_parts(data)
        self.blocks = [first._replace(number=i) for i in range(len(self.parts))]
        self.known_rows: Sequence[float] = (
            data.chunks[0] if is_array else [math.nan] * len(self.parts)
        )

    def labels(self, centers: Floats, block_rows: Sequence[float]) -> Any:
        """Return the nearest centre of each row, as a Dask array."""
        import dask.array as da
        from dask.delayed import delayed

        shared, meta = delayed(centers.copy(), traverse=False), np.empty(0, dtype=np.intp)
        return da.concatenate(
            [
                da.from_delayed(delayed(label_block)(part, block, shared), (count,), meta=meta)
                for part, block, count in zip(self.parts, self.blocks, block_rows, strict=True)
            ]
        )


def delayed_parts(collection: Any) -> list[Any]:
    """Return the blocks as the user sees them.

    Dask's full optimisation would fuse small partitions, and let go of persisted data.
    """
    if hasattr(collection, "simplify"):
        simplified = collection.simplify()  # reads only the columns that are used
        if simplified.npartitions == collection.npartitions:
            collection = simplified
    parts = collection.to_delayed(optimize_graph=False)
    return list(parts.ravel() if isinstance(parts, np.ndarray) else parts)


def _width(data: Any, name: str) -> int:
    is_array = hasattr(data, "chunks")
    if data.ndim not in (1, 2) or (data.ndim == 2 and not data.shape[1] > 0):
        shape = data.shape if is_array else "no columns"
        raise ValueError(f"{name} must be 1-D, or 2-D with known columns; it has {shape}")
    if not is_array and any(map(may_hold_lists, data.dtypes if data.ndim == 2 else [data.dtype])):
        for part in delayed_parts(data):  # only the data can tell the length of the lists
            if len(head := part.head(1).compute()):
                return int(as_table(head, name).shape[1])
    return int(counted(data).shape[1]) if data.ndim == 2 else 1
