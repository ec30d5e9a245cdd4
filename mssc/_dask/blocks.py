"""A Dask collection as blocks of whole rows, and passes over them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import dask.array as da
import numpy as np
from dask.delayed import delayed

from .._arrays import as_partial_weights, is_dask
from .._types import Floats
from . import tasks

T = TypeVar("T")

FAN_IN = 8


class Blocks:
    def __init__(self, data: Any, sample_weight: Any, name: str, impl: str) -> None:
        if data.ndim not in (1, 2) or (data.ndim == 2 and not data.shape[1] > 0):
            shape = data.shape if isinstance(data, da.Array) else "no columns"
            raise ValueError(f"{name} must be 1-D, or 2-D with known columns; it has {shape}")
        self.width: int = data.shape[1] if data.ndim == 2 else 1
        if isinstance(data, da.Array) and data.ndim == 2:
            data = data.rechunk({1: -1})
        self.parts = _delayed_parts(data)
        self.blocks = [tasks.Block(name, i, self.width, impl) for i in range(len(self.parts))]
        self.known_rows: Sequence[float] = (
            data.chunks[0] if isinstance(data, da.Array) else [math.nan] * len(self.parts)
        )
        self.weights = self._aligned(sample_weight)

    def _aligned(self, weights: Any) -> list[Any]:
        """Return the weights, cut like the rows."""
        if weights is None:
            return [None] * len(self.parts)
        if is_dask(weights):
            if weights.ndim != 1:
                raise ValueError(f"sample_weight must be 1-D, but it has {weights.ndim} dimensions")
            if not isinstance(weights, da.Array) or math.isnan(weights.size):
                if weights.npartitions != len(self.parts):
                    raise ValueError(
                        f"sample_weight has {weights.npartitions} blocks of unknown size, but X has"
                        f" {len(self.parts)}; give both the same blocks"
                    )
                return _delayed_parts(weights)
        if np.isnan(self.known_rows).any():
            self.known_rows = delayed([delayed(len)(part) for part in self.parts]).compute()
        n = int(sum(self.known_rows))
        if not is_dask(weights):
            weights = as_partial_weights(weights, n, "sample_weight")
        elif len(weights) != n:
            raise ValueError(f"sample_weight has {len(weights)} weights, but X has {n} rows")
        return _delayed_parts(da.asarray(weights).rechunk((tuple(self.known_rows),)))

    def reduce(self, task: Callable[..., T], argument: object, join: Callable[[list[T]], T]) -> T:
        """Run a task on every block, and join the results in a tree that only the blocks shape."""
        shared = delayed(argument, traverse=False)  # one copy in the graph, not one per block
        task, join = delayed(task), delayed(join)
        level = [
            task(*each, shared) for each in zip(self.parts, self.weights, self.blocks, strict=True)
        ]
        while len(level) > 1:
            level = [join(level[i : i + FAN_IN]) for i in range(0, len(level), FAN_IN)]
        root: Any = level[0]
        result: T = root.compute()
        return result

    def labels(self, centers: Floats, block_rows: Sequence[float]) -> Any:
        shared, meta = delayed(centers.copy(), traverse=False), np.empty(0, dtype=np.intp)
        return da.concatenate(
            [
                da.from_delayed(delayed(tasks.label)(part, block, shared), (count,), meta=meta)
                for part, block, count in zip(self.parts, self.blocks, block_rows, strict=True)
            ]
        )


def _delayed_parts(collection: Any) -> list[Any]:
    parts = collection.to_delayed()
    return list(parts.ravel() if isinstance(parts, np.ndarray) else parts)


def lazy_labels(data: Any, centers: Floats, impl: str) -> Any:
    """Return the nearest centre of each row, as a Dask array."""
    blocks = Blocks(data, None, "Y", impl)
    if blocks.width != centers.shape[1]:
        raise ValueError(f"Y has {blocks.width} columns, but the centres have {centers.shape[1]}.")
    return blocks.labels(centers, blocks.known_rows)
