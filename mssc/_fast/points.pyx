"""Weighted points, as the algorithms see them."""

import numpy as np

cimport cython
from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t

from .machinery.simd cimport prefetch
from .machinery.workers cimport Worker
from .vectors cimport squared_distance


cdef enum:
    ORIGIN_SAMPLE = 15
    LOOKAHEAD = 16


@cython.final
cdef class Points:
    """Finite rows with positive weights. The arrays are shared, and never written."""

    def __init__(self, const double[:, ::1] rows, const double[::1] weights):
        self.rows, self.weights = rows, weights
        self.n, self.d = rows.shape[0], rows.shape[1]
        self.origin = np.empty(self.d)
        with nogil:
            self.choose_frame()

    def __len__(self):
        return self.n

    def arrays(self):
        return np.asarray(self.rows), np.asarray(self.weights)

    cdef void choose_frame(self) noexcept nogil:
        """Set the origin and scale under which the float32 screen sees the rows.

        The origin is a sample's median, which outliers cannot drag away. The scale is a power of
        two that keeps coordinates below 2^40, so that their squares fit a float. A row so far out
        that all others would underflow is left to overflow instead, which fails the screen.
        """
        cdef double sample[ORIGIN_SAMPLE]
        cdef double extent = 1e-100
        cdef Py_ssize_t i, axis, place
        cdef int exponent
        for axis in range(self.d):
            for i in range(ORIGIN_SAMPLE):
                sample[i] = self.rows[i * self.n // ORIGIN_SAMPLE, axis]
            self.origin[axis] = median(sample)
        for i in range(ORIGIN_SAMPLE):
            place = i * self.n // ORIGIN_SAMPLE
            sample[i] = sqrt(squared_distance(self.row(place), &self.origin[0], self.d))
        self.typical = median(sample)
        for i in range(self.n):
            self.heaviest = max(self.heaviest, self.weights[i])
            for axis in range(self.d):
                extent = max(extent, fabs(self.rows[i, axis] - self.origin[axis]))
        if self.typical > 0.0:
            extent = min(extent, max(self.typical * 2.0**50, 1e-100))
        frexp(extent, &exponent)
        self.scale = ldexp(1.0, 40 - exponent)


cdef double median(double* sample) noexcept nogil:
    cdef Py_ssize_t i, place
    for i in range(ORIGIN_SAMPLE):
        place = i
        while place > 0 and sample[place - 1] > sample[place]:
            sample[place - 1], sample[place] = sample[place], sample[place - 1]
            place -= 1
    return sample[ORIGIN_SAMPLE // 2]


def collapse(Points points, runtime):
    """Replace equal rows by the first of them, which takes their total weight."""
    cdef Py_ssize_t i, slot, first, n = points.n, d = points.d, distinct = 0
    cdef uint64_t mask = 2 ** int(n + n // 2).bit_length() - 1
    cdef uint64_t hashes[LOOKAHEAD]
    cdef Py_ssize_t[::1] table = np.full(mask + 1, -1, dtype=np.intp)
    cdef double[::1] totals = np.zeros(n)
    cdef Worker worker = Worker(1, d, runtime)
    with nogil:
        for i in range(-LOOKAHEAD, n):
            if i >= 0:
                slot = hashes[i % LOOKAHEAD]
                while table[slot] >= 0 and not same_row(points.row(table[slot]), points.row(i), d):
                    slot = (slot + 1) & mask
                if table[slot] < 0:
                    table[slot] = i
                    distinct += 1
                first = table[slot]
                totals[first] += points.weights[i]
                worker.spend(100 + 10 * d)
            if i + LOOKAHEAD < n:
                slot = hash_row(points.row(i + LOOKAHEAD), d) & mask
                hashes[(i + LOOKAHEAD) % LOOKAHEAD] = slot
                prefetch(&table[slot])
    if distinct == n:
        return points
    kept = np.flatnonzero(totals)
    return Points(np.asarray(points.rows).take(kept, axis=0), np.asarray(totals)[kept])
