cimport cython

from ...machinery.arena cimport Arena
from ...machinery.selection cimport Keyed
from ...machinery.simd cimport TransportJob
from .costs cimport Costs
from .move_queues cimport MoveQueues
from .shares cimport Shares


cdef enum:
    BOUND, CHEAPEST, MOVER, FLOOR, FIELDS


@cython.final
cdef class CheapestMoves:
    cdef const TransportJob* job
    cdef Costs costs
    cdef Shares shares
    cdef MoveQueues queues
    cdef double[:, :, ::1] table
    cdef Py_ssize_t[::1] starts, opened
    cdef Arena member_room
    cdef Keyed* members
    cdef Py_ssize_t k

    cdef void sort_by_choice(self) noexcept nogil
    cdef int open(self, Py_ssize_t a, Py_ssize_t count) except -1 nogil
    cdef int offer(self, Py_ssize_t i, Py_ssize_t a) except -1 nogil
    cdef int renew(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil

    cdef inline const double* bounds(self, Py_ssize_t a) noexcept nogil:
        return &self.table[a, BOUND, 0]

    cdef inline Py_ssize_t mover(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        return <Py_ssize_t>self.table[a, MOVER, b]

    cdef inline bint is_exact(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        return self.table[a, CHEAPEST, b] <= self.table[a, FLOOR, b] and self.shares.held(
            self.mover(a, b), a
        )

    cdef inline Py_ssize_t first_count(self, Py_ssize_t a) noexcept nogil:
        return self.starts[a + 1] - self.starts[a]
