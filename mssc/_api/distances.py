"""The table of distances that `KMeans.transform` returns."""

import numpy as np

from .._types import Floats, Table

VALUES_AT_ONCE = 2**18
# A squared distance below this share of the squared lengths has lost too many digits.
CANCELLED = 1e-4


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
