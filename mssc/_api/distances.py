"""The table of distances that `KMeans.transform` returns."""

from typing import Any

import numpy as np

from .._data.matrices import Sparse
from .._types import Floats, Table

VALUES_AT_ONCE = 2**18
# A squared distance below this share of the squared lengths has lost too many digits.
CANCELLED = 1e-4


def cosine_distances(units: Any, centers: Floats) -> Floats:
    """Return 1 - cos, for rows and centres of length 1 or 0."""
    table: Floats = np.asarray(units @ centers.T)
    return np.clip(np.subtract(1, table, out=table), 0, 2, out=table)


def observed_distances(rows: Floats, centers: Floats) -> Floats:
    """Leave out the columns in which a row is NaN."""
    table, step = np.empty((len(rows), len(centers))), max(1, VALUES_AT_ONCE // centers.size)
    for start in range(0, len(rows), step):
        offsets = rows[start : start + step, np.newaxis] - centers
        table[start : start + step] = np.sqrt(np.nansum(np.square(offsets), axis=2))
    return table


def sparse_distances(rows: Sparse, centers: Floats) -> Floats:
    """Use dot products, and take differences only where they cancel."""
    norms = rows.power(2) @ np.ones(rows.shape[1])
    squares: Floats = np.asarray(rows @ (-2 * centers.T))
    squares += np.einsum("ij,ij->i", centers, centers)
    squares += norms[:, np.newaxis]
    close = np.flatnonzero(~(squares.min(axis=1) >= CANCELLED * norms))
    np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
    step = max(1, 16 * VALUES_AT_ONCE // rows.shape[1])
    for start in range(0, len(close), step):
        part = close[start : start + step]
        squares[part] = distances(rows[part].toarray(), centers)
    return squares


def distances(rows: Table, centers: Floats) -> Table:
    """Use BLAS on centred rows, and take differences only where its sums cancel."""
    from scipy.spatial.distance import cdist

    origin = np.median(centers, axis=0)
    shifted = centers - origin
    center_norms, doubled = np.einsum("ij,ij->i", shifted, shifted), -2 * shifted.T
    table = np.empty((len(rows), len(centers)), dtype=rows.dtype)
    step = max(64, VALUES_AT_ONCE // max(centers.shape))
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        offsets = part - origin
        norms = np.einsum("ij,ij->i", offsets, offsets)
        squares = offsets @ doubled
        squares += center_norms
        squares += norms[:, np.newaxis]
        close = np.flatnonzero(~(squares.min(axis=1) > CANCELLED * norms))
        squares[close] = cdist(part[close], centers, "sqeuclidean")
        np.sqrt(squares, out=table[start : start + step], casting="same_kind")
    return table
