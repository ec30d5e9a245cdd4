cimport cython

from .bounds cimport Bounds
from .centers cimport Centers
from .points cimport Points
from .workers cimport BlockTask, Worker


cdef struct Mover:
    Py_ssize_t point, target


cdef class Survey(BlockTask):
    cdef Centers centers
    cdef Bounds bounds
    cdef Py_ssize_t[::1] labels
    cdef Mover[::1] movers
    cdef Py_ssize_t[::1] n_movers, n_screened

    cdef Py_ssize_t collect(self, Worker worker) except -1 nogil


@cython.final
cdef class Partition:
    cdef Points points
    cdef Centers centers
    cdef Bounds bounds
    cdef Worker worker
    cdef Survey assigning, strays
    cdef Py_ssize_t[::1] labels, sizes
    cdef Mover[::1] movers
    cdef double[::1] masses, peak_masses
    cdef double[:, ::1] anchors, offsets
    cdef public Py_ssize_t passes
    cdef Py_ssize_t recounts
    cdef bint fresh

    cdef Survey equip(self, Survey survey)
    cdef int reset(self, const double* centers, Py_ssize_t k) except -1 nogil
    cdef int relocate_empty(self) except -1 nogil
    cdef void recount(self) noexcept nogil
    cdef void transfer(self, Py_ssize_t i, Py_ssize_t target) noexcept nogil
    cdef void recenter(self, Py_ssize_t j) noexcept nogil
    cdef void move(self, Py_ssize_t i, Py_ssize_t target) noexcept nogil
    cpdef double objective(self) noexcept nogil
