cimport cython

from ...machinery.arena cimport Arena
from ...machinery.selection cimport Keyed
from ...machinery.workers cimport Worker
from .costs cimport Costs
from .shares cimport Shares


cdef struct Entry:
    Py_ssize_t point, previous  # the cluster's entry before this one, or -1
    const double* costs  # of the point in all clusters, unless there was no room for them
    double own


cdef struct Queue:
    Py_ssize_t pair, start, count, capacity
    Py_ssize_t seen  # the entries that it knows of
    double limit  # it holds every move up to this cost


@cython.final
cdef class MoveQueues:
    cdef Costs costs
    cdef Shares shares
    cdef Worker worker
    cdef double[:, ::1] kept
    cdef int[::1] slots, queue_numbers
    cdef Py_ssize_t[::1] last_entries, entry_counts
    cdef Arena entry_room, queue_room, heap_room, scratch
    cdef Py_ssize_t k, n_kept, n_entries, n_queues, heaps_used

    cdef void reset(self) noexcept nogil
    cdef void keep_costs(self, Py_ssize_t i) noexcept nogil
    cdef const double* enter(self, Py_ssize_t i, Py_ssize_t a) except NULL nogil
    cdef int find_cheapest(self, Py_ssize_t a, Py_ssize_t b, Keyed* move) except -1 nogil
