cimport cython


@cython.final
cdef class Points:
    cdef const double[:, ::1] rows
    cdef const double[::1] weights
    cdef Py_ssize_t n, d
    cdef double[::1] origin
    cdef double scale

    cdef void choose_frame(self) noexcept nogil

    cdef inline const double* row(self, Py_ssize_t i) noexcept nogil:
        return &self.rows[i, 0]
