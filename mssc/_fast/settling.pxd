cimport cython

from .partition cimport Partition, Survey


@cython.final
cdef class Settler:
    cdef Partition partition
    cdef Survey proposals
    cdef double[:, ::1] means
    cdef double value

    cdef int settle(self, double cutoff) except -1 nogil
    cdef int coast(self, double cutoff) except -1 nogil
    cdef int leap(self, double momentum, double* gain) except -1 nogil
    cdef double sweep(self) except -1 nogil
