"""The distinct points in an order that does not depend on the input's."""

import numpy as np

from libc.stdint cimport uint64_t

from .points cimport Points, hash_row, same_row
from .simd cimport prefetch
from .workers cimport Worker


def canonical(Points points, runtime):
    cdef Py_ssize_t n = points.n, d = points.d
    cdef Worker worker = Worker(1, d, runtime)
    # Each key is the top of a row's hash with the row's index below it: a plain sort of integers.
    cdef uint64_t index_mask = 2 ** int(n).bit_length() - 1
    cdef uint64_t[::1] keys = np.empty(n, dtype=np.uint64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(n):
            keys[i] = hash_row(points.row(i), d) & ~index_mask | i
            worker.spend(10 * d)
    np.asarray(keys).sort()
    order = (np.asarray(keys) & np.uint64(index_mask)).astype(np.intp)
    for start, stop in unsettled_runs(points, keys, index_mask):
        worker.checkpoint()
        order[start:stop] = sorted_exactly(points, order[start:stop])
    return merge_neighbours(points, order, worker)


cdef list unsettled_runs(Points points, const uint64_t[::1] keys, uint64_t index_mask):
    """Return the runs of keys with the same top whose rows or weights are not all equal."""
    cdef Py_ssize_t first, other, stop, start = 0
    cdef bint alike
    runs = []
    while start < points.n:
        first, stop, alike = keys[start] & index_mask, start + 1, True
        while stop < points.n and keys[stop] ^ keys[start] <= index_mask:
            other = keys[stop] & index_mask
            alike &= points.weights[other] == points.weights[first]
            alike &= same_row(points.row(other), points.row(first), points.d)
            stop += 1
        if not alike:
            runs.append((start, stop))
        start = stop
    return runs


cdef sorted_exactly(Points points, const Py_ssize_t[::1] indices):
    cdef Py_ssize_t i, axis
    return [
        key[3]
        for key in sorted(
            [
                (
                    hash_row(points.row(i), points.d),
                    [points.rows[i, axis] for axis in range(points.d)],
                    points.weights[i],
                    i,
                )
                for i in indices
            ]
        )
    ]


cdef Points merge_neighbours(Points points, const Py_ssize_t[::1] order, Worker worker):
    cdef Py_ssize_t place, i, axis, count = 0, n = points.n, d = points.d
    cdef double[:, ::1] rows = np.empty((n, d))
    cdef double[::1] weights = np.empty(n)
    with nogil:
        for place in range(n):
            prefetch(points.row(order[min(place + 12, n - 1)]))
            i = order[place]
            if count and same_row(&rows[count - 1, 0], points.row(i), d):
                weights[count - 1] += points.weights[i]
            else:
                for axis in range(d):
                    rows[count, axis] = points.rows[i, axis] + 0.0
                weights[count] = points.weights[i]
                count += 1
            worker.spend(50 + 4 * d)
    return Points(rows[:count], weights[:count])
