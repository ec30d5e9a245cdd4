"""The search on few rows with many columns. As many columns as rows hold all their distances."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from .._core.algebra import Algebra, total
from .._core.dataset import WideDataset
from .._core.engine import Points
from .._core.runtime import Runtime
from .._types import Floats, Labels, index_range
from .evaluator import Level
from .plans import Effort
from .rounds import Search
from .subspace import ORIGIN_ROWS, ROUNDING, median_row, sum_of_squares
from .wide import WideSearch

# With more rows, their products with each other cost more than the search that they would speed up.
MAX_ROWS = 1024
# The products are taken in blocks of this shape, which stay in the cache.
BLOCK_ROWS, BLOCK_COLUMNS = 64, 512
# Rounding may leave this share of the objective in doubt.
MAX_DOUBT = 1e-4


def has_few_rows(n: int, d: int, k: int) -> bool:
    return 1 < k < n <= min(MAX_ROWS, d // 2)


def explore_span(wide: WideSearch, effort: Effort, init: Floats | None) -> bool:
    """Give `wide` the best solution in the span. Return False if rounding leaves that in doubt."""
    evaluator, engine, runtime, (order, weights, rows) = (
        wide.evaluator,
        wide.engine,
        wide.runtime,
        wide.all,
    )
    coordinates = span_coordinates(wide.data, order, runtime)
    if not coordinates.size:
        return False
    points = engine.Points(coordinates, weights)
    if len(engine.collapse(points, runtime)) < len(order):
        return False
    level = Level(points, ROUNDING * sum_of_squares(coordinates, weights))
    if init is not None:
        labels = engine.assign(rows, init, runtime)[0]
        init = _means(coordinates.__getitem__, labels, weights, wide.k)
    evaluator.best_centers, evaluator.restore = init, partial(_restore, wide, points)
    try:
        Search(wide.seed, evaluator, wide.record).explore(level, effort, init)
    finally:
        bound = evaluator.best_bound
        evaluator.return_to_the_data()
    assert evaluator.best_centers is not None
    wide.consider(evaluator.best_centers, 0)
    return level.residual < MAX_DOUBT * bound


def span_coordinates(data: WideDataset, order: Labels, runtime: Runtime) -> Floats:
    """Return some rows in an orthonormal basis of their span."""
    algebra, n = Algebra(data.engine, runtime), len(order)
    table, positions = data.table, order if data.positions is None else data.positions[order]
    if not isinstance(table, np.ndarray):
        table, positions = data.take(order), index_range(n)

    def products(first: int) -> Floats:
        block = table[positions, first : first + BLOCK_COLUMNS].astype(np.float64, copy=False)
        block -= median_row(block[:ORIGIN_ROWS])
        upper = np.zeros((n, n))
        for i in range(0, n, BLOCK_ROWS):
            upper[i : i + BLOCK_ROWS, i:] = algebra.product(block[i:], block[i : i + BLOCK_ROWS]).T
        return upper

    tasks = (partial(products, first) for first in range(0, data.d, BLOCK_COLUMNS))
    gram = reduce(np.add, runtime.in_order(tasks, min(runtime.n_threads, 8)))
    return np.ascontiguousarray(data.engine.eliminate(gram, runtime).T)


def _restore(wide: WideSearch, points: Points, centers: Floats) -> Floats:
    labels = wide.engine.assign(points, centers, wide.runtime.unlimited())[0]
    order, weights, _ = wide.all
    return _means(lambda i: wide.data.take(order[i]), labels, weights, wide.k)


def _means(take: Callable[[Labels], Floats], labels: Labels, weights: Floats, k: int) -> Floats:
    """An empty cluster gets the first row."""
    means = []
    for j in range(k):
        members = np.flatnonzero(labels == j) if j in labels else np.zeros(1, dtype=np.intp)
        anchor, mass, offset = take(members[:1])[0], total(weights[members]), 0.0
        for part in np.array_split(members, 1 + len(members) // BLOCK_ROWS):
            offset = reduce(
                np.add, (take(part) - anchor) * (weights[part, np.newaxis] / mass), offset
            )
        means.append(anchor + offset)
    return np.array(means)
