cimport cython

from .merging cimport Clusters
from .partition cimport Partition
from .points cimport Points
from .rng cimport Rng
from .local_search cimport LocalSearch


@cython.final
cdef class Variation:
    cdef Points points
    cdef Py_ssize_t k
    cdef Partition partition
    cdef LocalSearch local_search
    cdef Clusters clusters
    cdef double[:, ::1] centers
    cdef double[::1] masses

    cdef int merge_to_k(self, Py_ssize_t count, Rng rng) except -1 nogil
    cdef int shrink(self, Py_ssize_t count, Rng rng) except -1 nogil
    cdef int breathe(self, Rng rng) except -1 nogil
    cdef void jitter(self, Rng rng) noexcept nogil
