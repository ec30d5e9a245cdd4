cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .rng cimport mix


@cython.final
cdef class Points:
    cdef const double[:, ::1] rows
    cdef const double[::1] weights
    cdef Py_ssize_t n, d
    cdef double[::1] origin
    cdef double scale, heaviest
    cdef double typical  # distance from the origin, or 0

    cdef void choose_frame(self) noexcept nogil

    cdef inline const double* row(self, Py_ssize_t i) noexcept nogil:
        return &self.rows[i, 0]


cdef inline uint64_t hash_row(const double* row, Py_ssize_t d) noexcept nogil:
    cdef uint64_t bits, state = 0
    cdef double value
    cdef Py_ssize_t axis
    for axis in range(d):
        value = row[axis] + 0.0  # -0.0 equals 0.0, so it must hash alike
        memcpy(&bits, &value, 8)
        state = mix(state + bits + 1)
    return state


cdef inline bint same_row(const double* a, const double* b, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t axis
    for axis in range(d):
        if a[axis] != b[axis]:
            return False
    return True
