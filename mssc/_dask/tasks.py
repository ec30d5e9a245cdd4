"""What runs on the workers. Each task is a pure function, so a lost one can simply run again."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._core.arrays import as_partial_weights
from .._core.engine import Engine, Points, load_engine
from .._core.labels import Block, label_block
from .._core.runtime import Runtime, open_runtime
from .._search.samples import GOLDEN_RATIO, Guide, draw_sample, sampling_chances
from .._types import Floats, Tally

T = TypeVar("T")

# The lazy labels in a pickled Result of version 1 name `Block` and `label` in this module.
label = label_block


class Summary(NamedTuple):
    """Weighted cells that stand for some blocks."""

    cells: Floats
    masses: Floats
    residual: float  # the squared error inside the cells
    is_lossless: bool  # the cells are the distinct rows
    block_rows: tuple[int, ...]
    largest_weight: float


def clean(data: Any, weights: Any, block: Block) -> tuple[Floats, Floats]:
    """Return a block's rows and weights, or say what is wrong with which block."""
    rows = block.rows(data)
    if weights is None or len(rows) == len(weights) == 0:
        return rows, np.ones(len(rows))
    return rows, as_partial_weights(weights, len(rows), f"block {block.number} of sample_weight")


def _on_points(
    rows: Floats, weights: Floats, impl: str, action: Callable[[Engine, Points, Runtime], T]
) -> T:
    # Dask runs the tasks side by side, so each keeps to one thread.
    engine = load_engine(impl)
    with open_runtime(1) as runtime:
        return action(engine, engine.Points(rows, weights), runtime.unlimited())


def _with_weight(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    return (rows, weights) if weights.all() else (rows[weights > 0], weights[weights > 0])


def condensed(whole: Summary, size: int, impl: str) -> Summary:
    if len(whole.cells) <= size:
        return whole
    [(cells, residual)] = _on_points(
        whole.cells,
        whole.masses,
        impl,
        lambda engine, points, runtime: engine.summarise(points, [size], runtime),
    )
    rows, masses = (array.copy() for array in cells.arrays())
    return whole._replace(
        cells=rows,
        masses=masses,
        residual=whole.residual + residual,
        is_lossless=whole.is_lossless and residual == 0,
    )


def summarise(data: Any, weights: Any, block: Block, size: int) -> Summary:
    rows, weights = clean(data, weights, block)
    largest = float(weights.max(initial=0))
    whole = Summary(*_with_weight(rows, weights), 0.0, True, (len(rows),), largest)
    return condensed(whole, size, block.impl)


def join_summaries(parts: list[Summary], size: int, impl: str) -> Summary:
    whole = Summary(
        np.concatenate([part.cells for part in parts]),
        np.concatenate([part.masses for part in parts]),
        math.fsum(part.residual for part in parts),
        all(part.is_lossless for part in parts),
        tuple(count for part in parts for count in part.block_rows),
        max(part.largest_weight for part in parts),
    )
    return condensed(whole, size, impl)


def tally(data: Any, weights: Any, block: Block, centers: Floats) -> Tally:
    rows, weights = clean(data, weights, block)
    sizes = np.zeros(len(centers), dtype=np.intp)
    if not weights.all():
        sizes += np.bincount(
            label_block(rows[weights == 0], block, centers), minlength=len(centers)
        )
    if not weights.any():
        return Tally(0.0, np.zeros_like(centers), np.zeros(len(centers)), sizes, 0.0, centers[0])
    result = _on_points(
        *_with_weight(rows, weights),
        block.impl,
        lambda engine, points, runtime: engine.tally(points, centers, runtime),
    )
    return result._replace(sizes=result.sizes + sizes)


def join_tallies(parts: list[Tally]) -> Tally:
    total = parts[0]
    for part in parts[1:]:
        wider = part if part.widest_gap > total.widest_gap else total
        total = wider._replace(
            objective=total.objective + part.objective,
            offsets=total.offsets + part.offsets,
            masses=total.masses + part.masses,
            sizes=total.sizes + part.sizes,
        )
    return total


def sample(
    data: Any, weights: Any, block: Block, request: tuple[Guide, int, int]
) -> list[tuple[Floats, Floats]]:
    """Return this block's part of so many samples of such a size."""
    guide, count, size = request
    rows, weights = _with_weight(*clean(data, weights, block))
    chances = sampling_chances(rows, weights, label_block(rows, block, guide.centers), guide)
    # The offsets interleave the samples, and let even a block of less than one draw take part.
    offsets = [(block.number * GOLDEN_RATIO + i / count) % 1 for i in range(count)]
    return [draw_sample(rows, weights, chances, size, offset) for offset in offsets]


def join_samples(parts: list[list[tuple[Floats, Floats]]]) -> list[tuple[Floats, Floats]]:
    return [
        (np.concatenate([rows for rows, _ in pieces]), np.concatenate([w for _, w in pieces]))
        for pieces in zip(*parts, strict=True)
    ]


def any_move_gains(data: Any, weights: Any, block: Block, clusters: tuple[Floats, Floats]) -> bool:
    rows, weights = _with_weight(*clean(data, weights, block))
    return len(rows) > 0 and _on_points(
        rows,
        weights,
        block.impl,
        lambda engine, points, runtime: engine.any_move_gains(points, *clusters, runtime),
    )
