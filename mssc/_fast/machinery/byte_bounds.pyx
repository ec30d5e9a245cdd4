"""Rounds wide rows and centres to bytes, so that their products bound the distances from below.

Rounding moves a row by e, and centre j by e_j. Let r_j be the distance from the rounded row to
the centre, and s_j that to the rounded centre. For any t > e_j,

    r_j²  >=  s_j² - 2 s_j e_j  >=  s_j² (1 - e_j / t) - e_j t.

The kernels compute the right side, which is tightest where t is near s_j. All lengths are divided
by `unit`, so that t = 1 is a fair guess.
"""

import numpy as np

from ..._types import WIDE

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from .byte_centers cimport ROW_LIMIT
from .simd cimport CHUNK, Rounding, kernels
from .tuning cimport tuning

# Covers the roundings to float and the kernel's own, as a share of the two squared lengths.
cdef double PAD = 2.0**-20


cdef bint bytes_pay(Rows points, Py_ssize_t k) noexcept:
    cdef Py_ssize_t products = min(k, points.n // 4) * min(points.d, 512)
    return products >= tuning.byte_products and WIDE <= points.d < 2**16


@cython.final
cdef class ByteBounds(BlockTask):
    """Its blocks are centres."""

    def __init__(self, Rows points, Py_ssize_t k):
        self.points, self.k, self.block_size = points, k, CHUNK
        self.panels = BytePanels(k, points.d, kernels.widest_zero)
        self.errors, self.lengths = np.empty((2, k))
        self.origin, self.unit = np.zeros(points.width), 0.6 * points.typical

    cdef bint load(self, centers, Worker worker) except -1:
        """Round the centres, and return whether floats can hold the bounds."""
        cdef Py_ssize_t d = self.points.d
        self.centers = centers
        self.origin.base[:d] = centers[::1 + self.k // 256, :d].mean(axis=0)
        # Beyond these, exact distances could underflow, or a row that is too large be taken.
        if not (1e-100 < self.points.typical < 1e80 and np.abs(self.origin).max() < 1e80):
            return False
        with nogil:
            self.run(self.k, 4.0 * self.k * d, worker)
        self.longest = np.max(self.lengths)
        return self.longest < 1e6

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef Py_ssize_t j
        cdef double* room = &worker.vector[0]
        cdef double step, error, t, factor, norm
        cdef Rounding rounding
        memset(room, 0, self.points.width * sizeof(double))
        for j in range(start, stop):
            memcpy(room, &self.centers[j, 0], self.points.d * sizeof(double))
            rounding = self.panels.put(j, room, &self.origin[0])
            step = rounding.step / self.unit
            error, norm = error_of(rounding, step), (1 - PAD) * step * step * rounding.squares
            t = max(1.0, 2 * error)
            factor = 1.0 - error / t
            self.panels.norms[j] = <float>(norm - (1 + PAD) * error * t / factor)
            self.panels.steps[j], self.panels.joins[j] = <float>(2 * step), <float>factor
            self.errors[j] = error
            self.lengths[j] = step * sqrt(rounding.squares) * (1 + PAD) + error
        return 0

    cdef double round_row(self, double* x, int8_t* out, ByteRow* details) noexcept nogil:
        """Return how far rounding has moved the row, or infinity if floats cannot hold it."""
        cdef Py_ssize_t axis
        cdef Rounding rounding = kernels.round_bytes(
            x, &self.origin[0], ROW_LIMIT, self.points.width, out
        )
        cdef double step = rounding.step / self.unit, error = error_of(rounding, step)
        if not error < 1e6:
            for axis in range(self.points.width):
                x[axis] = 0.0
            return INFINITY
        details.norm = <float>((1 - PAD) * step * step * rounding.squares)
        details.step, details.offset = <float>step, -self.panels.zero * <int>rounding.sum
        return error


cdef inline double error_of(Rounding rounding, double step) noexcept nogil:
    """The pad covers the rounding of the doubles, which is far smaller than a step."""
    return step * (sqrt(rounding.error) + 1e-4)
