cimport cython
from libc.math cimport INFINITY

from .simd cimport TILE


@cython.final
cdef class Tiles:
    cdef double[:, :, ::1] values
    cdef Py_ssize_t d

    cdef void copy(self, Tiles other, Py_ssize_t slots) noexcept nogil
    cdef void pad(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil

    cdef inline const double* at(self, Py_ssize_t slot) noexcept nogil:
        """Return the tile that holds a slot."""
        return &self.values[<size_t>slot // TILE, 0, 0]

    cdef inline void put(self, Py_ssize_t slot, const double* row, double mass) noexcept nogil:
        cdef Py_ssize_t axis, tile = <size_t>slot // TILE, lane = <size_t>slot % TILE
        cdef double* column = &self.values[tile, 0, lane]
        for axis in range(self.d):
            column[axis * TILE] = row[axis]
        self.values[tile, self.d, lane] = 1.0 / mass

    cdef inline double get(self, Py_ssize_t slot, double* row) noexcept nogil:
        """Copy a slot's coordinates to `row`, and return its inverse mass."""
        cdef Py_ssize_t axis, tile = <size_t>slot // TILE, lane = <size_t>slot % TILE
        cdef const double* column = &self.values[tile, 0, lane]
        for axis in range(self.d):
            row[axis] = column[axis * TILE]
        return self.values[tile, self.d, lane]

    cdef inline void vacate(self, Py_ssize_t slot) noexcept nogil:
        self.values[<size_t>slot // TILE, 0, <size_t>slot % TILE] = INFINITY

    cdef inline bint is_vacant(self, Py_ssize_t slot) noexcept nogil:
        return self.values[<size_t>slot // TILE, 0, <size_t>slot % TILE] == INFINITY


cdef aligned_doubles(tuple shape)
cdef aligned_floats(tuple shape)
