"""Weighted points in the layout that the vector kernels read (see simd.h)."""

import math

import numpy as np

cimport cython
from libc.string cimport memcpy

from .simd cimport tiles_for


cdef aligned_doubles(tuple shape):
    """Return an empty array that starts on a cache line."""
    cdef Py_ssize_t size = math.prod(shape)
    spare = np.empty(size + 8)
    cdef double[::1] view = spare
    cdef Py_ssize_t skip = (64 - <size_t>&view[0] % 64) // 8
    return spare[skip:skip + size].reshape(shape)


cdef aligned_floats(tuple shape):
    cdef Py_ssize_t size = math.prod(shape)
    return aligned_doubles((size // 2 + 1,)).view(np.float32)[:size].reshape(shape)


@cython.final
cdef class Tiles:
    def __init__(self, Py_ssize_t slots, Py_ssize_t d):
        self.values = aligned_doubles((tiles_for(slots), d + 1, TILE))
        self.d = d

    cdef void copy(self, Tiles other, Py_ssize_t slots) noexcept nogil:
        memcpy(&self.values[0, 0, 0], other.at(0), tiles_for(slots) * self.values.strides[0])

    cdef void pad(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Make vacant some slots that may never have been written."""
        cdef Py_ssize_t slot, axis
        for slot in range(start, stop):
            for axis in range(self.d + 1):
                self.values[slot // TILE, axis, slot % TILE] = 1.0
            self.vacate(slot)
