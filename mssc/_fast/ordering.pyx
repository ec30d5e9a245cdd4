"""The distinct points in an order that does not depend on the input's."""

import numpy as np

from libc.stdint cimport uint64_t

from .points cimport Points, hash_row, same_row
from .machinery.simd cimport prefetch
from .machinery.workers cimport BlockTask, Worker


cdef class Hashing(BlockTask):
    """Each key is the top of a row's hash with the row's index below it: a sort of integers."""

    cdef Points points
    cdef uint64_t[::1] keys
    cdef uint64_t index_mask

    def __init__(self, Points points, keys, uint64_t index_mask):
        self.points, self.keys, self.index_mask = points, keys, index_mask

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef Py_ssize_t i, d = self.points.d
        for i in range(start, stop):
            self.keys[i] = hash_row(self.points.row(i), d) & ~self.index_mask | i
        return worker.spend(10.0 * d * (stop - start))


def canonical_order(Points points, runtime):
    cdef Py_ssize_t n = points.n, d = points.d
    cdef Worker worker = Worker(1, d, runtime)
    cdef uint64_t index_mask = 2 ** int(n).bit_length() - 1
    cdef uint64_t[::1] keys = np.empty(n, dtype=np.uint64)
    cdef Hashing hashing = Hashing(points, keys, index_mask)
    with nogil:
        hashing.run(n, 10.0 * n * d, worker)
    np.asarray(keys).sort()
    order = np.empty(n, dtype=np.intp)
    np.bitwise_and(keys, np.uint64(index_mask), out=order, casting="unsafe")
    for start, stop in unsettled_runs(points, keys, index_mask):
        worker.checkpoint()
        order[start:stop] = sorted_exactly(points, order[start:stop])
    return merge_neighbours(points, order, keys, index_mask)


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


cdef tuple merge_neighbours(
    Points points, Py_ssize_t[::1] order, const uint64_t[::1] keys, uint64_t index_mask
):
    cdef Py_ssize_t place, i, count = 0
    cdef double[::1] weights = np.empty(points.n)
    with nogil:
        for place in range(points.n):
            prefetch(&points.weights[order[min(place + 16, points.n - 1)]])
            i = order[place]
            if (
                count
                and keys[place] ^ keys[place - 1] <= index_mask
                and same_row(points.row(order[count - 1]), points.row(i), points.d)
            ):
                weights[count - 1] += points.weights[i]
            else:
                order[count], weights[count] = i, points.weights[i]
                count += 1
    return np.asarray(order[:count]), np.asarray(weights[:count])
